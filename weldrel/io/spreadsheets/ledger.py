"""Reading a fleet's ledger: which frame ran how far on which route."""

import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from weldrel.base.arrays import Floats
from weldrel.base.errors import InputError, suggestion
from weldrel.base.findings import Finding
from weldrel.base.units import find_unit
from weldrel.io.options import Options
from weldrel.io.record import folded
from weldrel.io.spreadsheets.counts import multiple_of
from weldrel.io.spreadsheets.table import InputTable, read_table
from weldrel.io.spreadsheets.unused import RiskyColumn, account_for_columns, varies
from weldrel.io.spreadsheets.words import expecting, vocabulary

FRAME = vocabulary("frame,bogie,frame id,台車,台車枠,台車番号,Rahmen,Drehgestell")
_ROUTE = vocabulary("route,line,路線,線区,Strecke")
KM = vocabulary("km,distance,distance km,走行距離,走行キロ,Laufleistung")
DATE = vocabulary("date,as of,until,end,end date,to,日付,年月日,Datum")
_YEARLY = vocabulary("km per year,yearly km,annual km,年間走行距離,Jahreslaufleistung")
_SHARES = RiskyColumn(
    varies(vocabulary("share,percent,fraction,割合,Anteil")),
    "may give the part of a row's km that was run on its route",
    "Multiply it in",
)


@dataclass
class Frame:
    """What the ledger says of one frame.

    `route` is that of its latest row, `km` has its total on each route, and `legs` has each row's date, route and km.
    """

    route: str
    km: dict[str, float] = field(default_factory=dict)
    as_of: date | None = None
    km_per_year: float | None = None
    legs: list[tuple[date, str, float]] = field(default_factory=list)

    @property
    def history(self) -> list[tuple[str, float]]:
        """The routes and km in the order of travel, ending with 0 km on the present route."""
        in_order = sorted(self.legs, key=lambda leg: leg[0])
        return [(route, km) for _, route, km in in_order] + [(self.route, 0.0)]


def frame_key(name: str) -> str:
    """Return a key that is the same for two spellings of one frame's name."""
    return re.sub(r"\s|\.$", "", unicodedata.normalize("NFKC", name).casefold())


def kilometres(table: InputTable, column: int) -> Floats:
    """Read a column of distances in km. The header may give another unit, or thousands of km."""
    header = table.columns[column]
    multiple = multiple_of(f"{header.name} {header.unit or ''}")
    if multiple == 1:
        return table.numbers(column, "zero") * table.km_per_unit(column)
    if multiple < 1 or re.search(r"(?<![a-z])(mi|miles?)(?![a-z])", folded(table.header(column))):
        raise InputError(f'the column "{table.header(column)}" is in a unit that is not known. Give it in km.')
    return table.numbers(column, "zero") * multiple


def _yearly_km(table: InputTable, column: int) -> Floats:
    """Read a column of km per year, with 0 for an empty cell."""
    values = table.numbers(column, "zero", [cell or "0" for cell in table.texts(column)])
    unit = table.columns[column].unit or ""
    distance = find_unit(unit.partition("/")[0])
    if distance and distance.quantity == "distance":
        return values * distance.size
    return values * multiple_of(unit)


def read_ledger(path: Path, options: Options, routes: Collection[str]) -> tuple[dict[str, Frame], list[Finding]]:
    """Read the ledger's frames by name. A row adds its km to its frame: it is not an odometer reading."""
    table = read_table(path, options, expecting(FRAME, _ROUTE, KM), ("frame", "route", "km", "date", "km_per_year"))
    names = table.labels(table.require("frame", FRAME))
    route_column = table.require("route", _ROUTE)
    km_column = table.require("km", KM)
    distances = kilometres(table, km_column)
    date_column = table.optional("date", DATE)
    yearly_column = table.optional("km_per_year", _YEARLY)
    yearly = None if yearly_column is None else _yearly_km(table, yearly_column)
    days = [None] * len(names) if date_column is None else table.dates(date_column)
    by_folded = {folded(route): route for route in routes}
    spellings: dict[str, str] = {}
    frames: dict[str, Frame] = {}
    for row, written in enumerate(table.labels(route_column)):
        route = written if written in routes else by_folded.get(folded(written))
        if route is None:
            raise table.fault(row, route_column, f'the config has no route "{written}".{suggestion(written, routes)}')
        name = unicodedata.normalize("NFKC", names[row])
        # Two spellings would split one frame's history in two, and each half would look safer than the whole.
        if spellings.setdefault(frame_key(name), name) != name:
            raise InputError(
                f'line {table.lines[row]}: the frame "{name}" is spelt differently further up. Use one spelling.'
            )
        frame = frames.setdefault(name, Frame(route))
        frame.km[route] = frame.km.get(route, 0.0) + float(distances[row])
        day = days[row]
        frame.legs.append((day or frame.as_of or date.min, route, float(distances[row])))
        if day is None or frame.as_of is None or day >= frame.as_of:
            frame.route = route
            frame.as_of = day or frame.as_of
            if yearly is not None and yearly[row]:
                frame.km_per_year = float(yearly[row])
    return frames, account_for_columns(table, _SHARES)
