"""Named vectors and matrices as channels: what MATLAB and HDF5 files hold."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from weldrel.readers.record import MAX_COLUMNS, Channel, SlicedRecord

MAX_DEPTH = 16
RATE_NAMES = ("sample_rate_hz", "sample_rate", "sampling_rate", "fs")


def rate_among(values: Mapping[str, Any]) -> float | None:
    for name, value in values.items():
        scalar = name.rpartition("/")[2].lower() in RATE_NAMES and np.size(value) == 1
        if scalar and np.asarray(value).dtype.kind in "iuf" and np.asarray(value).item() > 0:
            return float(np.asarray(value).item())
    return None


class MatrixRecord(SlicedRecord):
    """A vector is a channel. A matrix is one channel for each line along its longer side: `name/1`, `name/2`, …"""

    def __init__(self, format_name: str) -> None:
        super().__init__()
        self.format = format_name
        self._channels: list[Channel] = []
        self._views: list[tuple[Any, tuple[int | None, ...]]] = []
        self.channels = self._channels

    def add(self, path: str, array: Any, unit: str | None, rate_hz: float | None) -> None:
        shape = array.shape
        if array.dtype.kind not in "iuf" or not shape or len(shape) > 2 or max(shape) < 2:
            return
        columns = min(shape) if len(shape) == 2 else 1
        for column in range(min(columns, MAX_COLUMNS)):
            where = (None,) if len(shape) == 1 else (None, column) if shape[0] >= shape[1] else (column, None)
            name = path if columns == 1 else f"{path}/{column + 1}"
            aliases = (path.rpartition("/")[2],) if columns == 1 else ()
            self._channels.append(Channel(name, unit, max(shape), rate_hz, aliases=aliases))
            self._views.append((array, where))

    def read(self, channel: int, start: int, count: int) -> Any:
        array, where = self._views[channel]
        return array[tuple(slice(start, start + count) if index is None else index for index in where)]
