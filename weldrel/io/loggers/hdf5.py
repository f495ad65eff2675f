"""HDF5, through h5py: streamed. Units, rates and CF-style packing come from attributes."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import h5py

from weldrel.io.loggers.matrices import RATE_NAMES, MatrixRecord
from weldrel.io.options import Options
from weldrel.io.record import MAX_COLUMNS, Channel, Record


class Hdf5Record(MatrixRecord):
    """The numeric datasets of an HDF5 file."""

    def __init__(self, path: Path) -> None:
        # Opened by Python, since on Windows a C library may not open a name that is not ASCII.
        self._stream = path.open("rb")
        self._file = h5py.File(self._stream, "r")
        items: dict[str, Any] = {"": self._file}
        self._file.visititems(lambda name, item: items.update({name: item}))
        datasets = {name: item for name, item in items.items() if isinstance(item, h5py.Dataset)}
        notes = {name: {key.lower(): item.attrs[key] for key in item.attrs} for name, item in items.items()}
        for name, dataset in datasets.items():
            group, _, leaf = name.rpartition("/")
            is_note = leaf.lower() in RATE_NAMES or h5py.check_string_dtype(dataset.dtype)
            if dataset.size == 1 or (is_note and dataset.size <= MAX_COLUMNS):
                notes[group].setdefault(leaf.lower(), dataset[()])
        super().__init__("hdf5", datasets, notes)
        self.channels = without_outside_data(self)

    def close(self) -> None:
        self._file.close()
        self._stream.close()


def without_outside_data(record: MatrixRecord) -> list[Channel]:
    """Return the record's channels, with those marked as unreadable whose data lies in another file."""
    channels = list(record.channels)
    problem = "its data lies in another file, which could not be archived with it"
    for number, path in enumerate(record.paths):
        array = record.arrays[path]
        if isinstance(array, h5py.Dataset) and (array.is_virtual or array.external):
            channels[number] = replace(channels[number], problem=problem)
    return channels


def open_record(path: Path, options: Options) -> Record:
    return Hdf5Record(path)
