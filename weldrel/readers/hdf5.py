"""HDF5 and MATLAB 7.3, through h5py: streamed. Units, rates and CF-style packing come from attributes."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from weldrel.readers.matrices import MatrixRecord, rate_among
from weldrel.readers.options import Options
from weldrel.readers.record import Record


def _attribute(dataset: Any, *names: str) -> Any:
    return next((np.asarray(dataset.attrs[name]).ravel()[0] for name in names if name in dataset.attrs), None)


class Hdf5Record(MatrixRecord):
    def __init__(self, path: Path) -> None:
        super().__init__("hdf5")
        self._file = h5py.File(path, "r")
        datasets: dict[str, Any] = {}
        self._file.visititems(
            lambda name, item: datasets.update({name: item} if isinstance(item, h5py.Dataset) else {})
        )
        common = rate_among(self._file.attrs) or rate_among(
            {name: item[()] for name, item in datasets.items() if item.size == 1}
        )
        for name, dataset in datasets.items():
            unit, first = _attribute(dataset, "unit", "units", "Unit", "Units"), len(self._channels)
            unit = unit.decode(errors="replace") if isinstance(unit, bytes) else unit and str(unit)
            self.add(name, dataset, unit, rate_among(dataset.attrs) or rate_among(dataset.parent.attrs) or common)
            if dataset.is_virtual or dataset.external:
                problem = "its data lies in another file, which could not be archived with it"
                self._channels[first:] = [replace(channel, problem=problem) for channel in self._channels[first:]]

    def read(self, channel: int, start: int, count: int) -> Any:
        dataset, stored = self._views[channel][0], super().read(channel, start, count)
        fill, scale, offset = (_attribute(dataset, name) for name in ("_FillValue", "scale_factor", "add_offset"))
        values = stored.astype(np.float64)
        if fill is not None:
            values[stored == fill] = np.nan
        return values * (1.0 if scale is None else float(scale)) + (0.0 if offset is None else float(offset))

    def close(self) -> None:
        self._file.close()


def open_record(path: Path, options: Options) -> Record:
    return Hdf5Record(path)
