"""Parquet. A unit stands in a field's metadata under `unit`, or in its name, as in `SG01 [MPa]`."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from weldrel.base.arrays import Floats
from weldrel.readers.options import Options
from weldrel.readers.record import CLOCK, Record, chunk_rows, headed_channel

_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}


def _is_time(kind: Any) -> bool:
    return bool(pa.types.is_timestamp(kind) or pa.types.is_duration(kind))


class ParquetRecord(Record):
    format = "parquet"

    def __init__(self, path: Path) -> None:
        super().__init__()
        # Without a buffer size, a column is read a whole row group at a time.
        self._file = pq.ParquetFile(path, buffer_size=1 << 18, pre_buffer=False)
        self._fields = list(self._file.schema_arrow)
        self._origins: dict[int, int] = {}
        self.channels = []
        for field in self._fields:
            kind = field.type
            numeric = pa.types.is_floating(kind) or pa.types.is_integer(kind) or pa.types.is_decimal(kind)
            unit = CLOCK if _is_time(kind) else (field.metadata or {}).get(b"unit", b"").decode(errors="replace")
            problem = None if numeric or _is_time(kind) else f"it holds {kind}, not numbers"
            self.channels.append(
                headed_channel(field.name, unit, samples=self._file.metadata.num_rows, problem=problem)
            )

    def chunks(self, wanted: Sequence[int], threads: int = 1) -> Iterator[Sequence[Floats]]:
        names = [self._fields[column].name for column in wanted]
        twins = [sum(field.name == self._fields[column].name for field in self._fields[:column]) for column in wanted]
        pa.set_cpu_count(threads)
        for batch in self._file.iter_batches(chunk_rows(len(wanted)), columns=names, use_threads=threads > 1):
            if batch.num_rows:
                places = [
                    batch.schema.get_all_field_indices(name)[twin] for name, twin in zip(names, twins, strict=True)
                ]
                yield [self._floats(column, batch.column(place)) for column, place in zip(wanted, places, strict=True)]

    def _floats(self, column: int, values: Any) -> Floats:
        if _is_time(values.type):
            # Counted from the first stamp: a double cannot hold nanoseconds since 1970.
            ticks = np.frombuffer(values.buffers()[1], np.int64, len(values), 8 * values.offset)
            origin = self._origins.setdefault(column, int(ticks[0]))
            numbers = (ticks - origin) * _SECONDS[values.type.unit]
        else:
            plain = values.cast(pa.float64()) if pa.types.is_decimal(values.type) else values
            kind = "f" if pa.types.is_floating(plain.type) else "i" if pa.types.is_signed_integer(plain.type) else "u"
            size = plain.type.byte_width
            # Straight from the buffer: Arrow's own conversion would import pandas into every job.
            numbers = np.frombuffer(plain.buffers()[1], f"{kind}{size}", len(plain), size * plain.offset)
        if values.null_count:
            valid = np.unpackbits(np.frombuffer(values.buffers()[0], np.uint8), bitorder="little")
            numbers = np.where(valid[values.offset : values.offset + len(values)], numbers, np.nan)
        return np.ascontiguousarray(numbers, np.float64)

    def close(self) -> None:
        self._file.close()


def open_record(path: Path, options: Options) -> Record:
    return ParquetRecord(path)
