"""The test engineer's run sheet: a row for each trip, with its date, its posts and its conditions."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import numpy as np

from weldrel.base.errors import InputError
from weldrel.base.findings import Finding
from weldrel.io.options import TableOptions
from weldrel.io.record import folded
from weldrel.io.spreadsheets.table import Table, read_table
from weldrel.io.spreadsheets.unused import account_for_columns
from weldrel.io.spreadsheets.words import expecting, vocabulary, word
from weldrel.io.text.cells import is_units_row

_ROLES = ("trip", "date", "from_km", "to_km")
_TRIP = vocabulary("trip,folder,file,filename,record,走行,ファイル,ファイル名,フォルダ,Fahrt,Datei")
_DATE = vocabulary("date,day,日付,測定日,走行日,Datum")
_FROM = vocabulary("from_km,start_km,km from,始点,始点キロ程,開始キロ程,von km")
_TO = vocabulary("to_km,end_km,km to,終点,終点キロ程,終了キロ程,bis km")


@dataclass(frozen=True)
class SheetLine:
    """`conditions` has each one's text, or its number where the service is a range."""

    line: int
    trip: str
    day: date | None
    posts: tuple[float, float] | None
    conditions: dict[str, str | float]


def spellings_of(path: str) -> Iterator[str]:
    """Each end of a path, with and without its suffix, in any case."""
    parts = folded(path).split("/")
    for first in range(len(parts)):
        yield (end := "/".join(parts[first:]))
        if "." in parts[-1]:
            yield end.rpartition(".")[0]


def spellings_meant(written: str) -> list[str]:
    """Of a name in the sheet, the likeliest first. A spreadsheet makes 1 of 01."""
    name = folded(written).replace("\\", "/").removeprefix("./").rstrip("/")
    return [name, *(name.zfill(width) for width in range(len(name) + 1, 7 if name.isdecimal() else 0))]


def read_trip_names(path: Path, options: TableOptions) -> list[str]:
    table = _table(path, options, [role for role in options.columns if role not in _ROLES])
    return table.labels(table.require("trip", _TRIP))


def read_run_sheet(
    path: Path, options: TableOptions, is_range: Mapping[str, bool]
) -> tuple[list[SheetLine], list[Finding]]:
    """`is_range` names the conditions that the config states, each of which must have a value on every row."""
    table = _table(path, options, list(is_range))
    trips = table.labels(table.require("trip", _TRIP))
    dated = table.optional("date", _DATE)
    if not trips:
        raise InputError("it lists no trip.")
    days = [None] * len(trips) if dated is None else table.dates(dated)
    values: dict[str, list[str] | list[float]] = {}
    for name, is_number in is_range.items():
        labels = table.labels(column := table.require(name))
        values[name] = table.numbers(column).tolist() if is_number else labels
    lines = [
        SheetLine(table.lines[row], trip, days[row], posts, {name: own[row] for name, own in values.items()})
        for row, (trip, posts) in enumerate(zip(trips, _posts(table), strict=True))
    ]
    return lines, account_for_columns(table)


def _table(path: Path, options: TableOptions, conditions: list[str]) -> Table:
    """A first row of words alone looks like a row of units. It is one only if it names no trip."""
    roles = [*_ROLES, *conditions]
    score = expecting(_TRIP, _DATE, _FROM, _TO, *({word(name)} for name in conditions))
    if options.units_row is None:
        whole = read_table(path, replace(options, units_row=0, where={}), score, roles)
        name = whole.rows[0][whole.require("trip", _TRIP)] if whole.rows else "none"
        has_units = re.fullmatch(r"-?|\[.*\]|\(.*\)|text|units?", name) is not None and is_units_row(whole.rows[0])
        options = replace(options, units_row=whole.lines[0] if has_units else 0)
    return read_table(path, options, score, roles)


def _posts(table: Table) -> list[tuple[float, float] | None]:
    if table.optional("from_km", _FROM) is None and table.optional("to_km", _TO) is None:
        return [None] * len(table.rows)
    columns = table.require("from_km", _FROM), table.require("to_km", _TO)
    start, end = (table.posts(column, blanks=True) for column in columns)
    for row in np.flatnonzero(np.isnan(start) != np.isnan(end)).tolist():
        raise table.fault(row, columns[bool(np.isnan(end[row]))], "the cell is empty. Give both posts, or neither")
    return [None if np.isnan(a) else (a, b) for a, b in zip(start.tolist(), end.tolist(), strict=True)]
