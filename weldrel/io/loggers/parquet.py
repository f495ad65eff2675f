"""Parquet. A unit stands in a field's metadata under `unit`, or in its name, as in `SG01 [MPa]`."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from weldrel.base.arrays import Floats
from weldrel.base.errors import InputError
from weldrel.io.options import Options
from weldrel.io.record import CLOCK, Record, chunk_rows, headed_channel
from weldrel.io.stretches import Fetched, Stretch, by_entry, channels_of, cut_from
from weldrel.io.text.dates import Clock
from weldrel.io.text.positions import Notation, notation_of

_DAY = 86_400
_STRETCH_ROWS = 1 << 15
_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}


def _is_time(kind: Any) -> bool:
    return bool(pa.types.is_timestamp(kind) or pa.types.is_duration(kind) or pa.types.is_time(kind))


def _numpy_kind(kind: Any) -> str:
    """Return numpy's letter for one of Arrow's numeric types."""
    if pa.types.is_floating(kind):
        return "f"
    return "i" if pa.types.is_signed_integer(kind) else "u"


class ParquetRecord(Record):
    """A Parquet file, read in batches of rows."""

    format = "parquet"

    def __init__(self, path: Path) -> None:
        super().__init__()
        # Without a buffer size, a column is read a whole row group at a time.
        self._file = pq.ParquetFile(path, buffer_size=1 << 18, pre_buffer=False)
        self._fields = list(self._file.schema_arrow)
        self._origins = {i: self._midnight(f) for i, f in enumerate(self._fields) if pa.types.is_timestamp(f.type)}
        self.has_zone = any(self._fields[column].type.tz for column in self._origins)
        self._notations: dict[int, Notation] = {}
        self.channels = []
        for column, field in enumerate(self._fields):
            kind = field.type
            numeric = pa.types.is_floating(kind) or pa.types.is_integer(kind) or pa.types.is_decimal(kind)
            unit = CLOCK if _is_time(kind) else (field.metadata or {}).get(b"unit", b"").decode(errors="replace")
            problem = None if numeric or _is_time(kind) else f"it holds {kind}, not numbers"
            if notation := self._notation(field):
                self._notations[column] = notation
                unit = notation.unit
                problem = None
            known = {"samples": self._file.metadata.num_rows, "problem": problem, "epoch_s": self._origins.get(column)}
            self.channels.append(headed_channel(field.name, unit, **known))

    def _notation(self, field: Any) -> Notation | None:
        """Return the notation of a text column that holds kilometre posts or degrees, and None for any other."""
        if pa.types.is_string(field.type) or pa.types.is_large_string(field.type):
            for batch in self._file.iter_batches(1024, columns=[field.name], use_threads=False):
                return notation_of(filter(None, batch.column(0).to_pylist()))
        return None

    def _midnight(self, field: Any) -> int:
        """Return the Unix time of the midnight before a column's first stamp.

        Stamps are counted from there, because a double cannot hold nanoseconds since 1970.
        """
        for batch in self._file.iter_batches(1024, columns=[field.name], use_threads=False):
            if batch.column(0).null_count < batch.num_rows:
                first = next(stamp.value for stamp in batch.column(0) if stamp.is_valid)
                return int(first * _SECONDS[field.type.unit] // _DAY * _DAY)
        return 0

    def chunks(self, wanted: Sequence[int], threads: int = 1) -> Iterator[Sequence[Floats]]:
        return self._batches(wanted, threads, 0, chunk_rows(len(wanted)))

    def stretches(self, wanted: Sequence[Stretch], bookmarks: Sequence[Sequence[int]]) -> Iterator[Fetched]:
        """Read each stretch from the start of the row group in which it begins."""
        groups = self._file.metadata
        starts = np.cumsum([0, *(groups.row_group(n).num_rows for n in range(groups.num_row_groups - 1))]).tolist()
        for group, within in by_entry(wanted, starts).items():
            yield from cut_from(self._batches(channels_of(within), 1, group, _STRETCH_ROWS), starts[group], within)

    def _batches(self, wanted: Sequence[int], threads: int, group: int, rows: int) -> Iterator[Sequence[Floats]]:
        """Yield the wanted columns in batches of `rows`, from a row group on."""
        names = [self._fields[column].name for column in wanted]
        # Columns may share a name. For each wanted one, count those of its name that stand before it.
        twins = [sum(field.name == self._fields[column].name for field in self._fields[:column]) for column in wanted]
        pa.set_cpu_count(threads)
        clocks = {column: Clock("0:00:00") for column in wanted if pa.types.is_time(self._fields[column].type)}
        groups = range(group, self._file.metadata.num_row_groups)
        for batch in self._file.iter_batches(rows, groups, names, use_threads=threads > 1):
            if not batch.num_rows:
                continue
            chunk = []
            for column, name, twin in zip(wanted, names, twins, strict=True):
                place = batch.schema.get_all_field_indices(name)[twin]
                values = self._floats(column, batch.column(place))
                chunk.append(clocks[column].unwrap(values) if column in clocks else values)
            yield chunk

    def _floats(self, column: int, values: Any) -> Floats:
        """Convert one column's values to doubles, also where they are times, or positions in text."""
        if column in self._notations:
            cells = [cell or "" for cell in values.to_pylist()]
            places = {cell: self._notations[column].read(cell) for cell in dict.fromkeys(cells)}
            if bad := [cell for cell, place in places.items() if place is None]:
                name = self.channels[column].name
                raise InputError(f'column "{name}": "{bad[0][:60]}" is not a position like the others. Correct it.')
            return np.array([places[cell] for cell in cells])
        if _is_time(values.type):
            size = values.type.byte_width
            tick = _SECONDS[values.type.unit]
            ticks = np.frombuffer(values.buffers()[1], f"i{size}", len(values), size * values.offset)
            numbers = (ticks - self._origins.get(column, 0) * round(1 / tick)) * tick
        else:
            plain = values.cast(pa.float64()) if pa.types.is_decimal(values.type) else values
            kind = _numpy_kind(plain.type)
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
