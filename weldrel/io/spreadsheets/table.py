"""Small tables that people keep by hand, as text, a workbook or Parquet. Every row is read or refused.

A reader calls `read_table`, asks the `InputTable` for each column by its role, and ends with
`unused.account_for_columns`.
"""

import csv
import io
import re
from bisect import bisect_left, bisect_right
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from math import isfinite, nan
from pathlib import Path

import numpy as np

from weldrel.base.arrays import Floats
from weldrel.base.errors import InputError, about, suggestion
from weldrel.base.findings import Finding
from weldrel.base.units import agreed_unit, find_unit, is_stated
from weldrel.io.loggers.formats import PARQUET, TEXT, WORKBOOK, format_of, library_errors
from weldrel.io.options import Options, TableOptions
from weldrel.io.record import MAX_COLUMNS, Channel, find_channel, folded, headed_channel, stated_unit
from weldrel.io.spreadsheets.words import TICKS, YES, HeaderScore, answer, columns_named, expecting, vocabulary, word
from weldrel.io.text.cells import SPACES, bare_unit, is_comment, is_units_row, sniff_delimiter, split, trimmed
from weldrel.io.text.dates import date_of, order_of
from weldrel.io.text.layout import MAX_PREAMBLE_LINES
from weldrel.io.text.numbers import is_number, parse_number, plain, sniff_decimal
from weldrel.io.text.positions import POST_EXAMPLES, parse_post
from weldrel.io.text.source import MAX_LINE_BYTES, Source, decode, line_too_long, source_of

MAX_TABLE_BYTES = 50_000_000
_TITLE_LINES = 50
_SUMMARIES = {"total", "totals", "sum", "mean", "average", "summe", "gesamt", "mittelwert", "合計", "計", "平均"}
_UNIT = vocabulary("unit,units,単位,Einheit,单位") | vocabulary("stress unit,energy unit,distance unit", "s")
# Each row's line number and cells.
_Rows = list[tuple[int, list[str]]]


@dataclass(frozen=True)
class InputTable:
    """A table's cells as text, with methods that find its columns and parse them.

    `lines` are the rows' lines in the file. `decimal` is None if no cell proves the mark, and each column then decides
    for itself. `used` collects the columns that were asked for, and `ignored` are those that the config lists under
    `ignore_columns`.
    """

    columns: list[Channel]
    lines: list[int]
    rows: list[list[str]]
    decimal: str | None
    point_by_default: bool
    findings: list[Finding]
    options: TableOptions = field(default_factory=TableOptions)
    used: set[int] = field(default_factory=set)
    ignored: frozenset[int] = frozenset()

    def texts(self, column: int) -> list[str]:
        return [row[column] for row in self.rows]

    def header(self, column: int) -> str:
        """Return a column's header as the file has it, with its unit."""
        return self.columns[column].aliases[0]

    def unused(self) -> list[int]:
        """Return the columns that the reader has not asked for, and the config does not ignore."""
        return [column for column in range(len(self.columns)) if column not in self.used | self.ignored]

    def find(self, wanted: str | int, key: str) -> int:
        """Return the column of this name or number, and note it as used. `key` is where the config asks for it."""
        column = find_channel(self.columns, wanted, key, "column")
        self.used.add(column)
        return column

    def optional(self, role: str, synonyms: Collection[str] = ()) -> int | None:
        """Return the column that the config names for a role, else the one headed by it or a synonym, else None."""
        named = self.options.columns
        key = self.options.key_of("columns")
        if role in named:
            return self.find(named[role], f"{key}.{role}")
        taken = self.ignored | {find_channel(self.columns, named[other], f"{key}.{other}", "column") for other in named}
        found = [column for column in columns_named(self.columns, {word(role), *synonyms}) if column not in taken]
        if len(found) > 1:
            names = " and ".join(f'"{self.header(column)}"' for column in found)
            raise InputError(f"the columns {names} mean the same thing. Rename one, or choose one under {key}.")
        self.used.update(found)
        return found[0] if found else None

    def require(self, role: str, synonyms: Collection[str] = ()) -> int:
        """Return a role's column as `optional` does, but refuse a table that has none."""
        column = self.optional(role, synonyms)
        if column is None:
            present = ", ".join(f'"{column.name}"' for column in self.columns[:20])
            raise InputError(
                f'there is no column "{role}". The columns are {present}. '
                f"If it is one of them, set {self.options.key_of('columns')}: {{{role}: NAME}}."
            )
        return column

    def unit(self, column: int, *quantities: str) -> str | None:
        """Return a column's unit, from its header or from a column of units that says the same on every row."""
        header = self.columns[column]
        stated = stated_unit(header if is_stated(header.unit) else replace(header, unit=None), *quantities)
        named = find_unit(header.name)
        if stated is None and named and named.quantity in quantities:
            stated = header.name
        for other in set(columns_named(self.columns, _UNIT)) - self.ignored:
            units = {find_unit(cell) for cell in self.texts(other)}
            unit = units.pop()
            if not units and unit and unit.quantity in quantities and (not stated or find_unit(stated) == unit):
                self.used.add(other)
                return self.rows[0][other]
        return stated

    def km_per_unit(self, column: int) -> float:
        """Return the km in one unit of a column of distances, which is in km unless it says otherwise."""
        unit = self.unit(column, "distance")
        with about(f'column "{self.columns[column].name}"'):
            return agreed_unit(None, unit, "distance").size if is_stated(unit) else 1.0

    def posts(self, column: int, blanks: bool = False) -> Floats:
        """Parse kilometre posts into km, as numbers or as railways write them. With `blanks`, an empty cell is NaN."""
        cells = self.texts(column)
        bare = [cell if is_number(cell) else "0" for cell in cells]
        km = self.numbers(column, "any", bare) * (self.km_per_unit(column) if set(bare) != {"0"} else 1.0)
        for row, cell in enumerate(cells):
            if is_number(cell):
                continue
            post = nan if blanks and not cell else parse_post(cell)
            if post is None:
                cause = f'"{cell[:60]}" is not a kilometre post' if cell else "the cell is empty"
                raise self.fault(row, column, f"{cause}. Write it as {POST_EXAMPLES}")
            km[row] = post
        return km

    def numbers(self, column: int, least: str = "any", cells: Sequence[str] | None = None) -> Floats:
        """Parse a column of finite numbers.

        `least` is "any", "zero" or "positive". `cells` stand in for the column's text, for a caller that has taken
        marks off it.
        """
        cells = self.texts(column) if cells is None else cells
        decimal = self.decimal or sniff_decimal(cells, self.point_by_default)
        values = np.empty(len(cells))
        for row, cell in enumerate(cells):
            value = parse_number(cell, decimal)
            if value is None or not isfinite(value):
                cause = f'"{cell[:60]}" is not a number' if cell else "the cell is empty"
                raise self.fault(row, column, f"{cause}. Fill in the value, or remove the row")
            if (value < 0 and least != "any") or (value == 0 and least == "positive"):
                wanted = "positive" if least == "positive" else "zero or more"
                raise self.fault(row, column, f"{cell} is {'negative' if value else 'zero'}, and must be {wanted}")
            values[row] = value
        return values

    def dates(self, column: int) -> list[date | None]:
        """Parse a column of dates, with None for an empty cell.

        The whole column settles whether day or month is first.
        """
        cells = [plain(cell) for cell in self.texts(column)]
        days: list[date | None] = []
        order = order_of(cells)
        for row, cell in enumerate(cells):
            try:
                day = date_of(cell, order) if cell else None
                # 05/05/2026 is the same either way.
                if cell and day is None:
                    either = date_of(cell, "day first")
                    if either and either.day == either.month:
                        day = either
            except ValueError:
                day = None
            if cell and day is None:
                cause = f'"{self.rows[row][column][:40]}" is not a date whose order is certain. Write it as 2026-04-30'
                raise self.fault(row, column, cause)
            days.append(day)
        return days

    def labels(self, column: int) -> list[str]:
        """Return a column's texts, and refuse an empty cell."""
        for row, cell in enumerate(self.texts(column)):
            if not cell:
                raise self.fault(row, column, "the cell is empty. Fill it in on every row")
        return self.texts(column)

    def fault(self, row: int, column: int, cause: str) -> InputError:
        """Make the error for one cell."""
        stop = "" if cause[-1] in ".?" else "."
        return InputError(f'line {self.lines[row]}, column "{self.columns[column].name}": {cause}{stop}')


def read_table(path: Path, options: Options, score: HeaderScore, roles: Collection[str] | None = None) -> InputTable:
    """Read the rows of a table that the options select.

    The header is the row with the highest `score`. `roles` are the keys that the config's `columns:` may have.
    """
    wanted = options if isinstance(options, TableOptions) else TableOptions(**vars(options))
    for role in wanted.columns:
        if roles is not None and role not in roles:
            hint = suggestion(role, roles) or f" The keys here are {', '.join(list(roles)[:20])}."
            raise InputError(f'{wanted.key_of("columns")}: unknown key "{role}".{hint}')
    named = expecting({word(name) for name in wanted.columns.values() if isinstance(name, str)})
    table = _read_cells(path, wanted, lambda columns: score(columns) + named(columns))
    key = wanted.key_of("ignore_columns")
    ignored = frozenset(find_channel(table.columns, name, key, "column") for name in wanted.ignore_columns)
    return _selected(replace(table, options=wanted, ignored=ignored))


def read_table_of_names(
    path: Path, options: TableOptions, score: HeaderScore, roles: Collection[str], role: str, synonyms: Collection[str]
) -> InputTable:
    """Read a table in which each row has a name, in the column of this `role`.

    A first row such as `J1, SG1, MPa, G` looks like a row of units. It is taken for one only if it has no name.
    """
    if options.units_row is None:
        whole = read_table(path, replace(options, units_row=0, where={}), score, roles)
        name = whole.rows[0][whole.require(role, synonyms)]
        is_nameless = re.fullmatch(r"-?|\[.*\]|\(.*\)|text|units?", name) is not None
        has_units = is_nameless and is_units_row(whole.rows[0])
        options = replace(options, units_row=whole.lines[0] if has_units else 0)
    return read_table(path, options, score, roles)


def _selected(table: InputTable) -> InputTable:
    """Keep the rows that hold one of the values of `where:` in each of its columns. `641` matches `641.0`."""

    def value(cell: str, decimal: str) -> float | str:
        number = parse_number(cell, decimal) if is_number(cell) else None
        return folded(cell) if number is None else number

    key = table.options.key_of("where")
    kept = list(range(len(table.rows)))
    for name, values in table.options.where.items():
        column = table.find(name, key)
        # An empty cell may belong to the merged one above it, unless the column is one of ticks.
        may_be_blank = "" in values or all(answer(each) in (YES | TICKS) - {"1"} for each in values)
        cells = table.texts(column) if may_be_blank else table.labels(column)
        present = {row: value(cells[row], table.decimal or ".") for row in kept}
        if missing := [each for each in values if value(each, ".") not in present.values()]:
            known = ", ".join(list(dict.fromkeys(cells[row] for row in kept))[:10])
            raise InputError(f'{key}: no row has "{missing[0]}" under "{name}". Some that occur: {known}.')
        allowed = {value(each, ".") for each in values}
        kept = [row for row in kept if present[row] in allowed]
    return replace(table, lines=[table.lines[row] for row in kept], rows=[table.rows[row] for row in kept])


def _read_cells(path: Path, options: Options, score: HeaderScore) -> InputTable:
    """Read a table from any of its formats. Of a workbook, take the sheet whose header scores highest."""
    with library_errors():
        kind = format_of(path)
        if kind is PARQUET:
            return _table(_parquet_rows(path), replace(options, header_row=1, decimal="."), score, True)
        if kind is TEXT:
            rows, delimiter = _text_rows(source_of(path, options.encoding), options.delimiter, score)
            return _table(rows, options, score, point_by_default=delimiter == ",")
        if kind is not WORKBOOK:
            raise InputError("a table must be text, a workbook or Parquet.")
        from weldrel.io.loggers.workbook import sheets, which_sheet

        sources = dict(sheets(path, options.sheet))
        found = {title: _text_rows(source, "\t", score)[0] for title, source in sources.items()}
        scores = {title: _best_header(rows, score)[1] for title, rows in found.items()}
        best = [title for title in found if scores[title] == max(scores.values())]
        if len(best) != 1:
            raise which_sheet(best) if best else InputError("the workbook is empty.")
        table = _table(found[best[0]], options, score, point_by_default=False)
        table = _with_merged_cells(table, sources[best[0]].merged)
        return replace(table, findings=[*sources[best[0]].findings, *table.findings])


def _parquet_rows(path: Path) -> _Rows:
    """Read a Parquet file's names and values as rows of text."""
    import pyarrow.parquet as pq

    file = pq.ParquetFile(path)
    if file.metadata.num_rows * file.metadata.num_columns > MAX_TABLE_BYTES // 8:
        raise InputError(f"the table has more than the limit of {MAX_TABLE_BYTES // 8:,} cells.")
    table = file.read()
    columns = [["" if value is None else str(value) for value in column.to_pylist()] for column in table.columns]
    return list(enumerate([table.column_names, *map(list, zip(*columns, strict=True))], 1))


def _text_rows(source: Source, delimiter: str | None, score: HeaderScore) -> tuple[_Rows, str]:
    """Split a text file into rows with their line numbers. Return them, and the separator that was used."""
    with source.open() as file:
        data = file.read(MAX_TABLE_BYTES + 1)
    if len(data) > MAX_TABLE_BYTES:
        raise InputError(f"the table is larger than the limit of {MAX_TABLE_BYTES:,} bytes.")
    lines = list(io.StringIO(decode(data, source.codec), newline=None))
    if max(map(len, lines), default=0) > MAX_LINE_BYTES:
        raise line_too_long()
    delimiter = delimiter or _delimiter(lines[: MAX_PREAMBLE_LINES + 100], score)
    if delimiter == SPACES:
        # Unless spaces separate numbers, they are part of the cells of a single column.
        if not any(len(split(line, SPACES)) > 1 and any(map(is_number, split(line, SPACES))) for line in lines[-50:]):
            return [(number, [line.strip()]) for number, line in enumerate(lines, 1)], ","
        return [(number, split(line, SPACES)) for number, line in enumerate(lines, 1)], delimiter
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    rows: _Rows = []
    first_line = 1
    for row in reader:
        if len(row) > MAX_COLUMNS:
            raise InputError(f"line {first_line} has {len(row):,} columns; the limit is {MAX_COLUMNS:,}.")
        if any(re.search(rf"\n[^\n]*\d[^\n]*{re.escape(delimiter)}", cell) for cell in row if "\n" in cell):
            raise InputError(f"a quotation mark on line {first_line} is not closed, and swallows the rows below it.")
        rows.append((first_line, [" ".join(cell.split()) for cell in row]))
        first_line = reader.line_num + 1
    return rows, delimiter


def _delimiter(lines: Sequence[str], score: HeaderScore) -> str:
    """Choose the separator that the numbers show, unless another brings out more of the header.

    That happens in a table that holds only names.
    """

    def header_score(delimiter: str) -> int:
        head = [line for line in lines[:_TITLE_LINES] if delimiter in line]
        return _best_header([(0, split(line, delimiter)) for line in head], score)[1]

    sniffed = sniff_delimiter(lines)
    best = max((sniffed, "\t", ";", ",", "|"), key=header_score)
    return best if header_score(best) > 1 else sniffed


def _with_merged_cells(table: InputTable, merged: Sequence[tuple[int, int, int]]) -> InputTable:
    """Copy a cell that is merged over several rows into each of them, as the sheet shows it."""
    for column, top, bottom in merged:
        first = bisect_left(table.lines, top)
        end = bisect_right(table.lines, bottom)
        if first < end and table.lines[first] == top and column <= len(table.columns):
            for row in table.rows[first + 1 : end]:
                row[column - 1] = table.rows[first][column - 1]
    return table


def _best_header(rows: _Rows, score: HeaderScore) -> tuple[int | None, int]:
    """Return the index and the score of the row with the most expected names.

    Of equals, take the last one before the numbers begin.
    """
    best = None
    best_score = 0
    numeric_run = 0
    for index, (_, row) in enumerate(rows[:MAX_PREAMBLE_LINES]):
        points = score([headed_channel(cell) for cell in row]) if any(row) else 0
        if points > best_score or (points and points == best_score and not numeric_run and not is_units_row(row)):
            best = index
            best_score = points
        if best is None or best == index:
            numeric_run = 0
        elif any(map(is_number, row)):
            numeric_run += 1
        if numeric_run > 50:
            break
    return best, best_score


def _header_index(rows: _Rows, options: Options, score: HeaderScore) -> int | None:
    """Find the header: by the config, by its names, or as the last row of words above the widest row of numbers."""
    header = _best_header(rows, score)[0]
    if options.header_row is not None:
        return next((i for i, (line, _) in enumerate(rows) if line == options.header_row), None)
    if header is not None:
        return header
    widths = [len(trimmed(row)) if any(map(is_number, row)) else 0 for _, row in rows[:MAX_PREAMBLE_LINES]]
    first = widths.index(max(widths)) if any(widths) else len(widths)
    named = [i for i in range(first) if any(rows[i][1]) and not is_units_row(rows[i][1])]
    return named[-1] if named else None


def _table(rows: _Rows, options: Options, score: HeaderScore, point_by_default: bool) -> InputTable:
    """Find the header among the rows, and take the rows under it as data."""
    header = _header_index(rows, options, score)
    names = list(trimmed(rows[header][1])) if header is not None else []
    body = [(line, row) for line, row in rows[0 if header is None else header + 1 :] if any(row)]
    units = next((row for line, row in rows if line == options.units_row), [])
    if options.units_row is None and body and is_units_row(body[0][1]):
        units = body.pop(0)[1]
    body = [(line, row) for line, row in body if line >= (options.data_row or 0) and line != options.units_row]
    names = names or [""] * max((len(trimmed(row)) for _, row in body), default=0)
    body, findings = _without_notes(body, len(names))
    if not body:
        raise InputError("the table has no rows of data.")
    for line, row in body:
        if len(trimmed(row)) > len(names):
            raise InputError(
                f"line {line} has {len(trimmed(row))} cells, but the header names {len(names)}. "
                "Name every column. If a number holds the separator, put it in quotes or save with semicolons."
            )
        if any(word(cell) in _SUMMARIES for cell in row[:2] if not is_number(cell)):
            raise InputError(f"line {line} looks like a sum or a mean, not like data. Remove it.")
    columns = [
        headed_channel(name or f"column {number + 1}", bare_unit(units[number]) if number < len(units) else None)
        for number, name in enumerate(names)
    ]
    cells = [(row + [""] * len(names))[: len(names)] for _, row in body]
    decimal = options.decimal or _proven_decimal(cells)
    return InputTable(columns, [line for line, _ in body], cells, decimal, point_by_default, findings)


def _without_notes(body: _Rows, width: int) -> tuple[_Rows, list[Finding]]:
    """Drop comment lines, and lines of prose below the table, with a finding."""

    def is_prose(row: list[str]) -> bool:
        return not any(map(is_number, row)) and sum(map(bool, row)) == 1 and (width > 1 or len(row[0].split()) > 2)

    def is_remark(row: list[str]) -> bool:
        """Tell whether a row is a comment. A specimen may well be called "#3", so a comment holds no number."""
        return is_comment(row[0]) and not any(map(is_number, row)) and not re.match(r"#\d", row[0])

    end = len(body)
    while end and is_prose(body[end - 1][1]):
        end -= 1
    kept = [(line, row) for line, row in body[:end] if not is_remark(row)]
    lines = {line for line, _ in kept}
    notes = [(line, row) for line, row in body if line not in lines]
    if not notes:
        return kept, []
    details = {"count": len(notes), "line": notes[0][0], "text": " ".join(notes[0][1]).strip()[:60]}
    return kept, [Finding("rows_ignored", details)]


def _proven_decimal(rows: list[list[str]]) -> str | None:
    """Return the decimal mark if some cell can be read in one way only, and else None."""
    marks = [
        cell
        for row in rows[:5000]
        for cell in row
        if (parse_number(cell, ".") is None) != (parse_number(cell, ",") is None)
    ]
    return sniff_decimal(marks, True) if marks else None
