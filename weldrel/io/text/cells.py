"""Splitting lines into cells: which separator they use, and what kind of thing each cell holds."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

from weldrel.base.errors import InputError
from weldrel.base.units import find_unit
from weldrel.io.record import MAX_COLUMNS
from weldrel.io.text.dates import is_stamp
from weldrel.io.text.numbers import is_missing, is_number
from weldrel.io.text.positions import notation_of

# The delimiter that stands for any run of spaces and tabs.
SPACES = " "
# The kinds of cell. A row's kinds are a string of these letters.
NUMBER = "N"
EMPTY = "E"
TEXT = "T"
_SEPARATING_COMMA = re.compile(r'[^\W\d],\S|,[^\W\d]|,"')
_OTHER_UNITS = {"-", "V", "mV", "mV/V", "g", "G", "N", "kN", "Nm", "°C", "℃", "%", "Hz", "m/s2", "m/s²", "deg", "°"}
_OTHER_UNITS |= {"cycles", "回", "J", "bar", "rpm", "unit", "units", "text", "kilocycles", "kcycles"}
_OTHER_UNITS |= {"degC", "°F", "degF", "µV", "μV", "uV", "mA", "Volt", "Volts", "kgf", "kg", "m/s^2", "rad/s", "deg/s"}


def split(line: str, delimiter: str) -> list[str]:
    """Split a line into cells, without their quotes and the spaces around them."""
    if delimiter == SPACES:
        cells = [cell.strip('"') for cell in re.findall(r'"[^"]*"|[^ \t\r\n]+', line)]
    elif '"' in line:
        try:
            cells = next(csv.reader([line.rstrip("\r\n")], delimiter=delimiter, skipinitialspace=True), [])
        except csv.Error as error:
            raise InputError(f"a line cannot be split into cells ({error}).") from error
    else:
        cells = line.split(delimiter)
    if len(cells) > MAX_COLUMNS:
        raise InputError(f"a line has {len(cells):,} columns; the limit is {MAX_COLUMNS:,}. Is each channel a column?")
    return [cell.strip() for cell in cells]


def trimmed(cells: Sequence[str]) -> Sequence[str]:
    """Return the cells without the empty ones at the end."""
    length = len(cells)
    while length and not cells[length - 1]:
        length -= 1
    return cells[:length]


@lru_cache(maxsize=4096)
def kind_of(cell: str) -> str:
    """Return a cell's kind. Times and positions count as numbers, and marks of a missing value as empty."""
    if is_missing(cell):
        return EMPTY
    return NUMBER if is_number(cell) or is_stamp(cell) or notation_of([cell]) else TEXT


def kinds_of(cells: Sequence[str]) -> str:
    return "".join(map(kind_of, cells))


def is_comment(line: str) -> bool:
    """Tell whether a line is a comment. One that begins with a spreadsheet's error, such as #N/A, is data."""
    text = line.lstrip()
    return text.startswith(("#", "//", "```")) and not is_missing(re.split(r"[,;|\s]", text, maxsplit=1)[0])


def is_unit(cell: str) -> bool:
    return find_unit(cell) is not None or cell in _OTHER_UNITS


def is_units_row(cells: Sequence[str]) -> bool:
    """Tell whether at least half of a row's filled cells are units, and none is a number."""
    filled = [cell for cell in cells if cell]
    units = [cell for cell in filled if is_unit(cell) or re.fullmatch(r"\[.*\]|\(.*\)", cell)]
    return bool(units) and 2 * len(units) >= len(filled) and not any(map(is_number, filled))


def bare_unit(cell: str) -> str | None:
    """Return a unit without its brackets, or None for an empty cell."""
    return cell.strip("[]() ") or None


def sniff_delimiter(lines: Sequence[str]) -> str:
    """Find the separator that splits the lines most evenly into numbers, unless the file declares one."""
    if lines and (declared := re.fullmatch(r'"?sep=([,;\t|])"?\s*', lines[0])):
        return declared[1]
    body = [line for line in lines if re.search(r"\d", line) and not is_comment(line)]
    # The end of the head is the part most likely to be data.
    if len(body) > 20:
        body = body[len(body) // 2 :][-60:]
    best = ","
    best_score = 0.0
    for delimiter in ("\t", ";", "|", ",", SPACES):
        if delimiter != SPACES and not any(delimiter in line.strip() for line in body):
            continue
        rows = [kinds_of(split(line.rstrip(), delimiter)) for line in body]
        rows = [kinds for kinds in rows if NUMBER in kinds]
        if not rows:
            continue
        width = Counter(map(len, rows)).most_common(1)[0][0]
        # A comma between digits may be a decimal mark. One that touches a word or quotes is not.
        certain = delimiter in "\t;|" or (delimiter == "," and all(map(_SEPARATING_COMMA.search, body)))
        if certain and width > 1 and len(rows) >= len(body) / 2:
            return delimiter
        score = sum(row.count(NUMBER) / (width - row.count(EMPTY)) for row in rows if len(row) == width)
        if score > best_score:
            best = delimiter
            best_score = score
    return best
