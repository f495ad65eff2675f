"""The chapters on the trips that were measured, and on where along each line the damage is done.

Damage is shown on strips, with a row for each joint, and on a map where there is GPS. On the map, trips that were laid
on the wrong track or posts show as a wrong shape.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import ceil, floor

import numpy as np

from weldrel.base.arrays import Floats, Integers, runs_of, sums_by
from weldrel.base.rounding import exact, number
from weldrel.base.wording import Wording
from weldrel.report.page.blocks import Figure, Figures, Paragraph, SectionBlock, numeral, table_of, text
from weldrel.report.page.chart import Axis, Chart
from weldrel.report.page.route_map import RouteMap, on_a_plane, round_down
from weldrel.report.results import Results
from weldrel.tables.line import TrackPoint
from weldrel.tables.loads import Place, at_place
from weldrel.tables.segments import TripDamage
from weldrel.tables.table import grouped

# The multiple of the mean from which each shade starts.
_SHADE_STARTS = (0, 0.5, 1, 2, 4)
# Each shade's style, and its label in a legend.
_SHADES = {
    f"shade{shade}": f"≥ {least:g}" if least else f"< {_SHADE_STARTS[1]:g}" for shade, least in enumerate(_SHADE_STARTS)
}
# A place that was measured over less than this share of its length is shaded as if over this much.
_SLIVER = 0.1

# A figure of strips has at most this many joints, and about this many cells in a row.
_ROWS = 30
_COLUMNS = 100
# For each direction, its strip's offset from the middle of the row, in rows, and its height in pixels.
_STRIP_LAYOUT = {1: (-0.18, 8), -1: (0.18, 8), 0: (0.0, 14)}
_ROW_PIXELS = 24

# Fixes that lie further apart than this along a track have a gap between them.
_GAP_KM = 0.35
# A cell is at least this many pixels long, and the line has a corner about this often.
_CELL_PIXELS = 4
_CORNER_PIXELS = 3
# A heading is taken over this many pixels to each side, so that the noise of the fixes does not fray the ribbons.
_HEADING_PIXELS = 6
_POSTS_APART_PIXELS = 140
_WITH_FIXES = "ink thin"
_WITHOUT_FIXES = "ink thin dotted"


def trips_chapter(results: Results) -> Iterator[SectionBlock]:
    """Make the chapter that lists the trips, each by the joint that was measured furthest on it."""
    say = results.say
    trips = grouped(results[TripDamage], lambda row: (row.route, row.trip))
    if trips:
        table = table_of(
            say,
            TripDamage.TABLE,
            [max(rows, key=lambda row: row.km) for rows in trips.values()],
            lambda row: {
                "route": text(row.route),
                "trip": text(row.trip),
                "date": text(row.date),
                "files": numeral(row.files, exact),
                "length": numeral(row.km, number),
                "posts": text(None if row.from_km is None else f"{row.from_km:.1f} → {row.to_km:.1f}"),
            },
        )
        yield SectionBlock(say("trips.title"), [Paragraph(say("trips.intro"), "lead"), table], "trips")


def damage_chapter(results: Results) -> Iterator[SectionBlock]:
    """Make the chapter with each measured route's map and strips."""
    say = results.say
    config = results.config
    if not config.joints:
        return
    figures: list[Figure] = []
    has_map = False
    for route in results.measured_cases():
        joints = {joint: _ShadedPlaces.of(results, route, joint) for joint in config.joints}
        maps = _damage_map(say, route, results[TrackPoint].where(lambda row: row.route, route), list(joints.values()))
        figures += [*maps, *_strips(say, route, joints)]
        has_map |= bool(maps)
    if figures:
        intro = f"{say('map.intro')} {say('map.intro_route')}" if has_map else say("map.intro")
        yield SectionBlock(say("map.title"), [Paragraph(intro, "lead"), Figures(figures)], "map")


@dataclass(frozen=True)
class _ShadedPlaces:
    """One joint's places on a route, each with its damage per km as a `multiple` of the joint's mean there.

    Where positions are unknown, `track` and `direction` are 0, and `middle_km` counts from the trips' start.
    """

    track: Integers
    direction: Integers
    middle_km: Floats
    length_km: float
    multiple: Floats

    @classmethod
    def of(cls, results: Results, route: str, joint: str) -> "_ShadedPlaces":
        places = results[Place].part(at_place, (route, joint))
        length_km = results.load_bound(route, joint).segment_km
        posts = places.array(lambda row: row.line_km)
        damage = places.array(lambda row: row.damage)
        share = places.array(lambda row: row.share)
        weight = places.array(lambda row: row.weight)
        track = places.array(lambda row: row.track)
        direction = places.array(lambda row: row.direction)
        return cls(
            np.nan_to_num(track).astype(np.int64),
            np.nan_to_num(direction).astype(np.int64),
            posts if np.isfinite(posts).all() else (np.arange(len(posts)) + 0.5) * length_km,
            length_km,
            damage / np.maximum(share, _SLIVER) * (weight @ share) / (weight @ damage),
        )

    def cells(self, track: int, direction: int, width_km: float) -> tuple[Integers, Floats]:
        """Group the places into cells of that width from post 0. Return each cell's number and highest multiple."""
        own = (self.track == track) & (self.direction == direction)
        numbers, which = np.unique(np.floor(self.middle_km[own] / width_km).astype(np.int64), return_inverse=True)
        worst = np.zeros(len(numbers))
        np.maximum.at(worst, which, self.multiple[own])
        return numbers, worst


def _styles_of(multiples: Floats) -> np.ndarray:
    """Return the style that shades each multiple of the mean."""
    return np.array(list(_SHADES))[np.searchsorted(_SHADE_STARTS, multiples, "right") - 1]


# Strips


def _strips(say: Wording, route: str, joints: Mapping[str, _ShadedPlaces]) -> Iterator[Figure]:
    """Yield the strips of each track, with the two directions apart. Places with no position are the track 0."""
    tracks = np.unique(np.concatenate([places.track for places in joints.values()]))
    for track in tracks.tolist():
        on_track = [(name, places) for name, places in joints.items() if track in places.track]
        name = say("map.track_of", route=route, track=track) if track and np.count_nonzero(tracks) > 1 else route
        caption = say("map.caption_directions" if track else "map.caption", route=name)
        title = say("map.posts" if track else "figure.damage_x")
        for low, high in _post_ranges([places for _, places in on_track], track):
            for first in range(0, len(on_track), _ROWS):
                yield _strip_figure(
                    caption, Axis(title, low, high, False), dict(on_track[first : first + _ROWS]), track
                )


def _post_ranges(joints: list[_ShadedPlaces], track: int) -> list[tuple[float, float]]:
    """Return the ranges of posts to draw. There are several where the posts skip more than they cover.

    That happens on a branch with posts of its own.
    """
    middles: Floats = np.unique(np.concatenate([places.middle_km[places.track == track] for places in joints]))
    length_km = max(places.length_km for places in joints)
    gaps = np.diff(middles)
    parts = np.split(middles, np.flatnonzero(gaps > np.minimum(gaps, length_km).sum() + 5 * length_km) + 1)
    return [(part[0] - length_km / 2, part[-1] + length_km / 2) for part in parts]


def _strip_figure(caption: str, axis: Axis, joints: Mapping[str, _ShadedPlaces], track: int) -> Figure:
    """Draw one figure of strips: a row for each joint, over one range of one track."""
    chart = Chart.of_rows(caption, axis, list(joints), spacing=_ROW_PIXELS)
    drawn = []
    for row, places in enumerate(joints.values()):
        # On a long line, the worst place of each cell stands for it.
        width_km = places.length_km * ceil((axis.high - axis.low) / places.length_km / _COLUMNS - 1e-9)
        for direction, (offset, height) in _STRIP_LAYOUT.items():
            numbers, multiples = places.cells(track, direction, width_km)
            shown = ((numbers + 1) * width_km > axis.low) & (numbers * width_km < axis.high)
            drawn.append(
                ((numbers[shown] + 0.5) * width_km, _styles_of(multiples[shown]), row + offset, width_km, height)
            )
    for style, label in _SHADES.items():
        for middles, styles, middle_row, width_km, height in drawn:
            chart.cells(middles[styles == style], middle_row, width_km, style, label, height)
    return chart.figure()


# The map


@dataclass(frozen=True)
class _MapTrack:
    """A track's GPS fixes as points on the map, by rising post. `pixel_km` is the length of a pixel."""

    number: int
    posts: Floats
    points: np.ndarray
    pixel_km: float

    def at(self, posts: Floats) -> np.ndarray:
        return np.asarray(np.interp(posts, self.posts, self.points))

    def heading_at(self, posts: Floats) -> np.ndarray:
        """Return unit vectors along which the posts rise."""
        reach = _HEADING_PIXELS * self.pixel_km
        return np.asarray(np.exp(1j * np.angle(self.at(posts + reach) - self.at(posts - reach))))

    def corners(self, low: float, high: float) -> Floats:
        """Return the posts at which a line from `low` to `high` gets its corners."""
        low, high = np.clip((low, high), self.posts[0], self.posts[-1])
        return np.linspace(low, high, 2 + int((high - low) / self.pixel_km / _CORNER_PIXELS))


def _damage_map(say: Wording, route: str, fixes: Sequence[TrackPoint], joints: Sequence[_ShadedPlaces]) -> list[Figure]:
    """Draw the route's map, or nothing if it has no GPS. A cell is shaded by the mean of the joints' multiples."""
    if len(fixes) < 2 or not any(places.track.any() for places in joints):
        return []
    numbers, posts, latitude, longitude = np.array([(r.track, r.line_km, r.latitude, r.longitude) for r in fixes]).T
    points = on_a_plane(latitude, longitude)
    drawing = RouteMap(say("map.route", route=route), points)
    for style, label in _SHADES.items():
        drawing.key(style, label, is_area=True)
    tracks = []
    for track_number in np.unique(numbers):
        own = numbers == track_number
        tracks += _unbroken(int(track_number), posts[own], points[own], drawing)
    for track in tracks:
        _draw_line(say, drawing, track)
        for direction in (1, -1):
            _draw_ribbon(drawing, track, direction, joints)
    _label_tracks(say, drawing, tracks)
    return [drawing.figure()]


def _unbroken(track: int, posts: Floats, points: np.ndarray, drawing: RouteMap) -> list[_MapTrack]:
    """Split a track where its posts jump, that is, where they move much further than the fixes do."""
    order = np.argsort(posts)
    posts = posts[order]
    points = points[order]
    jumps = np.flatnonzero(np.diff(posts) > 2 + 3 * np.abs(np.diff(points))) + 1
    parts = zip(np.split(posts, jumps), np.split(points, jumps), strict=True)
    return [_MapTrack(track, *part, drawing.km_of(1)) for part in parts if len(part[0]) > 1]


def _draw_line(say: Wording, drawing: RouteMap, track: _MapTrack) -> None:
    """Draw a track's centre line, dotted where it has no fixes."""
    is_gap = np.diff(track.posts) > _GAP_KM
    for start, end in runs_of(~is_gap):
        drawing.line(track.at(track.corners(track.posts[start], track.posts[end])), _WITH_FIXES)
    for start in np.flatnonzero(is_gap).tolist():
        drawing.key(_WITHOUT_FIXES, say("map.no_fix"), is_area=False)
        drawing.line(track.points[start : start + 2], _WITHOUT_FIXES)


def _draw_ribbon(drawing: RouteMap, track: _MapTrack, direction: int, joints: Sequence[_ShadedPlaces]) -> None:
    """Draw the shaded cells of one direction beside a track, with an arrow."""
    length_km = max(places.length_km for places in joints)
    width_km = length_km * ceil(_CELL_PIXELS * track.pixel_km / length_km)
    cells = [places.cells(track.number, direction, width_km) for places in joints]
    numbers, multiples = (np.concatenate(own) for own in zip(*cells, strict=True))
    has_fixes = ((numbers + 1) * width_km > track.posts[0]) & (numbers * width_km < track.posts[-1])
    if not has_fixes.any():
        return
    numbers, which = np.unique(numbers[has_fixes], return_inverse=True)
    mean_multiples = sums_by(which, multiples[has_fixes]) / np.bincount(which)
    for cell, style in zip(numbers, _styles_of(mean_multiples), strict=True):
        posts = track.corners(cell * width_km, (cell + 1) * width_km)
        drawing.ribbon(track.at(posts), direction * track.heading_at(posts), style)
    middle = np.clip((numbers[[len(numbers) // 2]] + 0.5) * width_km, track.posts[0], track.posts[-1])
    drawing.arrow(track.at(middle)[0], direction * track.heading_at(middle)[0])


def _label_tracks(say: Wording, drawing: RouteMap, tracks: Sequence[_MapTrack]) -> None:
    """Label the tracks with their numbers, if there are several, and then with round posts."""
    if len({track.number for track in tracks}) > 1:
        for track in tracks:
            for post in np.quantile(track.posts, (0.7, 0.9, 0.3, 1.0, 0.1)):
                if _label(drawing, track, post, say("map.track", track=track.number)):
                    break
    step_km = round_down(drawing.km_of(_POSTS_APART_PIXELS))
    for track in tracks:
        for multiple in range(ceil(track.posts[0] / step_km), floor(track.posts[-1] / step_km) + 1):
            _label(drawing, track, multiple * step_km, exact(multiple * step_km))


def _label(drawing: RouteMap, track: _MapTrack, post: float, text: str) -> bool:
    return drawing.label(track.at(np.array([post]))[0], track.heading_at(np.array([post]))[0], text)
