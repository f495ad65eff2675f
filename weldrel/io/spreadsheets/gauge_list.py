"""A gauge list: a row for each joint, and a column for each of its keys."""

import re
from collections.abc import Mapping
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from weldrel.base.errors import InputError
from weldrel.base.findings import Finding
from weldrel.base.units import find_unit, is_stated
from weldrel.io.options import TableOptions
from weldrel.io.record import folded
from weldrel.io.spreadsheets.settings import Kind, Setting
from weldrel.io.spreadsheets.table import Table, read_table
from weldrel.io.spreadsheets.unused import Doubt, account_for_columns, affirms
from weldrel.io.spreadsheets.words import BLANKS, NO, YES, answer, expecting, vocabulary, word
from weldrel.io.text.cells import is_units_row
from weldrel.io.text.numbers import plain

MAX_JOINTS = 10_000
_SYNONYMS = {
    "joint": vocabulary("joint name,継手,継手名,Naht"),
    "channel": vocabulary("channel name,ch,チャンネル,Kanal"),
    "unit": vocabulary("units,単位,Einheit"),
    "strength": vocabulary("強度,疲労強度,Festigkeit"),
    "factor": vocabulary("係数,Faktor"),
    "youngs_modulus_mpa": vocabulary("youngs modulus,young modulus,ヤング率,E-Modul", "MPa,GPa"),
    "static_mpa": vocabulary("static,static stress,静応力", "MPa"),
}
# Not "gauge factor", which the logger has applied.
_LIKE_KEYS = vocabulary("SCF,Kt,stress concentration,stress factor,sign,polarity,応力集中係数,E,modulus,cov")


def read_gauge_list(
    path: Path, options: TableOptions, kinds: Mapping[str, Kind], other_keys: frozenset[str] = frozenset()
) -> tuple[list[Setting], list[Finding]]:
    """Every filled cell as a setting of its joint. `kinds` are the keys that a cell can hold, and `other_keys` not."""
    table = _table(path, options, kinds)
    names = _joint_names(table)
    values = {"joint": list[Any](names)}
    for key, kind in kinds.items():
        if (column := table.optional(key, _SYNONYMS.get(key, ()))) is not None:
            values[key] = _values(table, column, key, kind)
        elif kind.is_list and kind.holds == "number" and (points := _points(table, key)):
            values[key] = points
    settings = [
        Setting(joint=name, line=table.lines[row], key=key, value=cells[row])
        for row, name in enumerate(names)
        for key, cells in values.items()
        if cells[row] is not None
    ]
    unread = [word(key) for key in kinds if key not in values]
    misspelt = Doubt(
        lambda header, cells: (
            affirms(_LIKE_KEYS)(header, cells)
            or (any(cells) and bool(get_close_matches(word(header.name), unread, cutoff=0.8)))
        ),
        "looks like a key of a joint, and is none",
        "Give it the key's name, or name it under `columns:`",
    )
    nested = Doubt(affirms(set(map(word, other_keys))), "is a key that no cell can hold", "Give it under `joints`")
    return settings, account_for_columns(table, nested, misspelt)


def _table(path: Path, options: TableOptions, kinds: Mapping[str, Kind]) -> Table:
    """A first row such as `J1, SG1, MPa, G` looks like a row of units. It is one only if it names no joint."""
    roles = ["joint", *kinds, *(f"{key}_{axis}" for key, kind in kinds.items() if kind.is_list for axis in "xy")]
    score = expecting(*({word(role), *_SYNONYMS.get(role, ())} for role in roles))
    if options.units_row is None:
        whole = read_table(path, replace(options, units_row=0, where={}), score, roles)
        first = whole.rows[0]
        name = whole.rows[0][whole.require("joint", _SYNONYMS["joint"])]
        has_units = is_units_row(first) and re.fullmatch(r"-?|\[.*\]|\(.*\)|text|units?", name) is not None
        options = replace(options, units_row=whole.lines[0] if has_units else 0)
    table = read_table(path, options, score, roles)
    if len(table.rows) > MAX_JOINTS:
        raise InputError(f"it has more than the limit of {MAX_JOINTS:,} joints.")
    return table


def _joint_names(table: Table) -> list[str]:
    column = table.require("joint", _SYNONYMS["joint"])
    first_rows: dict[str, int] = {}
    for row, name in enumerate(table.labels(column)):
        if (first := first_rows.setdefault(folded(name), row)) != row:
            raise table.fault(
                row, column, f'"{name}" is on line {table.lines[first]} too. Give each joint its own name'
            )
    return table.texts(column)


def _values(table: Table, column: int, key: str, kind: Kind) -> list[Any]:
    """For each row the key's value, or None for a cell that is empty or a dash."""
    filled = [row for row, cell in enumerate(table.texts(column)) if plain(cell) not in BLANKS]
    parts = {row: _parts(table.rows[row][column]) if kind.is_list else [table.rows[row][column]] for row in filled}
    rows = [row for row in parts for _ in parts[row]]
    cells = [cell for own in parts.values() for cell in own]
    # One row for each value, so that an error names the right line.
    spread = replace(table, rows=[table.rows[row] for row in rows], lines=[table.lines[row] for row in rows])
    read: list[Any] = cells
    if kind.holds == "number":
        read = _numbers(spread, column, key, cells)
    elif kind.holds == "channel":
        read = [_channel(cell) for cell in cells]
    elif kind.holds == "flag":
        read = [answer(cell) in YES if answer(cell) in YES | NO else cell for cell in cells]
    values: list[Any] = [None] * len(table.rows)
    for row, value in zip(rows, read, strict=True):
        values[row] = [*(values[row] or ()), value] if kind.is_list else value
    return values


def _parts(cell: str) -> list[str]:
    """Of `[0.2, 0.7]`, or with decimal commas of `0,2; 0,7`."""
    text = cell.strip("[]() ")
    separator = next((mark for mark in (";", ", ", " ") if mark in text), ",")
    return [part.strip() for part in text.split(separator)]


def _points(table: Table, key: str) -> list[list[float] | None]:
    """A pair from two columns, as `at` from `at_x` and `at_y`. Empty if there are none."""
    if all(table.optional(f"{key}_{axis}") is None for axis in "xy"):
        return []
    pairs = zip(*(_values(table, table.require(f"{key}_{axis}"), key, Kind("number")) for axis in "xy"), strict=True)
    return [[value for value in pair if value is not None] or None for pair in pairs]


def _channel(cell: str) -> str | int:
    """As in the config, a bare whole number is a column's number, and one in quotes a name."""
    if quoted := re.fullmatch(r"'(.+)'|\"(.+)\"", cell):
        return quoted[1] or quoted[2]
    number = re.fullmatch(r"([1-9][0-9]{0,8})(?:[.,]0+)?", plain(cell))
    return int(number[1]) if number else cell


def _numbers(table: Table, column: int, key: str, cells: list[str]) -> list[float]:
    """In the key's own unit, which its name ends in. A header may state another, and a share may be in per cent."""
    own = find_unit(key.rpartition("_")[2]) if "_" in key else None
    stated = table.columns[column].unit
    if own and not is_stated(stated):
        ending = word(table.columns[column].name)[-3:]
        stated = ending if find_unit(ending) else None
    unit = find_unit(stated)
    size = 1.0
    if own and unit and unit.quantity == own.quantity:
        size = unit.size / own.size
    elif stated == "%" and not own:
        size = 0.01
    elif is_stated(stated) and not key.endswith(f"_{word(stated or '')}"):
        raise InputError(f'the column "{table.header(column)}" is in "{stated}", which {key} cannot be. Convert it.')
    bare = [cell if own else cell.removesuffix("%").strip() for cell in cells]
    numbers = table.numbers(column, "any", bare).tolist()
    return [
        float(f"{number * (size if text == cell else 0.01):.15g}")
        for number, text, cell in zip(numbers, bare, cells, strict=True)
    ]
