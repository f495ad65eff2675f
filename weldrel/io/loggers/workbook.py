"""Excel workbooks. A sheet is rewritten as text, so that one reader finds names, units and data in both."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Any

from weldrel.base.errors import InputError
from weldrel.base.findings import Finding
from weldrel.io.loggers.text import TextRecord
from weldrel.io.options import Options
from weldrel.io.record import MAX_COLUMNS, Record, folded
from weldrel.io.text.cells import trimmed
from weldrel.io.text.layout import sniff_layout
from weldrel.io.text.source import Source

MAX_ROWS = 1 << 20
MAX_UNPACKED_BYTES = 500_000_000
UNCALCULATED = "formula with no stored value: open and save it in Excel"
_FORMULA = re.compile(
    rb"<(?:\w+:)?c ([^>]*)>\s*<(?:\w+:)?f(?:\s[^>]*?)?(?:/>|>[^<]*</[\w:]+>)\s*(?:<(?:\w+:)?v>([^<]*))?"
)
_HIDDEN = re.compile(rb'<(?:\w+:)?row [^>]*hidden="(?:1|true)"[^>]*>(?=\s*<(?:\w+:)?c )')
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]{1,3})(\d+):[A-Z]+(\d+)"')


@dataclass
class Cells:
    """One sheet's rows, and what is doubtful about them.

    `uncalculated` lists formulas with no stored value, by addresses such as C7. `hidden` lists the numbers of hidden
    rows. `merged` has the column, first row and last row, all from 1, of each cell that spans several rows.
    """

    rows: Iterator[Sequence[object]]
    uncalculated: list[str] = field(default_factory=list)
    hidden: list[int] = field(default_factory=list)
    merged: list[tuple[int, int, int]] = field(default_factory=list)


# Each sheet's title, and a function that reads it.
Book = dict[str, Callable[[], Cells]]


def sheets(path: Path, wanted: str | int | None) -> Iterator[tuple[str, Source]]:
    """Yield the title and the tab-separated text of the wanted sheet, or of every sheet that holds anything."""
    with _opened_book(path) as book:
        chosen = [
            title
            for number, title in enumerate(book, 1)
            if wanted is None or wanted == number or folded(str(wanted)) == folded(title)
        ]
        if not chosen:
            raise InputError(f'there is no sheet "{wanted}". The sheets are: {", ".join(book)}.')
        for title in chosen:
            if source := _as_source(title, book[title]()):
                yield title, source


def _as_source(title: str, cells: Cells) -> Source | None:
    """Rewrite a sheet as tab-separated text, with findings for its doubtful cells. Return None if it is empty."""
    rows = []
    text = io.StringIO()
    for number, row in enumerate(cells.rows, 1):
        rows.append(trimmed([_as_text(value) for value in row]))
        if number > MAX_ROWS or len(rows[-1]) > MAX_COLUMNS:
            raise InputError(f"a sheet has more than {MAX_ROWS:,} rows or {MAX_COLUMNS:,} columns.")
    width = max(map(len, rows), default=0)
    if width * len(rows) > MAX_UNPACKED_BYTES:
        raise InputError(f'sheet "{title}" spans {width * len(rows):,} cells. Clear stray cells, or use CSV.')
    if not width:
        return None
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    writer.writerows([*row, *[""] * (width - len(row))] if row else [] for row in rows)
    data = text.getvalue().encode("utf-8", "replace")
    findings = []
    if cells.uncalculated:
        findings.append(Finding("uncalculated", {"count": len(cells.uncalculated), "first": cells.uncalculated[0]}))
    if cells.hidden:
        findings.append(Finding("hidden_rows", {"count": len(cells.hidden), "first": cells.hidden[0]}))
    return Source(lambda: io.BytesIO(data), "utf-8", "utf-8", tuple(findings), merged=tuple(cells.merged))


def _as_text(value: object) -> str:
    """Write a cell's value as the text readers expect it."""
    # A clock time of 24 hours or more comes as a date in 1900.
    if isinstance(value, datetime) and value < datetime(1900, 3, 1):
        value = value - datetime(1899, 12, 31)
    if isinstance(value, timedelta) and value >= timedelta(0):
        minutes, rest = divmod(value, timedelta(minutes=1))
        return f"{minutes // 60}:{minutes % 60:02d}:{rest.total_seconds():09.6f}"
    text = "" if value is None else " ".join(str(value).split())
    # A fourth decimal shows that the point in 1.234 does not separate thousands.
    if isinstance(value, float) and text[-4:-3] == "." and "e" not in text:
        return text + "0"
    return text


def which_sheet(titles: list[str]) -> InputError:
    """Make the error for a workbook in which several sheets fit."""
    return InputError(
        f"several sheets could be meant: {', '.join(titles)}. "
        f"Name one, as in format: {{sheet: {titles[0]}}}, or with inspect --sheet."
    )


def open_record(path: Path, options: Options) -> Record:
    """Open the one sheet that holds a record."""
    found = {}
    error = InputError("the workbook is empty.")
    for title, source in sheets(path, options.sheet):
        try:
            found[title] = TextRecord(source, sniff_layout(source, replace(options, delimiter="\t")))
        except InputError as refusal:
            error = refusal
    if len(found) != 1:
        raise which_sheet(list(found)) if found else error
    ((title, record),) = found.items()
    record.format = "xlsx"
    record.details = {"sheet": title} | {key: record.details[key] for key in ("header_row", "data_row")}
    return record


# Reading cells through openpyxl and xlrd, with what those libraries pass over in silence.


@contextmanager
def _opened_book(path: Path) -> Iterator[Book]:
    """Open a workbook of either generation, with the libraries' warnings silenced."""
    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        yield _xlsx_book(file) if file.read(2) == b"PK" else _xls_book(path)


def _xlsx_book(file: Any) -> Book:
    """Open an .xlsx workbook through openpyxl."""
    import openpyxl
    from openpyxl.utils import column_index_from_string

    packed = zipfile.ZipFile(file)
    unpacked = sum(member.file_size for member in packed.infolist())
    if unpacked > MAX_UNPACKED_BYTES:
        raise InputError(f"the workbook unpacks to {unpacked:,} bytes; the limit is {MAX_UNPACKED_BYTES:,}. Use CSV.")
    if "xl/workbook.xml" not in packed.namelist():
        raise InputError("this zip file is not an Excel workbook. Unpack it, or save it as .xlsx or CSV.")
    awaits_excel = b'fullCalcOnLoad="1"' in packed.read("xl/workbook.xml")

    def cells(sheet: Any) -> Cells:
        # When it streams a sheet, openpyxl reports no formulas, hidden rows or merged cells. So search the XML.
        xml = packed.read(sheet._worksheet_path)
        formulas = _FORMULA.findall(xml) if re.search(rb"[<:]f[\s>]", xml) else []
        # Programs that cannot calculate store nothing, or a 0 for every formula.
        all_zero = awaits_excel and all(value == b"0" for _, value in formulas)
        empty = [tag for tag, value in formulas if all_zero or not (value or b't="str"' in tag)]
        uncalculated = [place.decode() for tag in empty for place in re.findall(rb'\br="(\w+)"', tag)]
        hidden = [int(number) for tag in _HIDDEN.findall(xml) for number in re.findall(rb' r="(\d+)"', tag)]
        spans = _MERGED.findall(xml)
        merged = [(column_index_from_string(column.decode()), int(top), int(end)) for column, top, end in spans]
        # Some programs state a wrong size, which would silently cut the table short.
        sheet.reset_dimensions()
        return Cells(
            _with_uncalculated_marked(sheet.iter_rows(values_only=True), uncalculated), uncalculated, hidden, merged
        )

    book = openpyxl.load_workbook(file, read_only=True, data_only=True)
    return {sheet.title: partial(cells, sheet) for sheet in book.worksheets}


def _with_uncalculated_marked(rows: Iterator[Sequence[object]], places: Sequence[str]) -> Iterator[Sequence[object]]:
    """Yield the rows, with the text `UNCALCULATED` in the cells at these addresses."""
    from openpyxl.utils.cell import coordinate_to_tuple

    columns: dict[int, set[int]] = {}
    for row, column in map(coordinate_to_tuple, places):
        columns.setdefault(row, set()).add(column)
    for number, values in enumerate(rows, 1):
        if number in columns:
            values = [UNCALCULATED if column in columns[number] else value for column, value in enumerate(values, 1)]
        yield values


def _xls_book(path: Path) -> Book:
    """Open an .xls workbook through xlrd."""
    import xlrd

    try:
        book = xlrd.open_workbook(file_contents=path.read_bytes(), formatting_info=True, logfile=io.StringIO())
    except xlrd.XLRDError as error:
        raise InputError(
            f"this is a password-protected workbook, or none ({error}). Save it as plain .xlsx."
        ) from error

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return timedelta(cell.value) if cell.value < 366 else xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_NUMBER and cell.value.is_integer():
            return int(cell.value)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    def cells(sheet: Any) -> Cells:
        hidden = [row + 1 for row, info in sorted(sheet.rowinfo_map.items()) if info.hidden and row < sheet.nrows]
        merged = [(column + 1, top + 1, end) for top, end, column, _ in sheet.merged_cells]
        return Cells(([value(cell) for cell in row] for row in sheet.get_rows()), hidden=hidden, merged=merged)

    return {sheet.name: partial(cells, sheet) for sheet in book.sheets()}
