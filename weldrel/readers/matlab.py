"""MATLAB up to version 7, through scipy, which reads a file whole. Version 7.3 is HDF5."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat

from weldrel.readers.matrices import MAX_DEPTH, MatrixRecord, rate_among
from weldrel.readers.options import Options
from weldrel.readers.record import Record


def _flattened(variables: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in variables.items():
        if isinstance(value, dict) and prefix.count("/") < MAX_DEPTH:
            yield from _flattened(value, f"{prefix}{name}/")
        elif not name.startswith("__"):
            yield prefix + name, value


def open_record(path: Path, options: Options) -> Record:
    with path.open("rb") as file:
        variables = dict(_flattened(loadmat(file, simplify_cells=True)))
    record, rate_hz = MatrixRecord("matlab"), rate_among(variables)
    for name, value in variables.items():
        if isinstance(value, np.ndarray):
            record.add(name, value, None, rate_hz)
    return record
