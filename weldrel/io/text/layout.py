"""Sniffing the head of a text record: where its names, units and data are."""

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
from weldrel.io.text.clock import Clock, is_stamp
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
    """Lines count from 0. A data line has at least `required` cells, and nothing beyond the last name.

    `aliases` are what the head's other lines call a column. `rival_rates_hz` are stated, and none of them is proven.
    `shows_rate`: the rows were asked which of several stated rates holds.
    """

    delimiter: str
    decimal: str
    names: list[str]
    units: list[str | None]
    header_line: int | None
    data_line: int
    data_offset: int
    required: int
    numeric: list[bool]
    first_stamps: dict[int, str]
    sample_lines: list[str]
    announced_rows: int | None = None
    rates_hz: dict[int, float] = field(default_factory=dict)
    rival_rates_hz: Sequence[float] = ()
    aliases: dict[int, tuple[str, ...]] = field(default_factory=dict)
    notations: dict[int, Notation] = field(default_factory=dict)
    shows_rate: bool = False


def sniff_layout(source: Source, options: Options) -> Layout:
    """Works out from a file's first lines whatever the options leave open."""
    raw, alike = _without_repetition(_head_lines(source, options.data_row or 0), options)
    lines = [decode(line, source.codec).rstrip("\r\n") for line in raw]
    if lines and re.match(r'"?TOA5"?[,;\t]', lines[0]) and options.header_row is None:
        # Campbell: the station, names, units, and how each value was made.
        options = replace(options, header_row=2, units_row=options.units_row or 3, data_row=options.data_row or 5)
    delimiter = options.delimiter or sniff_delimiter(lines[(options.data_row or 1) - 1 :])
    if options.delimiter is None and delimiter == "," and _is_one_column_with_decimal_commas(lines, options):
        delimiter = ";"
    head = _Head(lines, delimiter, (options.data_row or max(options.header_row or 0, options.units_row or 0) + 1) - 1)
    header, units, first = head.locate(options)
    labelled = header is not None and preamble.labelled_row([head.rows[header]], preamble.NAME_LABELS) is not None
    names = list(trimmed(head.header_cells(header))) if header is not None else []
    if labelled:
        if len(names) > head.width:
            raise InputError(
                f"line {(header or 0) + 1} names more columns than the data has. Set format: {{header_row: 0}}."
            )
        names[0] = "time"
    sample = [i for i in range(first, min(len(lines), first + SAMPLE_LINES)) if NUMBER in head.kinds[i]]
    names += [""] * (
        Counter(len(trimmed(head.rows[i])) for i in sample or [head.anchor]).most_common(1)[0][0] - len(names)
    )
    unit_cells = [bare_unit(cell) for cell in head.rows[units]] if units is not None else []
    if units is not None and preamble.labelled_row([head.rows[units]], preamble.UNIT_LABELS) is not None:
        unit_cells[0] = None
    cells = (cell for row in head.rows[first : first + 4 * SAMPLE_LINES] for cell in row)
    decimal = options.decimal or sniff_decimal(cells, point_by_default=delimiter != ";")
    column_units = (unit_cells + [None] * len(names))[: len(names)]
    if units is not None and options.units_row is None:
        column_units = head.with_rival_units(column_units, units)
    stated = preamble.stated_rates(lines[:first], head.rows[:first], head.width, decimal)
    is_contested = len(candidates := preamble.distinct(rate.hz for rate in stated)) > 1
    shown_hz = _shown_rates([head.rows[i] for i in sample], names, column_units, decimal) if is_contested else []
    rates = preamble.settled_rates(stated, shown_hz, head.width)
    return Layout(
        delimiter=delimiter,
        decimal=decimal,
        names=[name or f"column {number}" for number, name in enumerate(names, 1)],
        units=column_units,
        header_line=header,
        data_line=first,
        data_offset=sum(map(len, raw[:first])) or (3 if raw[0].startswith(b"\xef\xbb\xbf") else 0),
        required=min(head.width, len(names)),
        numeric=head.numeric,
        first_stamps={column: cell for column, cell in enumerate(head.rows[head.anchor]) if is_stamp(cell)},
        notations=_notations([head.rows[i] for i in sample], names, column_units),
        sample_lines=[*(lines[i] for i in sample), *alike][:SAMPLE_LINES],
        rates_hz={column: hz for column in range(len(names)) if (hz := rates[min(column, len(rates) - 1)])},
        rival_rates_hz=() if any(rates) else candidates,
        aliases=head.other_names(header, units) if options.header_row is None else {},
        shows_rate=is_contested,
        announced_rows=preamble.announced_rows(lines[:first]),
    )


def _shown_rates(
    rows: Sequence[Sequence[str]], names: Sequence[str], units: Sequence[str | None], decimal: str
) -> list[float]:
    """The rates at which the columns of time advance."""
    rates = []
    for column, name in enumerate(names):
        cells = [row[column] for row in rows if column < len(row) and row[column]]
        header = headed_channel(name, units[column])
        size = seconds_in(stated_unit(header, "time")) or float(not header.unit and speaks_of_time(header.name))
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
    """The columns of kilometre posts or degrees. Posts are read in the column's unit, as its bare numbers are."""
    notations = {}
    for column, name in enumerate(names):
        cells = [row[column] for row in rows if column < len(row)]
        if notation := notation_of(cell for cell in cells if not _BARE_NUMBER.fullmatch(cell)):
            stated = units[column] or split_unit(name)[1]
            if notation.unit == "km" and stated and (unit := find_unit(stated)) and unit.quantity == "distance":
                notation = Notation(stated, 1 / unit.size)
            notations[column] = notation
    return notations


def plain_row(separator: bytes, mark: bytes, separators: int) -> bytes:
    """The pattern of a line that holds only numbers."""
    number = rb"[+-]?+\d{1,30}+(?:%b\d{1,30}+)?+(?:[eE][+-]?+\d{1,3}+)?+" % mark
    return rb"%b(?:%b%b){%d}\r?\n" % (number, separator, number, separators)


def _without_repetition(raw: list[bytes], options: Options) -> tuple[list[bytes], list[str]]:
    """Where the head ends in plain rows of one shape, a few of them tell all. The others are only samples."""
    for separator, mark in ((b",", rb"\."), (b"\t", rb"\."), (b"\t", b","), (b";", b","), (b";", rb"\.")):
        if not raw or (count := raw[-1].count(separator)) < 2:
            continue
        is_plain = re.compile(plain_row(separator, mark, count)).fullmatch
        first = next((i + 1 for i in reversed(range(len(raw))) if not is_plain(raw[i])), 0)
        kept = 4 * max(first, options.data_row or 0, options.header_row or 0, options.units_row or 0) + 8
        # Three decimals might be thousands.
        if separator == b"," or re.search(rb"%b(\d\d?|\d{4,})\b" % mark, b"".join(raw[first:kept])):
            return raw[:kept], b"".join(raw[kept:]).decode("ascii").splitlines()
    return raw, []


def _head_lines(source: Source, at_least: int, head_bytes: int = 1 << 16) -> list[bytes]:
    """Enough whole lines to see past the preamble: most files show their data within the first few hundred."""
    with source.open() as file:
        head = file.read(head_bytes)
    lines = head.splitlines(keepends=True)
    if max(map(len, lines), default=0) > MAX_LINE_BYTES:
        raise line_too_long()
    lines = lines[:-1] if len(head) == head_bytes else lines
    numbers = 0
    size = 0
    for count, line in enumerate(lines[: MAX_PREAMBLE_LINES + at_least + 2 * SAMPLE_LINES], 1):
        numbers += count > at_least and _NUMBER_FIRST.match(line) is not None
        size += len(line)
        if (numbers >= 2 * SAMPLE_LINES or size > HEAD_BYTES) and numbers > 2 * (count - at_least - numbers) + 3:
            return lines[:count]
    if len(head) == head_bytes < _MAX_HEAD_BYTES:
        return _head_lines(source, at_least, 8 * head_bytes)
    return lines[: MAX_PREAMBLE_LINES + at_least + 2 * SAMPLE_LINES]


def _is_one_column_with_decimal_commas(lines: Sequence[str], options: Options) -> bool:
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
    """The head's lines as cells, the shape that its data rows have, and the first row that is surely data."""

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
        filled = [i for i in range(earliest, len(lines)) if self.kinds[i].strip("E")]
        data = [i for i in filled if self._is_data(i)]
        if not data:
            raise InputError("its rows of numbers have no common shape. Set format: {delimiter: …, data_row: …}.")
        following = dict(pairwise(filled))
        self.anchor = next((i for i in data if i not in following or self._is_data(following[i])), data[0])

    def _is_data(self, line: int) -> bool:
        cells = list(compress(self.kinds[line], self.numeric))
        return len(self.kinds[line]) == self.width and NUMBER in cells and TEXT not in cells

    def header_cells(self, line: int) -> list[str]:
        text = self._lines[line].lstrip("#% ") if is_comment(self._lines[line]) else self._lines[line]
        if self._delimiter != SPACES:
            return split(text, self._delimiter)
        for pattern in (r" {2,}|\t", r"[ \t]+(?![\[(])"):
            if len(cells := re.split(pattern, text.strip())) == self.width:
                return [cell.strip('"') for cell in cells]
        return split(text, SPACES)

    def _names_columns(self, line: int) -> bool:
        cells = self.header_cells(line)
        if NUMBER in kinds_of(cells) or (self._delimiter == SPACES and (len(cells) != self.width or "|" in cells)):
            return False
        # A table's index column often has no name.
        return all(
            column < len(cells) and (cells[column] or (not column and any(cells))) for column in self._numeric_columns()
        )

    def _numeric_columns(self) -> list[int]:
        return [column for column, numeric in enumerate(self.numeric) if numeric]

    def locate(self, options: Options) -> tuple[int | None, int | None, int]:
        """The lines of the names, the units and the first data."""
        above = self.rows[: self.anchor]
        header = self._find_header() if options.header_row is None else options.header_row - 1
        units = preamble.labelled_row(above, preamble.UNIT_LABELS)
        if units is not None and len(trimmed(above[units])) < min(self.width, 3):
            units = None
        if header is not None and header >= 0 and units is None:
            units = next((i for i in range(header + 1, self.anchor) if self._gives_units(i)), None)
        units = units if options.units_row is None else options.units_row - 1
        header, units = (None if line is None or line < 0 else line for line in (header, units))
        if max(header or 0, units or 0) >= len(self.rows):
            raise InputError("format: header_row or units_row lies beyond the head of the file.")
        if options.data_row:
            return header, units, options.data_row - 1
        # A row with a stray word among its numbers is data, and must be refused as such, not skipped as preamble.
        start = self.anchor if header is None else max(header, units or 0) + 1
        while (
            header is None
            and start
            and len(self.kinds[start - 1]) == self.width > 1
            and self._begins_as_data(start - 1)
        ):
            start -= 1
        return header, units, next((i for i in range(start, self.anchor) if self._begins_as_data(i)), self.anchor)

    def _begins_as_data(self, line: int) -> bool:
        if self.width == 1 or not self.numeric[0]:
            return bool(self.kinds[line]) and re.search(r"\d", self._lines[line]) is not None
        return NUMBER in self.kinds[line] and re.search(r"\d", self.rows[line][0]) is not None

    @cached_property
    def _naming(self) -> list[int]:
        """The lines that have a word above every column of numbers."""
        return [line for line in range(self.anchor) if self._names_columns(line)]

    @cached_property
    def _measured(self) -> list[int]:
        """The columns of numbers that are neither stamps nor a count of rows."""
        first, second = (self.rows[min(line, len(self.rows) - 1)] for line in (self.anchor, self.anchor + 1))
        counts = {i for i, pair in enumerate(zip(first, second, strict=False)) if pair in (("0", "1"), ("1", "2"))}
        return [column for column in self._numeric_columns() if not (is_stamp(first[column]) or column in counts)]

    def _gives_units(self, line: int) -> bool:
        """Above a count of rows or a date, a row of units may well say "NO." and "Time"."""
        row = self.rows[line]
        known = [column for column in self._measured if column < len(row) and is_unit(row[column])]
        return is_units_row(row) or (2 * len(known) > len(self._measured) and NUMBER not in self.kinds[line])

    def _likeliest(self, lines: Sequence[int]) -> int:
        """Of several lines that could hold the names, the one with the most evidence; of equals, the last."""
        candidates = [line for line in lines if not self._gives_units(line)] or lines[-2:][:1]

        def evidence(line: int) -> tuple[bool, ...]:
            cells = [cell for cell in self.header_cells(line) if cell]
            tells_columns_apart = 2 * len(set(cells)) > len(cells)
            below = next((i for i in range(line + 1, self.anchor) if self.kinds[i].strip("E")), None)
            has_units_below = below is not None and self._gives_units(below)
            holds_units = any(is_unit(split_unit(cell)[1] or "") for cell in cells)
            return tells_columns_apart, has_units_below, holds_units, any(map(speaks_of_time, cells))

        return max(reversed(candidates), key=evidence)

    def other_names(self, header: int | None, units: int | None) -> dict[int, tuple[str, ...]]:
        """So that no choice among header lines can pick a wrong column, the names on each of them hold."""
        names: dict[int, tuple[str, ...]] = {}
        for line in self._naming[-_MAX_NAMING_LINES:]:
            if line not in (header, units) and not self._gives_units(line):
                cells = self.header_cells(line)
                counts = Counter(cells)
                for column, cell in enumerate(cells):
                    if cell and counts[cell] == 1:
                        names[column] = (*names.get(column, ()), cell, split_unit(cell)[0])
        return names

    def with_rival_units(self, units: list[str | None], taken: int) -> list[str | None]:
        """Where a further row of units gives a column another one, both are named, and neither can be used."""
        for line in self._naming[1:]:
            if line != taken and is_units_row(self.rows[line]):
                for column, (unit, cell) in enumerate(zip(units, self.rows[line], strict=False)):
                    if find_unit(unit) and find_unit(cell) and find_unit(unit) != find_unit(cell):
                        units[column] = f"{unit} or {bare_unit(cell)}"
        return units

    def _find_header(self) -> int | None:
        labelled = preamble.labelled_row(self.rows[: self.anchor], preamble.NAME_LABELS)
        if labelled is not None:
            return labelled
        if self._naming:
            return self._likeliest(self._naming)
        last = next((i for i in reversed(range(self.anchor)) if self.kinds[i].strip("E")), None)
        if last is not None and self._delimiter != SPACES:
            if len(self.rows[last]) == self.width and all(self.rows[last][1:]) and not self._begins_as_data(last):
                return last
            if NUMBER not in self.kinds[last] and 1 < len(self.rows[last]) < sum(self.numeric):
                raise InputError(
                    f"line {last + 1} has {len(self.rows[last])} names, but the rows below have {self.width} cells. If "
                    "commas mark both decimals and columns, export with semicolons. Else set format: {header_row: 0}."
                )
        return None
