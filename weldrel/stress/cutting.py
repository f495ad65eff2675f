"""One joint's steps on one route, cut into segments at the length that suits them."""

from dataclasses import dataclass

import numpy as np

from weldrel.base.arrays import Floats
from weldrel.config.lengths import MIN_SEGMENTS, PREFERRED_KM, Lengths
from weldrel.stress.steps import Segments, Steps

# Cutting straight through replaces cutting from each file's start if it shows this much more load.
_WORSE = 1.005
_CONFIDENCE = 0.875


@dataclass(frozen=True)
class Segmentation:
    """`segments` are at the chosen length. `used` has the damages that enter the fit, for every candidate length."""

    length_km: float
    segments: Segments
    used: dict[float, Floats]

    @classmethod
    def of(cls, steps: Steps, lengths: Lengths) -> "Segmentation":
        used = {km: steps.cut(km).used_damage for km in lengths.candidates}
        chosen = lengths.first
        if lengths.automatic and chosen == PREFERRED_KM:
            # Imported here: scipy takes longer to load than cutting a whole campaign into segments.
            from weldrel.reliability.lognormality import choose_segment_km, examine

            chosen = choose_segment_km({km: examine(damage) for km, damage in used.items()})
        return cls(chosen, steps.cut(chosen), used)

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
