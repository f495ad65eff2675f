"""Dates as people and spreadsheets write them. Day and month are never guessed."""

import re
from collections.abc import Iterable
from datetime import date, timedelta
from typing import Literal

Order = Literal["day first", "month first"]

SERIAL_OF_1970 = 25_569
# 1954 to 2119 in a spreadsheet's count of days.
SERIALS = (20_000, 80_000)
_MONTHS = "jan|jän feb mar|mär|mrz apr may|mai jun jul aug sep oct|okt nov dec|dez".split()  # noqa: SIM905
_NAME = r"[a-zä]{3,9}\.?"
DATE = (
    r"(?:\d{1,4}[-/.年]\d{1,2}[-/.月]\d{1,4}日?"
    rf"|\d{{1,2}}\.?[- ]{_NAME}[- ]\d{{4}}|{_NAME} \d{{1,2}},? \d{{4}})"
)
_BOTH_WAYS = re.compile(r"(\d\d?)[-/](\d\d?)[-/](\d{4})(?!\d)")


def order_of(cells: Iterable[str]) -> Order | None:
    """The order that some cell proves. None if none does, or if they contradict each other."""
    pairs = [(int(found[1]), int(found[2])) for cell in cells if (found := _BOTH_WAYS.match(cell))]
    day_first, month_first = (any(pair[place] > 12 for pair in pairs) for place in (0, 1))
    return None if day_first == month_first else "day first" if day_first else "month first"


def date_of(text: str, order: Order | None) -> date | None:
    """Of plain, lower-case text that begins with a date. None where its order is unknown; ValueError for no date."""
    if not (found := re.match(DATE + r"(?!\d)", text)):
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
    return date(third, second, first) if "." in found[0] or order == "day first" else date(third, first, second)
