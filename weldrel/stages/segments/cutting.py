"""One joint's steps on one route, cut into segments at the length that suits them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from weldrel.base.arrays import Floats
from weldrel.config.schema import steps_in
from weldrel.reliability.segment_length import CANDIDATE_KM, PREFERRED_KM
from weldrel.stages.segments.steps import Cut, Steps, used_damage

MIN_SEGMENTS = 3
# Cutting straight through replaces cutting from each file's start if it shows this much more load.
_WORSE = 1.005
_CONFIDENCE = 0.875


@dataclass(frozen=True)
class Lengths:
    """`first` is the configured length, or where that is `auto`, the one to try first."""

    first: float
    automatic: bool
    candidates: list[float]

    @classmethod
    def of(cls, configured: float | str, step_km: float) -> "Lengths":
        first = (
            configured
            if not isinstance(configured, str)
            else PREFERRED_KM
            if steps_in(PREFERRED_KM, step_km)
            else step_km
        )
        return cls(first, configured == "auto", sorted({first, *(km for km in CANDIDATE_KM if steps_in(km, step_km))}))


@dataclass(frozen=True)
class Segmentation:
    """`cuts` are at the chosen length, one for each of the steps given. `used` has every candidate's damages."""

    length_km: float
    cuts: list[Cut]
    used: dict[float, Floats]

    @classmethod
    def of(cls, steps: Sequence[Steps], duplicates: Sequence[bool], lengths: Lengths) -> "Segmentation":
        def cut(km: float) -> list[Cut]:
            return [each.cut(km, is_duplicate) for each, is_duplicate in zip(steps, duplicates, strict=True)]

        used, chosen = {km: used_damage(cut(km)) for km in lengths.candidates}, lengths.first
        if lengths.automatic and chosen == PREFERRED_KM:
            # Imported here: scipy takes longer to load than cutting a whole campaign into segments.
            from weldrel.reliability.lognormality import choose_segment_km, examine

            chosen = choose_segment_km({km: examine(damage) for km, damage in used.items()})
        return cls(chosen, cut(chosen), used)

    def _load_per_km(self) -> float:
        from weldrel.reliability.bounds import Sample, load_bounds
        from weldrel.reliability.guard import Moments

        if len(used := self.used[self.length_km]) < MIN_SEGMENTS:
            return 0.0
        with np.errstate(over="ignore"):
            by_method = load_bounds(Sample.of(used), _CONFIDENCE)
            logged = np.exp(by_method.mu + by_method.sigma**2 / 2)
        return float(max(logged, Moments.of(used).mean_bound(len(used), _CONFIDENCE))) / self.length_km

    def is_worse_than(self, other: "Segmentation") -> bool:
        return self._load_per_km() > _WORSE * other._load_per_km()
