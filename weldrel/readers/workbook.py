"""Excel workbooks. A sheet is rewritten as text, so that one reader finds names, units and data in both."""

import csv
import io
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import openpyxl

from weldrel.base.errors import InputError
from weldrel.readers.options import Options
from weldrel.readers.record import MAX_COLUMNS, Record, folded
from weldrel.readers.text.cells import trimmed
from weldrel.readers.text.record import TextRecord
from weldrel.readers.text.source import Source

MAX_UNPACKED_BYTES = 500_000_000
MAX_ROWS = 1 << 20


def sheets(path: Path, wanted: str | int | None) -> Iterator[tuple[str, Source]]:
    """The sheet asked for, or every sheet that holds anything, as tab-separated text."""
    with zipfile.ZipFile(path) as packed:
        unpacked = sum(member.file_size for member in packed.infolist())
        if not any(name.startswith("xl/") for name in packed.namelist()):
            raise InputError("this zip file is not an Excel workbook. Unpack it, or save it as .xlsx or CSV.")
    if unpacked > MAX_UNPACKED_BYTES:
        raise InputError(f"the workbook unpacks to {unpacked:,} bytes; the limit is {MAX_UNPACKED_BYTES:,}. Use CSV.")
    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        chosen = [
            sheet
            for number, sheet in enumerate(book.worksheets, 1)
            if wanted is None or wanted == number or folded(str(wanted)) == folded(sheet.title)
        ]
        if not chosen:
            raise InputError(f'there is no sheet "{wanted}". The sheets are: {", ".join(book.sheetnames)}.')
        for sheet in chosen:
            # Some programs state a wrong size, which would silently cut the table short.
            sheet.reset_dimensions()
            text = io.StringIO()
            writer = csv.writer(text, delimiter="\t", lineterminator="\n")
            rows = []
            for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
                rows.append(trimmed([_as_text(value) for value in row]))
                if number > MAX_ROWS or len(rows[-1]) > MAX_COLUMNS:
                    raise InputError(f"a sheet has more than {MAX_ROWS:,} rows or {MAX_COLUMNS:,} columns.")
            width = max(map(len, rows), default=0)
            if width * len(rows) > MAX_UNPACKED_BYTES:
                raise InputError(
                    f'sheet "{sheet.title}" spans {width * len(rows):,} cells. Clear stray cells, or use CSV.'
                )
            writer.writerows([*row, *[""] * (width - len(row))] if row else [] for row in rows)
            if width:
                data = text.getvalue().encode("utf-8", "replace")
                yield sheet.title, Source(lambda data=data: io.BytesIO(data), "utf-8", "utf-8")  # type: ignore[misc]


def _as_text(value: object) -> str:
    text = "" if value is None else " ".join(str(value).split())
    # A fourth decimal shows that the point in 1.234 does not separate thousands.
    return text + "0" if isinstance(value, float) and text[-4:-3] == "." and "e" not in text else text


def which_sheet(titles: list[str]) -> InputError:
    return InputError(
        f"several sheets could be meant: {', '.join(titles)}. Name one, as in format: {{sheet: {titles[0]}}}."
    )


def open_record(path: Path, options: Options) -> Record:
    found, error = {}, InputError("the workbook is empty.")
    for title, source in sheets(path, options.sheet):
        try:
            found[title] = TextRecord(source, replace(options, delimiter="\t"))
        except InputError as refusal:
            error = refusal
    if len(found) != 1:
        raise which_sheet(list(found)) if found else error
    ((title, record),) = found.items()
    record.format = "xlsx"
    record.details = {"sheet": title} | {key: record.details[key] for key in ("header_row", "data_row")}
    return record
