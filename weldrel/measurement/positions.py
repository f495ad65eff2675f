"""Looking up the kilometre post, the landmark and the speed at any km of a route's trips."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from weldrel.base.arrays import Flags, Floats, Integers
from weldrel.base.findings import Finding
from weldrel.io.spreadsheets.landmarks import Landmarks
from weldrel.measurement.posts import directions_of, jumps_in
from weldrel.store.trips import grid_of
from weldrel.tables.line import Landmark, Position
from weldrel.tables.table import Tables

LANDMARK_KM = 0.5


class Positions:
    """A trip is known by its number in the route. All trips lie on one axis, so that a lookup serves many at once."""

    def __init__(self, rows: Sequence[Position], landmarks: Sequence[Landmark]) -> None:
        self.rows = rows
        self.km = np.array([row.km for row in rows])
        self._offsets = np.cumsum([0, *(np.ceil(self.km[:-1]) + 1)])
        self._axis = np.concatenate([grid_of(km) + offset for km, offset in zip(self.km, self._offsets, strict=True)])
        self._firsts = np.searchsorted(self._axis, self._offsets)
        self._posts = np.concatenate([row.line_km for row in rows])
        self._tracks = np.concatenate([row.track for row in rows])
        self._moving_s = np.concatenate([row.moving_s for row in rows])
        self._landmarks = Landmarks(np.array([row.km for row in landmarks]), [row.name for row in landmarks])

    @classmethod
    def of(cls, tables: Tables, route: str) -> "Positions":
        return cls(
            tables[Position].where(lambda row: row.route, route), tables[Landmark].where(lambda row: row.route, route)
        )

    def _at(self, values: Floats, trips: Integers | int, km: Floats | float) -> Floats:
        return np.asarray(np.interp(self._offsets[trips] + np.clip(km, 0, self.km[trips]), self._axis, values))

    @property
    def has_posts(self) -> bool:
        return bool(np.isfinite(self._posts).any())

    def posts_by_trip(self) -> list[Floats]:
        return np.split(self._posts, self._firsts[1:])

    def post_at(self, trips: Integers | int, km: Floats | float) -> Floats:
        return self.locate(trips, km)[1]

    @cached_property
    def _cells(self) -> tuple[Flags, Integers]:
        """Between each two points: whether the posts jump or the track changes, and the direction."""
        tracks = self._tracks + np.repeat(np.arange(len(self.km)), np.diff(self._firsts, append=len(self._axis))) * 1e6
        is_broken = jumps_in(self._axis, self._posts) | (np.diff(tracks) != 0)
        return np.append(is_broken, True), np.append(directions_of(self._axis, self._posts, tracks), 1)

    def locate(self, trips: Integers | int, km: Floats | float) -> tuple[Integers, Floats, Integers]:
        """The track, the post and the direction. Where they are unknown the track and the direction are 0."""
        along = self._offsets[trips] + np.clip(km, 0, self.km[trips])
        cell = np.searchsorted(self._axis, along, "right") - 1
        (is_broken, directions) = self._cells
        onward = self._posts[cell] + directions[cell] * (along - self._axis[cell])
        posts = np.where(is_broken[cell], onward, np.interp(along, self._axis, self._posts))
        is_known = np.isfinite(posts + self._tracks[cell])
        return np.where(is_known, self._tracks[cell], 0).astype(np.int64), posts, directions[cell] * is_known

    def speed_kmh(self, trips: Integers | int, start_km: Floats | float, end_km: Floats | float) -> Floats:
        """The mean between the two, in which a stop counts as a crawl. NaN where it is unknown."""
        seconds = self._at(self._moving_s, trips, end_km) - self._at(self._moving_s, trips, start_km)
        km = np.clip(end_km, 0, self.km[trips]) - np.clip(start_km, 0, self.km[trips])
        return np.asarray(3600 * km / np.where(seconds > 0, seconds, np.nan))

    def landmarks_at(self, posts: Floats, reach_km: float = LANDMARK_KM) -> np.ndarray:
        return self._landmarks.nearest(posts, reach_km) if self._landmarks.names else np.full(len(posts), None)

    def describe(self, trip: int, km: float) -> tuple[float | None, str | None]:
        """The kilometre post and the landmark."""
        post = float(self.post_at(trip, km))
        return (round(post, 3), self.landmarks_at(np.array([post]))[0]) if np.isfinite(post) else (None, None)

    def placed(self, trip: int, finding: Finding) -> Finding:
        """With the kilometre post, where the finding has a km and that has a post."""
        post, name = self.describe(trip, finding.details["km"]) if "km" in finding.details else (None, None)
        return finding if post is None else finding.at(details=finding.details | {"line_km": post, "landmark": name})
