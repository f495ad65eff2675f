"""Reading one cell as a number, with either decimal mark, and with the marks for missing values and overflows."""

import re
import unicodedata
from collections.abc import Iterable
from math import inf, isnan, nan

from weldrel.base.errors import InputError

_MISSING = re.compile(
    r"|[+-]?nan|-?nan\(ind\)|-?1\.#(qnan|ind)\d*|n\.?/?a\.?|<na>|null|none|nil|-+|\*+|\?|欠測|burnout|"
    r"#(n/a|nv|value!|wert!|div/0!|ref!|num!|zahl!|name\?|null!)"
)
_OVERFLOW = re.compile(r"([+-]?) ?(inf|infinity|∞|1\.#inf\d*|over|ovf|overflow|overload|o\.?l\.?|under|f{4,}|\+{3,})")
_POWER_OF_TEN = re.compile(r"(?:(.+?) ?[x×*·⋅] ?)?10 ?(?:\^|\*\*)\(?([+-]?\d{1,3})\)?")
_PATTERNS = {
    decimal: re.compile(
        rf"(?:[+-] *)?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{thousands} '’]\d{{3}})+)(?:[{decimal}]\d*)?|[{decimal}]\d+)"
        r"(?:[ed][+-]?\d+)?",
        re.ASCII,
    )
    for decimal, thousands in ((".", ","), (",", "."))
}
_MAX_LENGTH = 80


def plain(cell: str) -> str:
    """Return a cell in lower case, with full-width and typographic signs made ASCII."""
    if not cell.isascii():
        # Before NFKC, which would turn 10⁶ into 106.
        cell = re.sub("([⁰¹²³⁴-⁹⁺⁻]+)", r"^\1", cell)
        cell = re.sub("[−–—‐]", "-", unicodedata.normalize("NFKC", cell))
    return cell.strip().lower()


def is_missing(cell: str) -> bool:
    """Tell whether a cell is empty, or holds a mark for a missing value, such as NaN or #N/A."""
    return _MISSING.fullmatch(plain(cell)) is not None


def parse_number(cell: str, decimal: str) -> float | None:
    """Parse a cell. Return NaN for a missing value, ±infinity for an overflow, and None if it is not a number."""
    text = plain(cell)
    if len(text) > _MAX_LENGTH:
        return None
    if _PATTERNS[decimal].fullmatch(text):
        digits = re.sub(r"[,. '’]", lambda mark: "." if mark[0] == decimal else "", text)
        return float(digits.replace("d", "e"))
    if _MISSING.fullmatch(text):
        return nan
    if overflow := _OVERFLOW.fullmatch(text):
        return -inf if overflow[1] == "-" else inf
    if power := _POWER_OF_TEN.fullmatch(text):
        mantissa = power[1] or "1"
        return parse_number(f"{mantissa}e{power[2]}", decimal) if _PATTERNS[decimal].fullmatch(mantissa) else None
    return None


def is_number(cell: str) -> bool:
    """Tell whether a cell is a number with either decimal mark."""
    return not is_missing(cell) and (parse_number(cell, ".") is not None or parse_number(cell, ",") is not None)


def sniff_decimal(cells: Iterable[str], point_by_default: bool) -> str:
    """Return the decimal mark that most cells prove.

    Cells like `1,234` and `1.234` prove nothing. If there are only such, they are refused, except that
    `point_by_default` lets a point be the decimal mark.
    """
    votes = {".": 0, ",": 0}
    undecided = None
    for cell in cells:
        if "," in cell or "." in cell or not cell.isascii():
            as_point = parse_number(cell, ".")
            as_comma = parse_number(cell, ",")
            if (as_point is None) != (as_comma is None):
                votes["." if as_comma is None else ","] += 1
            elif (
                as_point != as_comma and not isnan(as_point or 0) and not (point_by_default and "," not in plain(cell))
            ):
                undecided = cell.strip()
    if undecided and not any(votes.values()):
        raise InputError(
            f'in "{undecided}" the mark may separate decimals or thousands, and no other cell tells which. '
            'Set format: {decimal: "."} or format: {decimal: ","}.'
        )
    return "," if votes[","] > votes["."] else "."
