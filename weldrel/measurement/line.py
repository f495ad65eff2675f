"""Laying a route's trips on its line, by their kilometre posts, by GPS or by the run sheet, and checking the result."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from weldrel.base.arrays import Floats
from weldrel.base.errors import InputError
from weldrel.base.findings import Finding
from weldrel.config.routes import Exclusion
from weldrel.io.spreadsheets.run_sheet import SheetLine
from weldrel.measurement.gps import in_degrees, in_space
from weldrel.measurement.posts import agreed_posts, covered_km, jumps_in, ranges_of, tracks_by_jumps
from weldrel.measurement.run_sheet import date_of
from weldrel.measurement.thresholds import LARGE_OFFSET_S, LENGTH_SLACK, POST_JUMP_KM
from weldrel.measurement.timeline import DATED_S, Timeline
from weldrel.measurement.trip import KEEP_TRIPS_APART, JoinedTrip
from weldrel.store.paths import is_meant
from weldrel.tables.line import Position, RecordRow, TrackPoint
from weldrel.tables.table import each

_LISTED_RANGES = 10


def placed_by_gps(timelines: Sequence[Timeline]) -> list[Timeline]:
    """Build the tracks from all trips' GPS fixes, and give each trip the network's tracks and posts.

    A trip with no fix gets NaN for both. One that touches no track waits for the others, which may lead to it.
    """
    # Imported here, since it loads SciPy's spatial trees.
    from weldrel.measurement.network import Network

    network = Network()
    placed = [replace(timeline, tracks=timeline.grid * np.nan, posts=timeline.grid * np.nan) for timeline in timelines]
    waiting = {number: in_space(timeline.degrees) for number, timeline in enumerate(timelines) if timeline.has_fixes}
    while waiting:
        touching = (number for number, points in waiting.items() if network.touches(points))
        number = next(touching, min(waiting))
        tracks, posts = network.place(timelines[number].grid, waiting.pop(number))
        placed[number] = replace(timelines[number], tracks=tracks, posts=posts)
    agreed = agreed_posts([(timeline.grid, timeline.tracks, timeline.posts) for timeline in placed])
    return [replace(timeline, posts=posts) for timeline, posts in zip(placed, agreed, strict=True)]


@dataclass
class Placing:
    """A route's trips, each with a timeline that has its tracks and posts as far as they are known."""

    trips: Sequence[JoinedTrip]
    timelines: list[Timeline]
    by_gps: bool
    """The posts are the GPS network's own, not the railway's."""
    findings: list[Finding] = field(default_factory=list)
    contradicts_length: bool = False
    longer_than_listed: dict[str, float] = field(default_factory=dict)
    """By trip, its km over those of its row in the run sheet, where the two contradict each other."""

    @classmethod
    def of(cls, trips: Sequence[JoinedTrip], length_km: float | None) -> "Placing":
        """Place the trips. Where a trip has both posts and GPS, the posts hold and GPS tells the track."""
        measured = [trip.timeline for trip in trips]
        has_gps = any(timeline.has_fixes for timeline in measured)
        if has_gps and not any(timeline.has_posts for timeline in measured):
            return cls(trips, placed_by_gps(measured), by_gps=True)
        tracks = tracks_by_jumps([(trip.timeline.grid, trip.timeline.posts, trip.gaps_km) for trip in trips], length_km)
        if has_gps:
            for number, by_gps in enumerate(placed_by_gps(measured)):
                is_unknown = np.isnan(by_gps.tracks + measured[number].posts)
                tracks[number] = np.where(is_unknown, tracks[number], by_gps.tracks)
        timelines = [replace(timeline, tracks=own) for timeline, own in zip(measured, tracks, strict=True)]
        return cls(trips, timelines, by_gps=False)

    def use_sheet(self, rows: Mapping[str, SheetLine]) -> None:
        """Let the run sheet place the trips that have no posts, or only an odometer that starts from 0."""
        for number, (trip, timeline) in enumerate(zip(self.trips, self.timelines, strict=True)):
            line = rows.get(trip.name)
            is_odometer = abs(timeline.posts[0]) < 0.1 and not np.any(np.diff(timeline.posts) < 0)
            if not line or not line.posts or self.by_gps or (timeline.has_posts and not is_odometer):
                continue
            span = abs(line.posts[1] - line.posts[0])
            if span / LENGTH_SLACK - POST_JUMP_KM <= trip.km <= span * LENGTH_SLACK + POST_JUMP_KM:
                posts = np.interp(timeline.grid, (0, trip.km), line.posts)
                self.timelines[number] = replace(timeline, tracks=np.ones(len(posts)), posts=posts)
            elif span > POST_JUMP_KM:
                details = {"line": line.line, "span": span, "run": trip.km}
                self.findings.append(Finding("sheet_distance", details, record=trip.name))
                self.longer_than_listed[trip.name] = trip.km / span

    def check_length(self, length_km: float) -> None:
        """Give no credit for coverage if the posts cover more than the line. Forget posts that are an odometer's."""
        real = [number for number, trip in enumerate(self.trips) if not trip.is_duplicate]
        posts = np.concatenate([self.timelines[number].posts for number in real])
        tracks = np.concatenate([self.timelines[number].tracks for number in real])
        covered = covered_km(posts, tracks)
        if covered <= LENGTH_SLACK * length_km + 2 * POST_JUMP_KM:
            return
        self.findings.append(Finding("posts_beyond_line", {"span": covered, "length": length_km}))
        self.contradicts_length = True
        first_logger = self.trips[real[0]].signals
        run_km = sum(self.trips[number].km for number in real if self.trips[number].signals == first_logger)
        # An odometer never shows the same km twice.
        if not self.by_gps and run_km < LENGTH_SLACK * covered:
            self.timelines = [
                replace(timeline, tracks=timeline.tracks * np.nan, posts=timeline.posts * np.nan)
                for timeline in self.timelines
            ]

    def check_exclusion(self, label: str, item: Exclusion) -> None:
        """Confirm an exclusion with a note. One that leaves out nothing is an error, since it was meant to."""
        key = f"routes.{label}.exclude_km"
        numbers = self._trips_meant(key, item)
        place = {"record": item.record or item.trip, "joint": item.joint}
        if item.start_km is None or item.end_km is None:
            self.findings.append(Finding("excluded_whole").at(**place))
            return
        for number in numbers:
            if item.posts and not self.timelines[number].has_posts:
                name = self.trips[number].name
                raise InputError(f"{key}: {name} has no kilometre posts. Give a distance channel or positions.")
        if not any(self._reaches(number, item, item.start_km, item.end_km) for number in numbers):
            cause = "no record is so long. For kilometre posts, add posts: true"
            if item.posts and numbers:
                cause = self._where_posts_lie(numbers, item, item.start_km, item.end_km)
            raise InputError(f"{key}: {item.start_km:g} to {item.end_km:g} km leaves out nothing, since {cause}.")
        code = "excluded_posts" if item.posts else "excluded_km"
        self.findings.append(Finding(code, {"start": item.start_km, "end": item.end_km}).at(**place))

    def _where_posts_lie(self, numbers: Sequence[int], item: Exclusion, start_km: float, end_km: float) -> str:
        """Say why an exclusion's posts were not run: name the track that has them, or else the posts that were."""
        posts = np.concatenate([self.timelines[number].posts for number in numbers])
        tracks = np.concatenate([self.timelines[number].tracks for number in numbers])
        every = np.unique(tracks[np.isfinite(tracks + posts)]).astype(int).tolist()
        if not self.by_gps or every == [item.track]:
            return f"no trip runs there. The posts run {_worded_ranges(posts)}"
        cures = []
        for track in every:
            moved = item.model_copy(update={"track": track})
            if any(self._reaches(number, moved, start_km, end_km) for number in numbers):
                cures.append(f"track: {track}")
        if cures:
            return f"those posts lie on another track than track {item.track}. Add {' or '.join(cures)}"
        ranges = [f"{_worded_ranges(posts[tracks == track])} on track {track}" for track in every]
        return f"no trip runs there. The posts run {', '.join(ranges)}"

    def _trips_meant(self, key: str, item: Exclusion) -> list[int]:
        real = {number: trip for number, trip in enumerate(self.trips) if not trip.is_duplicate}
        named = [number for number, trip in real.items() if is_meant(item.trip, trip.name)]
        if not named:
            names = ", ".join([trip.name for trip in real.values()][:10])
            raise InputError(f'{key}: "{item.trip}" is not one of the route\'s trips: {names}.')
        named = [n for n in named if any(is_meant(item.record, record.name) for record in real[n].records)]
        if not named and item.trip:
            raise InputError(f'{key}: "{item.record}" is not a record of the trip "{item.trip}".')
        return named

    def _reaches(self, number: int, item: Exclusion, start_km: float, end_km: float) -> bool:
        """Tell whether a trip runs anywhere within an exclusion."""
        trip = self.trips[number]
        if item.posts:
            timeline = self.timelines[number]
            posts = np.where((timeline.tracks == item.track) | (not self.by_gps), timeline.posts, np.nan)
            inside = (np.maximum(posts[:-1], posts[1:]) > start_km) & (np.minimum(posts[:-1], posts[1:]) < end_km)
            return bool(np.any(inside & ~jumps_in(timeline.grid, posts)))
        if item.trip and not item.record:
            return start_km < trip.km
        return any(start_km < record.km for record in trip.records if is_meant(item.record, record.name))

    def position_rows(self, label: str, sheet: Mapping[str, SheetLine]) -> list[Position]:
        """Make the rows of `positions`. A trip that the run sheet lists is no mere rest of the one before."""
        return [
            Position(
                route=label,
                trip=trip.name,
                km=trip.km,
                date=date_of(trip, sheet.get(trip.name), self.findings),
                distinct=not trip.may_continue or trip.name in sheet,
                overstated_by=max(trip.overstated_by, self.longer_than_listed.get(trip.name, 1.0)),
                fits_length=not self.contradicts_length,
                track=each(timeline.tracks),
                line_km=each(timeline.posts),
                moving_s=each(timeline.moving_s),
            )
            for trip, timeline in zip(self.trips, self.timelines, strict=True)
        ]

    def track_points(self, label: str) -> Iterator[TrackPoint]:
        """Make a block of rows with the first fix that was taken at each 100 m of each track."""
        located = [timeline for timeline in self.timelines if len(timeline.degrees)]
        if not located:
            return
        tracks = np.concatenate([timeline.tracks for timeline in located])
        posts = np.concatenate([timeline.posts for timeline in located])
        points = in_space(np.concatenate([timeline.degrees for timeline in located]))
        known = np.flatnonzero(np.isfinite(points[:, 0] + tracks + posts))
        if len(known):
            _, firsts = np.unique(tracks[known] * 1e9 + np.floor(posts[known] * 10), return_index=True)
            rows = known[firsts]
            latitude, longitude = in_degrees(points[rows]).T
            yield TrackPoint(
                route=label,
                track=each(tracks[rows].astype(np.int64)),
                line_km=each(posts[rows]),
                latitude=each(latitude),
                longitude=each(longitude),
            )


def _worded_ranges(posts: Floats) -> str:
    ranges = ranges_of(posts, 2 * POST_JUMP_KM)[:_LISTED_RANGES]
    return " and ".join(f"from {round(low, 2):g} to {round(high, 2):g}" for low, high in ranges)


def require_own_motion(label: str, trips: Sequence[JoinedTrip]) -> None:
    """Refuse two trips of one logger that share a motion file, while their clocks both start from 0."""
    spans = sorted(((trip.folder, trip.signals), *trip.motion_span, trip.name) for trip in trips if trip.motion_span)
    for (logger, _, end_s, one), (next_logger, start_s, _, other) in pairwise(spans):
        if logger == next_logger and start_s < end_s < DATED_S:
            cure = KEEP_TRIPS_APART.format(f"routes.{label}")
            raise InputError(f"{one} and {other} cover the same times, so one motion cannot serve both. {cure}")


def unchecked_clocks(trips: Sequence[JoinedTrip]) -> Iterator[Finding]:
    """Doubt the clocks that the stress could not check, if another trip's clock was far off."""
    far_off = [
        finding
        for trip in trips
        for finding in trip.findings
        if finding.code == "clock_corrected" and finding.details["seconds"] > LARGE_OFFSET_S
    ]
    unchecked = [trip.name for trip in trips if trip.motion_span and trip.clock_offset_s is None]
    if unchecked and far_off:
        details = far_off[0].details | {"count": len(unchecked), "wording": "elsewhere"}
        yield Finding("clock_in_doubt", details, record=unchecked[0])


def record_rows(label: str, trips: Sequence[JoinedTrip]) -> Iterator[RecordRow]:
    """Make the rows of `records`. A trip's motion files are listed once, however many loggers it has."""
    listed = set()
    for trip in trips:
        role = "duplicate" if trip.is_duplicate else "gauges"
        for record in trip.records:
            yield RecordRow(
                route=label, trip=trip.name, record=record.name, role=role, start_km=record.start_km, km=record.km
            )
        if trip.name not in listed:
            listed.add(trip.name)
            for name in trip.motion_files:
                yield RecordRow(route=label, trip=trip.name, record=name, role="motion")
