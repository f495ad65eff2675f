"""One signal's events along one trip, and the findings that they amount to."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from weldrel.base.arrays import Floats
from weldrel.base.findings import Finding
from weldrel.measurement.quality import GaugeQuality
from weldrel.measurement.trip import TripRecord
from weldrel.stress import events
from weldrel.stress.residue import power_sum

# A disturbance is named once it carries this share of the damage. Hum is only estimated, and needs more.
_BURST_SHARE = 0.005
_HUM_SHARE = 0.02
_LISTED = 50
# `restore_peaks` holds up to 0.4 of the sample rate.
_RESTORED_PER_CYCLE = 2.5
# The kind of event that shows a finding. The others are shown by their record's largest swing.
_SHOWN_BY = {"spike": events.SPIKE, "dropout": events.HOLE, "overflow": events.HOLE}
_SHOWN_BY |= {"dead_channel": events.FLAT, "short_flat": events.FLAT}


@dataclass(frozen=True)
class TripEvent:
    """Event `number` of a record's count, in MPa and along the trip. A jump at a record's start has no number."""

    kind: int
    record: TripRecord
    number: int | None
    km: float
    time_s: float
    size: float
    power: float
    hz: float = 0.0
    code: str = "largest"


def largest(found: Sequence[TripEvent], count: int) -> list[TripEvent]:
    return sorted(found, key=lambda each: -abs(each.size))[:count]


class Disturbances:
    """Names the bursts, hum and zero steps of one signal on one trip, each with its share of the damage.

    `power` is the trip's `Σ count·range^slope` before any repair. `shown` are the events of the findings.
    Each burst was weighed within its frame. `between_bursts` is what they add beyond that, together.
    """

    def __init__(
        self,
        found: Sequence[TripEvent],
        quality: GaugeQuality,
        power: float,
        slope: float,
        repairs: Mapping[str, Any],
        between_bursts: float,
    ) -> None:
        self._events = found
        self._quality = quality
        self._repairs = repairs
        self._power = power or 1.0
        self._slope = slope
        self.shown: list[TripEvent] = []
        self.findings = [*self._bursts(between_bursts), *self._hum(), *self._zero_steps()]

    def _of_kind(self, kind: int) -> list[TripEvent]:
        return [each for each in self._events if each.kind == kind]

    def _finding(self, code: str, own: Sequence[TripEvent], cure: str | None, **more: float) -> Finding:
        """With no cure, the config has it already."""
        (worst,) = largest(own, 1)
        code = code if cure else f"{code}_repaired"
        self.shown += [replace(each, code=code) for each in largest(own, _LISTED)]
        share = round(min(sum(each.power for each in own) / self._power, 1), 2)
        details: dict[str, Any] = {"count": len(own), "size": abs(worst.size), "km": worst.km, "share": share} | more
        details |= {"config": cure} if cure else {}
        return Finding(code, details, record=worst.record.name)

    def _gain(self, mended: Floats) -> float:
        return max(power_sum(self._quality.envelope(), self._slope) - power_sum(mended, self._slope), 0.0)

    def _bursts(self, between: float) -> Iterator[Finding]:
        typical = self._quality.typical_span
        bursts = [each for each in self._of_kind(events.BURST) if each.size > typical / 2]
        if sum(each.power for each in bursts) > _BURST_SHARE * self._power or any(b.size > 2 * typical for b in bursts):
            scale = max(1 + between / (sum(each.power for each in bursts) or np.inf), 0)
            bursts = [replace(each, power=each.power * scale) for each in bursts]
            yield self._finding("burst", bursts, None if "remove_bursts" in self._repairs else "remove_bursts: true")

    def _hum(self) -> Iterator[Finding]:
        notched = self._repairs.get("notch_hz", [])
        for hz in sorted({each.hz for each in self._of_kind(events.HUM)}):
            own = [each for each in self._of_kind(events.HUM) if each.hz == hz]
            if (power := sum(each.power for each in own)) > _HUM_SHARE * self._power:
                is_out = (
                    any(abs(hz / other - 1) < 0.02 for other in notched) or self._repairs.get("lowpass_hz", hz) < hz / 2
                )
                cure = f"notch_hz: {[*notched, round(hz, 1)] if notched else f'{hz:.3g}'}"
                yield self._finding("hum", [replace(largest(own, 1)[0], power=power)], None if is_out else cure, hz=hz)

    def _zero_steps(self) -> Iterator[Finding]:
        steps = [each for each in self._of_kind(events.JUMP) if self._quality.stays_shifted(each.km, each.size)]
        if steps:
            gain = self._gain(self._quality.envelope([(each.km, each.size) for each in steps]))
            weights: Floats = np.abs([each.size for each in steps])
            steps = [
                replace(each, power=gain * share) for each, share in zip(steps, weights / weights.sum(), strict=True)
            ]
            is_out = self._repairs.keys() & {"remove_zero_steps", "highpass_hz"}
            yield self._finding("zero_step", steps, None if is_out else "remove_zero_steps: true")

    def leaves_standing(self, finding: Finding) -> bool:
        """False for what a named disturbance explains better."""
        named = {named.code.removesuffix("_repaired") for named in self.findings}
        if finding.code == "spike":
            is_single = any(each.size > finding.details["size"] / 2 for each in self._of_kind(events.SPIKE))
            return "remove_bursts" not in self._repairs and (is_single or "burst" not in named)
        if finding.code == "drift":
            return "zero_step" not in named and "highpass_hz" not in self._repairs
        if finding.code == "low_sample_rate":
            is_restored = "restore_peaks" in self._repairs and finding.details["per_cycle"] >= _RESTORED_PER_CYCLE
            return not (named or is_restored)
        return True

    def show(self, finding: Finding) -> None:
        own = [each for each in self._events if each.record.name == finding.record and each.number is not None]
        kinds = (_SHOWN_BY.get(finding.code), events.LARGEST)
        if fitting := next(filter(None, ([each for each in own if each.kind == kind] for kind in kinds)), None):
            self.shown.append(replace(largest(fitting, 1)[0], code=finding.code))
