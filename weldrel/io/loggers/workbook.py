"""Excel workbooks. A sheet is rewritten as text, so that one reader finds names, units and data in both."""

import csv
import io
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

from weldrel.base.errors import InputError
from weldrel.base.findings import Finding
from weldrel.io.loggers.text import TextRecord
from weldrel.io.options import Options
from weldrel.io.record import MAX_COLUMNS, Record, folded
from weldrel.io.sheets import MAX_UNPACKED_BYTES, Cells, opened
from weldrel.io.text.cells import trimmed
from weldrel.io.text.layout import sniff_layout
from weldrel.io.text.source import Source

MAX_ROWS = 1 << 20


def sheets(path: Path, wanted: str | int | None) -> Iterator[tuple[str, Source]]:
    """The sheet asked for, or every sheet that holds anything, as tab-separated text."""
    with opened(path) as book:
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
    rows = []
    text = io.StringIO()
    for number, row in enumerate(cells.rows, 1):
        rows.append(trimmed([_as_text(value) for value in row]))
        if number > MAX_ROWS or len(rows[-1]) > MAX_COLUMNS:
            raise InputError(f"a sheet has more than {MAX_ROWS:,} rows or {MAX_COLUMNS:,} columns.")
    width = max(map(len, rows), default=0)
    if width * len(rows) > MAX_UNPACKED_BYTES:
        raise InputError(f'sheet "{title}" spans {width * len(rows):,} cells. Clear stray cells, or use CSV.')
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    writer.writerows([*row, *[""] * (width - len(row))] if row else [] for row in rows)
    data = text.getvalue().encode("utf-8", "replace")
    noted: dict[str, Sequence[object]] = {"uncalculated": cells.uncalculated, "hidden_rows": cells.hidden}
    findings = (Finding(code, {"count": len(places), "first": places[0]}) for code, places in noted.items() if places)
    return (
        Source(lambda: io.BytesIO(data), "utf-8", "utf-8", tuple(findings), merged=tuple(cells.merged))
        if width
        else None
    )


def _as_text(value: object) -> str:
    # A clock time of 24 hours or more comes as a date in 1900.
    if isinstance(value, datetime) and value < datetime(1900, 3, 1):
        value = value - datetime(1899, 12, 31)
    if isinstance(value, timedelta) and value >= timedelta(0):
        minutes, rest = divmod(value, timedelta(minutes=1))
        return f"{minutes // 60}:{minutes % 60:02d}:{rest.total_seconds():09.6f}"
    text = "" if value is None else " ".join(str(value).split())
    # A fourth decimal shows that the point in 1.234 does not separate thousands.
    return text + "0" if isinstance(value, float) and text[-4:-3] == "." and "e" not in text else text


def which_sheet(titles: list[str]) -> InputError:
    return InputError(
        f"several sheets could be meant: {', '.join(titles)}. "
        f"Name one, as in format: {{sheet: {titles[0]}}}, or with inspect --sheet."
    )


def open_record(path: Path, options: Options) -> Record:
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
