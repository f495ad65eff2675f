"""A MATLAB file's variables as channels, with the names, units and times that its structs and tables give them."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from weldrel.io.loggers.matrices import MatrixRecord, Notes
from weldrel.io.record import CLOCK, MAX_COLUMNS, Channel, headed_channel, seconds_in

_DATA_FIELDS = ("data", "values", "value")
_NAME_FIELDS = ("name", "label")


@dataclass(frozen=True)
class Column:
    """A table's column. `times` is the path of a timetable's row times."""

    name: str
    values: Any
    unit: str | None
    times: str | None


@dataclass(frozen=True)
class Unreadable:
    """Stands for a variable that gives no channel, and says why."""

    why: str


class MatlabRecord(MatrixRecord):
    """`variables` holds every array, number and text by its path, such as `run/Y/2/Data`."""

    def __init__(self, format_name: str, variables: Mapping[str, Any], attributes: Notes | None = None) -> None:
        """Sort the variables into arrays, and the notes that name, scale and time them."""
        notes = {path: dict(own) for path, own in (attributes or {}).items()}
        arrays = {}
        epochs = {}
        for path, value in variables.items():
            group, _, leaf = path.rpartition("/")
            if isinstance(value, Column):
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
        """With its time, where a timetable or dSPACE's struct gives one."""
        times = value.times if isinstance(value, Column) else self._dspace_times(path)
        if isinstance(value, Column):
            header = headed_channel(value.name, channel.unit)
            name = f"{channel.group}/{header.name}"
            aliases = (value.name, header.name)
            rate_hz = None if times else channel.rate_hz
            channel = replace(channel, name=name, unit=header.unit, rate_hz=rate_hz, aliases=aliases)
        if times in self._numbers:
            stamps = self.channels[number := self._numbers[times]]
            # Dates, and times in another unit, are found as any column of time is.
            if stamps.samples == channel.samples and seconds_in(stamps.unit or "s") == 1:
                return replace(channel, stamps=number, rate_hz=None)
        return channel

    def _dspace_times(self, path: str) -> str | None:
        """dSPACE saves signals as `Y(i).Data`, and their times as `X(Y(i).XIndex).Data`."""
        *parts, leaf = path.split("/")
        own = self._notes.get("/".join(parts), {})
        parts = parts[:-1] if parts and parts[-1].isdecimal() else parts
        if leaf != "Data" or parts[-1:] not in (["X"], ["Y"]):
            return None
        if parts[-1] == "X":
            return path
        axes = "/".join([*parts[:-1], "X"])
        index = np.asarray(own.get("xindex", ())).ravel()
        return f"{axes}/{int(index[0])}/Data" if len(index) and f"{axes}/1" in self._notes else f"{axes}/Data"

    def _with_own_names(self, channels: list[Channel]) -> list[Channel]:
        """A struct of `Name` and `Data` is called by that name. dSPACE tells equal names apart by a `Path`."""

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
    """Durations as they are. Dates count from the first one's midnight, whose Unix time is returned too."""
    if times.dtype.kind == "m":
        return times.astype("timedelta64[ns]") / np.timedelta64(1, "s"), None
    known = times[~np.isnat(times)]
    midnight = known[0].astype("datetime64[D]") if known.size else np.datetime64(0, "D")
    return (times - midnight) / np.timedelta64(1, "s"), float(midnight.astype("datetime64[s]").astype(np.int64))
