"""Reading the test engineer's run sheet: a row for each trip, with its date, its posts and its conditions."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np

from weldrel.base.errors import InputError
from weldrel.base.findings import Finding
from weldrel.io.options import TableOptions
from weldrel.io.record import folded
from weldrel.io.spreadsheets.table import InputTable, read_table_of_names
from weldrel.io.spreadsheets.unused import account_for_columns
from weldrel.io.spreadsheets.words import expecting, vocabulary, word

_ROLES = ("trip", "date", "from_km", "to_km")
_TRIP = vocabulary("trip,folder,file,filename,record,走行,ファイル,ファイル名,フォルダ,Fahrt,Datei")
_DATE = vocabulary("date,day,日付,測定日,走行日,Datum")
_FROM = vocabulary("from_km,start_km,km from,始点,始点キロ程,開始キロ程,von km")
_TO = vocabulary("to_km,end_km,km to,終点,終点キロ程,終了キロ程,bis km")


@dataclass(frozen=True)
class SheetLine:
    """One row of the run sheet. `conditions` has each one's text, or its number if its service is a range."""

    line: int
    trip: str
    day: date | None
    posts: tuple[float, float] | None
    conditions: dict[str, str | float]


def spellings_of(path: str) -> Iterator[str]:
    """Yield the names by which a sheet may call a file or folder: each tail of its path, with and without suffix."""
    parts = folded(path).split("/")
    for first in range(len(parts)):
        end = "/".join(parts[first:])
        yield end
        if "." in parts[-1]:
            yield end.rpartition(".")[0]


def spellings_meant(written: str) -> list[str]:
    """Return the names that a cell may stand for, the likeliest first. A spreadsheet turns 01 into 1."""
    name = folded(written).replace("\\", "/").removeprefix("./").rstrip("/")
    if not name.isdecimal():
        return [name]
    return [name, *(name.zfill(width) for width in range(len(name) + 1, 7))]


def read_trip_names(path: Path, options: TableOptions) -> list[str]:
    """Read only the trips' names from a run sheet."""
    table = _table(path, options, [role for role in options.columns if role not in _ROLES])
    return table.labels(table.require("trip", _TRIP))


def read_run_sheet(
    path: Path, options: TableOptions, is_range: Mapping[str, bool]
) -> tuple[list[SheetLine], list[Finding]]:
    """Read the run sheet's rows.

    The keys of `is_range` are the conditions that the config states. Each must have a value on every row, which is a
    number if its service is a range.
    """
    table = _table(path, options, list(is_range))
    trips = table.labels(table.require("trip", _TRIP))
    dated = table.optional("date", _DATE)
    if not trips:
        raise InputError("it lists no trip.")
    days = [None] * len(trips) if dated is None else table.dates(dated)
    values: dict[str, list[str] | list[float]] = {}
    for name, is_number in is_range.items():
        column = table.require(name)
        labels = table.labels(column)
        values[name] = table.numbers(column).tolist() if is_number else labels
    lines = [
        SheetLine(table.lines[row], trip, days[row], posts, {name: own[row] for name, own in values.items()})
        for row, (trip, posts) in enumerate(zip(trips, _posts(table), strict=True))
    ]
    return lines, account_for_columns(table)


def _table(path: Path, options: TableOptions, conditions: list[str]) -> InputTable:
    roles = [*_ROLES, *conditions]
    score = expecting(_TRIP, _DATE, _FROM, _TO, *({word(name)} for name in conditions))
    return read_table_of_names(path, options, score, roles, "trip", _TRIP)


def _posts(table: InputTable) -> list[tuple[float, float] | None]:
    """Return each row's first and last post in km, or None where it gives neither."""
    if table.optional("from_km", _FROM) is None and table.optional("to_km", _TO) is None:
        return [None] * len(table.rows)
    start_column = table.require("from_km", _FROM)
    end_column = table.require("to_km", _TO)
    start = table.posts(start_column, blanks=True)
    end = table.posts(end_column, blanks=True)
    has_only_one = np.isnan(start) != np.isnan(end)
    if has_only_one.any():
        row = int(np.argmax(has_only_one))
        column = end_column if np.isnan(end[row]) else start_column
        raise table.fault(row, column, "the cell is empty. Give both posts, or neither")
    return [None if np.isnan(a) else (a, b) for a, b in zip(start.tolist(), end.tolist(), strict=True)]
