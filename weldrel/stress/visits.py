"""Cutting a route's steps at the same posts, so that all trips agree on the borders of its places."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from weldrel.base.arrays import Floats, Integers
from weldrel.base.findings import Finding
from weldrel.measurement.exclusions import exclusion_line
from weldrel.measurement.lost_gauges import Fall, GaugeComparison, Visits
from weldrel.measurement.posts import place_borders
from weldrel.measurement.timeline import Positions
from weldrel.stress.segments import Steps
from weldrel.stress.stored_trips import COUNTED_KM, MISSING, POWER, PRESENT
from weldrel.tables.segments import Visit
from weldrel.tables.table import each

# A gauge is compared with this many of its neighbours in the config.
_COMPANY = 8


def _group_numbers(*keys: Integers) -> Integers:
    """Give the same number to rows whose keys are all the same."""
    ranges = [int(np.ptp(key)) + 1 for key in keys]
    return np.unique(np.ravel_multi_index([key - key.min() for key in keys], ranges), return_inverse=True)[1]


def _is_copy(one: Floats, other: Floats) -> bool:
    """Tell whether two rows of levels are one signal under two names, such as a column's name and its number."""
    apart = (one - other)[np.isfinite(one - other)]
    return len(apart) > 1 and float(np.ptp(apart)) < 1e-6


def _company(number: int, gauges: Sequence[set[str | int]], levels: Floats) -> list[int]:
    """Pick the nearest joints that can vouch for this one. A joint on the same gauge would fall with it."""
    company: list[int] = []
    for other in sorted(range(len(gauges)), key=lambda other: abs(other - number)):
        if len(company) == _COMPANY:
            break
        if gauges[other].isdisjoint(gauges[number]) and not _is_copy(levels[number], levels[other]):
            company.append(other)
    return company


class VisitCutter:
    """A visit is a trip's unbroken run of steps in one place. With no posts it is a segment, on the track 0."""

    def __init__(self, steps: Steps, positions: Positions, length_km: float) -> None:
        trips, start_km, end_km = steps.extents()
        middles = (start_km + end_km) / 2
        self._step_km = end_km - start_km
        self._length_km = length_km
        tracks, posts, directions = positions.locate(trips, middles)
        along = np.where(tracks > 0, posts, middles)
        numbers = np.floor(along / length_km + 1e-9).astype(np.int64)
        borders = np.array([numbers, numbers + 1]) * length_km
        for track in np.unique(tracks[tracks > 0]):
            own = tracks == track
            reached = np.concatenate([along[own] - self._step_km[own] / 2, along[own] + self._step_km[own] / 2])
            between = place_borders(reached, length_km)
            numbers[own] = np.searchsorted(between, along[own] + 1e-9) - 1
            borders[:, own] = between[numbers[own]], between[numbers[own] + 1]
        is_new = np.diff([trips, tracks, directions, numbers], axis=1, prepend=-(1 << 60)).any(axis=0)
        self._starts = first = np.flatnonzero(is_new)
        self.trip = trips[first]
        self._track = tracks[first]
        self._direction = directions[first]
        self._number = numbers[first]
        self.start_km = start_km[first]
        self.end_km = np.maximum.reduceat(end_km, first)
        self._low = np.maximum(np.minimum.reduceat(along - self._step_km / 2, first), borders[0, first])
        self._high = np.minimum(np.maximum.reduceat(along + self._step_km / 2, first), borders[1, first])
        self._speed_kmh = positions.speed_kmh(self.trip, self.start_km, self.end_km)

    def _sums(self, steps: Steps) -> tuple[Floats, Floats, Floats]:
        """Return each visit's power, its counted km, and its km with those whose samples were lost."""
        sums = np.add.reduceat(steps.values[:, [POWER, COUNTED_KM, PRESENT, MISSING]], self._starts).T
        kept = ~steps.is_duplicate[self.trip]
        lost = sums[3] / np.maximum(sums[2], 0.1 * (sums[2] + sums[3]) + 1e-300)
        return sums[0] * kept, sums[1] * kept, sums[1] * (1 + lost) * kept

    def block(self, label: str, joint: str, names: np.ndarray, steps: Steps) -> Visit:
        """Make one joint's rows of `visits`. `names` are those of the trips."""
        power, counted_km, run_km = self._sums(steps)
        rows = (power > 0) | (counted_km > 0)
        return Visit(
            route=label,
            joint=joint,
            trip=each(names[self.trip[rows]]),
            track=each(self._track[rows]),
            direction=each(self._direction[rows]),
            from_km=each(self._low[rows]),
            to_km=each(self._high[rows]),
            damage=each(power[rows] * steps.damage_per_power),
            counted_km=each(counted_km[rows]),
            km=each(run_km[rows]),
        )

    def levels(self, steps: Steps, slope: float) -> Floats:
        """Return ln(the stress that does each visit's damage per km), or NaN for a visit that is too short to tell."""
        power, counted_km, _ = self._sums(steps)
        is_telling = (counted_km >= 0.6 * self._length_km) & (power > 0)
        return np.log(np.where(is_telling, power, np.nan) / np.where(is_telling, counted_km, 1)) / slope

    def lost_gauges(
        self, levels: Floats, channels: Mapping[str, set[str | int]], names: np.ndarray
    ) -> Iterator[tuple[int, Finding]]:
        """`levels` has a row for each joint, and `channels` its gauges.

        Gives a finding for each joint that has falls, with the first one's trip.
        """
        is_placed = self._track > 0
        place = np.where(is_placed, _group_numbers(self._track, self._number, self._direction), -1)
        stretch = np.where(is_placed, _group_numbers(self._track, self._number), -1)
        visits = Visits(self.trip, place, stretch, np.log(np.maximum(self._speed_kmh, 1e-3)))
        gauges = list(channels.values())
        for number, joint in enumerate(channels):
            falls = GaugeComparison(visits, levels[number], levels[_company(number, gauges, levels)]).falls()
            for code, is_lost in (("gauge_lost", True), ("gauge_weak", False)):
                if own := [fall for fall in falls if fall.is_lost == is_lost]:
                    yield int(self.trip[own[0].first]), self._finding(code, joint, own, names)

    def _finding(self, code: str, joint: str, falls: Sequence[Fall], names: np.ndarray) -> Finding:
        items = []
        length = 0.0
        for fall in falls:
            # The fault began somewhere in the visit before, and may last into a partial one after.
            first = fall.first - (fall.first > 0 and self.trip[fall.first - 1] == self.trip[fall.first])
            last = fall.last + (fall.last + 1 < len(self.trip) and self.trip[fall.last + 1] == self.trip[fall.last])
            item = {"trip": names[self.trip[first]], "joint": joint}
            items.append(item | {"start_km": round(self.start_km[first], 2), "end_km": round(self.end_km[last], 2)})
            length += self.end_km[fall.last] - self.start_km[fall.first]
        details = {"factor": min(fall.factor for fall in falls), "length": length, "km": self.start_km[falls[0].first]}
        cure = exclusion_line(items)
        return Finding(code, details | {"config": cure}, record=items[0]["trip"], joint=joint)
