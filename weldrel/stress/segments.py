"""One joint's damage and coverage in even steps along a route's trips, and the segments that are cut from them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from weldrel.base.arrays import Flags, Floats, Integers, sums_by
from weldrel.config.lengths import MIN_SEGMENTS, PREFERRED_KM, Lengths
from weldrel.measurement.steps import is_complete
from weldrel.measurement.thresholds import MAX_MISSING_SHARE
from weldrel.measurement.trip import JoinedTrip
from weldrel.stress.stored_trips import (
    ABSENT_KM,
    BLIND_KM,
    COLUMNS,
    COUNTED_KM,
    EXCLUDED_KM,
    MISSING,
    POWER,
    PRESENT,
    JoinedSignal,
)
from weldrel.stress.thresholds import CUT_THROUGH_LOAD

REASONS = (None, "zero", "incomplete", "excluded", "partial", "duplicate", "no_speed", "no gauge")
WEAK_POWER, MISSING_KM, MISSING_POWER, ALL_COLUMNS = range(COLUMNS, COLUMNS + 4)
# An incomplete segment is used, at its whole length, if most are incomplete and it has this share of its km.
# Where that leaves too few, the square of this share is enough.
_USABLE_SHARE = 0.3
USED, ZERO, INCOMPLETE, EXCLUDED, PARTIAL, DUPLICATE, NO_SPEED, NO_GAUGE = range(len(REASONS))


def _numbered(sizes: Integers) -> tuple[Integers, Integers]:
    """For items that lie in groups of these sizes, return each one's group and its number from 0 in that group."""
    groups = np.repeat(np.arange(len(sizes)), sizes)
    return groups, np.arange(len(groups)) - (np.cumsum(sizes) - sizes)[groups]


@dataclass(frozen=True)
class Segments:
    """The segments of all trips in turn. `number` counts from 1 in each trip, and the km count from its start."""

    trip: Integers
    number: Integers
    start_km: Floats
    end_km: Floats
    damage: Floats
    counted_km: Floats
    reason: NDArray[np.int8]
    whole_damage: Floats
    """The damage with that of weak gauges and of the km that were not counted."""

    @property
    def used_damage(self) -> Floats:
        return self.whole_damage[self.reason == USED]

    def where(self, kept: Flags) -> "Segments":
        return Segments(*(values[kept] for values in vars(self).values()))


@dataclass(frozen=True)
class Steps:
    """The steps of all trips in turn. `values` has a row for each step, and the next three a value for each trip.

    Its columns are those of a stored trip, and then those of a `Shortfall`.
    """

    values: Floats
    sizes: Integers
    km: Floats
    is_duplicate: Flags
    step_km: float
    damage_per_power: float = 1.0

    @classmethod
    def of_table(cls, damages: Sequence[Floats], step_km: float) -> "Steps":
        """Make the steps from each trip's damage by step."""
        sizes = np.array([len(damage) for damage in damages])
        values = np.zeros((sizes.sum(), ALL_COLUMNS))
        values[:, POWER] = np.concatenate(damages)
        values[:, PRESENT] = 1
        values[:, COUNTED_KM] = step_km
        return cls(values, sizes, sizes * step_km, np.zeros(len(sizes), bool), step_km)

    @classmethod
    def of_signals(cls, signals: Sequence[JoinedSignal], trips: Sequence[JoinedTrip], step_km: float) -> "Steps":
        """Make the steps from a signal on each trip. The columns of its shortfall are left at 0."""
        sizes = np.array([len(signal.steps) for signal in signals])
        values = np.zeros((sizes.sum(), ALL_COLUMNS))
        values[:, :COLUMNS] = np.concatenate([signal.steps for signal in signals])
        km = np.array([trip.km for trip in trips])
        return cls(values, sizes, km, np.array([trip.is_duplicate for trip in trips]), step_km)

    def extents(self) -> tuple[Integers, Floats, Floats]:
        """Return each step's trip, and its start and end in that trip."""
        trips, numbers = _numbered(self.sizes)
        return trips, self.step_km * numbers.astype(float), np.minimum((numbers + 1) * self.step_km, self.km[trips])

    def cut(self, length_km: float) -> Segments:
        """Cut segments from each trip's start. Each gets the reason, if any, why the lognormal fit leaves it out."""
        steps = round(length_km / self.step_km)
        trips, numbers = _numbered(-(-self.sizes // steps))
        sums = np.add.reduceat(self.values, (np.cumsum(self.sizes) - self.sizes)[trips] + numbers * steps).T
        start_km = np.round(numbers * length_km, 9)
        end_km = np.maximum(np.minimum(np.round(start_km + length_km, 9), self.km[trips]), start_km)
        reason = np.where(sums[POWER] > 0, USED, ZERO).astype(np.int8)
        reason[~is_complete(sums[PRESENT], sums[MISSING])] = INCOMPLETE
        reason[sums[ABSENT_KM] > MAX_MISSING_SHARE * length_km] = INCOMPLETE
        reason[sums[BLIND_KM] > MAX_MISSING_SHARE * length_km] = NO_SPEED
        reason[sums[EXCLUDED_KM] > 0] = EXCLUDED
        reason[end_km - start_km < length_km * (1 - 1e-6)] = PARTIAL
        reason[(sums[ABSENT_KM] > 0) & (sums[PRESENT] + sums[MISSING] + sums[EXCLUDED_KM] == 0)] = NO_GAUGE
        reason[self.is_duplicate[trips]] = DUPLICATE
        # A piece that straddles a border is in one segment only, so the share of it that was counted is what matters.
        counted = np.where(reason <= ZERO, end_km - start_km, np.minimum(sums[COUNTED_KM], end_km - start_km))
        whole_power = sums[POWER] + sums[WEAK_POWER]
        has_a_part = np.isin(reason, (INCOMPLETE, EXCLUDED)) & (counted > 0) & (whole_power > 0)
        is_usable = has_a_part & (counted >= _USABLE_SHARE * length_km)
        if is_usable.sum() + np.sum(reason == USED) < MIN_SEGMENTS:
            is_usable = has_a_part & (counted >= _USABLE_SHARE**2 * length_km)
        if is_usable.sum() > np.sum(reason == USED) or np.sum(reason == USED) < MIN_SEGMENTS:
            reason[is_usable] = USED
            whole_power[is_usable] *= length_km / counted[is_usable]
        damage = sums[POWER] * self.damage_per_power
        return Segments(
            trips, numbers + 1, start_km, end_km, damage, counted, reason, whole_power * self.damage_per_power
        )


class JoinedSteps:
    """The same steps, with each trip that may be the rest of the one before laid at that one's end."""

    def __init__(self, steps: Steps, may_continue: Flags) -> None:
        self._first = np.flatnonzero(~may_continue)
        runs = np.cumsum(~may_continue) - 1
        self._reached = np.cumsum(steps.km) - steps.km
        km = sums_by(runs, steps.km)
        sizes = np.maximum(np.ceil(km / steps.step_km - 1e-9), 1).astype(np.int64)
        trips, start_km, end_km = steps.extents()
        along = self._reached[trips] - self._reached[self._first][runs[trips]] + (start_km + end_km) / 2
        rows = (np.cumsum(sizes) - sizes)[runs[trips]] + np.minimum(along // steps.step_km, sizes[runs[trips]] - 1)
        values = np.column_stack([sums_by(rows.astype(np.int64), own, sizes.sum()) for own in steps.values.T])
        self.steps = replace(steps, values=values, sizes=sizes, km=km, is_duplicate=steps.is_duplicate[self._first])

    def by_trip(self, cut: Segments) -> Segments:
        """Move segments that were cut from these steps back into the trips where they start."""
        origin = self._reached[self._first][cut.trip]
        trips = np.searchsorted(self._reached, origin + cut.start_km + 1e-9, "right") - 1
        trips = np.minimum(trips, np.append(self._first[1:], len(self._reached))[cut.trip] - 1)
        moved = self._reached[trips] - origin
        numbers = _numbered(np.bincount(trips))[1] + 1
        return replace(
            cut, trip=trips, number=numbers, start_km=np.maximum(cut.start_km - moved, 0), end_km=cut.end_km - moved
        )


# The confidence at which two ways of cutting are compared.
_CONFIDENCE = 0.875


@dataclass(frozen=True)
class Segmentation:
    """The segments at the chosen length. `used` has the damages that enter the fit, for every candidate length."""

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

        used = self.used[self.length_km]
        if len(used) < MIN_SEGMENTS:
            return 0.0
        with np.errstate(over="ignore"):
            by_method = load_bounds(Sample.of(used), _CONFIDENCE)
            logged = np.exp(by_method.mu + by_method.sigma**2 / 2)
        return float(max(logged, Moments.of(used).mean_bound(len(used), _CONFIDENCE))) / self.length_km

    def is_worse_than(self, other: "Segmentation") -> bool:
        return self._load_per_km() > CUT_THROUGH_LOAD * other._load_per_km()
