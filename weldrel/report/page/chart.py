"""Charts as small inline SVG, and their axes. Text stays text, and colours and dashes come from the style sheet.

They are not drawn by matplotlib: a study of 100 joints has some 1,500 figures, and each must take a millisecond and a
few kilobytes.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from html import escape
from itertools import product
from math import ceil, floor, inf, log10

import numpy as np
from numpy.typing import ArrayLike

from weldrel.base.arrays import Floats
from weldrel.base.rounding import exact, power_of_ten
from weldrel.report.page.blocks import Figure, TableBlock
from weldrel.report.page.decimation import extremes_of

WIDTH = 420
# The number of styles that the style sheet has for data series.
SERIES = 6
_MAX_TICKS = 6
# The SVG path of each shape of mark, from its centre.
_MARKS = {
    "dot": "h.01",
    "ring": "m-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0",
    "arrow": "m-3 0a3 3 0 1 0 6 0a3 3 0 1 0-6 0m6 0h9l-3-3m3 3l-3 3",
    "cross": "m-3-3l6 6m0-6l-6 6",
}
# The SVG paths of a legend's samples.
LINE_SAMPLE = "M1 6H27"
AREA_SAMPLE = "M1 1H27V11H1Z"
_MAX_BAR_LABEL = 22
# The room that a letter and a line of a label take.
_LETTER = 7.0
_LINE = 17.0


@dataclass(frozen=True)
class Axis:
    """A chart's axis: its title and its range. On a logarithmic axis `low` and `high` are exponents of ten."""

    title: str
    low: float
    high: float
    logarithmic: bool

    @classmethod
    def linear(cls, title: str, values: Iterable[float], margin: float = 0.04) -> "Axis":
        """Make a linear axis around `values`, with a `margin` of their span at each end. One from zero stays there."""
        low, high = _extent(np.fromiter(values, float))
        room = margin * (high - low)
        if low == high:
            room = 0.05 * abs(high) or 1.0
        return cls(title, low if low == 0 else low - room, high + room, False)

    @classmethod
    def log(cls, title: str, values: Iterable[float]) -> "Axis":
        """Make a logarithmic axis around the positive `values`, at least 0.6 decades long."""
        given = np.fromiter(values, float)
        low, high = _extent(np.log10(given[given > 0]))
        room = max(0.05 * (high - low), (0.6 - (high - low)) / 2)
        return cls(title, low - room, high + room, True)

    def share(self, values: ArrayLike) -> Floats:
        """Return where values lie on the axis, from 0 at its low end to 1 at its high end."""
        given = np.asarray(values, float)
        scaled = np.log10(np.maximum(given, 1e-300)) if self.logarithmic else given
        return np.clip((scaled - self.low) / (self.high - self.low), -50, 50)

    def ticks(self) -> list[tuple[float, str]]:
        """Choose round values within the range, each with its label."""
        return self._log_ticks() if self.logarithmic else self._linear_ticks()

    def _linear_ticks(self) -> list[tuple[float, str]]:
        span = self.high - self.low
        unit = 10.0 ** floor(log10(span / _MAX_TICKS))
        step = next(unit * size for size in (1, 2, 5, 10) if span / (unit * size) < _MAX_TICKS)
        values = [i * step for i in range(ceil(self.low / step), floor(self.high / step) + 1)]
        exponent = floor(log10(max(abs(self.low), abs(self.high))))
        is_plain = -3 < exponent < 5 or (exponent > 0 and span < 10.0 ** (exponent - 1))
        return [(at, exact(at) if is_plain or not at else _scientific(at / 10.0**exponent, exponent)) for at in values]

    def _log_ticks(self) -> list[tuple[float, str]]:
        """Mark powers of ten, and more values between them the shorter the axis is."""
        span = self.high - self.low
        exponents = list(range(floor(self.low), ceil(self.high) + 1))
        is_plain = self.low > -2 and self.high < 4
        leads: tuple[float, ...]
        if span > 2.2:
            every = ceil(span / (_MAX_TICKS + 1))
            exponents = [exponent for exponent in exponents if exponent % every == 0]
            leads = (1,)
        elif span < 1:
            leads = (1, 1.5, 2, 3, 5, 7)
        elif span < 1.8 or is_plain:
            leads = (1, 2, 5)
        else:
            leads = (1, 3)
        ticks = []
        for exponent, lead in product(exponents, leads):
            if self.low <= log10(lead) + exponent <= self.high:
                value = lead * 10.0**exponent
                ticks.append((value, exact(value) if is_plain else _scientific(lead, exponent)))
        return ticks


class DateAxis(Axis):
    """An axis of dates. Its values are days, as `date.toordinal` counts them."""

    @classmethod
    def of_days(cls, title: str, days: Iterable[int]) -> "DateAxis":
        low, high = _extent(np.fromiter(days, float))
        room = max(0.08 * (high - low), 0.5)
        return cls(title, low - room, high + room, False)

    def ticks(self) -> list[tuple[float, str]]:
        """Mark days over a short range, and otherwise the first days of months or years."""
        first = ceil(self.low)
        last = floor(self.high)
        if last - first < 90:
            return [(day, str(date.fromordinal(day))) for day in range(first, last + 1, (last - first) // 4 + 1)]
        start, end = (12 * day.year + day.month - 1 for day in map(date.fromordinal, (first, last)))
        step = next((months for months in (1, 3, 6) if end - start <= 5 * months), 12 * ceil((end - start) / 60))
        days = [date(month // 12, month % 12 + 1, 1) for month in range(start + 1, end + 1) if month % step == 0]
        return [(day.toordinal(), str(day)[: 4 if step >= 12 else 7]) for day in days]


def bar_axis(title: str, values: Sequence[float]) -> Axis:
    """Make an axis from zero, with room for the text of the longest bar."""
    return Axis(title, 0.0, 1.45 * max(values) or 1.0, False)


def _scientific(lead: float, exponent: int) -> str:
    return power_of_ten(exponent) if exact(lead) == "1" else f"{exact(lead)}×{power_of_ten(exponent)}"


def _extent(values: Floats) -> tuple[float, float]:
    finite = values[np.isfinite(values)]
    return (float(finite.min()), float(finite.max())) if len(finite) else (0.0, 1.0)


def series(number: int) -> str:
    """Return the style of the nth data series: a colour with a dash pattern of its own."""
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
        """Convert points to SVG coordinates within the plotting area."""
        pairs = zip(self._across * self._x.share(x), self._down * (1 - self._y.share(y)), strict=True)
        return [f"{across:.1f} {down:.1f}" for across, down in pairs]

    def _path(self, steps: str, style: str, label: str, sample: str) -> None:
        """Draw an SVG path, and enter it in the legend if it has a label."""
        if steps:
            self._drawn.append(f'<path class="{style}" d="{steps}"/>')
            if label:
                self._legend[label] = f'<svg viewBox="0 0 28 12"><path class="{style}" d="{sample}"/></svg>'

    def line(self, x: ArrayLike, y: ArrayLike, style: str, label: str = "") -> None:
        places = self._places(x, y)
        self._path("M" + "L".join(places) if places else "", style, label, LINE_SAMPLE)

    def trace(self, x: Floats, y: Floats, style: str, label: str = "") -> None:
        """Draw a signal by the lowest and highest sample of each pixel. The line breaks where samples are missing."""
        kept = extremes_of(y, ceil(len(y) / self._across))
        x = x[kept]
        y = y[kept]
        known = np.isfinite(y)
        moves = np.where(np.append(False, known[:-1]), "L", "M")[known]
        steps = [move + place for move, place in zip(moves.tolist(), self._places(x[known], y[known]), strict=True)]
        self._path("".join(steps), style, label, LINE_SAMPLE)

    def cells(self, x: Floats, row: float, width: float, style: str, label: str, height: int = 14) -> None:
        """Draw boxes of that width about each `x`, in one row of a chart `of_rows`."""
        across = max(self._across * width / (self._x.high - self._x.low), 1)
        steps = "".join(
            f"M{place}m0-{height / 2:g}h{across:.1f}v{height}h{-across:.1f}z"
            for place in self._places(x - width / 2, np.full(len(x), row))
        )
        self._path(steps, style, label, AREA_SAMPLE)

    def boxes(self, boxes: Sequence[tuple[float, float, float, float]], style: str, label: str) -> None:
        """Draw rectangles, each given as its left, right, low and high edge."""
        corners = (self._places([left, right, right, left], [low, low, high, high]) for left, right, low, high in boxes)
        self._path("".join(f"M{'L'.join(own)}Z" for own in corners), style, label, AREA_SAMPLE)

    def marks(self, x: ArrayLike, y: ArrayLike, shape: str, style: str, label: str = "") -> None:
        steps = "".join(f"M{place}{_MARKS[shape]}" for place in dict.fromkeys(self._places(x, y)))
        self._path(steps, f"{style} mark {shape}", label, f"M12 6{_MARKS[shape]}")

    def band(self, x: Sequence[float], low: Sequence[float], high: Sequence[float], label: str) -> None:
        """Shade the area between two curves."""
        outline = "L".join(self._places([*x, *x[::-1]], [*low, *high[::-1]]))
        self._path(f"M{outline}Z", "band", label, AREA_SAMPLE)

    def level(self, y: float, style: str, label: str = "") -> None:
        """Draw a horizontal line across the chart."""
        self._path(f"M0 {self._down * (1 - self._y.share(y)):.1f}H{self._across}", style, label, LINE_SAMPLE)

    def upright(self, x: float, style: str, label: str = "") -> None:
        """Draw a vertical line across the chart."""
        self._path(f"M{self._across * self._x.share(x):.1f} 0V{self._down}", style, label, LINE_SAMPLE)

    @classmethod
    def of_rows(cls, caption: str, x: Axis, names: Sequence[str], spacing: int = 22) -> "Chart":
        """Make a chart with a row for each name. The first row is at the top, where `y` is 0."""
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
        """Make a bar chart. Each bar has a name, a length and that length as text."""
        chart = cls.of_rows(caption, x, [name for name, _, _ in bars])
        for number, (_, value, shown) in enumerate(bars):
            across = chart._across * float(x.share(value))
            down = chart._row(number)
            chart._drawn.append(f'<path class="bar" d="M0 {down:.1f}H{across:.1f}"/>')
            chart._labels.append(_text(chart._left + across + 5, chart._top + down + 4, shown, "start halo"))
        return chart

    def _frame(self) -> str:
        """Return the SVG of the grid, the axes and their labels."""
        grid = []
        texts = []
        bottom = self._top + self._down
        # Labels are left out where they would touch the one before. The grid keeps all its lines.
        free_from = 0.0
        free_below = inf
        for value, label in self._x.ticks():
            across = self._left + self._across * float(self._x.share(value))
            grid.append(f"M{across:.1f} {self._top}V{bottom}")
            half = _LETTER * len(label) / 2
            if across - half >= free_from and across + half <= self._width + _LETTER:
                texts.append(_text(across, bottom + 19, label))
                free_from = across + half + _LETTER
        y_ticks = self._y.ticks() if self._y.title else []
        for value, label in y_ticks:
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

    def figure(self, table: TableBlock | None = None) -> Figure:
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
