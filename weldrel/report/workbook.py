"""The main tables as an Excel workbook, with every digit. A text is always written as text, never as a formula."""

import io
from collections.abc import Mapping
from datetime import date, datetime
from typing import Any

import xlsxwriter

from weldrel.report.results import Results
from weldrel.tables.registry import TABLES

# These sheets come first, and the others follow in the order of a run.
_FIRST = ("assessments", "frames", "findings", "fleet", "depot", "inspections", "miner", "planning")
MAX_SEGMENT_ROWS = 20_000
_EXCEL_ROWS = 1_048_575


def workbook(results: Results, about: Mapping[str, str]) -> bytes:
    """Write a sheet for each table that is meant for people, one for the inputs' hashes, and one with `about`."""
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True, "nan_inf_to_errors": True}) as book:
        # A fixed date, so that equal inputs give equal bytes.
        book.set_properties({"created": datetime(2000, 1, 1), "title": results.config.title})
        formats = book.add_format({"bold": True, "bottom": 1}), book.add_format({"num_format": "yyyy-mm-dd"})
        left_out = []
        for name in dict.fromkeys([*_FIRST, *TABLES]):
            if not TABLES[name].FOR_PEOPLE:
                continue
            table = results[TABLES[name]].arrow
            most = MAX_SEGMENT_ROWS if name == "segments" else _EXCEL_ROWS
            if table.num_rows > most:
                left_out.append((name, results.say("page.more_rows", count=table.num_rows, table=name)))
            elif table.num_rows:
                rows = zip(*(column.to_pylist() for column in table.columns), strict=True)
                _write(book.add_worksheet(name), table.column_names, rows, *formats)
        _write(book.add_worksheet("inputs"), ["file", "sha256"], results.tables.inputs.items(), *formats)
        _write(book.add_worksheet("about"), ["key", "value"], [*about.items(), *left_out], *formats)
    return file.getvalue()


def _write(sheet: Any, header: list[str], rows: Any, heading: Any, dated: Any) -> None:
    """Fill one sheet. `heading` and `dated` are the formats of the header and of dates."""
    sheet.freeze_panes(1, 0)
    for column, name in enumerate(header):
        sheet.write_string(0, column, name, heading)
        has_long_text = len(header) == 2 or name in ("message", "reason")
        sheet.set_column(column, column, 60 if has_long_text else max(14, len(name) + 2))
    for line, row in enumerate(rows, 1):
        for column, value in enumerate(row):
            if isinstance(value, str):
                sheet.write_string(line, column, value)
            elif isinstance(value, date):
                sheet.write_datetime(line, column, value, dated)
            elif value is not None:
                sheet.write(line, column, value)
