"""Reading a gauge list, which has a row for each joint and a column for each of its config keys."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from weldrel.base.errors import InputError
from weldrel.base.findings import Finding
from weldrel.base.units import find_unit, is_stated
from weldrel.io import thresholds
from weldrel.io.options import TableOptions
from weldrel.io.record import Channel, folded
from weldrel.io.spreadsheets.settings import Kind, Setting
from weldrel.io.spreadsheets.table import InputTable, read_table_of_names
from weldrel.io.spreadsheets.unused import RiskyColumn, account_for_columns, affirms
from weldrel.io.spreadsheets.words import BLANKS, NO, YES, answer, expecting, vocabulary, word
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
# Columns that look like a joint's key. "Gauge factor" is not among them, since the logger has applied it.
_LIKE_KEYS = vocabulary("SCF,Kt,stress concentration,stress factor,sign,polarity,応力集中係数,E,modulus,cov")


def read_gauge_list(
    path: Path, options: TableOptions, kinds: Mapping[str, Kind], other_keys: frozenset[str] = frozenset()
) -> tuple[list[Setting], list[Finding]]:
    """Read every filled cell as a setting of its joint.

    `kinds` are the keys that a cell can hold. `other_keys` are a joint's other keys, whose columns are refused.
    """
    table = _table(path, options, kinds)
    names = _joint_names(table)
    values = {"joint": list[Any](names)}
    for key, kind in kinds.items():
        column = table.optional(key, _SYNONYMS.get(key, ()))
        if column is not None:
            values[key] = _values(table, column, key, kind)
        elif kind.is_list and kind.holds == "number":
            points = _points(table, key)
            if points:
                values[key] = points
    settings = [
        Setting(joint=name, line=table.lines[row], key=key, value=cells[row])
        for row, name in enumerate(names)
        for key, cells in values.items()
        if cells[row] is not None
    ]
    unread = [word(key) for key in kinds if key not in values]

    def looks_like_key(header: Channel, cells: Sequence[str]) -> bool:
        similar = get_close_matches(word(header.name), unread, cutoff=thresholds.MISSPELT_KEY_SIMILARITY)
        return affirms(_LIKE_KEYS)(header, cells) or (any(cells) and bool(similar))

    misspelt = RiskyColumn(
        looks_like_key,
        "looks like a key of a joint, and is none",
        "Give it the key's name, or name it under `columns:`",
    )
    nested = RiskyColumn(
        affirms(set(map(word, other_keys))), "is a key that no cell can hold", "Give it under `joints`"
    )
    return settings, account_for_columns(table, nested, misspelt)


def _table(path: Path, options: TableOptions, kinds: Mapping[str, Kind]) -> InputTable:
    roles = ["joint", *kinds, *(f"{key}_{axis}" for key, kind in kinds.items() if kind.is_list for axis in "xy")]
    score = expecting(*({word(role), *_SYNONYMS.get(role, ())} for role in roles))
    table = read_table_of_names(path, options, score, roles, "joint", _SYNONYMS["joint"])
    if len(table.rows) > MAX_JOINTS:
        raise InputError(f"it has more than the limit of {MAX_JOINTS:,} joints.")
    return table


def _joint_names(table: InputTable) -> list[str]:
    """Return each row's joint. Refuse two names that differ only in case or spacing."""
    column = table.require("joint", _SYNONYMS["joint"])
    first_rows: dict[str, int] = {}
    for row, name in enumerate(table.labels(column)):
        first = first_rows.setdefault(folded(name), row)
        if first != row:
            raise table.fault(
                row, column, f'"{name}" is on line {table.lines[first]} too. Give each joint its own name'
            )
    return table.texts(column)


def _values(table: InputTable, column: int, key: str, kind: Kind) -> list[Any]:
    """Return one key's value on each row, or None where the cell is empty or a dash."""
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
    """Split a list in one cell, such as `[0.2, 0.7]`, or `0,2; 0,7` with decimal commas."""
    text = cell.strip("[]() ")
    separator = next((mark for mark in (";", ", ", " ") if mark in text), ",")
    return [part.strip() for part in text.split(separator)]


def _points(table: InputTable, key: str) -> list[list[float] | None]:
    """Read pairs from two columns, as `at` from `at_x` and `at_y`.

    Return an empty list if there are no such columns.
    """
    if all(table.optional(f"{key}_{axis}") is None for axis in "xy"):
        return []
    xs = _values(table, table.require(f"{key}_x"), key, Kind("number"))
    ys = _values(table, table.require(f"{key}_y"), key, Kind("number"))
    return [[value for value in pair if value is not None] or None for pair in zip(xs, ys, strict=True)]


def _channel(cell: str) -> str | int:
    """Read a channel as the config does: a bare whole number is a column's number, and one in quotes is a name."""
    if quoted := re.fullmatch(r"'(.+)'|\"(.+)\"", cell):
        return quoted[1] or quoted[2]
    number = re.fullmatch(r"([1-9][0-9]{0,8})(?:[.,]0+)?", plain(cell))
    return int(number[1]) if number else cell


def _numbers(table: InputTable, column: int, key: str, cells: list[str]) -> list[float]:
    """Read numbers in the unit that the key's name ends in.

    The header may state another unit. A key with no unit may be given in per cent.
    """
    key_unit = find_unit(key.rpartition("_")[2]) if "_" in key else None
    stated = table.columns[column].unit
    if key_unit and not is_stated(stated):
        ending = word(table.columns[column].name)[-3:]
        stated = ending if find_unit(ending) else None
    unit = find_unit(stated)
    size = 1.0
    if key_unit and unit and unit.quantity == key_unit.quantity:
        size = unit.size / key_unit.size
    elif stated == "%" and not key_unit:
        size = 0.01
    elif is_stated(stated) and not key.endswith(f"_{word(stated or '')}"):
        raise InputError(f'the column "{table.header(column)}" is in "{stated}", which {key} cannot be. Convert it.')
    bare = [cell if key_unit else cell.removesuffix("%").strip() for cell in cells]
    numbers = table.numbers(column, "any", bare).tolist()
    return [
        float(f"{number * (size if text == cell else 0.01):.15g}")
        for number, text, cell in zip(numbers, bare, cells, strict=True)
    ]
