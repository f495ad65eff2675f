"""Reading damages per segment that were worked out elsewhere: a row for each segment, a column for each joint."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from weldrel.base.arrays import Floats
from weldrel.base.findings import Finding
from weldrel.io import thresholds
from weldrel.io.options import Options
from weldrel.io.record import folded, matching_channels
from weldrel.io.spreadsheets.counts import multiple_of
from weldrel.io.spreadsheets.table import InputTable, read_table
from weldrel.io.spreadsheets.unused import RiskyColumn, account_for_columns, refusal, varies
from weldrel.io.spreadsheets.words import HeaderScore, columns_named, is_named, vocabulary, word
from weldrel.io.text.numbers import is_number

_TRIP = vocabulary("trip,走行,Fahrt")
_LENGTH = vocabulary("length,segment length,延長,区間長,Länge", "km,m") | {"segmentkm"}
_FROM = vocabulary("from km,start km,km from,km start")
_TO = vocabulary("to km,end km,km to,km end")
JOINT = vocabulary("joint,継手,Naht")
ROUTES = RiskyColumn(varies(vocabulary("route,路線,Strecke")), "shows several routes", "Choose one with `where:`")
_JOINTS = RiskyColumn(varies(JOINT), "shows several joints", "Give each joint a column of its own")


def naming_joints(joints: Sequence[str]) -> HeaderScore:
    """Return a header score that counts the columns which are named after joints."""
    names = {folded(joint) for joint in joints}
    return lambda columns: sum(bool({folded(column.name), *map(folded, column.aliases)} & names) for column in columns)


def joint_column(table: InputTable, joint: str) -> int:
    """Find a joint's column: by the config, by its exact name, or by its name without punctuation."""
    if joint in table.options.columns:
        return table.require(joint)
    loosely = columns_named(table.columns, {word(joint)})
    if not matching_channels(table.columns, joint) and len(loosely) == 1 and word(joint):
        return table.find(loosely[0] + 1, f"joints.{joint}")
    return table.find(joint, f"joints.{joint}")


def trips_in(table: InputTable, joints: Sequence[str]) -> list[str] | None:
    """Return each row's trip, or None if the table has no such column. A joint's own column is never taken for it."""
    words = _TRIP - {word(joint) for joint in joints}
    column = table.optional("trip", words) if "trip" in words else None
    return None if column is None else table.labels(column)


def check_lengths(table: InputTable, segment_km: float) -> None:
    """Refuse a table whose own columns give its segments another length than the config does."""

    def numeric(words: frozenset[str]) -> int | None:
        """Find an unused column that has one of these names, and holds only numbers."""
        found = (column for column in table.unused() if is_named(table.columns[column], words))
        return next((column for column in found if all(map(is_number, table.texts(column)))), None)

    start = numeric(_FROM)
    end = numeric(_TO)
    length = numeric(_LENGTH)
    if start is not None and end is not None:
        column = end
        km = np.abs(table.posts(end) - table.posts(start))
    elif length is not None and table.unit(length, "distance"):
        column = length
        km = table.posts(length)
    else:
        return
    wrong = np.abs(km / segment_km - 1) > thresholds.SEGMENT_LENGTH_SHARE
    if wrong.any():
        row = int(np.argmax(wrong))
        meaning = f"makes the segment on line {table.lines[row]} {km[row]:g} km long, where {segment_km:g} is expected"
        raise refusal(table, column, meaning, "Set segment_km, and remove segments of another length")


def read_damages(
    path: Path, options: Options, joints: Sequence[str], segment_km: float
) -> tuple[dict[str, Floats], list[str] | None, list[Finding]]:
    """Read each joint's damages, and each segment's trip if the table names it."""
    table = read_table(path, options, naming_joints(joints), ("trip", *joints))
    damages = {joint: _damages(table, joint_column(table, joint)) for joint in joints}
    trips = trips_in(table, joints)
    check_lengths(table, segment_km)
    return damages, trips, account_for_columns(table, ROUTES, _JOINTS)


def _damages(table: InputTable, column: int) -> Floats:
    """Read a column of damages, which a header such as `bracket [1e-6]` or `bracket [%]` scales."""
    unit = table.columns[column].unit
    scale = {None: 1.0, "%": 1e-2, "‰": 1e-3, "ppm": 1e-6}.get(unit) or multiple_of(unit or "")
    return table.numbers(column, "zero") * scale
