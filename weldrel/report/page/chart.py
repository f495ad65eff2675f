"""Charts as small inline SVG. Text stays text, and colours and dashes come from the style sheet.

Not matplotlib: a study of 100 joints has some 1,500 figures, and each must take a millisecond and a few kilobytes.
"""

from collections.abc import Sequence
from html import escape
from math import ceil, inf

import numpy as np
from numpy.typing import ArrayLike

from weldrel.base.arrays import Floats
from weldrel.report.page.axis import Axis
from weldrel.report.page.blocks import Figure, Table
from weldrel.report.page.decimation import extremes_of

WIDTH = 420
SERIES = 6
_MARKS = {
    "dot": "h.01",
    "ring": "m-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0",
    "arrow": "m-3 0a3 3 0 1 0 6 0a3 3 0 1 0-6 0m6 0h9l-3-3m3 3l-3 3",
    "cross": "m-3-3l6 6m0-6l-6 6",
}
_MAX_BAR_LABEL = 22
# The room that a letter and a line of a label take.
_LETTER = 7.0
_LINE = 17.0


def series(number: int) -> str:
    """The style of the nth data series: a colour with a dash pattern of its own."""
    return f"s{number % SERIES}"


class Chart:
    """A plot on two axes. Draw on it in the axes' units, and then take its `figure`."""

    def __init__(self, caption: str, x: Axis, y: Axis, height: int = 230, left: int = 68, width: int = WIDTH) -> None:
        self._caption = caption
        self._x = x
        self._y = y
        self._height = height
        self._width = width
        if y.title:
            # Room for the longest tick label beside the axis's title.
            left = max(left, 24 + 7 * max((len(label) for _, label in y.ticks()), default=0))
        self._left = left
        self._top = 8
        self._across = width - left - 20
        self._down = height - 48
        self._drawn: list[str] = []
        self._labels: list[str] = []
        self._legend: dict[str, str] = {}

    def _places(self, x: ArrayLike, y: ArrayLike) -> list[str]:
        pairs = zip(self._across * self._x.share(x), self._down * (1 - self._y.share(y)), strict=True)
        return [f"{across:.1f} {down:.1f}" for across, down in pairs]

    def _path(self, steps: str, style: str, label: str, sample: str) -> None:
        if steps:
            self._drawn.append(f'<path class="{style}" d="{steps}"/>')
            if label:
                self._legend[label] = f'<svg viewBox="0 0 28 12"><path class="{style}" d="{sample}"/></svg>'

    def line(self, x: ArrayLike, y: ArrayLike, style: str, label: str = "") -> None:
        places = self._places(x, y)
        self._path("M" + "L".join(places) if places else "", style, label, "M1 6H27")

    def trace(self, x: Floats, y: Floats, style: str, label: str = "") -> None:
        """A signal, by the lowest and highest sample of each pixel. It breaks where samples are missing."""
        kept = extremes_of(y, ceil(len(y) / self._across))
        x = x[kept]
        y = y[kept]
        known = np.isfinite(y)
        moves = np.where(np.append(False, known[:-1]), "L", "M")[known]
        self._path("".join(map(str.__add__, moves.tolist(), self._places(x[known], y[known]))), style, label, "M1 6H27")

    def cells(self, x: Floats, row: float, width: float, style: str, label: str, height: int = 14) -> None:
        """Boxes of that width about each `x`, in a row of a chart `of_rows`."""
        across = max(self._across * width / (self._x.high - self._x.low), 1)
        steps = "".join(
            f"M{place}m0-{height / 2:g}h{across:.1f}v{height}h{-across:.1f}z"
            for place in self._places(x - width / 2, 0 * x + row)
        )
        self._path(steps, style, label, "M1 1H27V11H1Z")

    def boxes(self, boxes: Sequence[tuple[float, float, float, float]], style: str, label: str) -> None:
        """Each reaches from one `x` to another, and from one `y` to another."""
        corners = (self._places([left, right, right, left], [low, low, high, high]) for left, right, low, high in boxes)
        self._path("".join(f"M{'L'.join(own)}Z" for own in corners), style, label, "M1 1H27V11H1Z")

    def marks(self, x: ArrayLike, y: ArrayLike, shape: str, style: str, label: str = "") -> None:
        steps = "".join(f"M{place}{_MARKS[shape]}" for place in dict.fromkeys(self._places(x, y)))
        self._path(steps, f"{style} mark {shape}", label, f"M12 6{_MARKS[shape]}")

    def band(self, x: Sequence[float], low: Sequence[float], high: Sequence[float], label: str) -> None:
        outline = "L".join(self._places([*x, *x[::-1]], [*low, *high[::-1]]))
        self._path(f"M{outline}Z", "band", label, "M1 1H27V11H1Z")

    def level(self, y: float, style: str, label: str = "") -> None:
        self._path(f"M0 {self._down * (1 - self._y.share(y)):.1f}H{self._across}", style, label, "M1 6H27")

    def upright(self, x: float, style: str, label: str = "") -> None:
        self._path(f"M{self._across * self._x.share(x):.1f} 0V{self._down}", style, label, "M1 6H27")

    @classmethod
    def of_rows(cls, caption: str, x: Axis, names: Sequence[str], spacing: int = 22) -> "Chart":
        """The first row is at 0 on the upright axis."""
        chart = cls(caption, x, Axis("", len(names) - 0.4, -0.6, False), 54 + spacing * len(names), left=132)
        for number, name in enumerate(names):
            wide = np.cumsum([2 if ord(letter) > 0x2E7F else 1.1 for letter in name]) > _MAX_BAR_LABEL
            short = name[: int(np.argmax(wide)) - 1] + "…" if wide.any() else name
            chart._labels.append(_text(chart._left - 6, chart._top + chart._row(number) + 4, short, "end"))
        return chart

    def _row(self, number: int) -> float:
        return self._down * (1 - float(self._y.share(number)))

    @classmethod
    def of_bars(cls, caption: str, x: Axis, bars: Sequence[tuple[str, float, str]]) -> "Chart":
        """Each bar has a name, a length and that length as text."""
        chart = cls.of_rows(caption, x, [name for name, _, _ in bars])
        for number, (_, value, shown) in enumerate(bars):
            across = chart._across * float(x.share(value))
            down = chart._row(number)
            chart._drawn.append(f'<path class="bar" d="M0 {down:.1f}H{across:.1f}"/>')
            chart._labels.append(_text(chart._left + across + 5, chart._top + down + 4, shown, "start halo"))
        return chart

    def _frame(self) -> str:
        """The grid, the axes and their labels."""
        grid = []
        texts = []
        bottom = self._top + self._down
        # Labels are left out where they would touch the one before. The grid keeps all its lines.
        free_from = 0.0
        free_below = inf
        for value, label in self._x.ticks():
            across = self._left + self._across * float(self._x.share(value))
            grid.append(f"M{across:.1f} {self._top}V{bottom}")
            if across - (half := _LETTER * len(label) / 2) >= free_from and across + half <= self._width + _LETTER:
                texts.append(_text(across, bottom + 19, label))
                free_from = across + half + _LETTER
        for value, label in self._y.ticks() if self._y.title else ():
            down = bottom - self._down * float(self._y.share(value))
            grid.append(f"M{self._left} {down:.1f}h{self._across}")
            if down <= free_below:
                texts.append(_text(self._left - 5, down + 4, label, "end"))
                free_below = down - _LINE
        texts.append(_text(self._left + self._across / 2, bottom + 36, self._x.title))
        if self._y.title:
            texts.append(f'<g transform="rotate(-90)">{_text(-bottom + self._down / 2, 12, self._y.title)}</g>')
        outline = f"M{self._left} {self._top}V{bottom}h{self._across}"
        return f'<path class="grid" d="{"".join(grid)}"/><path class="axis" d="{outline}"/>{"".join(texts)}'

    def figure(self, table: Table | None = None) -> Figure:
        # The inner svg element clips what is drawn to the plotting area.
        area = f'x="{self._left}" y="{self._top}" width="{self._across}" height="{self._down}"'
        svg = (
            f'<svg class="chart" viewBox="0 0 {self._width} {self._height}" role="img">'
            f"<title>{escape(self._caption)}</title>"
            f'{self._frame()}<svg class="data" {area}>{"".join(self._drawn)}</svg>{"".join(self._labels)}</svg>'
        )
        return Figure(self._caption, svg, [(sample, label) for label, sample in self._legend.items()], table)


def _text(x: float, y: float, text: str, style: str = "") -> str:
    styled = f' class="{style}"' if style else ""
    return f'<text x="{x:.0f}" y="{y:.0f}"{styled}>{escape(text)}</text>'


def bar_axis(title: str, values: Sequence[float]) -> Axis:
    """From zero, with room for the longest bar's text."""
    return Axis(title, 0.0, 1.45 * max(values) or 1.0, False)
