"""MATLAB's objects, through mat-io, which reads them whole: tables, timetables, strings, dates and durations."""

import re
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from weldrel.base.errors import InputError
from weldrel.base.process import refuse_nothing
from weldrel.io.loggers.matlab_variables import Column, Unreadable
from weldrel.io.loggers.matrices import MAX_DEPTH


def variables_with_objects(path: Path, names: list[str] | None = None) -> dict[str, Any]:
    """By path, as `MatlabRecord` takes them."""
    refuse_nothing()
    import pandas as pd

    # mat-io sets this option for the whole process as it loads, and warns of display formats that it drops.
    with pd.option_context("future.infer_string", True), warnings.catch_warnings(action="ignore"):
        try:
            from matio import load_from_mat
        except ModuleNotFoundError as error:
            raise InputError(
                "it holds tables, strings or other objects, which need the extra weldrel[matlab]. "
                'In weldrel\'s folder, with its environment active, run: pip install ".[matlab]"'
            ) from error
        loaded = load_from_mat(str(path), variable_names=names, add_table_attrs=True)
        return {
            inner: leaf
            for name, value in loaded.items()
            if not name.startswith("__")
            for inner, leaf in _flattened(name, value)
        }


def _flattened(path: str, value: Any) -> Iterator[tuple[str, Any]]:
    import pandas as pd

    if path.count("/") > MAX_DEPTH:
        return
    if isinstance(value, pd.DataFrame):
        yield from _columns(path, value)
    elif not isinstance(value, np.ndarray):
        if class_name := getattr(value, "classname", None):
            yield path, Unreadable(f"it is an object of the class {class_name}. Save its data as a table or an array")
    elif value.dtype.kind in "UT":
        yield path, str(value.item()) if value.size == 1 else np.array(value.ravel("F").tolist(), object)
    elif value.dtype.names or value.dtype.kind == "O":
        yield from _members(path, value.ravel("F"))
    else:
        yield path, np.squeeze(value)


def _members(path: str, items: Any) -> Iterator[tuple[str, Any]]:
    """Of a struct array or a cell array. Cells of text alone are a list of names or units."""
    if len(items) > 1 and all(isinstance(item, np.ndarray) and item.dtype.kind in "UT" for item in items):
        yield path, np.array(["".join(item.ravel().tolist()) for item in items], object)
        return
    for number, item in enumerate(items, 1):
        place = f"{path}/{number}" if len(items) > 1 else path
        if items.dtype.names is None:
            yield from _flattened(place, item)
        for field in items.dtype.names or ():
            yield from _flattened(f"{place}/{field}", item[field])


def _columns(path: str, table: Any) -> Iterator[tuple[str, Any]]:
    """A timetable's row times come first."""
    times = None
    if table.index.dtype.kind in "mM":
        times = f"{path}/{table.index.name or 'Time'}"
        yield times, Column(table.index.name or "Time", table.index.to_numpy(), None, times)
    names = [str(name) for name in table.columns]
    units = _units(names, table.attrs.get("VariableUnits") or table.attrs.get("varUnits") or [])
    for number, name in enumerate(names):
        values = table.iloc[:, number]
        if not isinstance(values.dtype, np.dtype) or values.dtype.kind not in "iufmM":
            yield f"{path}/{name}", Unreadable("it holds no numbers")
        elif units is None:
            yield f"{path}/{name}", Unreadable("its unit is in doubt. Save the table after splitvars")
        else:
            # A slash in a name, as in "v [m/s]", must not open a group.
            yield f"{path}/{name.replace('/', '∕')}", Column(name, values.to_numpy(), units[number] or None, times)


def _units(names: Sequence[str], units: Sequence[str]) -> Sequence[str] | None:
    """For each column. A variable of several columns has one unit, and mat-io numbers them `x_1`, `x_2`, …"""
    if len(units) in (0, len(names)):
        return units or [""] * len(names)
    variables: list[int] = []
    previous = None
    for name in names:
        part = re.fullmatch(r"(.+)_(\d+)", name)
        continues = part is not None and previous == f"{part[1]}_{int(part[2]) - 1}"
        variables.append(variables[-1] + (not continues) if variables else 0)
        previous = name
    return [units[variable] for variable in variables] if variables[-1] + 1 == len(units) else None
