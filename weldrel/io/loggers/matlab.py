"""MATLAB up to version 7, through scipy, which reads a file whole."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from scipy.io import loadmat

from weldrel.io.loggers.matlab_variables import MatlabRecord
from weldrel.io.loggers.matrices import MAX_DEPTH
from weldrel.io.options import Options
from weldrel.io.record import Record

# The header's bytes that say where the file keeps its objects. They are zeros or spaces if it has none.
_OBJECTS_AT = slice(116, 124)


def _flattened(variables: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in variables.items():
        if isinstance(value, dict) and prefix.count("/") < MAX_DEPTH:
            yield from _flattened(value, f"{prefix}{name}/")
        elif isinstance(value, list) and prefix.count("/") < MAX_DEPTH:
            yield from _flattened({str(number): item for number, item in enumerate(value, 1)}, f"{prefix}{name}/")
        elif not name.startswith("__"):
            yield prefix + name, value


def open_record(path: Path, options: Options) -> Record:
    with path.open("rb") as file:
        header = file.read(128)
        if header.startswith(b"MATLAB 5") and header[_OBJECTS_AT].strip(b"\0 "):
            from weldrel.io.loggers.matlab_objects import variables_with_objects

            return MatlabRecord("matlab", variables_with_objects(path))
        file.seek(0)
        return MatlabRecord("matlab", dict(_flattened(loadmat(file, simplify_cells=True))))
