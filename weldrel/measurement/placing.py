"""Laying a route's trips on its line: by their kilometre posts, by GPS, or by the run sheet."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from weldrel.base.arrays import Floats
from weldrel.base.findings import Finding
from weldrel.io.spreadsheets.run_sheet import SheetLine
from weldrel.measurement.fixes import in_degrees, in_space
from weldrel.measurement.posts import JUMP_KM, covered_km, jumps_in, tracks_by_jumps
from weldrel.store.trips import JoinedTrip, grid_of
from weldrel.tables.line import TrackPoint
from weldrel.tables.table import each

# Posts may cover this much more than the stated length, and a trip may differ this much from its run sheet.
_SLACK = 1.1


@dataclass
class Placing:
    """The track and the post at each point of each trip's grid, or NaN. `by_gps`: the posts are the network's own."""

    trips: Sequence[JoinedTrip]
    tracks: list[Floats]
    posts: list[Floats]
    by_gps: bool
    findings: list[Finding] = field(default_factory=list)
    contradicts_length: bool = False

    @classmethod
    def of(cls, trips: Sequence[JoinedTrip], length_km: float | None) -> "Placing":
        """Where a trip has both, its posts are the measured ones, and GPS tells its track."""
        posts = [trip.posts for trip in trips]
        tracks = tracks_by_jumps([(grid_of(trip.km), trip.posts, trip.gaps_km) for trip in trips], length_km)
        located = [number for number, trip in enumerate(trips) if np.isfinite(trip.degrees).any()]
        has_posts = any(np.isfinite(own).any() for own in posts)
        if located:
            # Imported here, since it loads SciPy's spatial trees.
            from weldrel.measurement.network import Network

            network = Network()
            for number in located:
                on_track, along = network.place(grid_of(trips[number].km), in_space(trips[number].degrees))
                if has_posts:
                    tracks[number] = np.where(np.isnan(on_track + posts[number]), tracks[number], on_track)
                else:
                    tracks[number] = on_track
                    posts[number] = along
        return cls(trips, tracks, posts, by_gps=bool(located) and not has_posts)

    def use_sheet(self, rows: Mapping[str, SheetLine]) -> None:
        """It places the trips that have no posts, or only an odometer that starts from 0."""
        for number, trip in enumerate(self.trips):
            line = rows.get(trip.name)
            own = self.posts[number]
            is_odometer = abs(own[0]) < 0.1 and not np.any(np.diff(own) < 0)
            if not (line and line.posts and not self.by_gps and (np.isnan(own).all() or is_odometer)):
                continue
            span = abs(line.posts[1] - line.posts[0])
            if span / _SLACK - JUMP_KM <= trip.km <= span * _SLACK + JUMP_KM:
                self.posts[number] = np.interp(grid_of(trip.km), (0, trip.km), line.posts)
                self.tracks[number] = np.ones(len(own))
            elif span > JUMP_KM:
                details = {"line": line.line, "span": span, "run": trip.km}
                self.findings.append(Finding("sheet_distance", details, record=trip.name))

    def check_length(self, length_km: float) -> None:
        """Posts that cover more than the line earn no coverage. Those that no trip meets twice are an odometer's."""
        real = [number for number, trip in enumerate(self.trips) if not trip.is_duplicate]
        covered = covered_km(*(np.concatenate([own[n] for n in real]) for own in (self.posts, self.tracks)))
        if covered <= _SLACK * length_km + 2 * JUMP_KM:
            return
        self.findings.append(Finding("posts_beyond_line", {"span": covered, "length": length_km}))
        self.contradicts_length = True
        first = self.trips[real[0]].signals
        run_km = sum(self.trips[number].km for number in real if self.trips[number].signals == first)
        if not self.by_gps and run_km < _SLACK * covered:
            self.posts, self.tracks = ([own * np.nan for own in held] for held in (self.posts, self.tracks))

    def track_points(self, label: str) -> Iterator[TrackPoint]:
        """A block of rows: the first fix that was taken at each 100 m of each track."""
        numbers = [number for number, trip in enumerate(self.trips) if len(trip.degrees)]
        if not numbers:
            return
        tracks, posts = (np.concatenate([own[number] for number in numbers]) for own in (self.tracks, self.posts))
        points = in_space(np.concatenate([self.trips[number].degrees for number in numbers]))
        known = np.flatnonzero(np.isfinite(points[:, 0] + tracks + posts))
        if len(known):
            rows = known[np.unique(tracks[known] * 1e9 + np.floor(posts[known] * 10), return_index=True)[1]]
            latitude, longitude = in_degrees(points[rows]).T
            yield TrackPoint(
                route=label,
                track=each(tracks[rows].astype(np.int64)),
                line_km=each(posts[rows]),
                latitude=each(latitude),
                longitude=each(longitude),
            )

    def reaches(self, number: int, low: float, high: float, track: int) -> bool:
        """Whether a trip runs anywhere between these posts."""
        posts = np.where((self.tracks[number] == track) | (not self.by_gps), self.posts[number], np.nan)
        inside = (np.maximum(posts[:-1], posts[1:]) > low) & (np.minimum(posts[:-1], posts[1:]) < high)
        return bool(np.any(inside & ~jumps_in(grid_of(self.trips[number].km), posts)))
