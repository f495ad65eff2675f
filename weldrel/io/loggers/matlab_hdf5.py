"""MATLAB 7.3, which is HDF5 with conventions of its own for text, struct arrays and cells. Arrays are streamed."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from weldrel.base.errors import InputError
from weldrel.io.loggers.hdf5 import without_outside_data
from weldrel.io.loggers.matlab import MatlabRecord, variables_with_objects
from weldrel.io.loggers.matrices import MAX_DEPTH
from weldrel.io.options import Options
from weldrel.io.record import MAX_COLUMNS, Record

MAX_VARIABLES = 50 * MAX_COLUMNS
# Stands for an object, which h5py cannot decode. Its variable is loaded again through mat-io.
_OBJECT = object()


class MatlabHdf5Record(MatlabRecord):
    """A MATLAB 7.3 file. Its arrays stay on disk until they are read."""

    def __init__(self, path: Path) -> None:
        """Gather the variables, also those inside structures and objects."""
        # Opened by Python, since on Windows a C library may not open a name that is not ASCII.
        self._stream = path.open("rb")
        self._file = h5py.File(self._stream, "r")
        variables: dict[str, Any] = {}
        with_objects = []
        for name in self._file:
            if name.startswith("#"):
                continue
            own = {}
            for inner, value in self._flattened(name, self._file[name]):
                own[inner] = value
                if len(variables) + len(own) > MAX_VARIABLES:
                    raise InputError(f"it holds more than the limit of {MAX_VARIABLES:,} values in structs and cells.")
            if any(value is _OBJECT for value in own.values()):
                with_objects.append(name)
            else:
                variables |= own
        if with_objects:
            variables |= variables_with_objects(path, with_objects)
        attributes = {
            name: {key.lower(): item.attrs[key] for key in item.attrs if not key.startswith("MATLAB_")}
            for name, item in [("", self._file), *variables.items()]
            if isinstance(item, h5py.Dataset | h5py.File)
        }
        super().__init__("hdf5", variables, attributes)
        self.channels = without_outside_data(self)

    def _flattened(self, path: str, item: Any) -> Iterator[tuple[str, Any]]:
        """Yield the path and the value of everything inside an item.

        Paths are as for an older file: `run/Y/2/Data` is the field `Data` of the second struct in `Y`.
        """
        kind = item.attrs.get("MATLAB_class", b"")
        if path.count("/") > MAX_DEPTH or item.attrs.get("MATLAB_empty") or "MATLAB_sparse" in item.attrs:
            return
        if "MATLAB_object_decode" in item.attrs:
            yield path, _OBJECT
        elif isinstance(item, h5py.Group):
            for field, member in item.items():
                if _holds_references(member) and "MATLAB_class" not in member.attrs:
                    for number, element in enumerate(self._elements(member), 1):
                        place = f"{path}/{number}" if member.size > 1 else path
                        yield from self._flattened(f"{place}/{field}", element)
                else:
                    yield from self._flattened(f"{path}/{field}", member)
        elif _holds_references(item):
            elements = self._elements(item)
            if all(each.attrs.get("MATLAB_class") == b"char" for each in elements):
                texts = ["" if each.attrs.get("MATLAB_empty") else _text(each) for each in elements]
                yield path, texts[0] if len(texts) == 1 else np.array(texts, object)
            else:
                for number, element in enumerate(elements, 1):
                    yield from self._flattened(f"{path}/{number}" if len(elements) > 1 else path, element)
        elif kind == b"char":
            yield path, _text(item)
        else:
            yield path, item

    def _elements(self, references: Any) -> list[Any]:
        """Return the items to which a dataset of references points."""
        if references.size > MAX_VARIABLES:
            raise InputError(f"it holds more than the limit of {MAX_VARIABLES:,} values in structs and cells.")
        return [self._file[reference] for reference in references[()].ravel()]

    def close(self) -> None:
        self._file.close()
        self._stream.close()


def _holds_references(item: Any) -> bool:
    return isinstance(item, h5py.Dataset) and h5py.check_ref_dtype(item.dtype) is not None


def _text(item: Any) -> Any:
    """Decode a character array, which is UTF-16 with a line in each column. Several lines give an array of them."""
    codes = np.asarray(item[()], "<u2").reshape(item.shape[0], -1)
    lines = [line.tobytes().decode("utf-16-le", "replace").strip("\0 ") for line in codes.T]
    return lines[0] if len(lines) == 1 else np.array(lines, object)


def open_record(path: Path, options: Options) -> Record:
    return MatlabHdf5Record(path)
