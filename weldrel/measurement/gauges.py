"""The health of one gauge on one trip: clipping, overflow, flat lines, spikes, drift, dropouts and too low a rate.

`gauge_monitor.py` gathers a gauge's statistics while its record is read. They are judged here, for all of a trip's
records together, so that it does not matter how the trip was cut into files.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import acos, comb, pi

import numpy as np

from weldrel.base.arrays import Flags, Floats, Integers, runs_of
from weldrel.base.findings import Finding
from weldrel.measurement import thresholds
from weldrel.store.entries import storable

# The columns of `steps`. SPIKE is the furthest that one sample leaves both its neighbours. STUCK counts the samples
# in runs of equal ones that begin just after a lively signal. The EDGES are the extremes next to a missing sample.
LOW, HIGH, SPIKE, MISSING, STUCK, LOW_EDGE, HIGH_EDGE = range(7)
EMPTY_STEP = (np.inf, -np.inf, 0.0, 0.0, 0.0, np.inf, -np.inf)
# The fields of `totals`, which begin with the latest three samples. QUANTUM is the least change between two samples.
# SLOPES and BENDS are the sums of the squared first and second differences.
# HOLES counts the runs of missing samples. EQUAL and CHANGING are the lengths of the latest runs of each kind.
QUANTUM, REPEATS, SLOPES, BENDS, OVERFLOWS, FIRST_OVERFLOW, HOLES, EQUAL, CHANGING, TOTALS_SIZE = range(3, 13)
# The columns of `rails`. A hit reaches the level from another value, and a drop is how far away that value was.
LEVEL, FIRST_STEP, HITS, PLATEAUS, PLATEAU_DROP, LEAST_DROP, GREATEST_DROP, AT_LEVEL, RAIL_SIZE = range(9)
# A record of this many steps can be judged alone, whatever the rest of its trip holds.
_STEPS_ALONE = 20
# Whether missing samples are peaks is judged on this many steps at each extreme.
_TOP_STEPS = 8
# The details of a finding that are in the gauge's unit.
_SIZES = ("size", "level")


@storable
@dataclass(frozen=True)
class GaugeStatistics:
    """What was noted of one gauge in one record, in the channel's own unit."""

    steps: Floats
    """A row for each step, with the columns from LOW to HIGH_EDGE."""
    samples: Floats
    """The number of samples in each step, the missing ones included."""
    totals: Floats
    rails: Floats
    """A row for the record's lowest value and one for its highest, where an amplifier would clip."""

    @property
    def spans(self) -> Floats:
        """Each step's highest value less its lowest. It is −∞ where a step has no sample."""
        return self.steps[:, HIGH] - self.steps[:, LOW]

    @property
    def repeat_share(self) -> float:
        """How often a sample equals the one before, outside the stuck runs and the flat steps."""
        flat = self.samples[self.spans == 0].sum()
        stuck = max(self.steps[:, STUCK].sum(), flat)
        return float(np.clip((self.totals[REPEATS] - stuck) / max(self.samples.sum() - stuck, 1), 0, 1))

    @cached_property
    def lost_as_flat(self) -> Floats:
        """The samples of each step that the logger wrote as zeros or as the last value, or in which the gauge was dead.

        A coarse or slow signal repeats its values by itself, and so may a quiet one at a stand.
        """
        present = self.samples - self.steps[:, MISSING]
        is_flat = (self.spans == 0) & (present > 1)
        if not (is_flat.any() or self.steps[:, STUCK].any()):
            return np.zeros(len(present))
        is_running = self.samples <= 3 * np.median(self.samples)
        stuck = np.where(is_flat, present, np.minimum(self.steps[:, STUCK], present) * is_running)
        by_chance = self.repeat_share ** (thresholds.STUCK_SAMPLES - 1) * present.sum()
        if stuck.sum() > thresholds.STUCK_BY_CHANCE * by_chance:
            return stuck
        lost = np.zeros(len(present))
        for start, end in runs_of(is_flat):
            if end - start >= thresholds.DEAD_STEPS:
                lost[start:end] = present[start:end]
        return lost

    def scaled(self, factor: float) -> "GaugeStatistics":
        """Convert to another unit, by a positive factor."""
        if factor == 1:
            return self
        return replace(
            self,
            steps=self.steps * [factor, factor, factor, 1, 1, factor, factor],
            totals=self.totals * [factor, factor, factor, factor, 1, factor**2, factor**2, 1, 1, 1, 1, 1],
            rails=self.rails * [factor, 1, 1, 1, factor, factor, factor, 1],
        )


@dataclass(frozen=True)
class GaugeInRecord:
    """A gauge's statistics in one of a trip's records."""

    record: str
    statistics: GaugeStatistics
    trip_steps: Integers
    """For each of the record's steps, the trip's step that it lies in."""


def gauge_faults(parts: Sequence[GaugeInRecord], step_km: float) -> list[Finding]:
    """Find each kind of fault once, at its first or worst place. Sizes are in the unit of the statistics."""
    return list(_GaugeOnTrip(parts, step_km).faults())


def scaled_fault(fault: Finding, factor: float) -> Finding:
    """Convert a fault's sizes to another unit, such as the MPa that the gauge adds to a joint."""
    sizes = {name: fault.details[name] * factor for name in _SIZES if name in fault.details}
    return fault.at(details=fault.details | sizes)


class _GaugeOnTrip:
    """A gauge's statistics by the steps of its trip, and the checks on them."""

    def __init__(self, parts: Sequence[GaugeInRecord], step_km: float) -> None:
        self._parts = parts
        self._step_km = step_km
        trip_steps = np.concatenate([part.trip_steps for part in parts])
        starts = np.flatnonzero(np.diff(trip_steps, prepend=-1))
        steps = np.concatenate([part.statistics.steps for part in parts])
        samples = np.concatenate([part.statistics.samples for part in parts])
        self._trip_steps = trip_steps[starts]
        self._part_numbers = np.repeat(np.arange(len(parts)), [len(part.trip_steps) for part in parts])[starts]
        self._low = np.minimum.reduceat(steps[:, LOW], starts)
        self._high = np.maximum.reduceat(steps[:, HIGH], starts)
        self._spike = np.maximum.reduceat(steps[:, SPIKE], starts)
        self._missing = np.add.reduceat(steps[:, MISSING], starts)
        self._low_edge = np.minimum.reduceat(steps[:, LOW_EDGE], starts)
        self._high_edge = np.maximum.reduceat(steps[:, HIGH_EDGE], starts)
        self._flat = np.add.reduceat(np.concatenate([part.statistics.lost_as_flat for part in parts]), starts)
        self._present = np.add.reduceat(samples, starts) - self._missing
        self._totals = np.array([part.statistics.totals for part in parts])

    def faults(self) -> Iterator[Finding]:
        """Run the checks in turn. Those of a gauge with no live step stop early."""
        yield from self._missing_samples()
        has_samples = self._present > 0
        if not has_samples.any():
            if self._missing.any():
                yield self._at_step(0, "dead_channel", length=len(has_samples) * self._step_km)
            return
        spans = np.where(has_samples, self._high - self._low, 0.0)
        yield from self._flat_lines()
        is_live = spans > 0
        if not is_live.any():
            return
        usual_span = float(np.median(spans[is_live]))
        yield from self._clipping()
        yield from self._empty_peaks(is_live)
        # Spikes make any signal look undersampled.
        yield from list(self._spikes(spans, usual_span)) or self._low_sample_rate(usual_span)
        yield from self._drift((self._low[is_live] + self._high[is_live]) / 2, usual_span)

    def _at_step(self, step: int, code: str, **details: object) -> Finding:
        record = self._parts[self._part_numbers[step]].record
        return Finding(code, details | {"km": int(self._trip_steps[step]) * self._step_km}, record=record)

    def _in_record(self, part: GaugeInRecord, step: float, code: str, **details: object) -> Finding:
        return Finding(code, details | {"km": int(part.trip_steps[int(step)]) * self._step_km}, record=part.record)

    def _missing_samples(self) -> Iterator[Finding]:
        overflows = int(self._totals[:, OVERFLOWS].sum())
        if overflows:
            part = self._parts[int(np.argmax(self._totals[:, OVERFLOWS] > 0))]
            yield self._in_record(part, part.statistics.totals[FIRST_OVERFLOW], "overflow", count=overflows)
        dropouts = int(self._missing.sum()) - overflows
        if dropouts > 0:
            yield self._at_step(int(np.argmax(self._missing > 0)), "dropout", count=dropouts)

    def _flat_lines(self) -> Iterator[Finding]:
        """Report the samples that were lost as a flat line."""
        steps = float(np.sum(self._flat / np.maximum(self._present, 1)))
        if steps >= 1:
            code = "dead_channel" if steps > thresholds.MAX_MISSING_SHARE * len(self._flat) else "short_flat"
            yield self._at_step(int(np.argmax(self._flat > 0)), code, length=steps * self._step_km)

    def _empty_peaks(self, is_live: Flags) -> Iterator[Finding]:
        """Report missing samples that lie beside the largest values more often than chance allows. They are peaks."""
        holes = self._totals[:, HOLES].sum()
        if not holes or self._totals[:, OVERFLOWS].any():
            return
        live = np.flatnonzero(is_live)
        middle = np.median(self._low[live] + self._high[live]) / 2
        steps = []
        is_beside = []
        for extremes, edges in (
            (self._high - middle, self._high_edge - middle),
            (middle - self._low, middle - self._low_edge),
        ):
            top = live[np.argsort(-extremes[live], kind="stable")[:_TOP_STEPS]]
            steps += top.tolist()
            is_beside += (edges[top] >= 0.7 * extremes[top]).tolist()
        # About a tenth of a step's samples lie that far out.
        exposed = np.maximum(0.1 * self._present[steps].mean(), 2)
        chance = 1 - (1 - min(holes / self._present.sum(), 1)) ** exposed
        found = sum(is_beside)
        tries = len(steps)
        by_chance = sum(comb(tries, k) * chance**k * (1 - chance) ** (tries - k) for k in range(found, tries + 1))
        # Where samples go missing on every trip, chance has many tries.
        if by_chance < thresholds.EMPTY_PEAKS_CHANCE / min(holes, 1000):
            yield self._at_step(steps[is_beside.index(True)], "overflow", wording="empty")

    def _clipping(self) -> Iterator[Finding]:
        """Look at the whole trip, and then at single records, since a logger's range may change between files."""
        candidates = [self._parts]
        if len(self._parts) > 1:
            candidates += [[part] for part in self._parts if _may_clip_alone(part)]
        for parts in candidates:
            finding = self._clipping_in(parts)
            if finding:
                yield finding
                return

    def _clipping_in(self, parts: Sequence[GaugeInRecord]) -> Finding | None:
        """Tell whether the lowest or the highest value of these records is an amplifier's limit."""
        rails = np.array([part.statistics.rails for part in parts])
        lowest = rails[:, 0, LEVEL].min()
        highest = rails[:, 1, LEVEL].max()
        quantum = min(part.statistics.totals[QUANTUM] for part in parts)
        # A logger that writes each sample several times makes every peak a plateau.
        is_held = sum(part.statistics.totals[REPEATS] - part.statistics.samples.sum() / 2 for part in parts) > 0
        for side, level in enumerate((lowest, highest)):
            reaching = np.flatnonzero(rails[:, side, LEVEL] == level)
            rail = rails[reaching, side]
            at_level = int(rail[:, AT_LEVEL].sum())
            chance = max(part.statistics.repeat_share for part in parts) ** (at_level - rail[:, HITS].sum())
            # A smooth, coarsely quantised peak is flat too, but it is approached one count at a time.
            is_cut_off = (
                rail[:, PLATEAUS].sum() >= (3 if is_held else 1)
                and rail[:, PLATEAU_DROP].max() > thresholds.CLIPPING_DROP_QUANTA * quantum
                and highest - lowest > 32 * quantum
                and (is_held or chance < thresholds.CLIPPING_CHANCE)
            )
            # A periodic signal also returns to its extreme, but always from the same value.
            hits = int(rail[:, HITS].sum())
            greatest_drop = rail[:, GREATEST_DROP].max()
            is_piled_up = (
                hits >= thresholds.CLIPPING_HITS
                and rail[:, LEAST_DROP].min() < greatest_drop / 4
                and greatest_drop > 100 * quantum
            )
            # Lost packets that were written as zeros leap there. A signal that is cut off at zero also creeps there.
            is_filled_in = level == 0 and rail[:, LEAST_DROP].min() > (highest - lowest) / 10
            if (is_cut_off or is_piled_up) and not is_filled_in:
                first = parts[int(reaching[0])]
                return self._in_record(first, rail[0, FIRST_STEP], "clipping", count=at_level, level=float(level))
        return None

    def _spikes(self, spans: Floats, usual_span: float) -> Iterator[Finding]:
        """Find the steps in which one sample makes up most of the span, and far more than is usual."""
        steps = np.flatnonzero((self._spike > thresholds.SPIKE_SPANS * usual_span) & (self._spike > 0.75 * spans))
        if len(steps):
            worst = int(steps[np.argmax(self._spike[steps])])
            yield self._at_step(worst, "spike", count=len(steps), size=float(self._spike[worst]))

    def _low_sample_rate(self, usual_span: float) -> Iterator[Finding]:
        slopes = self._totals[:, SLOPES].sum()
        bends = self._totals[:, BENDS].sum()
        if not (slopes > 0 and bends > 0):
            return
        # For a sine, the second differences are 2·sin(π / samples per cycle) times the first.
        per_cycle = 2 * pi / max(acos(max(-1.0, 1 - bends / slopes / 2)), 1e-9)
        # White noise looks the same, but does not matter while it is small beside the signal.
        matters = np.sqrt(slopes / self._present.sum()) > 0.08 * usual_span
        if matters and per_cycle < thresholds.MIN_SAMPLES_PER_CYCLE:
            yield Finding("low_sample_rate", {"per_cycle": round(per_cycle, 1)}, record=self._parts[0].record)

    def _drift(self, middles: Floats, usual_span: float) -> Iterator[Finding]:
        if len(middles) < _STEPS_ALONE:
            return
        fifths = np.array([np.median(part) for part in np.array_split(middles, 5)])
        shift = float(fifths[-1] - fifths[0])
        # Curves move the level too, but not one way all along the trip.
        if abs(shift) > thresholds.DRIFT_SPANS * usual_span and np.all(np.diff(fifths) * shift > 0):
            km = (int(self._trip_steps[-1]) + 1) * self._step_km
            yield Finding("drift", {"size": shift, "km": km}, record=self._parts[-1].record)


def _may_clip_alone(part: GaugeInRecord) -> bool:
    rails = part.statistics.rails.tolist()
    is_reached_often = any(rail[PLATEAUS] or rail[HITS] >= thresholds.CLIPPING_HITS for rail in rails)
    return len(part.trip_steps) >= _STEPS_ALONE and is_reached_often
