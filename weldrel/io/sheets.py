"""The cells of Excel's sheets, with what the libraries would pass over in silence."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import Any

from weldrel.base.errors import InputError

MAX_UNPACKED_BYTES = 500_000_000
UNCALCULATED = "formula with no stored value: open and save it in Excel"
_FORMULA = re.compile(
    rb"<(?:\w+:)?c ([^>]*)>\s*<(?:\w+:)?f(?:\s[^>]*?)?(?:/>|>[^<]*</[\w:]+>)\s*(?:<(?:\w+:)?v>([^<]*))?"
)
_HIDDEN = re.compile(rb'<(?:\w+:)?row [^>]*hidden="(?:1|true)"[^>]*>(?=\s*<(?:\w+:)?c )')
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]{1,3})(\d+):[A-Z]+(\d+)"')


@dataclass
class Cells:
    """`uncalculated` are places such as C7, and `hidden` numbers of rows.

    `merged` has the column and the first and last row, from 1, of each cell that spans several rows.
    """

    rows: Iterator[Sequence[object]]
    uncalculated: list[str] = field(default_factory=list)
    hidden: list[int] = field(default_factory=list)
    merged: list[tuple[int, int, int]] = field(default_factory=list)


# Each sheet's title, and a function that reads it.
Book = dict[str, Callable[[], Cells]]


@contextmanager
def opened(path: Path) -> Iterator[Book]:
    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        yield _new(file) if file.read(2) == b"PK" else _old(path)


def _new(file: Any) -> Book:
    """An .xlsx workbook, through openpyxl."""
    import openpyxl
    from openpyxl.utils import column_index_from_string

    packed = zipfile.ZipFile(file)
    if (unpacked := sum(member.file_size for member in packed.infolist())) > MAX_UNPACKED_BYTES:
        raise InputError(f"the workbook unpacks to {unpacked:,} bytes; the limit is {MAX_UNPACKED_BYTES:,}. Use CSV.")
    if "xl/workbook.xml" not in packed.namelist():
        raise InputError("this zip file is not an Excel workbook. Unpack it, or save it as .xlsx or CSV.")
    awaits_excel = b'fullCalcOnLoad="1"' in packed.read("xl/workbook.xml")

    def cells(sheet: Any) -> Cells:
        # openpyxl tells none of these when it streams a sheet.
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
        return Cells(_marked(sheet.iter_rows(values_only=True), uncalculated), uncalculated, hidden, merged)

    book = openpyxl.load_workbook(file, read_only=True, data_only=True)
    return {sheet.title: partial(cells, sheet) for sheet in book.worksheets}


def _marked(rows: Iterator[Sequence[object]], places: Sequence[str]) -> Iterator[Sequence[object]]:
    from openpyxl.utils.cell import coordinate_to_tuple

    columns: dict[int, set[int]] = {}
    for row, column in map(coordinate_to_tuple, places):
        columns.setdefault(row, set()).add(column)
    for number, values in enumerate(rows, 1):
        own = columns.get(number)
        yield [UNCALCULATED if column in own else value for column, value in enumerate(values, 1)] if own else values


def _old(path: Path) -> Book:
    """An .xls workbook, through xlrd."""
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
