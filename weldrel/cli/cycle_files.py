"""Writing rainflow cycles, as a list or as a range-mean matrix, to CSV, Parquet or Excel."""

import csv
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from math import floor, log10
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from weldrel.base.arrays import Floats
from weldrel.base.errors import InputError
from weldrel.base.files import replacing

_EXCEL_ROWS = 1_048_575
# The default class width is the least of 1, 2 or 5 times a power of ten that gives no more classes than this.
_USUAL_CLASSES = 64
_MOST_CLASSES = 2000


@dataclass(frozen=True)
class CycleRows:
    """Some rainflow cycles of one trip.

    `time_s` and `km` are those of a cycle's first reversal, and `end_time_s` is that of its second.
    """

    range_mpa: Floats
    mean_mpa: Floats
    count: Floats
    time_s: Floats
    km: Floats
    end_time_s: Floats
    trip: str


def table_of_cycles(cycles: CycleRows) -> Any:
    """Return the cycles as an Arrow table, with null for NaN."""
    columns = {name: pa.array(values, mask=np.isnan(values)) for name, values in vars(cycles).items() if name != "trip"}
    return pa.table(columns | {"trip": pa.repeat(cycles.trip, len(cycles.count))})


def range_mean_matrix(parts: Iterable[CycleRows], class_mpa: float | None) -> Any:
    """Count the cycles into an Arrow table with a row for each class of range and a column for each class of mean.

    Each class is named by its middle.
    """
    held = [(part.range_mpa, part.mean_mpa, part.count.astype(np.float16)) for part in parts]
    ranges, means, counts = map(np.concatenate, zip(*held, strict=True))
    extent = max(float(ranges.max()), float(np.ptp(means)))
    unit = 10.0 ** floor(log10(extent / _USUAL_CLASSES))
    width = class_mpa or next(unit * size for size in (1, 2, 5, 10) if extent / (unit * size) <= _USUAL_CLASSES)
    if extent / width > _MOST_CLASSES:
        raise InputError(f"--class-mpa {width:g} makes more than the limit of {_MOST_CLASSES:,} classes. Widen it.")
    rows = np.floor(ranges / width).astype(np.int64)
    columns = np.floor(means / width).astype(np.int64)
    matrix = np.zeros((rows.max() + 1, np.ptp(columns) + 1))
    np.add.at(matrix, (rows, columns - columns.min()), counts)
    by_mean = {f"{(columns.min() + number + 0.5) * width:.10g}": own for number, own in enumerate(matrix.T)}
    return pa.table({"range_mpa": np.round((np.arange(len(matrix)) + 0.5) * width, 12)} | by_mean)


def _rows_of(tables: Iterable[Any]) -> Iterator[tuple[Any, ...]]:
    for table in tables:
        yield from zip(*(column.to_pylist() for column in table.columns), strict=True)


def _write_csv(path: Path, schema: Any, tables: Iterable[Any]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(chain([schema.names], _rows_of(tables)))


def _write_parquet(path: Path, schema: Any, tables: Iterable[Any]) -> None:
    with pq.ParquetWriter(path, schema, compression="zstd") as writer:
        for table in filter(len, tables):
            writer.write_table(table)


def _write_workbook(path: Path, schema: Any, tables: Iterable[Any]) -> None:
    import xlsxwriter

    options = {"constant_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    with xlsxwriter.Workbook(str(path), options) as book:
        sheet = book.add_worksheet("cycles")
        for line, row in enumerate(chain([schema.names], _rows_of(tables))):
            if line > _EXCEL_ROWS:
                raise InputError(
                    f"there are more cycles than Excel's {_EXCEL_ROWS:,} rows. Write .csv or .parquet, or use --matrix."
                )
            sheet.write_row(line, 0, row)


FORMS = {".csv": _write_csv, ".parquet": _write_parquet, ".xlsx": _write_workbook}


def write_table(path: Path, parts: Iterable[Any]) -> None:
    """Write Arrow tables one after another into one file, in the format of its suffix. An error leaves no file."""
    rest = iter(parts)
    first = next(rest)
    with replacing(path) as partial:
        FORMS[path.suffix.lower()](partial, first.schema, chain([first], rest))
