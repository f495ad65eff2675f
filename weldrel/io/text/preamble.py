"""What loggers say above their data: channel names, units, the sampling and the number of rows."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from math import isclose

from weldrel.base.units import find_unit
from weldrel.io import thresholds
from weldrel.io.record import folded
from weldrel.io.text.numbers import plain

# Rows that carry a label where the data has its time column, as in Kyowa's and Keyence's exports.
NAME_LABELS = frozenset({"ch名称", "ch name", "channel name", "チャンネル名", "#endheader"})
UNIT_LABELS = frozenset({"単位", "unit", "units", "einheit"})

_VALUE = r"""["\s]*(?:[(\[](?P<before>[^)\]]{1,6})[)\]])?["\s:=,;]{0,8}"""
_VALUE += r"""(?P<value>\d+(?:[.,]\d+)*(?:e[+-]?\d+)?)["\s,;]{0,4}(?P<after>[a-zμ/秒]{1,5})?"""
_RATE = re.compile(
    r"(?:サンプリング周波数|sampl(?:e|ing)[ _]?(?:rate|freq(?:uency|\.)?)|sampled at|abtastrate|messrate|"
    r"采样(?:频率|率))(?: ?\d(?= ?[:=] ?\d))?" + _VALUE
)
_INTERVAL = re.compile(
    r"(?:サンプリング(?:周期|間隔)|sampl(?:e|ing)[ _]?(?:interval|period|cycle|time)|abtast(?:intervall|zeit)|"
    r"測定間隔|采样(?:间隔|周期)|\b(?:interval|delta_x|delta[ _]t|dt|sampling))" + _VALUE
)
_ROWS = re.compile(
    r"(?:データ数(?:/ch)?|number of (?:samples|data)(?:/ch)?|total data points|測定点数)"
    r"""["\s:=,;]+(\d{1,15})["\s,;]*$"""
)
_HERTZ = {"hz": 1.0, "s/s": 1.0, "sps": 1.0, "khz": 1e3, "ks/s": 1e3}


def labelled_row(rows: Sequence[Sequence[str]], labels: frozenset[str]) -> int | None:
    """Return the last row whose first cell is one of the labels, or None."""
    return next((i for i in reversed(range(len(rows))) if rows[i] and folded(rows[i][0]) in labels), None)


@dataclass(frozen=True)
class StatedRate:
    """A rate in the preamble. `column` is set where a row gives one above each column."""

    hz: float
    column: int | None = None


def stated_rates(lines: Sequence[str], rows: Sequence[Sequence[str]], width: int, decimal: str) -> list[StatedRate]:
    """Find every sampling rate in the preamble, and every interval that has a unit.

    `rows` are the lines' cells, and `width` is the number of cells in a row of data.
    """
    found = []
    for line, row in zip(lines, rows, strict=True):
        in_cells = [_rates_in(cell, decimal) for cell in row] if len(row) >= width > 1 else []
        if in_cells and all(in_cells[:width]):
            found += [replace(rates[0], column=column) for column, rates in enumerate(in_cells[:width])]
            continue
        # A label, and then a value for each channel.
        values = [cell for cell in row[1:] if cell] if len(row) > 2 and not _rates_in(row[0], decimal) else []
        labelled = [_rates_in(f"{row[0]}: {cell}", decimal) for cell in values]
        if len(labelled) > 1 and all(labelled):
            found += [rates[0] for rates in labelled]
        else:
            found += _rates_in(line, decimal)
    return found


def _rates_in(text: str, decimal: str) -> list[StatedRate]:
    """Find the rates and intervals that one line or cell states."""
    text = plain(text[:300])
    found = []
    for match in (*_RATE.finditer(text), *_INTERVAL.finditer(text)):
        if not re.fullmatch(rf"\d+(?:[{decimal}]\d+)?(?:e[+-]?\d\d?)?", match["value"]):
            continue
        value = float(match["value"].replace(",", "."))
        unit = match["before"] or match["after"]
        # In "Time (sample rate 1)" and "Sample rate 2: 50 Hz" the number only tells one rate from another.
        if not value or (unit is None and re.match(r" ?[):=]", text[match.end("value") :])):
            continue
        if match.re is _RATE and (unit or "hz") in _HERTZ:
            found.append(StatedRate(value * _HERTZ[unit or "hz"]))
        elif match.re is _INTERVAL and unit in _HERTZ:
            found.append(StatedRate(value * _HERTZ[unit]))
        elif (time := find_unit(unit)) and time.quantity == "time":
            found.append(StatedRate(1 / (value * time.size)))
    return found


def settled_rates(stated: Sequence[StatedRate], shown_hz: Sequence[float], width: int) -> list[float | None]:
    """Return each column's rate in Hz, or None where it stays in doubt.

    Of several stated rates, only one that a column of time confirms is taken. `shown_hz` are the rates of those
    columns.
    """
    rates = distinct(rate.hz for rate in stated)
    proven = [hz for hz in rates if _is_among(hz, shown_hz, thresholds.RATE_AGREEMENT_SHARE)]
    own = {rate.column: rate.hz for rate in stated if rate.column is not None}
    if len(own) == width and all(_is_among(hz, proven, thresholds.SAME_RATE_SHARE) for hz in own.values()):
        return [own[column] for column in range(width)]
    settled = rates if len(rates) == 1 else proven
    return [settled[0] if len(settled) == 1 else None] * width


def distinct(rates: Iterable[float]) -> list[float]:
    """Drop the rates that repeat an earlier one, as a rounded interval repeats its rate."""
    kept: list[float] = []
    for hz in rates:
        if not _is_among(hz, kept, thresholds.SAME_RATE_SHARE):
            kept.append(hz)
    return kept


def _is_among(hz: float, rates: Iterable[float], share: float) -> bool:
    return any(isclose(hz, other, rel_tol=share) for other in rates)


def announced_rows(lines: Sequence[str]) -> int | None:
    """Return the number of rows that the preamble announces, or None."""
    for line in lines:
        if match := _ROWS.search(plain(line[:300])):
            return int(match[1])
    return None
