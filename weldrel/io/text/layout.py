"""Finding a text record's layout from its first lines: its separator, names, units and first row of data."""

import codecs
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress, pairwise
from math import isfinite

from weldrel.base.errors import InputError
from weldrel.base.units import find_unit
from weldrel.io.options import Options
from weldrel.io.record import headed_channel, seconds_in, speaks_of_time, split_unit, stated_unit
from weldrel.io.text import preamble
from weldrel.io.text.cells import (
    EMPTY,
    NUMBER,
    SPACES,
    TEXT,
    bare_unit,
    is_comment,
    is_unit,
    is_units_row,
    kinds_of,
    sniff_delimiter,
    split,
    trimmed,
)
from weldrel.io.text.dates import Clock, is_stamp
from weldrel.io.text.numbers import parse_number, sniff_decimal
from weldrel.io.text.positions import Notation, notation_of
from weldrel.io.text.source import HEAD_BYTES, MAX_LINE_BYTES, Source, decode, line_too_long

MAX_PREAMBLE_LINES = 2000
_MAX_HEAD_BYTES = 4 * MAX_LINE_BYTES
SAMPLE_LINES = 200
_MAX_NAMING_LINES = 50
_NUMBER_FIRST = re.compile(rb'[\s",;]*[-+.K]?\d')
_BARE_NUMBER = re.compile(r"[+-]?[\d.,]*(?:[eE][+-]?\d+)?")


@dataclass(frozen=True)
class Layout:
    """Where things are in a text file. Lines and columns count from 0."""

    delimiter: str
    decimal: str
    names: list[str]
    units: list[str | None]
    # The line of the names, the first line of data, and the byte at which that begins.
    header_line: int | None
    data_line: int
    data_offset: int
    # A data line has at least this many cells, and nothing beyond the last name.
    required: int
    # For each column, whether it holds numbers. For each column of clock times, its first cell.
    numeric: list[bool]
    first_stamps: dict[int, str]
    sample_lines: list[str]
    announced_rows: int | None = None
    rates_hz: dict[int, float] = field(default_factory=dict)
    # The rates that the preamble states, if there are several and the data confirms none.
    rival_rates_hz: Sequence[float] = ()
    # What the other lines of the head call a column.
    aliases: dict[int, tuple[str, ...]] = field(default_factory=dict)
    notations: dict[int, Notation] = field(default_factory=dict)
    # Whether the rows were needed to decide among several stated rates.
    shows_rate: bool = False


def sniff_layout(source: Source, options: Options) -> Layout:
    """Work out from a file's first lines whatever the options leave open."""
    raw, alike = _without_repetition(_head_lines(source, options.data_row or 0), options)
    lines = [decode(line, source.codec).rstrip("\r\n") for line in raw]
    if lines and re.match(r'"?TOA5"?[,;\t]', lines[0]) and options.header_row is None:
        # Campbell: the station, names, units, and how each value was made.
        options = replace(options, header_row=2, units_row=options.units_row or 3, data_row=options.data_row or 5)
    delimiter = options.delimiter or sniff_delimiter(lines[(options.data_row or 1) - 1 :])
    if options.delimiter is None and delimiter == "," and _is_one_column_with_decimal_commas(lines, options):
        delimiter = ";"
    earliest_row = options.data_row or max(options.header_row or 0, options.units_row or 0) + 1
    head = _Head(lines, delimiter, earliest_row - 1)
    header, units, first = head.locate(options)
    sample = [i for i in range(first, min(len(lines), first + SAMPLE_LINES)) if NUMBER in head.kinds[i]]
    sample_rows = [head.rows[i] for i in sample]

    names = _column_names(head, header, sample_rows)
    cells = (cell for row in head.rows[first : first + 4 * SAMPLE_LINES] for cell in row)
    decimal = options.decimal or sniff_decimal(cells, point_by_default=delimiter != ";")
    column_units = _column_units(head, units, len(names))
    if units is not None and options.units_row is None:
        column_units = head.with_rival_units(column_units, units)

    stated = preamble.stated_rates(lines[:first], head.rows[:first], head.width, decimal)
    candidates = preamble.distinct(rate.hz for rate in stated)
    is_contested = len(candidates) > 1
    shown_hz = _shown_rates(sample_rows, names, column_units, decimal) if is_contested else []
    rates = preamble.settled_rates(stated, shown_hz, head.width)
    rates_hz = {}
    for column in range(len(names)):
        if hz := rates[min(column, len(rates) - 1)]:
            rates_hz[column] = hz

    data_offset = sum(map(len, raw[:first]))
    if not data_offset and raw[0].startswith(codecs.BOM_UTF8):
        data_offset = len(codecs.BOM_UTF8)
    return Layout(
        delimiter=delimiter,
        decimal=decimal,
        names=[name or f"column {number}" for number, name in enumerate(names, 1)],
        units=column_units,
        header_line=header,
        data_line=first,
        data_offset=data_offset,
        required=min(head.width, len(names)),
        numeric=head.numeric,
        first_stamps={column: cell for column, cell in enumerate(head.rows[head.anchor]) if is_stamp(cell)},
        notations=_notations(sample_rows, names, column_units),
        sample_lines=[*(lines[i] for i in sample), *alike][:SAMPLE_LINES],
        rates_hz=rates_hz,
        rival_rates_hz=() if any(rates) else candidates,
        aliases=head.other_names(header, units) if options.header_row is None else {},
        shows_rate=is_contested,
        announced_rows=preamble.announced_rows(lines[:first]),
    )


def _column_names(head: "_Head", header: int | None, sample_rows: Sequence[Sequence[str]]) -> list[str]:
    """Return the names on the header line, filled up with "" to the usual width of the data."""
    names = []
    if header is not None:
        names = list(trimmed(head.header_cells(header)))
        # Such a line begins with a label, such as "CH name", above the column of time.
        if preamble.labelled_row([head.rows[header]], preamble.NAME_LABELS) is not None:
            if len(names) > head.width:
                raise InputError(
                    f"line {header + 1} names more columns than the data has. Set format: {{header_row: 0}}."
                )
            names[0] = "time"
    widths = Counter(len(trimmed(row)) for row in sample_rows or [head.rows[head.anchor]])
    usual_width = widths.most_common(1)[0][0]
    return names + [""] * (usual_width - len(names))


def _column_units(head: "_Head", line: int | None, columns: int) -> list[str | None]:
    """Return each column's cell on the line of units, or None where there is none."""
    units = []
    if line is not None:
        units = [bare_unit(cell) for cell in head.rows[line]]
        if preamble.labelled_row([head.rows[line]], preamble.UNIT_LABELS) is not None:
            units[0] = None
    return (units + [None] * columns)[:columns]


def _shown_rates(
    rows: Sequence[Sequence[str]], names: Sequence[str], units: Sequence[str | None], decimal: str
) -> list[float]:
    """Return the rates, in Hz, at which the columns of time advance."""
    rates = []
    for column, name in enumerate(names):
        cells = [row[column] for row in rows if column < len(row) and row[column]]
        header = headed_channel(name, units[column])
        size = seconds_in(stated_unit(header, "time"))
        if not size and not header.unit and speaks_of_time(header.name):
            size = 1.0
        if cells and is_stamp(cells[0]):
            times = list(map(Clock(cells[0]).seconds, cells))
            size = 1.0
        else:
            times = [parse_number(cell, decimal) for cell in cells]
        known = [time for time in times if time is not None and isfinite(time)]
        if size and len(known) > 2 and known == sorted(known) and known[-1] > known[0]:
            rates.append((len(known) - 1) / (known[-1] - known[0]) / size)
    return rates


def _notations(rows: Sequence[Sequence[str]], names: Sequence[str], units: Sequence[str | None]) -> dict[int, Notation]:
    """Find the columns of kilometre posts or degrees. Posts are read in the column's unit, as its bare numbers are."""
    notations = {}
    for column, name in enumerate(names):
        cells = [row[column] for row in rows if column < len(row)]
        if notation := notation_of(cell for cell in cells if not _BARE_NUMBER.fullmatch(cell)):
            stated = units[column] or split_unit(name)[1]
            unit = find_unit(stated)
            if notation.unit == "km" and stated and unit and unit.quantity == "distance":
                notation = Notation(stated, 1 / unit.size)
            notations[column] = notation
    return notations


def plain_row(separator: bytes, mark: bytes, separators: int) -> bytes:
    """Return the regular expression for a line that holds only numbers."""
    number = rb"[+-]?+\d{1,30}+(?:%b\d{1,30}+)?+(?:[eE][+-]?+\d{1,3}+)?+" % mark
    return rb"%b(?:%b%b){%d}\r?\n" % (number, separator, number, separators)


def _without_repetition(raw: list[bytes], options: Options) -> tuple[list[bytes], list[str]]:
    """Shorten a head that ends in plain rows of one shape, since a few of those tell all.

    Return the lines to sniff, and the rest as text, which serve only as samples.
    """
    if not raw:
        return raw, []
    for separator, mark in ((b",", rb"\."), (b"\t", rb"\."), (b"\t", b","), (b";", b","), (b";", rb"\.")):
        count = raw[-1].count(separator)
        if count < 2:
            continue
        is_plain = re.compile(plain_row(separator, mark, count)).fullmatch
        first = next((i + 1 for i in reversed(range(len(raw))) if not is_plain(raw[i])), 0)
        kept = 4 * max(first, options.data_row or 0, options.header_row or 0, options.units_row or 0) + 8
        # Three decimals might be thousands.
        if separator == b"," or re.search(rb"%b(\d\d?|\d{4,})\b" % mark, b"".join(raw[first:kept])):
            return raw[:kept], b"".join(raw[kept:]).decode("ascii").splitlines()
    return raw, []


def _head_lines(source: Source, at_least: int, head_bytes: int = 1 << 16) -> list[bytes]:
    """Read enough whole lines to see past the preamble. Most files show their data within the first few hundred.

    `at_least` lines are known to be preamble.
    """
    with source.open() as file:
        head = file.read(head_bytes)
    lines = head.splitlines(keepends=True)
    if max(map(len, lines), default=0) > MAX_LINE_BYTES:
        raise line_too_long()
    if len(head) == head_bytes:
        lines = lines[:-1]
    numbers = 0
    size = 0
    for count, line in enumerate(lines[: MAX_PREAMBLE_LINES + at_least + 2 * SAMPLE_LINES], 1):
        if count > at_least and _NUMBER_FIRST.match(line):
            numbers += 1
        size += len(line)
        others = count - at_least - numbers
        if (numbers >= 2 * SAMPLE_LINES or size > HEAD_BYTES) and numbers > 2 * others + 3:
            return lines[:count]
    if len(head) == head_bytes < _MAX_HEAD_BYTES:
        return _head_lines(source, at_least, 8 * head_bytes)
    return lines[: MAX_PREAMBLE_LINES + at_least + 2 * SAMPLE_LINES]


def _is_one_column_with_decimal_commas(lines: Sequence[str], options: Options) -> bool:
    """Tell whether lines such as `12,5` are one number each, rather than two columns. Refuse them if nothing tells."""
    filled = [line.strip() for line in lines if line.strip() and not is_comment(line)]
    data = [line for line in filled if re.fullmatch(r"[+-]?\d+(,\d+([eE][+-]?\d+)?)?", line)]
    above = filled[: filled.index(data[0])] if data else []
    if not data or len(data) < 0.9 * (len(filled) - len(above)) or not any("," in line for line in data):
        return False
    if not above and options.decimal is None:
        raise InputError(
            f'"{data[0]}" may be one number or two columns. Set format: {{decimal: ","}} or format: {{delimiter: ","}}.'
        )
    return "," not in above[-1] if above else options.decimal == ","


class _Head:
    """The first lines of a file as cells, and the shape of its data rows.

    `kinds` has the kind of each line's cells. `width` is the usual number of cells in a data row, and `numeric` tells
    which columns hold numbers. `anchor` is the first line that is surely data: it has that shape, and so does the next
    filled line.
    """

    def __init__(self, lines: Sequence[str], delimiter: str, earliest: int) -> None:
        self._lines = lines
        self._delimiter = delimiter
        self.rows = [split(line, delimiter) for line in lines]
        self.kinds = ["" if is_comment(line) else kinds_of(row) for line, row in zip(lines, self.rows, strict=True)]
        with_numbers = [kinds for kinds in self.kinds[earliest:] if NUMBER in kinds]
        if not with_numbers:
            raise InputError(f"no row of numbers was found in its first {len(lines):,} lines. Is this a record?")
        later = with_numbers[len(with_numbers) // 3 :]
        self.width = Counter(map(len, later)).most_common(1)[0][0]
        columns = zip(*(kinds for kinds in later if len(kinds) == self.width), strict=True)
        self.numeric = [column.count(NUMBER) > column.count(TEXT) for column in columns]
        filled = [i for i in range(earliest, len(lines)) if self._is_filled(i)]
        data = [i for i in filled if self._is_data(i)]
        if not data:
            raise InputError("its rows of numbers have no common shape. Set format: {delimiter: …, data_row: …}.")
        following = dict(pairwise(filled))
        self.anchor = next((i for i in data if i not in following or self._is_data(following[i])), data[0])

    def _is_filled(self, line: int) -> bool:
        return bool(self.kinds[line].strip(EMPTY))

    def _is_data(self, line: int) -> bool:
        """Tell whether a line has the width of the data, and no text in the columns of numbers."""
        cells = list(compress(self.kinds[line], self.numeric))
        return len(self.kinds[line]) == self.width and NUMBER in cells and TEXT not in cells

    def header_cells(self, line: int) -> list[str]:
        """Split a line as a header, which may stand in a comment, and whose names may hold single spaces."""
        text = self._lines[line].lstrip("#% ") if is_comment(self._lines[line]) else self._lines[line]
        if self._delimiter != SPACES:
            return split(text, self._delimiter)
        for pattern in (r" {2,}|\t", r"[ \t]+(?![\[(])"):
            cells = re.split(pattern, text.strip())
            if len(cells) == self.width:
                return [cell.strip('"') for cell in cells]
        return split(text, SPACES)

    def _names_columns(self, line: int) -> bool:
        """Tell whether a line has a word above every column of numbers."""
        cells = self.header_cells(line)
        if NUMBER in kinds_of(cells) or (self._delimiter == SPACES and (len(cells) != self.width or "|" in cells)):
            return False
        for column in self._numeric_columns():
            if column >= len(cells):
                return False
            # A table's index column often has no name.
            is_index = column == 0 and any(cells)
            if not cells[column] and not is_index:
                return False
        return True

    def _numeric_columns(self) -> list[int]:
        return [column for column, numeric in enumerate(self.numeric) if numeric]

    def locate(self, options: Options) -> tuple[int | None, int | None, int]:
        """Return the line of the names, the line of the units, and the first line of data."""
        above = self.rows[: self.anchor]
        header = self._find_header() if options.header_row is None else options.header_row - 1
        units = preamble.labelled_row(above, preamble.UNIT_LABELS)
        if units is not None and len(trimmed(above[units])) < min(self.width, 3):
            units = None
        if header is not None and header >= 0 and units is None:
            units = next((i for i in range(header + 1, self.anchor) if self._gives_units(i)), None)
        if options.units_row is not None:
            units = options.units_row - 1
        # A row of 0 in the options says that there is none.
        if header is not None and header < 0:
            header = None
        if units is not None and units < 0:
            units = None
        if max(header or 0, units or 0) >= len(self.rows):
            raise InputError("format: header_row or units_row lies beyond the head of the file.")
        if options.data_row:
            return header, units, options.data_row - 1
        # A row with a stray word among its numbers is data, and must be refused as such, not skipped as preamble.
        if header is None:
            start = self.anchor
            while start and len(self.kinds[start - 1]) == self.width > 1 and self._begins_as_data(start - 1):
                start -= 1
        else:
            start = max(header, units or 0) + 1
        return header, units, next((i for i in range(start, self.anchor) if self._begins_as_data(i)), self.anchor)

    def _begins_as_data(self, line: int) -> bool:
        if self.width == 1 or not self.numeric[0]:
            return bool(self.kinds[line]) and re.search(r"\d", self._lines[line]) is not None
        return NUMBER in self.kinds[line] and re.search(r"\d", self.rows[line][0]) is not None

    @cached_property
    def _naming_lines(self) -> list[int]:
        """The lines that have a word above every column of numbers."""
        return [line for line in range(self.anchor) if self._names_columns(line)]

    @cached_property
    def _measured_columns(self) -> list[int]:
        """The columns of numbers that hold neither clock times nor the row's number."""
        first = self.rows[self.anchor]
        second = self.rows[min(self.anchor + 1, len(self.rows) - 1)]
        counts = {i for i, pair in enumerate(zip(first, second, strict=False)) if pair in (("0", "1"), ("1", "2"))}
        return [column for column in self._numeric_columns() if not (is_stamp(first[column]) or column in counts)]

    def _gives_units(self, line: int) -> bool:
        """Tell whether a line is a row of units. Above row numbers or dates, it may well say "NO." and "Time"."""
        row = self.rows[line]
        known = [column for column in self._measured_columns if column < len(row) and is_unit(row[column])]
        return is_units_row(row) or (2 * len(known) > len(self._measured_columns) and NUMBER not in self.kinds[line])

    def _likeliest(self, lines: Sequence[int]) -> int:
        """Choose among lines that could hold the names: the one with the most evidence, and of equals the last."""
        candidates = [line for line in lines if not self._gives_units(line)] or lines[-2:][:1]

        def evidence(line: int) -> tuple[bool, ...]:
            cells = [cell for cell in self.header_cells(line) if cell]
            tells_columns_apart = 2 * len(set(cells)) > len(cells)
            below = next((i for i in range(line + 1, self.anchor) if self._is_filled(i)), None)
            has_units_below = below is not None and self._gives_units(below)
            holds_units = any(is_unit(split_unit(cell)[1] or "") for cell in cells)
            return tells_columns_apart, has_units_below, holds_units, any(map(speaks_of_time, cells))

        return max(reversed(candidates), key=evidence)

    def other_names(self, header: int | None, units: int | None) -> dict[int, tuple[str, ...]]:
        """Collect each column's names on the other lines that could be the header.

        They serve as aliases, so that a wrong choice of header line cannot lead to a wrong column.
        """
        names: dict[int, tuple[str, ...]] = {}
        for line in self._naming_lines[-_MAX_NAMING_LINES:]:
            if line not in (header, units) and not self._gives_units(line):
                cells = self.header_cells(line)
                counts = Counter(cells)
                for column, cell in enumerate(cells):
                    if cell and counts[cell] == 1:
                        names[column] = (*names.get(column, ()), cell, split_unit(cell)[0])
        return names

    def with_rival_units(self, units: list[str | None], taken: int) -> list[str | None]:
        """Mark the columns to which a further row of units gives another unit.

        Their unit becomes "A or B", unusable.
        """
        for line in self._naming_lines[1:]:
            if line != taken and is_units_row(self.rows[line]):
                for column, (unit, cell) in enumerate(zip(units, self.rows[line], strict=False)):
                    if find_unit(unit) and find_unit(cell) and find_unit(unit) != find_unit(cell):
                        units[column] = f"{unit} or {bare_unit(cell)}"
        return units

    def _find_header(self) -> int | None:
        """Find the line of the names, or None if the file has none."""
        labelled = preamble.labelled_row(self.rows[: self.anchor], preamble.NAME_LABELS)
        if labelled is not None:
            return labelled
        if self._naming_lines:
            return self._likeliest(self._naming_lines)
        last = next((i for i in reversed(range(self.anchor)) if self._is_filled(i)), None)
        if last is not None and self._delimiter != SPACES:
            if len(self.rows[last]) == self.width and all(self.rows[last][1:]) and not self._begins_as_data(last):
                return last
            if NUMBER not in self.kinds[last] and 1 < len(self.rows[last]) < sum(self.numeric):
                raise InputError(
                    f"line {last + 1} has {len(self.rows[last])} names, but the rows below have {self.width} cells. If "
                    "commas mark both decimals and columns, export with semicolons. Else set format: {header_row: 0}."
                )
        return None
