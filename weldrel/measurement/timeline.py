"""A trip's time, distance and position, on an even grid of km along the trip."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from weldrel.base.arrays import Flags, Floats, Integers
from weldrel.base.findings import Finding
from weldrel.io.spreadsheets.landmarks import Landmarks
from weldrel.measurement.posts import directions_of, jumps_in
from weldrel.measurement.thresholds import LANDMARK_KM
from weldrel.store.entries import storable
from weldrel.tables.line import Landmark, Position
from weldrel.tables.table import Tables

GRID_KM = 0.05
# Seconds beyond this are Unix time.
DATED_S = 1e8


def grid_of(km: float) -> Floats:
    """Return the points of the grid along a trip of this length. The stretch between two points is a cell."""
    return np.append(np.arange(0, km, GRID_KM), km)


@storable
@dataclass(frozen=True)
class Timeline:
    """When and where a trip was at each point of its grid. What is unknown is NaN."""

    km: float
    times: Floats
    """Seconds on the trip's clock."""
    moving_s: Floats
    """Seconds since the start, with each stop counted as a crawl."""
    tracks: Floats
    posts: Floats
    degrees: Floats
    """Rows of latitude and longitude. There are none if the trip has no GPS."""

    @cached_property
    def grid(self) -> Floats:
        return grid_of(self.km)

    @property
    def has_posts(self) -> bool:
        return bool(np.isfinite(self.posts).any())

    @property
    def has_fixes(self) -> bool:
        return bool(np.isfinite(self.degrees).any())

    def post_at(self, km: Floats) -> Floats:
        return np.asarray(np.interp(km, self.grid, self.posts))


class Positions:
    """Looks up the track, the post, the landmark and the speed at any km of a route's trips.

    A trip is known by its number in the route. All trips lie on one axis, so that one lookup serves many.
    """

    def __init__(self, rows: Sequence[Position], landmarks: Sequence[Landmark]) -> None:
        self.rows = rows
        self.km = np.array([row.km for row in rows])
        self._offsets = np.cumsum([0, *(np.ceil(self.km[:-1]) + 1)])
        self._axis = np.concatenate([grid_of(km) + offset for km, offset in zip(self.km, self._offsets, strict=True)])
        self._first_points = np.searchsorted(self._axis, self._offsets)
        self._posts = np.concatenate([row.line_km for row in rows])
        self._tracks = np.concatenate([row.track for row in rows])
        self._moving_s = np.concatenate([row.moving_s for row in rows])
        self._landmarks = Landmarks(np.array([row.km for row in landmarks]), [row.name for row in landmarks])

    @classmethod
    def of(cls, tables: Tables, route: str) -> "Positions":
        rows = tables[Position].where(lambda row: row.route, route)
        landmarks = tables[Landmark].where(lambda row: row.route, route)
        return cls(rows, landmarks)

    @property
    def has_posts(self) -> bool:
        return bool(np.isfinite(self._posts).any())

    def posts_by_trip(self) -> list[Floats]:
        return np.split(self._posts, self._first_points[1:])

    def _on_axis(self, trips: Integers | int, km: Floats | float) -> Floats:
        return np.asarray(self._offsets[trips] + np.clip(km, 0, self.km[trips]))

    @cached_property
    def _cells(self) -> tuple[Flags, Integers]:
        """For each cell: whether the posts jump or the track changes in it, and its direction."""
        trips = np.repeat(np.arange(len(self.km)), np.diff(self._first_points, append=len(self._axis)))
        tracks = self._tracks + trips * 1e6
        is_broken = jumps_in(self._axis, self._posts) | (np.diff(tracks) != 0)
        return np.append(is_broken, True), np.append(directions_of(self._axis, self._posts, tracks), 1)

    def locate(self, trips: Integers | int, km: Floats | float) -> tuple[Integers, Floats, Integers]:
        """Return the track, the post and the direction. Where they are unknown, the track and the direction are 0."""
        along = self._on_axis(trips, km)
        cell = np.searchsorted(self._axis, along, "right") - 1
        is_broken, directions = self._cells
        onward = self._posts[cell] + directions[cell] * (along - self._axis[cell])
        posts = np.where(is_broken[cell], onward, np.interp(along, self._axis, self._posts))
        is_known = np.isfinite(posts + self._tracks[cell])
        return np.where(is_known, self._tracks[cell], 0).astype(np.int64), posts, directions[cell] * is_known

    def post_at(self, trips: Integers | int, km: Floats | float) -> Floats:
        return self.locate(trips, km)[1]

    def speed_kmh(self, trips: Integers | int, start_km: Floats | float, end_km: Floats | float) -> Floats:
        """Return the mean speed between two points, with a stop counted as a crawl. NaN where it is unknown."""
        start_s = np.interp(self._on_axis(trips, start_km), self._axis, self._moving_s)
        end_s = np.interp(self._on_axis(trips, end_km), self._axis, self._moving_s)
        km = np.clip(end_km, 0, self.km[trips]) - np.clip(start_km, 0, self.km[trips])
        return np.asarray(3600 * km / np.where(end_s > start_s, end_s - start_s, np.nan))

    def landmarks_at(self, posts: Floats, reach_km: float = LANDMARK_KM) -> np.ndarray:
        return self._landmarks.nearest(posts, reach_km) if self._landmarks.names else np.full(len(posts), None)

    def describe(self, trip: int, km: float) -> tuple[float | None, str | None]:
        """Return the kilometre post and the landmark, as far as they are known."""
        post = float(self.post_at(trip, km))
        if not np.isfinite(post):
            return None, None
        return round(post, 3), self.landmarks_at(np.array([post]))[0]

    def with_post(self, trip: int, finding: Finding) -> Finding:
        """Add the post and the landmark to a finding that has a km."""
        if "km" not in finding.details:
            return finding
        post, landmark = self.describe(trip, finding.details["km"])
        if post is None:
            return finding
        return finding.at(details=finding.details | {"line_km": post, "landmark": landmark})
