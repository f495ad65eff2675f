"""Places as people write them: a railway's kilometre posts, and degrees of latitude and longitude."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from math import isfinite

from weldrel.io.text.numbers import parse_number, plain

POST_EXAMPLES = "12.345, 12k345m or K12+345"
_MILE_KM = 1.609344
_CHAINS_IN_A_MILE = 80
_FRACTION = r"(?:[.,]\d+)?"
# K, DK and their like in China, PK in France and Spain, KP in Japan.
_LABEL = r"(?:[a-z]{0,2}k|km|kp)\.? ?"
_SIGN = r"(?P<sign>-?)"
_POSTS = [
    re.compile(pattern, re.ASCII)
    for pattern in (
        # Japan: 12k345m, and with centimetres 12k345m60.
        rf"{_SIGN}(?P<km>\d+) ?(?:km?|キロ) ?(?P<m>\d{{1,3}}) ?m(?P<decimals>\d{{1,3}})",
        rf"{_SIGN}(?P<km>\d+) ?(?:km?|キロ) ?\+? ?(?P<m>\d{{1,4}}{_FRACTION}) ?(?:m|メートル)",
        rf"{_SIGN}(?P<km>\d+) ?(?:km?|キロ) ?\+? ?(?P<m>\d{{3}}{_FRACTION})",
        # K12+345 and 130+0663.00. With two digits after the plus it would be a station in feet.
        rf"{_SIGN}(?:{_LABEL})?(?P<km>\d+) ?\+ ?(?P<m>\d{{3,4}}{_FRACTION})(?: ?m)?",
        rf"{_LABEL}(?P<sign>-)(?P<km>\d+) ?\+ ?(?P<m>\d{{3,4}}{_FRACTION})(?: ?m)?",
        # Germany: the hectometre post and the metres beyond it, 12,3+45.
        rf"(?:{_LABEL})?{_SIGN}(?P<km>\d+[.,]\d) ?\+ ?(?P<m>\d{{2,3}}{_FRACTION})(?: ?m)?",
        # Britain: miles and chains.
        rf"{_SIGN}(?P<miles>\d+) ?(?:m|mi|miles?) ?(?P<chains>[0-7]?\d{_FRACTION}) ?(?:ch|chains?)",
    )
]
_LABELLED_KM = re.compile(rf"{_LABEL}(-?\d+{_FRACTION})|(-?\d+{_FRACTION}) ?(?:km?|キロ)", re.ASCII)
_SIDE = r"[nsew]|北緯|南緯|東経|西経"
_DEGREES = re.compile(
    rf"(?P<before>{_SIDE}|[+-])? ?(?P<degrees>\d{{1,3}}{_FRACTION}) ?(?P<mark>[°o˚度]|deg)? ?"
    rf"(?:(?<!\d)(?P<minutes>[0-5]?\d{_FRACTION}) ?['′’分] ?"
    rf"(?:(?P<seconds>[0-5]?\d{_FRACTION}) ?(?:\"{{1,2}}|''|′′|”|秒)? ?)?)?(?P<after>[nsew])?",
    re.ASCII,
)
_MAX_LENGTH = 40


def _number(digits: str | None) -> float:
    return float(digits.replace(",", ".")) if digits else 0.0


def parse_post(written: str | float, decimal: str = ".") -> float | None:
    """Parse a kilometre post into km, from a number or a railway's way of writing it. Return None for anything else.

    `decimal` is the mark of a bare number. In `12,345 km` or `K12+345,6` either mark can only be the decimal one.
    """
    number = parse_number(written, decimal) if isinstance(written, str) else float(written)
    if number is not None:
        return number if isfinite(number) else None
    if labelled := _LABELLED_KM.fullmatch(plain(str(written))[:_MAX_LENGTH]):
        return _number(labelled[1] or labelled[2])
    return _compound_post(str(written))


def _compound_post(cell: str) -> float | None:
    """Parse a post that has two parts, such as kilometres and metres, into km."""
    text = plain(cell)
    if len(text) > _MAX_LENGTH:
        return None
    for pattern in _POSTS:
        if match := pattern.fullmatch(text):
            parts = match.groupdict()
            metres = _number(parts.get("m")) + _number(f"0.{parts.get('decimals', 0)}")
            miles = _number(parts.get("miles")) + _number(parts.get("chains")) / _CHAINS_IN_A_MILE
            # Rounded, so that 12k345m is the very number 12.345.
            km = round(_number(parts.get("km")) + metres / 1000 + miles * _MILE_KM, 9)
            return -km if parts["sign"] else km
    return None


def parse_degrees(cell: str) -> float | None:
    """Parse `60.976° N`, `S 33.9` or `60°58'33.6"N` into decimal degrees, with south and west negative."""
    match = _DEGREES.fullmatch(plain(cell)[:_MAX_LENGTH])
    if match is None or (match["before"] and match["after"]):
        return None
    degrees = _number(match["degrees"]) + _number(match["minutes"]) / 60 + _number(match["seconds"]) / 3600
    return -degrees if (match["before"] or match["after"]) in ("s", "w", "南緯", "西経", "-") else degrees


@dataclass(frozen=True)
class Notation:
    """How a column writes its positions: as degrees if `unit` is "deg", and else as posts, which are read in `unit`."""

    unit: str
    per_km: float = 1.0

    def read(self, cell: str, decimal: str = ".") -> float | None:
        """Parse one cell. Return NaN for a missing value, and None for what is no position."""
        number = parse_number(cell, decimal)
        if number is not None:
            return number
        place = parse_degrees(cell) if self.unit == "deg" else parse_post(cell)
        return None if place is None else place * self.per_km


def notation_of(cells: Iterable[str]) -> Notation | None:
    """Return the notation of the first cell that can only be a position, or None.

    `45°` or `K1` may well be a channel's name, and `100.0 N` a force, so those do not count.
    """
    for cell in cells:
        text = plain(cell)
        if not re.search(r"\d", text) or parse_number(text, ".") is not None or parse_number(text, ",") is not None:
            continue
        has_three_decimals = re.search(r"[.,]\d{3}", text) is not None
        if _compound_post(text) is not None or (has_three_decimals and parse_post(text) is not None):
            return Notation("km")
        match = _DEGREES.fullmatch(text[:_MAX_LENGTH])
        if match and parse_degrees(text) is not None:
            has_side = match["after"] or match["before"] not in (None, "+", "-")
            if has_three_decimals or match["minutes"] or (has_side and match["mark"]):
                return Notation("deg")
    return None
