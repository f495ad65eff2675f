"""Cutting a route's steps at the same posts, so that all trips agree on the borders of its places."""

import numpy as np

from weldrel.measurement.posts import place_borders
from weldrel.measurement.timeline import Positions
from weldrel.stress.segments import MISSING_KM, MISSING_POWER, WEAK_POWER, Steps
from weldrel.stress.stored_trips import COUNTED_KM, MISSING, POWER, PRESENT
from weldrel.tables.segments import Visit
from weldrel.tables.table import each


class VisitCutter:
    """A visit is a trip's unbroken run of steps in one place. With no posts it is a segment, on the track 0."""

    def __init__(self, steps: Steps, positions: Positions, length_km: float) -> None:
        """Put each step in its place, and find where each visit begins and ends."""
        trips, start_km, end_km = steps.extents()
        middles = (start_km + end_km) / 2
        self._step_km = end_km - start_km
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
        self.visit_of_step = np.cumsum(is_new) - 1
        self.trip = trips[first]
        self.track = tracks[first]
        self.direction = directions[first]
        self.number = numbers[first]
        self.start_km = start_km[first]
        self.end_km = np.maximum.reduceat(end_km, first)
        self._low = np.maximum(np.minimum.reduceat(along - self._step_km / 2, first), borders[0, first])
        self._high = np.minimum(np.maximum.reduceat(along + self._step_km / 2, first), borders[1, first])
        self.speed_kmh = positions.speed_kmh(self.trip, self.start_km, self.end_km)

    def block(self, label: str, joint: str, names: np.ndarray, steps: Steps) -> Visit:
        """Make one joint's rows of `visits`. `names` are those of the trips."""
        sums = np.add.reduceat(steps.values, self._starts).T
        rows = ((sums[POWER] > 0) | (sums[COUNTED_KM] > 0) | (sums[MISSING_KM] > 0)) & ~steps.is_duplicate[self.trip]
        sums = sums[:, rows]
        lost_over_present = sums[MISSING] / np.maximum(sums[PRESENT], 0.1 * (sums[PRESENT] + sums[MISSING]) + 1e-300)
        return Visit(
            route=label,
            joint=joint,
            trip=each(names[self.trip[rows]]),
            track=each(self.track[rows]),
            direction=each(self.direction[rows]),
            from_km=each(self._low[rows]),
            to_km=each(self._high[rows]),
            damage=each(sums[POWER] * steps.damage_per_power),
            counted_km=each(sums[COUNTED_KM]),
            km=each(sums[COUNTED_KM] * (1 + lost_over_present)),
            speed_kmh=each(self.speed_kmh[rows]),
            weak_damage=each(sums[WEAK_POWER] * steps.damage_per_power),
            missing_km=each(sums[MISSING_KM]),
            missing_damage=each(sums[MISSING_POWER] * steps.damage_per_power),
        )
