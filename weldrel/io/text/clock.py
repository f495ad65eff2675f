"""Clock times and date-times as seconds."""

import re
from datetime import date

import numpy as np

from weldrel.base.arrays import Floats
from weldrel.io.text.dates import DATE, Order, date_of, order_of
from weldrel.io.text.numbers import plain

_STAMP = re.compile(
    rf"(?:(?P<date>{DATE})[ t_]{{0,3}})?"
    r"(?:(?P<hour>\d{1,4}):)?(?P<minute>\d{1,2}):(?P<seconds>\d{1,2}(?:[.,]\d{1,12})?)"
    r" ?(?P<half>[ap]m)? ?(?:z|(?P<zone>[+-]\d\d):?(?P<zone_minutes>\d\d)?)?",
    re.ASCII,
)
_DAY = 86_400.0


def is_stamp(cell: str) -> bool:
    stamp = _STAMP.fullmatch(plain(cell))
    try:
        if stamp:
            _day(stamp, order_of([stamp[0]]))
    except ValueError:
        return False
    return stamp is not None


def _day(stamp: re.Match[str], order: Order | None) -> int | None:
    """None where there is no date, or one like 01/02/2026 whose order is unknown; midnight then shows in the clock."""
    day = date_of(stamp["date"], order) if stamp["date"] else None
    return day.toordinal() if day else None


class Clock:
    """Reads stamps shaped like `first`, as seconds from the start of its day."""

    def __init__(self, first: str) -> None:
        stamp = _STAMP.fullmatch(plain(first))
        assert stamp is not None
        self._order = order_of([stamp[0]])
        self._origin = _day(stamp, self._order)
        self._period = None if self._origin is not None else _DAY if stamp["hour"] or stamp["date"] else 3600.0
        self._previous = np.nan
        self._turns = 0
        self.has_zone = bool(stamp["zone"]) or stamp[0].endswith("z")

    @property
    def epoch_s(self) -> float | None:
        return None if self._origin is None else (self._origin - date(1970, 1, 1).toordinal()) * _DAY

    def seconds(self, cell: str) -> float | None:
        """From the clock's origin. None if the cell is not a stamp like the first."""
        stamp = _STAMP.fullmatch(plain(cell))
        if stamp is None:
            return None
        try:
            day = _day(stamp, self._order)
        except ValueError:
            return None
        if (day is None) != (self._origin is None):
            return None
        hour = int(stamp["hour"] or 0)
        minute = int(stamp["minute"])
        seconds = float(stamp["seconds"].replace(",", "."))
        if stamp["date"] and not stamp["hour"]:
            # After a date, two fields are hours and minutes.
            hour = minute
            minute = int(seconds)
            seconds = 0.0
        if stamp["half"]:
            hour = hour % 12 + (12 if stamp["half"] == "pm" else 0)
        if stamp["zone"]:
            hour -= int(stamp["zone"])
            minute -= int(stamp["zone"][0] + (stamp["zone_minutes"] or "0"))
        return ((day or 0) - (self._origin or 0)) * _DAY + hour * 3600 + minute * 60 + seconds

    def unwrap(self, seconds: Floats) -> Floats:
        """Carry on past midnight, or past the hour for `mm:ss`. Chunks must come in order."""
        if self._period is None or not len(seconds):
            return seconds
        turns = self._turns + np.cumsum(np.diff(seconds, prepend=self._previous) < -0.75 * self._period)
        self._previous = seconds[-1]
        self._turns = int(turns[-1])
        return seconds + turns * self._period
