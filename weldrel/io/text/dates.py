"""Dates and clock times, as people, loggers and spreadsheets write them. Day and month are never guessed."""

import re
from collections.abc import Iterable
from datetime import date, timedelta
from typing import Literal

import numpy as np

from weldrel.base.arrays import Floats
from weldrel.io.text.numbers import plain

Order = Literal["day first", "month first"]

# Spreadsheets store a date as a serial number of days. This is that of 1 January 1970.
SERIAL_OF_1970 = 25_569
# A bare number between these, which are in 1954 and 2119, is taken for a serial date.
SERIALS = (20_000, 80_000)
_MONTHS = "jan|jän feb mar|mär|mrz apr may|mai jun jul aug sep oct|okt nov dec|dez".split()  # noqa: SIM905
_NAME = r"[a-zä]{3,9}\.?"
DATE = (
    r"(?:\d{1,4}[-/.年]\d{1,2}[-/.月]\d{1,4}日?"
    rf"|\d{{1,2}}\.?[- ]{_NAME}[- ]\d{{4}}|{_NAME} \d{{1,2}},? \d{{4}})"
)
_BOTH_WAYS = re.compile(r"(\d\d?)[-/](\d\d?)[-/](\d{4})(?!\d)")

_STAMP = re.compile(
    rf"(?:(?P<date>{DATE})[ t_]{{0,3}})?"
    r"(?:(?P<hour>\d{1,4}):)?(?P<minute>\d{1,2}):(?P<seconds>\d{1,2}(?:[.,]\d{1,12})?)"
    r" ?(?P<half>[ap]m)? ?(?:z|(?P<zone>[+-]\d\d):?(?P<zone_minutes>\d\d)?)?",
    re.ASCII,
)
_DAY = 86_400.0
# A clock that falls back by more than this share of its period has started again.
_RESTART_SHARE = 0.75


def order_of(cells: Iterable[str]) -> Order | None:
    """Return the order of day and month that some cell proves. None if none does, or if they contradict each other."""
    pairs = [(int(found[1]), int(found[2])) for found in map(_BOTH_WAYS.match, cells) if found]
    day_first = any(first > 12 for first, _ in pairs)
    month_first = any(second > 12 for _, second in pairs)
    if day_first == month_first:
        return None
    return "day first" if day_first else "month first"


def date_of(text: str, order: Order | None) -> date | None:
    """Read the date at the start of plain, lower-case text, or a serial date.

    Return None if the order of day and month is unknown. Raise ValueError if it is no date.
    """
    found = re.match(DATE + r"(?!\d)", text)
    if not found:
        if not SERIALS[0] < float(text) < SERIALS[1]:
            raise ValueError(text)
        return date(1970, 1, 1) + timedelta(int(float(text)) - SERIAL_OF_1970)
    numbers = re.findall(r"\d+", found[0])
    if name := re.search("[a-zä]{3}", found[0]):
        month = [name[0] in spellings.split("|") for spellings in _MONTHS].index(True) + 1
        return date(int(numbers[1]), month, int(numbers[0]))
    first, second, third = map(int, numbers)
    if len(numbers[0]) == 4:
        return date(first, second, third)
    if len(numbers[2]) != 4 or (order is None and "." not in found[0]):
        return None
    if "." in found[0] or order == "day first":
        return date(third, second, first)
    return date(third, first, second)


# Clock times and date-times, which are read as seconds


def is_stamp(cell: str) -> bool:
    """Tell whether a cell is a clock time, with or without a valid date."""
    stamp = _STAMP.fullmatch(plain(cell))
    if stamp is None:
        return False
    try:
        _day(stamp, order_of([stamp[0]]))
    except ValueError:
        return False
    return True


def _day(stamp: re.Match[str], order: Order | None) -> int | None:
    """Return the ordinal of a stamp's date.

    Return None if it has no date, or one like 01/02/2026 whose order is unknown. Midnight is then found from the
    clock's jump.
    """
    day = date_of(stamp["date"], order) if stamp["date"] else None
    return day.toordinal() if day else None


class Clock:
    """Reads stamps that are shaped like `first`, as seconds from the start of that one's day."""

    def __init__(self, first: str) -> None:
        stamp = _STAMP.fullmatch(plain(first))
        assert stamp is not None
        self._order = order_of([stamp[0]])
        self._origin = _day(stamp, self._order)
        # Without a date, the clock starts again after a day, or after an hour if it is mm:ss.
        self._period: float | None = None
        if self._origin is None:
            self._period = _DAY if stamp["hour"] or stamp["date"] else 3600.0
        self._previous = np.nan
        self._turns = 0
        self.has_zone = bool(stamp["zone"]) or stamp[0].endswith("z")

    @property
    def epoch_s(self) -> float | None:
        """The Unix time of the first stamp's midnight, or None if its date is unknown."""
        return None if self._origin is None else (self._origin - date(1970, 1, 1).toordinal()) * _DAY

    def seconds(self, cell: str) -> float | None:
        """Convert a stamp to seconds since the clock's origin. Return None if it is not shaped like the first."""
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
        """Count the seconds on past midnight, or past the hour for `mm:ss`. Chunks must come in order."""
        if self._period is None or not len(seconds):
            return seconds
        starts_again = np.diff(seconds, prepend=self._previous) < -_RESTART_SHARE * self._period
        turns = self._turns + np.cumsum(starts_again)
        self._previous = seconds[-1]
        self._turns = int(turns[-1])
        return seconds + turns * self._period
