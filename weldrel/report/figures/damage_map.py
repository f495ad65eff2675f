"""A route as GPS shows it, shaded by damage. Trips that were laid on the wrong track or posts show as a wrong shape."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil, floor

import numpy as np

from weldrel.base.arrays import Floats, runs_of, sums_by
from weldrel.base.rounding import exact
from weldrel.base.wording import Wording
from weldrel.report.figures.shades import SHADES, ShadedPlaces, styles_of
from weldrel.report.page.blocks import Figure
from weldrel.report.page.route_map import RouteMap, on_a_plane, round_down
from weldrel.tables.line import TrackPoint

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


@dataclass(frozen=True)
class _Track:
    """A track's fixes on the map, by rising post. `pixel_km` is the length of a pixel."""

    number: int
    posts: Floats
    points: np.ndarray
    pixel_km: float

    def at(self, posts: Floats) -> np.ndarray:
        return np.asarray(np.interp(posts, self.posts, self.points))

    def heading_at(self, posts: Floats) -> np.ndarray:
        """Unit vectors along which the posts rise."""
        reach = _HEADING_PIXELS * self.pixel_km
        return np.asarray(np.exp(1j * np.angle(self.at(posts + reach) - self.at(posts - reach))))

    def corners(self, low: float, high: float) -> Floats:
        low, high = np.clip((low, high), self.posts[0], self.posts[-1])
        return np.linspace(low, high, 2 + int((high - low) / self.pixel_km / _CORNER_PIXELS))


def damage_map(say: Wording, route: str, fixes: Sequence[TrackPoint], joints: Sequence[ShadedPlaces]) -> list[Figure]:
    """Empty for a route with no GPS. A cell's shade is the mean over the joints of their multiples there."""
    if len(fixes) < 2 or not any(places.track.any() for places in joints):
        return []
    numbers, posts, latitude, longitude = np.array([(r.track, r.line_km, r.latitude, r.longitude) for r in fixes]).T
    points = on_a_plane(latitude, longitude)
    drawing = RouteMap(say("map.route", route=route), points)
    for style, label in SHADES.items():
        drawing.key(style, label, is_area=True)
    tracks = [
        track
        for number in np.unique(numbers)
        for track in _unbroken(int(number), posts[numbers == number], points[numbers == number], drawing)
    ]
    for track in tracks:
        _draw_line(say, drawing, track)
        for direction in (1, -1):
            _draw_ribbon(drawing, track, direction, joints)
    _label_tracks(say, drawing, tracks)
    return [drawing.figure()]


def _unbroken(number: int, posts: Floats, points: np.ndarray, drawing: RouteMap) -> list[_Track]:
    """The parts of a track between the jumps of its posts, which move them much further than the fixes."""
    order = np.argsort(posts)
    posts = posts[order]
    points = points[order]
    jumps = np.flatnonzero(np.diff(posts) > 2 + 3 * np.abs(np.diff(points))) + 1
    parts = zip(np.split(posts, jumps), np.split(points, jumps), strict=True)
    return [_Track(number, *part, drawing.km_of(1)) for part in parts if len(part[0]) > 1]


def _draw_line(say: Wording, drawing: RouteMap, track: _Track) -> None:
    is_gap = np.diff(track.posts) > _GAP_KM
    for start, end in runs_of(~is_gap):
        drawing.line(track.at(track.corners(track.posts[start], track.posts[end])), _WITH_FIXES)
    for start in np.flatnonzero(is_gap).tolist():
        drawing.key(_WITHOUT_FIXES, say("map.no_fix"), is_area=False)
        drawing.line(track.points[start : start + 2], _WITHOUT_FIXES)


def _draw_ribbon(drawing: RouteMap, track: _Track, direction: int, joints: Sequence[ShadedPlaces]) -> None:
    length_km = max(places.length_km for places in joints)
    width_km = length_km * ceil(_CELL_PIXELS * track.pixel_km / length_km)
    cells = [places.cells(track.number, direction, width_km) for places in joints]
    numbers, multiples = (np.concatenate(own) for own in zip(*cells, strict=True))
    has_fixes = ((numbers + 1) * width_km > track.posts[0]) & (numbers * width_km < track.posts[-1])
    if not has_fixes.any():
        return
    numbers, which = np.unique(numbers[has_fixes], return_inverse=True)
    for number, style in zip(
        numbers, styles_of(sums_by(which, multiples[has_fixes]) / np.bincount(which)), strict=True
    ):
        posts = track.corners(number * width_km, (number + 1) * width_km)
        drawing.ribbon(track.at(posts), direction * track.heading_at(posts), style)
    middle = np.clip((numbers[[len(numbers) // 2]] + 0.5) * width_km, track.posts[0], track.posts[-1])
    drawing.arrow(track.at(middle)[0], direction * track.heading_at(middle)[0])


def _label_tracks(say: Wording, drawing: RouteMap, tracks: Sequence[_Track]) -> None:
    """Their numbers, if there are several, at the first point that has room. Then round posts, alike on all."""
    if len({track.number for track in tracks}) > 1:
        for track in tracks:
            for post in np.quantile(track.posts, (0.7, 0.9, 0.3, 1.0, 0.1)):
                if _label(drawing, track, post, say("map.track", track=track.number)):
                    break
    step_km = round_down(drawing.km_of(_POSTS_APART_PIXELS))
    for track in tracks:
        for multiple in range(ceil(track.posts[0] / step_km), floor(track.posts[-1] / step_km) + 1):
            _label(drawing, track, multiple * step_km, exact(multiple * step_km))


def _label(drawing: RouteMap, track: _Track, post: float, text: str) -> bool:
    return drawing.label(track.at(np.array([post]))[0], track.heading_at(np.array([post]))[0], text)
