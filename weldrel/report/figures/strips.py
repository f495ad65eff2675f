"""Strips of damage along each track: a row for each joint, with the two directions apart."""

from collections.abc import Iterator, Mapping
from math import ceil

import numpy as np

from weldrel.base.arrays import Floats
from weldrel.base.wording import Wording
from weldrel.report.figures.shades import SHADES, ShadedPlaces, styles_of
from weldrel.report.page.axis import Axis
from weldrel.report.page.blocks import Figure
from weldrel.report.page.chart import Chart

_ROWS = 30
_COLUMNS = 100
# For each direction, its strip's offset from the middle of the row, in rows, and its height in pixels.
_STRIPS = {1: (-0.18, 8), -1: (0.18, 8), 0: (0.0, 14)}
_ROW_PIXELS = 24


def strips(say: Wording, route: str, joints: Mapping[str, ShadedPlaces]) -> Iterator[Figure]:
    """Joints with no known position have a figure of their own, as the track 0."""
    tracks = np.unique(np.concatenate([places.track for places in joints.values()]))
    for track in tracks.tolist():
        on_track = [(name, places) for name, places in joints.items() if track in places.track]
        name = say("map.track_of", route=route, track=track) if track and np.count_nonzero(tracks) > 1 else route
        caption = say("map.caption_directions" if track else "map.caption", route=name)
        title = say("map.posts" if track else "figure.damage_x")
        for low, high in _ranges([places for _, places in on_track], track):
            for first in range(0, len(on_track), _ROWS):
                yield _figure(caption, Axis(title, low, high, False), dict(on_track[first : first + _ROWS]), track)


def _ranges(joints: list[ShadedPlaces], track: int) -> list[tuple[float, float]]:
    """Of the posts. Where they skip more than they cover, as onto a branch with posts of its own, there are two or
    more."""
    middles: Floats = np.unique(np.concatenate([places.middle_km[places.track == track] for places in joints]))
    length_km = max(places.length_km for places in joints)
    gaps = np.diff(middles)
    parts = np.split(middles, np.flatnonzero(gaps > np.minimum(gaps, length_km).sum() + 5 * length_km) + 1)
    return [(part[0] - length_km / 2, part[-1] + length_km / 2) for part in parts]


def _figure(caption: str, axis: Axis, joints: Mapping[str, ShadedPlaces], track: int) -> Figure:
    chart = Chart.of_rows(caption, axis, list(joints), spacing=_ROW_PIXELS)
    drawn = []
    for row, places in enumerate(joints.values()):
        # On a long line, the worst place of each cell stands for it.
        width_km = places.length_km * ceil((axis.high - axis.low) / places.length_km / _COLUMNS - 1e-9)
        for direction, (offset, height) in _STRIPS.items():
            numbers, multiples = places.cells(track, direction, width_km)
            shown = ((numbers + 1) * width_km > axis.low) & (numbers * width_km < axis.high)
            drawn.append(
                ((numbers[shown] + 0.5) * width_km, styles_of(multiples[shown]), row + offset, width_km, height)
            )
    for style, label in SHADES.items():
        for middles, styles, middle_row, width_km, height in drawn:
            chart.cells(middles[styles == style], middle_row, width_km, style, label, height)
    return chart.figure()
