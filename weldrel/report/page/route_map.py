"""A map of tracks as inline SVG: to scale, with north up, and with a ribbon on either side for each direction."""

from html import escape
from math import floor, log10

import numpy as np

from weldrel.base.arrays import Floats
from weldrel.base.rounding import exact
from weldrel.report.page.blocks import Figure
from weldrel.report.page.chart import AREA_SAMPLE, LINE_SAMPLE, WIDTH

_KM_PER_DEGREE = 111.195
# In pixels: the room around the tracks, the most and the least height that they take, and the scale bar's row.
_MARGIN = 34
_TALLEST = 300
_LOWEST = 40
_FOOT = 20
# How far from the track, in pixels, a ribbon begins and ends, its arrow lies, and a label stands.
_RIBBON = (1.0, 8.0)
_ARROW = 13.0
_LABEL = 22.0
# The room that a letter and a line of a label take.
_LETTER = 7.5
_LINE = 17.0


class RouteMap:
    """A map to draw on. Points are complex numbers, km east + i·km north.

    What belongs to one direction of travel is drawn on its left.
    """

    def __init__(self, caption: str, points: np.ndarray) -> None:
        east = max(float(np.ptp(points.real)), 1e-3)
        north = max(float(np.ptp(points.imag)), 1e-3)
        self._caption = caption
        self._scale = min((WIDTH - 2 * _MARGIN) / east, _TALLEST / north)
        self._height = round(max(north * self._scale, _LOWEST)) + 2 * _MARGIN + _FOOT
        self._middle = complex(points.real.min() + east / 2, points.imag.min() + north / 2)
        self._steps: dict[str, list[str]] = {}
        self._legend: dict[str, str] = {}
        self._labels: list[tuple[complex, str]] = []

    def km_of(self, pixels: float) -> float:
        return pixels / self._scale

    def _on_the_page(self, points: np.ndarray) -> np.ndarray:
        return np.conj(points - self._middle) * self._scale + complex(WIDTH / 2, (self._height - _FOOT) / 2)

    def _add(self, style: str, places: np.ndarray, end: str = "") -> None:
        corners = dict.fromkeys(f"{place.real:.1f} {place.imag:.1f}" for place in places)
        self._steps.setdefault(style, []).append("M" + "L".join(corners) + end)

    def key(self, style: str, label: str, is_area: bool) -> None:
        """Add an entry to the legend. Styles are painted in the order of their entries."""
        sample = AREA_SAMPLE if is_area else LINE_SAMPLE
        self._steps.setdefault(style, [])
        self._legend[label] = f'<svg viewBox="0 0 28 12"><path class="{style}" d="{sample}"/></svg>'

    def line(self, points: np.ndarray, style: str) -> None:
        self._add(style, self._on_the_page(points))

    def ribbon(self, points: np.ndarray, headings: np.ndarray, style: str) -> None:
        """Draw a band beside the track. `headings` are unit vectors in the direction of travel."""
        middle = self._on_the_page(points)
        left = np.conj(1j * headings)
        self._add(style, np.append(middle + _RIBBON[0] * left, (middle + _RIBBON[1] * left)[::-1]), "Z")

    def arrow(self, point: complex, heading: complex) -> None:
        corners = np.conj(heading * (np.array([-9, 9, 3 + 3.5j]) + 1j * _ARROW))
        self._add("ink thin", self._on_the_page(np.array(point)) + corners)

    def label(self, point: complex, heading: complex, text: str) -> bool:
        """Label a point of a track, on whichever side has room. Return False if neither has."""
        place = complex(self._on_the_page(np.array(point)))
        half = _half_width(text)
        for side in (1j, -1j):
            away = np.conj(side * heading)
            at = place + away * (_LABEL + abs(away.real) * (half - _LINE / 2))
            touches = any(
                abs((at - other).real) < half + _half_width(words) and abs((at - other).imag) < _LINE
                for other, words in self._labels
            )
            if half <= at.real <= WIDTH - half and not touches:
                self._labels.append((at, text))
                self._add("muted thin", place + away * np.array([0, _ARROW]))
                return True
        return False

    def _scale_bar(self) -> str:
        km = round_down(self.km_of(WIDTH / 4))
        across = km * self._scale
        down = self._height - 6
        return (
            f'<path class="axis" d="M8 {down - 5}v5h{across:.1f}v-5"/>'
            f'<text class="start" x="{14 + across:.0f}" y="{down}">{exact(km)} km</text>'
            f'<text class="end" x="{WIDTH - 8}" y="{down}">↑ N</text>'
        )

    def figure(self) -> Figure:
        paths = "".join(f'<path class="{style}" d="{"".join(own)}"/>' for style, own in self._steps.items() if own)
        labels = "".join(
            f'<text class="halo" x="{at.real:.0f}" y="{at.imag + 4:.0f}">{escape(text)}</text>'
            for at, text in self._labels
        )
        svg = (
            f'<svg class="chart" viewBox="0 0 {WIDTH} {self._height}" role="img"><title>{escape(self._caption)}</title>'
            f'<svg class="data">{paths}</svg>{labels}{self._scale_bar()}</svg>'
        )
        return Figure(self._caption, svg, [(sample, label) for label, sample in self._legend.items()])


def round_down(km: float) -> float:
    """Round down to 1, 2 or 5 times a power of ten."""
    unit = 10.0 ** floor(log10(km))
    return next((unit * size for size in (5, 2) if unit * size <= km), unit)


def _half_width(text: str) -> float:
    return _LETTER * sum(2 if ord(letter) > 0x2E7F else 1 for letter in text) / 2


def on_a_plane(latitude: Floats, longitude: Floats) -> np.ndarray:
    """Project positions to points of a map, equirectangularly. They may lie on both sides of 180°."""
    east = (longitude - longitude[0] + 180) % 360 - 180
    return np.asarray(_KM_PER_DEGREE * (east * np.cos(np.radians(latitude.mean())) + 1j * (latitude - latitude[0])))
