"""Faults of one gauge on one trip: clipping, overflow, flat lines, spikes, drift, dropouts, too low a sample rate."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import acos, pi

import numpy as np

from weldrel.base.arrays import Flags, Floats, Integers
from weldrel.base.findings import Finding
from weldrel.measurement import gauge_statistics as noted
from weldrel.measurement.coverage import MAX_MISSING_SHARE
from weldrel.measurement.gauge_statistics import GaugeStatistics

MIN_SAMPLES_PER_CYCLE = 6
_MIN_FLAT_SAMPLES = 16
# A record of this many steps can be judged alone, whatever the rest of its trip holds.
_STEPS_ALONE = 20
# So many returns to the very same extreme may be clipping.
_PILED_UP = 10


@dataclass(frozen=True)
class RecordStatistics:
    """One record's watch in MPa. For each of its steps: the samples that were fed, and the trip's step."""

    record: str
    statistics: GaugeStatistics
    samples: Floats
    places: Integers


def _may_clip_alone(part: RecordStatistics) -> bool:
    rails = part.statistics.rails.tolist()
    is_reached_often = any(rail[noted.PLATEAUS] or rail[noted.HITS] >= _PILED_UP for rail in rails)
    return len(part.places) >= _STEPS_ALONE and is_reached_often


class GaugeQuality:
    """The records of a trip taken together, so that the way in which it was cut into files does not matter."""

    def __init__(self, parts: Sequence[RecordStatistics], step_km: float) -> None:
        self._parts = parts
        self._step_km = step_km
        places = np.concatenate([part.places for part in parts])
        starts = np.flatnonzero(np.diff(places, prepend=-1))
        steps = np.concatenate([part.statistics.steps for part in parts])
        self._places = places[starts]
        self._owners = np.repeat(np.arange(len(parts)), [len(part.places) for part in parts])[starts]
        self._low = np.minimum.reduceat(steps[:, noted.LOW], starts)
        self._high = np.maximum.reduceat(steps[:, noted.HIGH], starts)
        self._spike = np.maximum.reduceat(steps[:, noted.SPIKE], starts)
        self._missing = np.add.reduceat(steps[:, noted.MISSING], starts)
        self._present = np.add.reduceat(np.concatenate([part.samples for part in parts]), starts) - self._missing
        self._totals = np.array([part.statistics.totals for part in parts])

    @cached_property
    def _live(self) -> Flags:
        return (self._present > 0) & (self._high > self._low)

    @cached_property
    def typical_span(self) -> float:
        return float(np.median((self._high - self._low)[self._live])) if self._live.any() else 0.0

    def stays_shifted(self, km: float, jump: float) -> bool:
        """Whether the level still shows a jump a kilometre or so on either side of it."""
        if abs(jump) <= self.typical_span / 2:
            return False
        middles = (self._low[self._live] + self._high[self._live]) / 2
        places = self._places[self._live]
        at = int(np.searchsorted(places, km // self._step_km))
        before = middles[max(at - _STEPS_ALONE, 0) : at]
        after = middles[at + 1 : at + 1 + _STEPS_ALONE]
        if min(len(before), len(after)) < 3:
            return False
        return bool((np.median(after) - np.median(before)) / jump > 0.5)

    def envelope(self, jumps: Sequence[tuple[float, float]] = ()) -> Floats:
        """Each step's lowest and highest value in turn, with these jumps (km, size) taken out."""
        low = self._low[self._live]
        high = self._high[self._live]
        places = self._places[self._live]
        for km, size in jumps:
            after = places > km // self._step_km
            at = places == km // self._step_km
            low = low - size * (after | at & (size < 0))
            high = high - size * (after | at & (size > 0))
        return np.column_stack([low, high]).ravel()

    def _at(self, step: int, code: str, **details: object) -> Finding:
        record = self._parts[self._owners[step]].record
        return Finding(code, details | {"km": int(self._places[step]) * self._step_km}, record=record)

    def _in_part(self, part: RecordStatistics, step: float, code: str, **details: object) -> Finding:
        return Finding(code, details | {"km": int(part.places[int(step)]) * self._step_km}, record=part.record)

    def findings(self) -> Iterator[Finding]:
        """Each kind of fault once, at its first or worst place."""
        if overflows := int(self._totals[:, noted.OVERFLOWS].sum()):
            part = self._parts[int(np.argmax(self._totals[:, noted.OVERFLOWS] > 0))]
            yield self._in_part(part, part.statistics.totals[noted.FIRST_OVERFLOW], "overflow", count=overflows)
        if (missing := int(self._missing.sum())) > overflows:
            yield self._at(int(np.argmax(self._missing > 0)), "dropout", count=missing - overflows)
        seen = self._present > 0
        if not seen.any():
            if missing:
                records = [part.record for part in self._parts]
                yield self._at(0, "dead_channel", length=len(seen) * self._step_km, records=records)
            return
        spans = np.where(seen, self._high - self._low, 0.0)
        flat = seen & (spans == 0)
        yield from self._flat_lines(flat, seen)
        live = self._live
        typical = self.typical_span
        if not live.any():
            return
        alone = [[part] for part in self._parts if len(self._parts) > 1 and _may_clip_alone(part)]
        if clipping := next(filter(None, map(self._clipping, [self._parts, *alone])), None):
            yield clipping
        spikes = np.flatnonzero((self._spike > 4 * typical) & (self._spike > 0.75 * spans))
        if len(spikes):
            worst = int(spikes[np.argmax(self._spike[spikes])])
            yield self._at(worst, "spike", count=len(spikes), size=float(self._spike[worst]))
        else:
            yield from self._low_sample_rate(typical)
        yield from self._drift((self._low[live] + self._high[live]) / 2, typical)

    def _low_sample_rate(self, typical: float) -> Iterator[Finding]:
        # For a sine, the second differences are 2·sin(π / samples per cycle) times the first.
        slopes = self._totals[:, noted.SLOPES].sum()
        bends = self._totals[:, noted.BENDS].sum()
        if slopes > 0 and bends > 0:
            per_cycle = 2 * pi / max(acos(max(-1.0, 1 - bends / slopes / 2)), 1e-9)
            # White noise looks the same, but does not matter while it is small beside the signal.
            if per_cycle < MIN_SAMPLES_PER_CYCLE and np.sqrt(slopes / self._present.sum()) > 0.08 * typical:
                yield Finding("low_sample_rate", {"per_cycle": round(per_cycle, 1)}, record=self._parts[0].record)

    def _clipping(self, parts: Sequence[RecordStatistics]) -> Finding | None:
        rails = np.array([part.statistics.rails for part in parts])
        extremes = rails[:, 0, noted.LEVEL].min(), rails[:, 1, noted.LEVEL].max()
        quantum = min(part.statistics.totals[noted.QUANTUM] for part in parts)
        held = sum(part.statistics.totals[noted.REPEATS] - part.samples.sum() / 2 for part in parts) > 0
        for side, level in enumerate(extremes):
            reaching = np.flatnonzero(rails[:, side, noted.LEVEL] == level)
            _, steps, hits, plateaus, plateau_drop, least_drop, greatest_drop = rails[reaching, side].T
            # A smooth, coarsely quantised peak is flat too, but it is approached one count at a time.
            cut_off = plateaus.sum() >= (3 if held else 1) and plateau_drop.max() > 4.5 * quantum
            # A periodic signal also returns to its extreme, but always from the same value.
            piled_up = hits.sum() >= _PILED_UP and least_drop.min() < greatest_drop.max() / 4
            if (cut_off and extremes[1] - extremes[0] > 32 * quantum) or (
                piled_up and greatest_drop.max() > 100 * quantum
            ):
                return self._in_part(
                    parts[int(reaching[0])], steps[0], "clipping", count=int(hits.sum()), level=float(level)
                )
        return None

    def _flat_lines(self, flat: Flags, seen: Flags) -> Iterator[Finding]:
        counted = np.zeros(len(flat), bool)
        for start, end in np.flatnonzero(np.diff(flat | ~seen, prepend=False, append=False)).reshape(-1, 2):
            present = self._present[start:end]
            counted[start:end] = flat[start:end] & (present.sum() >= _MIN_FLAT_SAMPLES and present.max() > 1)
        if steps := int(counted.sum()):
            own, whole = (np.bincount(self._owners[which], minlength=len(self._parts)) for which in (counted, seen))
            if steps > MAX_MISSING_SHARE * len(flat) or np.any((own >= 3) & (own > whole / 2)):
                records = [self._parts[number].record for number in np.flatnonzero(own).tolist()]
                yield self._at(int(np.argmax(counted)), "dead_channel", length=steps * self._step_km, records=records)
            else:
                yield self._at(int(np.argmax(counted)), "short_flat", length=steps * self._step_km)

    def _drift(self, middles: Floats, typical_span: float) -> Iterator[Finding]:
        if len(middles) < 20:
            return
        levels = np.array([np.median(part) for part in np.array_split(middles, 5)])
        shift = float(levels[-1] - levels[0])
        # Curves move the level too, but not one way all along the trip.
        if abs(shift) > typical_span / 2 and np.all(np.diff(levels) * shift > 0):
            km = (int(self._places[-1]) + 1) * self._step_km
            yield Finding("drift", {"size": shift, "km": km}, record=self._parts[-1].record)
