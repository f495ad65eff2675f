"""A chart's axis: its range, its ticks and where a value lies on it."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from math import ceil, floor, log10

import numpy as np
from numpy.typing import ArrayLike

from weldrel.base.arrays import Floats
from weldrel.base.rounding import exact, power_of_ten

_MAX_TICKS = 6


@dataclass(frozen=True)
class Axis:
    """On a logarithmic axis `low` and `high` are exponents of ten."""

    title: str
    low: float
    high: float
    logarithmic: bool

    @classmethod
    def linear(cls, title: str, values: Iterable[float], margin: float = 0.04) -> "Axis":
        low, high = _extent(np.fromiter(values, float))
        room = margin * (high - low)
        if low == high:
            room = 0.05 * abs(high) or 1.0
        return cls(title, low if low == 0 else low - room, high + room, False)

    @classmethod
    def log(cls, title: str, values: Iterable[float]) -> "Axis":
        given = np.fromiter(values, float)
        low, high = _extent(np.log10(given[given > 0]))
        room = max(0.05 * (high - low), (0.6 - (high - low)) / 2)
        return cls(title, low - room, high + room, True)

    def share(self, values: ArrayLike) -> Floats:
        """From 0 at the low end to 1 at the high end."""
        given = np.asarray(values, float)
        scaled = np.log10(np.maximum(given, 1e-300)) if self.logarithmic else given
        return np.clip((scaled - self.low) / (self.high - self.low), -50, 50)

    def ticks(self) -> list[tuple[float, str]]:
        """Round values within the range, each with its label."""
        span = self.high - self.low
        if not self.logarithmic:
            unit = 10.0 ** floor(log10(span / _MAX_TICKS))
            step = next(unit * size for size in (1, 2, 5, 10) if span / (unit * size) < _MAX_TICKS)
            values = [i * step for i in range(ceil(self.low / step), floor(self.high / step) + 1)]
            exponent = floor(log10(max(abs(self.low), abs(self.high))))
            is_plain = -3 < exponent < 5 or (exponent > 0 and span < 10.0 ** (exponent - 1))
            return [
                (at, exact(at) if is_plain or not at else _scientific(at / 10.0**exponent, exponent)) for at in values
            ]
        exponents = range(floor(self.low), ceil(self.high) + 1)
        is_plain = self.low > -2 and self.high < 4
        if span > 2.2:
            every = ceil(span / (_MAX_TICKS + 1))
            marks: list[tuple[float, int]] = [(1, exponent) for exponent in exponents if exponent % every == 0]
        else:
            leads = (1, 1.5, 2, 3, 5, 7) if span < 1 else (1, 2, 5) if span < 1.8 or is_plain else (1, 3)
            marks = [(lead, exponent) for exponent in exponents for lead in leads]
        return [
            (lead * 10.0**exponent, exact(lead * 10.0**exponent) if is_plain else _scientific(lead, exponent))
            for lead, exponent in marks
            if self.low <= log10(lead) + exponent <= self.high
        ]


class DateAxis(Axis):
    """Its values are days, as `date.toordinal` counts them."""

    @classmethod
    def of_days(cls, title: str, days: Iterable[int]) -> "DateAxis":
        low, high = _extent(np.fromiter(days, float))
        room = max(0.08 * (high - low), 0.5)
        return cls(title, low - room, high + room, False)

    def ticks(self) -> list[tuple[float, str]]:
        first = ceil(self.low)
        last = floor(self.high)
        if last - first < 90:
            return [(day, str(date.fromordinal(day))) for day in range(first, last + 1, (last - first) // 4 + 1)]
        start, end = (12 * day.year + day.month - 1 for day in map(date.fromordinal, (first, last)))
        step = next((months for months in (1, 3, 6) if end - start <= 5 * months), 12 * ceil((end - start) / 60))
        days = [date(month // 12, month % 12 + 1, 1) for month in range(start + 1, end + 1) if month % step == 0]
        return [(day.toordinal(), str(day)[: 4 if step >= 12 else 7]) for day in days]


def _scientific(lead: float, exponent: int) -> str:
    return power_of_ten(exponent) if exact(lead) == "1" else f"{exact(lead)}×{power_of_ten(exponent)}"


def _extent(values: Floats) -> tuple[float, float]:
    finite = values[np.isfinite(values)]
    return (float(finite.min()), float(finite.max())) if len(finite) else (0.0, 1.0)
