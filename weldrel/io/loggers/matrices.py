"""The named vectors and matrices of MATLAB and HDF5 files as channels.

Such a file has no fixed layout. Rates, units and names are looked for among the small values, called notes, that stand
in or near each array.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from weldrel.io import thresholds
from weldrel.io.loggers.binary import scaled, text_of
from weldrel.io.record import MAX_COLUMNS, TIME_NAMES, Channel, SlicedRecord, folded

MAX_DEPTH = 16
RATE_NAMES = ("sample_rate_hz", "sample_rate", "sampling_rate", "fs")
_START_NAMES = ("t0", "start_time", "start_s")
_UNIT_NAMES = ("unit", "units")
_LABEL_NAMES = ("names", "labels", "channels", "channel_names")
_SCALING = (("scale_factor",), ("add_offset",), ("_fillvalue", "missing_value"))
# By the path of a group, struct or array: its attributes and small values, under lower-case names.
Notes = Mapping[str, Mapping[str, Any]]


def _parents(path: str) -> Iterator[str]:
    """Yield the paths of the groups around a path, from the innermost to the root, which is ""."""
    while path:
        path = path.rpartition("/")[0]
        yield path


def _noted(notes: Mapping[str, Any], names: tuple[str, ...], kinds: str) -> list[Any]:
    """Return the values of the first note that has one of the names, and one of these kinds of numpy type."""
    for name in names:
        if name in notes:
            array = np.asarray(notes[name]).ravel()
            if array.dtype.kind in kinds and array.size:
                return list(array.tolist())
    return []


def _as_text(value: Any) -> str:
    if isinstance(value, bytes):
        return text_of(value)
    # MATLAB leaves an empty array in a cell with no text.
    return value.strip() if isinstance(value, str) else ""


def _holds_samples(path: str, array: Any) -> bool:
    """Tell whether an array is a vector or a matrix of numbers, other than a list of rates."""
    is_numeric = array.dtype.kind in "iuf" and 0 < len(array.shape) <= 2 and max(array.shape) > 1
    return is_numeric and path.rpartition("/")[2].lower() not in RATE_NAMES


def _index_of(shape: tuple[int, ...], column: int) -> tuple[int | None, ...]:
    """Return the index of one channel in an array of this shape, with None for the axis of the samples."""
    if len(shape) == 1:
        return (None,)
    return (None, column) if shape[0] >= shape[1] else (column, None)


class MatrixRecord(SlicedRecord):
    """A record of arrays. A vector is one channel, and a matrix has the channels `name/1`, `name/2`, …

    The samples run along a matrix's longer side.
    """

    def __init__(self, format_name: str, arrays: Mapping[str, Any], notes: Notes) -> None:
        super().__init__()
        self.format = format_name
        self._notes = notes
        self.arrays = {path: array for path, array in arrays.items() if _holds_samples(path, array)}
        # By the path of an array or a group, the lengths of the arrays in it.
        self._lengths: dict[str, list[int]] = {}
        # By group, the arrays that are not its time.
        self._signals: dict[str, list[str]] = {}
        for path, array in self.arrays.items():
            if folded(path.rpartition("/")[2]) not in TIME_NAMES:
                self._signals.setdefault(path.rpartition("/")[0], []).append(path)
            for scope in (path, *_parents(path)):
                self._lengths.setdefault(scope, []).append(max(array.shape))
        # For each channel: its array's path, its index in that array, and its scale, zero and fill value.
        self._views: list[tuple[str, tuple[int | None, ...], list[float | None]]] = []
        self.channels = [channel for path in self.arrays for channel in self._channels_of(path)]

    @property
    def paths(self) -> list[str]:
        """The path of each channel's array."""
        return [path for path, _, _ in self._views]

    def _texts(self, path: str, names: tuple[str, ...]) -> list[Any]:
        """Find an array's units or labels.

        They are its own notes, or stand beside it as `SG_unit` does. A plain `unit` counts if the array is its group's
        only signal.
        """
        group, _, leaf = path.rpartition("/")
        beside = self._notes.get(group, {})
        texts = _noted(self._notes.get(path, {}), names, "SUO")
        if not texts:
            prefixed = tuple(f"{leaf.lower()}{mark}{name}" for name in names for mark in ("_", ""))
            texts = _noted(beside, prefixed, "SUO")
        is_alone = len(self._lengths[group]) == 1 or self._signals.get(group) == [path]
        if not texts and is_alone:
            texts = _noted(beside, names, "SUO")
        return [_as_text(text) for text in texts]

    def _nearest(self, path: str, names: tuple[str, ...]) -> tuple[list[Any], str]:
        """Find the numeric note of one of these names that is nearest to an array. Return its values and its scope.

        Look in the array and the groups around it, and then in the groups that hold nothing but notes, which must
        agree.
        """
        for scope in (path, *_parents(path)):
            if values := _noted(self._notes.get(scope, {}), names, "iuf"):
                return values, scope
        apart = {tuple(_noted(own, names, "iuf")) for scope, own in self._notes.items() if scope not in self._lengths}
        apart.discard(())
        if len(apart) == 1:
            return list(apart.pop()), ""
        return [], ""

    def _channels_of(self, path: str) -> Iterator[Channel]:
        """Yield a channel for each column of one array, with the name, unit and rate that lie nearest to it."""
        shape = self.arrays[path].shape
        own = self._notes.get(path, {})
        group, _, leaf = path.rpartition("/")
        columns = min(shape) if len(shape) == 2 else 1
        rates, scope = self._nearest(path, RATE_NAMES)
        # A rate that arrays of different lengths share can only be that of the longest.
        if max(shape) < thresholds.SHARED_RATE_LENGTH_SHARE * max(self._lengths[scope]):
            rates = []
        units = self._texts(path, _UNIT_NAMES)
        labels = self._texts(path, _LABEL_NAMES)
        given = [rates, self._nearest(path, _START_NAMES)[0], units, *(_noted(own, names, "iuf") for names in _SCALING)]
        fits = all(len(values) in (0, 1, columns) for values in given)
        for column in range(min(columns, MAX_COLUMNS)):
            rate, start, unit, *scaling = (values[column % len(values)] if values else None for values in given)
            self._views.append((path, _index_of(shape, column), scaling))
            if columns == 1:
                name = path
                aliases: tuple[str, ...] = (leaf,)
            else:
                name = f"{path}/{column + 1}"
                aliases = (labels[column],) if len(labels) == columns else ()
            channel = Channel(
                name=name,
                unit=unit or None,
                samples=max(shape),
                rate_hz=float(rate) if rate and rate > 0 else None,
                start_s=float(start or 0),
                aliases=aliases,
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
