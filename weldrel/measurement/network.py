"""The tracks of a route, built from its trips' GPS positions, with kilometre posts of their own.

Track 1 starts at post 0 where the first trip does, and its posts rise as that trip runs. A trip that runs past the end
of a track lengthens it. One that leaves it elsewhere begins another track, whose posts go on from the junction's.
"""

from dataclasses import dataclass
from math import dist

import numpy as np
from scipy.spatial import cKDTree

from weldrel.base.arrays import Floats, Integers, runs_of
from weldrel.measurement.thresholds import DEAD_RECKONING_KM, ON_TRACK_KM, PARTED_TRACKS_KM, WANDER_KM

# The cosine of the angle within which two headings are those of one track.
_PARALLEL = 0.7
# Fewer points off every track are a poor fix, not a new track.
_FEWEST_POINTS = 4
# Directions are taken over this many points, so that one poor fix is no turn.
_CHORD = 4
# So much at the end of a track or of a gap is too short to tell anything.
_END_KM = 0.2
# A trip that leaves a track this near to its end runs on along it. A receiver may overshoot by as much, and jump back.
_STUB_KM = 0.4
# Where nothing speaks for another way, poor fixes or a poor speed may put the distance run off by this factor.
_POOR_DISTANCE = 2.0
# With no fixes, the way may be this many times as long as the straight line that is counted.
_WINDING = 1.3
# A loop is first sought among this many points.
_FIRST_REACH = 512


@dataclass
class _TripPoints:
    """A trip's points with its own km, and the track and post that each has been given so far, or NaN."""

    km: Floats
    points: Floats
    headings: Floats
    tracks: Floats
    posts: Floats

    @property
    def known(self) -> Integers:
        return np.flatnonzero(np.isfinite(self.points[:, 0]))

    def direction_at(self, end: int, inward: int) -> float:
        """Return 1 if the posts rise near a placed point and else −1, by its neighbours on the side `inward`."""
        near = np.clip(end + inward * np.arange(5), 0, len(self.km) - 1)
        near = near[self.tracks[near] == self.tracks[end]]
        return 1.0 if inward * np.sum(np.sign(np.diff(self.posts[near]))) >= 0 else -1.0

    def reckon(self, start: int, rows: slice, direction: float) -> None:
        """Place these points by the distance run from a placed one."""
        self.tracks[rows] = self.tracks[start]
        self.posts[rows] = self.posts[start] + direction * (self.km[rows] - self.km[start])


def _headings(points: Floats) -> Floats:
    """Return unit vectors along the way. They are zero where it turns back, or a point has no neighbour."""
    steps = np.nan_to_num(np.diff(points, axis=0))
    padded = np.pad(steps, ((2, 2), (0, 0)))
    along = padded[:-3] + padded[1:-2] + padded[2:-1] + padded[3:]
    length = np.linalg.norm(along, axis=1, keepdims=True)
    return np.asarray(along / np.where(length > 0.03, length, np.inf))


class Network:
    """The tracks so far. They grow with each trip that is placed, so the order of the trips decides their numbers."""

    def __init__(self) -> None:
        self.points = np.empty((0, 3))
        self._tangents = np.empty((0, 3))
        self.tracks = np.empty(0)
        self.posts = np.empty(0)
        self._tree: cKDTree | None = None

    def touches(self, points: Floats) -> bool:
        """Tell whether any of a trip's points lies on a track."""
        return bool(np.isfinite(self._nearest(points[np.isfinite(points[:, 0])], ON_TRACK_KM)[0]).any())

    def _nearest(self, points: Floats, reach_km: float) -> tuple[Floats, Integers]:
        """Return the km to the nearest point of any track, or infinity if that is out of reach, and its number."""
        self._tree = self._tree or cKDTree(self.points)
        distance, nearest = self._tree.query(points, distance_upper_bound=reach_km)
        return distance, nearest

    def place(self, km: Floats, points: Floats) -> tuple[Floats, Floats]:
        """Return the track and the post of a trip's points, which lie about 50 m apart. A point with no fix is NaN."""
        trip = _TripPoints(km, points, _headings(points), np.full(len(km), np.nan), np.full(len(km), np.nan))
        done = 0
        while done < len(km):
            self._match(trip, done)
            self._bridge(trip)
            done = self._grow(trip, done)
        self._bridge(trip)
        self._reckon_the_rest(trip)
        return trip.tracks, trip.posts

    def _match(self, trip: _TripPoints, start: int) -> None:
        """Give each point that has no post that of the nearest track, if it runs along one."""
        rows = trip.known[(trip.known >= start) & np.isnan(trip.posts[trip.known])]
        if not (len(self.points) and len(rows)):
            return
        distance, nearest = self._nearest(trip.points[rows], ON_TRACK_KM)
        rows = rows[np.isfinite(distance)]
        nearest = nearest[np.isfinite(distance)]
        tangents = self._tangents[nearest]
        headings = trip.headings[rows]
        fits = (np.abs(np.sum(tangents * headings, axis=1)) > _PARALLEL) | ~headings.any(axis=1)
        along = np.sum((trip.points[rows] - self.points[nearest]) * tangents, axis=1)
        trip.tracks[rows[fits]] = self.tracks[nearest[fits]]
        trip.posts[rows[fits]] = (self.posts[nearest] + along)[fits]

    def _bridge(self, trip: _TripPoints) -> None:
        """Fill each gap between two points of one track that lie about as far apart as the trip ran."""
        for start, end in runs_of(np.isnan(trip.posts)):
            if start == 0 or end == len(trip.km) or trip.tracks[start - 1] != trip.tracks[end]:
                continue
            ends = [start - 1, end]
            track = trip.tracks[end]
            run_km = float(np.ptp(trip.km[ends]))
            (low, high) = np.sort(trip.posts[ends])
            inside = (self.tracks == track) & (self.posts > low + _END_KM) & (self.posts < high - _END_KM)
            rows = start + np.flatnonzero(np.isfinite(trip.points[start:end, 0]))
            may_be_another_way = run_km > PARTED_TRACKS_KM and inside.any()
            if may_be_another_way and len(rows) > (end - start) / 2:
                continue
            fits = abs(run_km - (high - low)) <= 0.15 + 0.1 * run_km
            fits_roughly = run_km / _POOR_DISTANCE < high - low < run_km * _POOR_DISTANCE
            # Where earlier trips had no fix, the track's length is only their guess.
            fills_a_hole = not inside.any() and _STUB_KM < high - low < run_km <= DEAD_RECKONING_KM
            has_own_fixes = len(rows) >= _FEWEST_POINTS and not may_be_another_way
            if fits or (has_own_fixes and (fits_roughly or fills_a_hole)):
                trip.tracks[start:end] = track
                trip.posts[start:end] = np.interp(trip.km[start:end], trip.km[ends], trip.posts[ends])
                if len(rows) >= _FEWEST_POINTS:
                    self._add(trip, rows, 1.0 if trip.posts[end] > trip.posts[start - 1] else -1.0)

    def _grow(self, trip: _TripPoints, done: int) -> int:
        """Add the first stretch after `done` that lies on no track, and return where it ends."""
        known = trip.known[trip.known >= done]
        stretch = next((known[a:b] for a, b in runs_of(np.isnan(trip.posts[known])) if b - a >= _FEWEST_POINTS), None)
        if stretch is None:
            return len(trip.km)
        stretch = stretch[: _new_ground(trip, stretch)]
        first = int(stretch[0])
        last = int(stretch[-1])
        if len(stretch) < _FEWEST_POINTS:
            return last + 1
        earlier = trip.known[trip.known < first]
        later = trip.known[trip.known > last]
        placed = np.flatnonzero(np.isfinite(trip.posts[:first]))
        before = int(placed[-1]) if len(placed) else None
        if before is not None and len(earlier) and (direction := self._outward(trip, before, stretch)):
            trip.reckon(before, slice(before + 1, last + 1), direction)
        elif len(later) and (direction := -self._outward(trip, int(later[0]), stretch[::-1])):
            trip.reckon(int(later[0]), slice(first, int(later[0])), direction)
        elif self._stays_near(trip, stretch):
            return last + 1
        else:
            direction = 1.0
            trip.tracks[first] = self.tracks.max(initial=0) + 1
            trip.posts[first] = (
                trip.km[first] if before is None else trip.posts[before] + trip.km[first] - trip.km[before]
            )
            trip.reckon(first, slice(first, last + 1), direction)
        self._add(trip, stretch, direction)
        return last + 1

    def _stays_near(self, trip: _TripPoints, stretch: Integers) -> bool:
        """Tell whether a stretch is short and keeps so near to the tracks that poor fixes explain it."""
        is_short = np.ptp(trip.km[stretch]) <= PARTED_TRACKS_KM
        return bool(is_short and np.isfinite(self._nearest(trip.points[stretch], WANDER_KM)[0]).all())

    def _outward(self, trip: _TripPoints, placed: int, stretch: Integers) -> float:
        """Return 1 or −1 if a new stretch leads from a placed point past its track's high or low end, and else 0."""
        own = np.flatnonzero(self.tracks == trip.tracks[placed])
        if not len(own):
            return 0.0
        own = own[np.argsort(self.posts[own], kind="stable")]
        first = trip.points[stretch[0]]
        run_km = abs(trip.km[stretch[0]] - trip.km[placed])
        for inward, direction in ((own[::-1], 1.0), (own, -1.0)):
            stub_km = abs(trip.posts[placed] - self.posts[inward[0]])
            end = self.points[inward[0]]
            inside = self.points[inward[: 2 * _CHORD][-1]]
            is_ahead = dist(first, inside) > max(dist(end, inside) - ON_TRACK_KM, dist(first, end))
            # The trip may have passed the end while it had no fix.
            passed_the_end = stub_km < _STUB_KM or stub_km + dist(first, end) < _WINDING * run_km
            if is_ahead and passed_the_end:
                return direction
            if _STUB_KM <= stub_km <= PARTED_TRACKS_KM:
                # The track may end in the poor first fixes of an earlier trip, which then run beside this one.
                stub = self.points[own[direction * (self.posts[own] - trip.posts[placed]) > 0]]
                if np.all(cKDTree(trip.points[stretch]).query(stub)[0] < WANDER_KM):
                    return direction
        return 0.0

    def _add(self, trip: _TripPoints, rows: Integers, direction: float) -> None:
        rows = rows[trip.headings[rows].any(axis=1)]
        self.points = np.concatenate([self.points, trip.points[rows]])
        self._tangents = np.concatenate([self._tangents, direction * trip.headings[rows]])
        self.tracks = np.append(self.tracks, trip.tracks[rows])
        self.posts = np.append(self.posts, trip.posts[rows])
        self._tree = None

    def _reckon_the_rest(self, trip: _TripPoints) -> None:
        """Place the remaining points by dead reckoning from each side, as in a tunnel with a junction or a terminus."""
        for start, end in runs_of(np.isnan(trip.posts)):
            has_before = start > 0
            has_after = end < len(trip.km)
            entering = trip.direction_at(start - 1, -1) if has_before else 0.0
            leaving = trip.direction_at(end, 1) if has_after else 0.0
            turn_km = np.inf if has_before else -np.inf
            if has_before and has_after:
                turn_km = (trip.km[start - 1] + trip.km[end]) / 2
                if trip.tracks[start - 1] == trip.tracks[end] and entering != leaving:
                    turn_km += entering * (trip.posts[end] - trip.posts[start - 1]) / 2
            turn = int(np.clip(np.searchsorted(trip.km, turn_km), start, end))
            if has_before:
                reach = int(np.searchsorted(trip.km, trip.km[start - 1] + DEAD_RECKONING_KM))
                trip.reckon(start - 1, slice(start, min(turn, reach)), entering)
            if has_after:
                reach = int(np.searchsorted(trip.km, trip.km[end] - DEAD_RECKONING_KM))
                trip.reckon(end, slice(max(turn, reach), end), leaving)


def _new_ground(trip: _TripPoints, stretch: Integers) -> int:
    """Count a stretch's points before it turns back, or meets itself as on a loop."""
    points = trip.points[stretch]
    km = trip.km[stretch]
    headings = trip.headings[stretch]
    ends = [len(stretch)]
    chords = points[_CHORD:] - points[:-_CHORD]
    onward = np.sum(chords[:-_CHORD] * chords[_CHORD:], axis=1)
    lengths = np.linalg.norm(chords, axis=1)
    for start, end in runs_of(onward < -0.7 * lengths[:-_CHORD] * lengths[_CHORD:])[:1]:
        ends.append(start + int(np.argmin(onward[start:end])) + _CHORD + 1)
    # A gap whose ends lie much nearer than the trip ran hides a turn.
    steps = np.linalg.norm(np.diff(points, axis=0), axis=1)
    ends += (np.flatnonzero((np.diff(km) > 2 * _END_KM) & (steps < 0.4 * np.diff(km)))[:1] + 1).tolist()
    end = min(ends)
    return _before_meeting(points[:end], km[:end], headings[:end])


def _before_meeting(points: Floats, km: Floats, headings: Floats) -> int:
    """Count the points before the way runs along itself.

    The search widens step by step, since on many laps of a loop nearly all pairs of laps meet.
    """
    reach = _FIRST_REACH
    while True:
        one, other = cKDTree(points[:reach]).query_pairs(0.75 * ON_TRACK_KM, output_type="ndarray").T
        is_parallel = np.abs(np.sum(headings[one] * headings[other], axis=1)) > _PARALLEL
        meets = (km[other] - km[one] > 2 * _END_KM) & is_parallel
        if meets.any() or reach >= len(points):
            return int(other[meets].min(initial=len(points)))
        reach *= 2
