"""What loggers say above their data: channel names, units, the sampling and the number of rows."""

import re
from collections.abc import Sequence

from weldrel.readers.record import folded
from weldrel.readers.text.numbers import plain
from weldrel.signals.units import find_unit

# Rows that carry a label where the data has its time column, as in Kyowa's and Keyence's exports.
NAME_LABELS = frozenset({"ch名称", "ch name", "channel name", "チャンネル名", "#endheader"})
UNIT_LABELS = frozenset({"単位", "unit", "units", "einheit"})

_VALUE = r"""["\s]*(?:[(\[](?P<before>[^)\]]{1,6})[)\]])?["\s:=,;]{0,8}"""
_VALUE += r"""(?P<value>\d+(?:[.,]\d+)*(?:e[+-]?\d+)?)["\s,;]{0,4}(?P<after>[a-zμ/秒]{1,5})?"""
_RATE = re.compile(
    r"(?:サンプリング周波数|sampl(?:e|ing)[ _]?(?:rate|freq(?:uency|\.)?)|sampled at|abtastrate|messrate)" + _VALUE
)
_INTERVAL = re.compile(
    r"(?:サンプリング(?:周期|間隔)|sampl(?:e|ing)[ _]?(?:interval|period|cycle|time)|abtast(?:intervall|zeit)|"
    r"\b(?:interval|delta_x|delta[ _]t|dt))" + _VALUE
)
_ROWS = re.compile(r"""(?:データ数(?:/ch)?|number of (?:samples|data)(?:/ch)?)["\s:=,;]+(\d{1,15})["\s,;]*$""")
_HERTZ = {"hz": 1.0, "s/s": 1.0, "sps": 1.0, "khz": 1e3, "ks/s": 1e3}


def labelled_row(rows: Sequence[Sequence[str]], labels: frozenset[str]) -> int | None:
    return next((i for i in reversed(range(len(rows))) if rows[i] and folded(rows[i][0]) in labels), None)


def sample_rate(lines: Sequence[str], decimal: str) -> float | None:
    """Only where the line leaves no doubt: a rate in hertz, or an interval with its unit."""
    for line in (plain(line[:300]) for line in lines):
        match = _RATE.search(line) or _INTERVAL.search(line)
        if match is None or not re.fullmatch(rf"\d+(?:[{decimal}]\d+)?(?:e[+-]?\d\d?)?", match["value"]):
            continue
        value, unit = float(match["value"].replace(",", ".")), match["before"] or match["after"]
        if not value:
            continue
        if match.re is _RATE and (unit or "hz") in _HERTZ:
            return value * _HERTZ[unit or "hz"]
        if (time := find_unit(unit)) and time.quantity == "time":
            return 1 / (value * time.size)
    return None


def announced_rows(lines: Sequence[str]) -> int | None:
    return next((int(match[1]) for line in lines if (match := _ROWS.search(plain(line[:300])))), None)
