"""Finding a gauge that came loose or lost its gain, by its own other visits to the same places and by the other gauges.

A level is the logarithm of the stress that does a visit's damage per km. Visits are in the order of measuring.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import hypot, log, sqrt

import numpy as np

from weldrel.base.arrays import Floats, Integers, runs_of
from weldrel.measurement import thresholds

_LOST = log(thresholds.LOST_GAIN)
_WEAK = log(thresholds.WEAK_GAIN)
_LOST_ALONE = log(thresholds.LOST_GAIN_ALONE)
_MIRRORED = log(thresholds.OTHER_DIRECTION_GAIN)
_OWN_FALL = log(thresholds.LEAST_OWN_FALL)
# A fall must last this many visits.
_FEWEST_VISITS = 2
# The least scatter of a level that is assumed.
_LEAST_SD = 0.03
# Load and weather move one gauge against the others by about this much, alike for all visits of a trip.
_BETWEEN_TRIPS_SD = 0.05


@dataclass(frozen=True)
class Visits:
    """`place` and `stretch` number the places with and without their direction, and are −1 where unknown."""

    trip: Integers
    place: Integers
    stretch: Integers
    log_speed: Floats


@dataclass(frozen=True)
class Fall:
    """From visit `first` to `last` of one trip, a gauge shows `factor` of the stress that it should."""

    first: int
    last: int
    factor: float
    is_lost: bool


def _usual(groups: Integers, levels: Floats) -> Integers:
    """Pick, for each visit, the one to compare it with: its group's first or its upper median, whichever is higher.

    A fault usually lasts, so most visits may have it. A visit that is alone in its group gets −1.
    """
    chosen = np.full(len(groups), -1)
    rows = np.flatnonzero((groups >= 0) & np.isfinite(levels))
    if not len(rows):
        return chosen
    _, firsts, members, sizes = np.unique(groups[rows], return_index=True, return_inverse=True, return_counts=True)
    ranked = rows[np.lexsort((levels[rows], members))]
    medians = ranked[np.cumsum(sizes) - sizes + sizes // 2]
    firsts = rows[firsts]
    chosen[rows] = np.where(sizes > 1, np.where(levels[firsts] > levels[medians], firsts, medians), -1)[members]
    return chosen


def _median_of_rows(values: Floats) -> Floats:
    """Return the median down each column, leaving out NaN."""
    if not len(values):
        return np.full(values.shape[1], np.nan)
    ranked = np.sort(values, axis=0)
    count = np.isfinite(values).sum(axis=0)
    columns = np.arange(values.shape[1])
    return np.asarray(ranked[np.maximum(count - 1, 0) // 2, columns] + ranked[count // 2 - (count == 0), columns]) / 2


class GaugeComparison:
    """Compares one gauge's levels with those of `others`, which has a row for each other gauge."""

    def __init__(self, visits: Visits, levels: Floats, others: Floats) -> None:
        self._visits = visits
        self._levels = levels
        self._others = others
        starts = np.flatnonzero(np.diff(visits.trip, prepend=-1))
        self._trips = list(zip(starts.tolist(), [*starts[1:].tolist(), len(levels)], strict=True))
        self._company = _median_of_rows(others)

    def falls(self) -> list[Fall]:
        found = [*self._against_other_visits(), *self._against_other_trips()]
        flagged = {int(self._visits.trip[fall.first]) for fall in found if fall.is_lost}
        for start, end in self._trips:
            if self._visits.trip[start] not in flagged:
                found += self._within_a_trip(start, end)
        return sorted(found, key=lambda fall: fall.first)

    def _against_other_visits(self) -> Iterator[Fall]:
        """Find falls at places where the gauge was higher at other times, and the others did not fall with it."""
        visits = self._visits
        levels = self._levels
        same = _usual(visits.place, levels)
        either = _usual(visits.stretch, levels)
        usual = np.where(same >= 0, same, either)
        own = np.where(usual >= 0, levels - levels[usual], np.nan) - np.where(same >= 0, 0, _MIRRORED)
        with_others = own - _median_of_rows(self._others - self._others[:, usual])
        # Stress rises at most about with the speed to the power 1.5.
        by_speed = own - 1.5 * np.minimum(np.nan_to_num(visits.log_speed - visits.log_speed[usual]), 0)
        is_alone = np.isnan(with_others)
        fall = np.where(is_alone, by_speed - _LOST_ALONE + _LOST, np.maximum(with_others, own - _OWN_FALL))
        is_low = fall < np.where(is_alone, _LOST, _WEAK)
        for start, end in self._trips if is_low.any() else ():
            for first, last in _low_runs(is_low[start:end], np.isfinite(fall[start:end])):
                rows = slice(start + first, start + last)
                mean = float(np.nanmean(fall[rows]))
                count = int(np.isfinite(fall[rows]).sum())
                error = hypot(max(float(np.nanstd(fall[rows])), 2 * _LEAST_SD) / sqrt(count), _BETWEEN_TRIPS_SD)
                if count >= _FEWEST_VISITS + (mean > 2 * _LOST) and -mean > thresholds.FALL_STANDARD_ERRORS * error:
                    factor = np.exp(np.nanmean(np.where(is_alone, by_speed, with_others)[rows]))
                    yield Fall(rows.start, rows.stop - 1, float(factor), mean < _LOST)

    def _against_other_trips(self) -> Iterator[Fall]:
        """Where places are unknown, find whole trips on which the gauge is far below its usual share of the others."""
        if (self._visits.place >= 0).any() or len(self._trips) < 2:
            return
        is_alone = np.isnan(self._company).all()
        speeds = np.nan_to_num(self._visits.log_speed - np.nanmax(self._visits.log_speed, initial=-np.inf))
        shares = self._levels - (1.5 * speeds if is_alone else self._company)
        size = max(end - start for start, end in self._trips)
        # A trip far shorter than the others may have run on other ground.
        trips = [(a, b) for a, b in self._trips if np.isfinite(shares[a:b]).sum() >= max(3, size / 5)]
        if len(trips) < 2:
            return
        own, share = (np.array([np.nanmedian(values[a:b]) for a, b in trips]) for values in (self._levels, shares))
        usual = int(_usual(np.zeros(len(trips), np.int64), share)[0])
        for (start, end), fall, own_fall in zip(trips, share - share[usual], own - own[usual], strict=True):
            if max(fall, own_fall - _OWN_FALL) < (_LOST_ALONE if is_alone else _WEAK + _MIRRORED / 2):
                yield Fall(start, end - 1, float(np.exp(fall)), bool(fall < _LOST + _MIRRORED / 2))

    def _within_a_trip(self, start: int, end: int) -> Iterator[Fall]:
        """On new ground, find a visit after which the gauge stays wholly below what it showed before."""
        rows = start + np.flatnonzero(np.isfinite(self._levels[start:end]))
        if len(rows) < 3 + _FEWEST_VISITS:
            return
        own = self._levels[rows]
        is_alone = np.isnan(self._company[rows]).any()
        if own[-1] - own.max() > _WEAK:
            return
        share = own - (1.5 * np.nan_to_num(self._visits.log_speed[rows]) if is_alone else self._company[rows])
        before = np.arange(3, len(rows) - _FEWEST_VISITS + 1)
        sums = np.cumsum(share - share.mean())[before - 1]
        split = int(before[np.argmax(sums / np.sqrt(before * (len(rows) - before)))])
        fall = float(np.median(share[split:]) - np.median(share[:split]))
        own_fall = float(np.median(own[split:]) - np.median(own[:split]))
        if max(fall, own_fall - _OWN_FALL) > (_LOST_ALONE if is_alone else _LOST):
            return
        sd = max(
            sqrt((split * share[:split].var() + (len(rows) - split) * share[split:].var()) / (len(rows) - 2)), _LEAST_SD
        )
        is_clear = -fall > 3 * sd and -fall > thresholds.FALL_STANDARD_ERRORS * sd * sqrt(
            1 / split + 1 / (len(rows) - split)
        )
        if is_clear and not self._is_the_line(rows[:split], rows[split:], own_fall):
            yield Fall(int(rows[split]), int(rows[-1]), float(np.exp(fall)), True)

    def _is_the_line(self, before: Integers, after: Integers, fall: float) -> bool:
        """Tell whether the line explains a fall: the gauge was as low there earlier, or later recovers."""
        stretch = self._visits.stretch
        levels = self._levels
        earlier = np.flatnonzero(np.isin(stretch[: after[0]], stretch[after]) & (stretch[: after[0]] >= 0))
        if len(np.unique(stretch[earlier])) > len(np.unique(stretch[after])) / 2:
            return True
        later = after[-1] + 1 + np.flatnonzero(np.isin(stretch[after[-1] + 1 :], stretch[before[stretch[before] >= 0]]))
        later = later[np.isfinite(levels[later])]
        return bool(len(later)) and float(np.median(levels[later]) - np.median(levels[before])) > fall / 2


def _low_runs(is_low: np.ndarray, is_known: np.ndarray) -> list[tuple[int, int]]:
    """Find the runs of low visits. A single other visit ends no run, nor do those with no comparison."""
    rows = np.flatnonzero(is_known)
    low = is_low[rows]
    low[1:-1] |= low[:-2] & low[2:]
    return [(int(rows[start]), int(rows[end - 1]) + 1) for start, end in runs_of(low)]
