"""MATLAB files up to version 7, and what they share with version 7.3.

A file's variables are first flattened into values by path, such as `run/Y/2/Data`. `MatlabRecord` makes channels of
those, with the names, units and times that structs and tables give them. scipy reads a plain file, and mat-io one with
objects. Both read it whole.
"""

import re
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from weldrel.base.errors import InputError
from weldrel.base.process import refuse_nothing
from weldrel.io.loggers.matrices import MAX_DEPTH, MatrixRecord, Notes
from weldrel.io.options import Options
from weldrel.io.record import CLOCK, MAX_COLUMNS, Channel, Record, headed_channel, seconds_in

# The header's bytes that say where the file keeps its objects. They are zeros or spaces if it has none.
_OBJECTS_AT = slice(116, 124)

_DATA_FIELDS = ("data", "values", "value")
_NAME_FIELDS = ("name", "label")


def _plain_leaves(variables: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield the path and the value of everything inside the structs and cells that scipy has loaded."""
    for name, value in variables.items():
        if isinstance(value, dict) and prefix.count("/") < MAX_DEPTH:
            yield from _plain_leaves(value, f"{prefix}{name}/")
        elif isinstance(value, list) and prefix.count("/") < MAX_DEPTH:
            yield from _plain_leaves({str(number): item for number, item in enumerate(value, 1)}, f"{prefix}{name}/")
        elif not name.startswith("__"):
            yield prefix + name, value


def open_record(path: Path, options: Options) -> Record:
    """Load a file through mat-io if it holds objects, and else through scipy."""
    with path.open("rb") as file:
        header = file.read(128)
        if header.startswith(b"MATLAB 5") and header[_OBJECTS_AT].strip(b"\0 "):
            return MatlabRecord("matlab", variables_with_objects(path))
        file.seek(0)
        # Imported here, since version 7.3 does without it.
        from scipy.io import loadmat

        return MatlabRecord("matlab", dict(_plain_leaves(loadmat(file, simplify_cells=True))))


# From values by path to channels


@dataclass(frozen=True)
class TableColumn:
    """A column of a MATLAB table. `times` is the path of the row times, if it is a timetable."""

    name: str
    values: Any
    unit: str | None
    times: str | None


@dataclass(frozen=True)
class Unreadable:
    """A placeholder for a variable that gives no channel, with the reason."""

    why: str


class MatlabRecord(MatrixRecord):
    """A MATLAB file as a record. `variables` holds every array, number and text by its path."""

    def __init__(self, format_name: str, variables: Mapping[str, Any], attributes: Notes | None = None) -> None:
        """Sort the variables into arrays, and the notes that name, scale and time them."""
        notes = {path: dict(own) for path, own in (attributes or {}).items()}
        arrays = {}
        epochs = {}
        for path, value in variables.items():
            group, _, leaf = path.rpartition("/")
            if isinstance(value, TableColumn):
                notes[path] = {"unit": value.unit} if value.unit else {}
                value = value.values
            elif isinstance(value, int | float | str) or getattr(value, "size", np.inf) <= MAX_COLUMNS:
                notes.setdefault(group, {})[leaf.lower()] = value
            if hasattr(value, "dtype") and value.dtype.kind in "mM":
                value, epochs[path] = _seconds(value)
                notes[path] = {"unit": "s" if epochs[path] is None else CLOCK}
            if hasattr(value, "dtype"):
                arrays[path] = value
        super().__init__(format_name, arrays, notes)
        self._numbers = {path: number for number, path in enumerate(self.paths)}
        channels = [
            self._described(replace(channel, epoch_s=epochs.get(path)), path, variables[path])
            for channel, path in zip(self.channels, self.paths, strict=True)
        ]
        self.channels = self._with_own_names(channels) + [
            Channel(path, problem=value.why) for path, value in variables.items() if isinstance(value, Unreadable)
        ]

    def _described(self, channel: Channel, path: str, value: Any) -> Channel:
        """Name a table's column, and link a channel to its times if a timetable or dSPACE's struct has them."""
        times = value.times if isinstance(value, TableColumn) else self._dspace_times(path)
        if isinstance(value, TableColumn):
            header = headed_channel(value.name, channel.unit)
            name = f"{channel.group}/{header.name}"
            aliases = (value.name, header.name)
            rate_hz = None if times else channel.rate_hz
            channel = replace(channel, name=name, unit=header.unit, rate_hz=rate_hz, aliases=aliases)
        if times in self._numbers:
            number = self._numbers[times]
            stamps = self.channels[number]
            # Dates, and times in another unit, are found as any column of time is.
            if stamps.samples == channel.samples and seconds_in(stamps.unit or "s") == 1:
                return replace(channel, stamps=number, rate_hz=None)
        return channel

    def _dspace_times(self, path: str) -> str | None:
        """Return the path of the times of a signal that dSPACE saved, and None for any other array.

        dSPACE saves signals as `Y(i).Data`, and their times as `X(Y(i).XIndex).Data`.
        """
        *parts, leaf = path.split("/")
        own = self._notes.get("/".join(parts), {})
        if parts and parts[-1].isdecimal():
            parts = parts[:-1]
        if leaf != "Data" or parts[-1:] not in (["X"], ["Y"]):
            return None
        if parts[-1] == "X":
            return path
        axes = "/".join([*parts[:-1], "X"])
        index = np.asarray(own.get("xindex", ())).ravel()
        if len(index) and f"{axes}/1" in self._notes:
            return f"{axes}/{int(index[0])}/Data"
        return f"{axes}/Data"

    def _with_own_names(self, channels: list[Channel]) -> list[Channel]:
        """Rename each channel that comes from a struct of `Name` and `Data` to that name.

        Equal names are told apart by dSPACE's field `Path`, or else by the struct's path.
        """

        def text(channel: Channel, *fields: str) -> str:
            own = self._notes.get(channel.group, {})
            return next((own[field].strip() for field in fields if isinstance(own.get(field), str)), "")

        names = [
            text(channel, *_NAME_FIELDS) if channel.name.rpartition("/")[2].lower() in _DATA_FIELDS else ""
            for channel in channels
        ]
        counts = Counter(names)
        named = []
        for channel, name in zip(channels, names, strict=True):
            if name:
                in_full = f"{text(channel, 'path') or channel.group}/{name}"
                aliases = (*channel.aliases, channel.name, name, in_full)
                channel = replace(channel, name=name if counts[name] == 1 else in_full, aliases=aliases)
            named.append(channel)
        return named


def _seconds(times: Any) -> tuple[Any, float | None]:
    """Convert durations or dates to seconds.

    Dates count from the first one's midnight, whose Unix time comes second.
    """
    if times.dtype.kind == "m":
        return times.astype("timedelta64[ns]") / np.timedelta64(1, "s"), None
    known = times[~np.isnat(times)]
    midnight = known[0].astype("datetime64[D]") if known.size else np.datetime64(0, "D")
    return (times - midnight) / np.timedelta64(1, "s"), float(midnight.astype("datetime64[s]").astype(np.int64))


# Objects, through mat-io: tables, timetables, strings, dates and durations


def variables_with_objects(path: Path, names: list[str] | None = None) -> dict[str, Any]:
    """Load variables that hold objects, or all variables, flattened by path as `MatlabRecord` takes them."""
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
        variables: dict[str, Any] = {}
        for name, value in loaded.items():
            if not name.startswith("__"):
                variables.update(_object_leaves(name, value))
        return variables


def _object_leaves(path: str, value: Any) -> Iterator[tuple[str, Any]]:
    """Yield the path and the value of everything inside one variable that mat-io has loaded."""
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
    """Yield the leaves of a struct array or a cell array. Cells that hold only text are one list of names or units."""
    if len(items) > 1 and all(isinstance(item, np.ndarray) and item.dtype.kind in "UT" for item in items):
        yield path, np.array(["".join(item.ravel().tolist()) for item in items], object)
        return
    for number, item in enumerate(items, 1):
        place = f"{path}/{number}" if len(items) > 1 else path
        if items.dtype.names is None:
            yield from _object_leaves(place, item)
        for field in items.dtype.names or ():
            yield from _object_leaves(f"{place}/{field}", item[field])


def _columns(path: str, table: Any) -> Iterator[tuple[str, Any]]:
    """Yield the columns of a table, after the row times if it is a timetable."""
    times = None
    if table.index.dtype.kind in "mM":
        times = f"{path}/{table.index.name or 'Time'}"
        yield times, TableColumn(table.index.name or "Time", table.index.to_numpy(), None, times)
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
            yield f"{path}/{name.replace('/', '∕')}", TableColumn(name, values.to_numpy(), units[number] or None, times)


def _units(names: Sequence[str], units: Sequence[str]) -> Sequence[str] | None:
    """Return each column's unit, or None if the units cannot be matched to the columns.

    A variable of several columns has one unit, and mat-io names its columns `x_1`, `x_2`, …
    """
    if len(units) in (0, len(names)):
        return units or [""] * len(names)
    # For each column, the number of the variable to which it belongs.
    variables: list[int] = []
    variable = -1
    previous = None
    for name in names:
        part = re.fullmatch(r"(.+)_(\d+)", name)
        continues = part is not None and previous == f"{part[1]}_{int(part[2]) - 1}"
        if not continues:
            variable += 1
        variables.append(variable)
        previous = name
    return [units[variable] for variable in variables] if variables[-1] + 1 == len(units) else None
