"""Named vectors and matrices as channels: what MATLAB and HDF5 files hold."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from weldrel.io.loggers.binary import scaled, text_of
from weldrel.io.record import MAX_COLUMNS, TIME_NAMES, Channel, SlicedRecord, folded

MAX_DEPTH = 16
RATE_NAMES = ("sample_rate_hz", "sample_rate", "sampling_rate", "fs")
_START_NAMES = ("t0", "start_time", "start_s")
_UNIT_NAMES = ("unit", "units")
_LABEL_NAMES = ("names", "labels", "channels", "channel_names")
_SCALING = (("scale_factor",), ("add_offset",), ("_fillvalue", "missing_value"))
# By the path of a group, struct or array, the small values that stand in it, under lower-case names.
Notes = Mapping[str, Mapping[str, Any]]


def _parents(path: str) -> Iterator[str]:
    while path:
        yield (path := path.rpartition("/")[0])


def _noted(notes: Mapping[str, Any], names: tuple[str, ...], kinds: str) -> list[Any]:
    arrays = (np.asarray(notes[name]).ravel() for name in names if name in notes)
    return next((array.tolist() for array in arrays if array.dtype.kind in kinds and array.size), [])


class MatrixRecord(SlicedRecord):
    """A vector is a channel. A matrix is one channel for each line along its longer side: `name/1`, `name/2`, …"""

    def __init__(self, format_name: str, arrays: Mapping[str, Any], notes: Notes) -> None:
        super().__init__()
        self.format = format_name
        self._notes = notes
        self.arrays = {
            path: array
            for path, array in arrays.items()
            if array.dtype.kind in "iuf" and 0 < len(array.shape) <= 2 and max(array.shape) > 1
            if path.rpartition("/")[2].lower() not in RATE_NAMES
        }
        self._lengths: dict[str, list[int]] = {}
        # By group, the arrays that are not its time.
        self._signals: dict[str, list[str]] = {}
        for path, array in self.arrays.items():
            if folded(path.rpartition("/")[2]) not in TIME_NAMES:
                self._signals.setdefault(path.rpartition("/")[0], []).append(path)
            for scope in (path, *_parents(path)):
                self._lengths.setdefault(scope, []).append(max(array.shape))
        self._views: list[tuple[str, tuple[int | None, ...], list[float | None]]] = []
        self.channels = [channel for path in self.arrays for channel in self._channels_of(path)]

    @property
    def paths(self) -> list[str]:
        """Of each channel's array."""
        return [path for path, _, _ in self._views]

    def _texts(self, path: str, names: tuple[str, ...]) -> list[Any]:
        """An array's units or names: its own, or those beside it, as `SG_unit` or as `unit` by a lone signal."""
        group, _, leaf = path.rpartition("/")
        beside = self._notes.get(group, {})
        own = _noted(self._notes.get(path, {}), names, "SUO")
        own = own or _noted(beside, tuple(f"{leaf.lower()}{mark}{name}" for name in names for mark in ("_", "")), "SUO")
        is_alone = len(self._lengths[group]) == 1 or self._signals.get(group) == [path]
        texts = own or (_noted(beside, names, "SUO") if is_alone else [])
        # MATLAB leaves an empty array in a cell with no text.
        return [
            text_of(text) if isinstance(text, bytes) else text.strip() if isinstance(text, str) else ""
            for text in texts
        ]

    def _nearest(self, path: str, names: tuple[str, ...]) -> tuple[list[Any], str]:
        """From the array itself or the groups around it; else from a group that holds nothing but notes."""
        for scope in (path, *_parents(path)):
            if values := _noted(self._notes.get(scope, {}), names, "iuf"):
                return values, scope
        apart = {tuple(_noted(own, names, "iuf")) for scope, own in self._notes.items() if scope not in self._lengths}
        return list(apart.pop()) if len(apart := apart - {()}) == 1 else [], ""

    def _channels_of(self, path: str) -> Iterator[Channel]:
        """A channel for each column of one array, with the name, unit and rate that lie nearest to it."""
        shape = self.arrays[path].shape
        own = self._notes.get(path, {})
        (group, _, leaf) = path.rpartition("/")
        columns = min(shape) if len(shape) == 2 else 1
        (rates, scope) = self._nearest(path, RATE_NAMES)
        # A rate that arrays of different lengths share can only be that of the longest.
        rates = rates if max(shape) >= 0.99 * max(self._lengths[scope]) else []
        units = self._texts(path, _UNIT_NAMES)
        labels = self._texts(path, _LABEL_NAMES)
        given = [rates, self._nearest(path, _START_NAMES)[0], units, *(_noted(own, names, "iuf") for names in _SCALING)]
        fits = all(len(values) in (0, 1, columns) for values in given)
        for column in range(min(columns, MAX_COLUMNS)):
            rate, start, unit, *scaling = (values[column % len(values)] if values else None for values in given)
            where = (None,) if len(shape) == 1 else (None, column) if shape[0] >= shape[1] else (column, None)
            self._views.append((path, where, scaling))
            channel = Channel(
                path if columns == 1 else f"{path}/{column + 1}",
                unit or None,
                max(shape),
                float(rate) if rate and rate > 0 else None,
                float(start or 0),
                aliases=(leaf,)
                if columns == 1
                else tuple(labels[column : column + 1] if len(labels) == columns else ()),
                group=group,
            )
            problem = f"a rate, unit or scale has neither one value nor one for each of its {columns} columns"
            yield channel if fits else replace(channel, problem=problem)

    def read(self, channel: int, start: int, count: int) -> Any:
        path, where, (scale, zero, fill) = self._views[channel]
        stored = self.arrays[path][tuple(slice(start, start + count) if index is None else index for index in where)]
        values = scaled(stored, 1.0 if scale is None else scale, zero or 0.0)
        if fill is not None:
            values[stored == np.asarray(fill).astype(stored.dtype)] = np.nan
        return values
