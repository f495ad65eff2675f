"""Matching the rows of a run sheet to a route's trips."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date

from weldrel.base.errors import InputError, about, suggestion
from weldrel.base.findings import Finding
from weldrel.io.spreadsheets.run_sheet import SheetLine, read_run_sheet, spellings_meant, spellings_of
from weldrel.measurement.thresholds import SHORTEST_TRIP_KM
from weldrel.measurement.trip import JoinedTrip
from weldrel.tables.line import SheetRow
from weldrel.workflow.job import Given

_LISTED = 3


def sheet_of(given: Given, label: str) -> list[SheetLine]:
    case = given.config.cases[label]
    entry = case.run_sheet
    if not entry:
        return []
    with given.input_file(entry.file) as path:
        lines, findings = read_run_sheet(path, entry.table_options(f"routes.{label}.run_sheet"), case.is_range)
    given.note(entry.file, findings)
    return lines


def _trips_by_spelling(trips: Sequence[JoinedTrip]) -> dict[str, set[str]]:
    named: dict[str, set[str]] = {}
    for trip in trips:
        for path in {trip.name, *(record.name for record in trip.records)}:
            for spelling in spellings_of(path):
                named.setdefault(spelling, set()).add(trip.name)
    return named


def _trip_of(line: SheetLine, named: dict[str, set[str]]) -> str | None:
    for spelling in spellings_meant(line.trip):
        names = sorted(named.get(spelling, ()))
        if len(names) > 1:
            raise InputError(f'line {line.line}: "{line.trip}" fits both {names[0]} and {names[1]}. Add its folder.')
        if names:
            return names[0]
    return None


class RunSheets:
    """The run sheets of all routes.

    The load cases of a route may share one, so a row is unused only if none of them has its trip.
    """

    def __init__(self, given: Given) -> None:
        self._given = given
        self.rows: list[SheetRow] = []
        self._unused: dict[str, dict[int, SheetLine]] = {}
        self._used: set[tuple[str, int]] = set()

    def _lines(self, label: str) -> tuple[str, list[SheetLine]]:
        entry = self._given.config.cases[label].run_sheet
        lines = sheet_of(self._given, label)
        file = self._given.file_name(entry.file) if entry else ""
        self._unused.setdefault(file, {}).update({line.line: line for line in lines})
        return file, lines

    def take_as_written(self, label: str) -> None:
        """Keep all rows under their own names, for a table of damages or histograms with a column `trip`."""
        file, lines = self._lines(label)
        self._keep(label, file, [(line.trip, line) for line in lines])

    def match(self, label: str, trips: Sequence[JoinedTrip]) -> dict[str, SheetLine]:
        """Return the sheet's rows by their trips. A row names a trip by its folder or by one of its files."""
        file, lines = self._lines(label)
        if not lines:
            return {}
        named = _trips_by_spelling(trips)
        with about(file):
            rows = self._keep(label, file, [(name, line) for line in lines if (name := _trip_of(line, named))])
            ran = [trip.name for trip in trips if trip.km >= SHORTEST_TRIP_KM and not trip.is_duplicate]
            missing = list(dict.fromkeys(name for name in ran if name not in rows))
            if missing and self._given.config.cases[label].is_range:
                hint = suggestion(
                    missing[0].rpartition("/")[2], (line.trip for line in lines if line not in rows.values())
                )
                raise InputError(
                    f"it has no row for {', '.join(missing[:_LISTED])}{', …' * (len(missing) > _LISTED)}, and "
                    f"routes.{label}.conditions need one for every trip.{hint}"
                )
        return rows

    def _keep(self, label: str, file: str, named: Sequence[tuple[str, SheetLine]]) -> dict[str, SheetLine]:
        rows: dict[str, SheetLine] = {}
        for trip, line in named:
            first = rows.setdefault(trip, line)
            if (first.day, first.posts, first.conditions) != (line.day, line.posts, line.conditions):
                raise InputError(
                    f"lines {first.line} and {line.line} differ, but name the one trip {trip}. "
                    "Keep one row, or put each trip in a folder and name the folders under `trips`."
                )
            self._used.add((file, line.line))
        self.rows += [row for trip, line in rows.items() for row in _rows(label, trip, line)]
        return rows

    def unused_rows(self) -> Iterator[Finding]:
        for file, lines in self._unused.items():
            unused = [line for number, line in lines.items() if (file, number) not in self._used]
            if unused:
                details = {"count": len(unused), "line": unused[0].line, "trip": unused[0].trip}
                yield Finding("sheet_rows_unused", details, record=file)


def _rows(label: str, trip: str, line: SheetLine) -> Iterator[SheetRow]:
    row = SheetRow(route=label, trip=trip, line=line.line, date=line.day)
    if not line.conditions:
        yield row
    for name, value in line.conditions.items():
        if isinstance(value, str):
            yield replace(row, condition=name, value=value)
        else:
            yield replace(row, condition=name, value=f"{value:.10g}", number=value)


def date_of(trip: JoinedTrip, line: SheetLine | None, findings: list[Finding]) -> date | None:
    """Return a trip's date. The sheet's comes first, since a logger's clock may never have been set."""
    own = date.fromisoformat(trip.date) if trip.date else None
    if line and line.day and own and abs((line.day - own).days) > 1:
        findings.append(Finding("sheet_date", {"sheet": str(line.day), "clock": str(own)}, record=trip.name))
    return (line.day if line else None) or own
