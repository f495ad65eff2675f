"""Rows of one class, held by Arrow and stored as Parquet. Equal rows give equal bytes."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import pairwise
from types import SimpleNamespace
from typing import Any, Generic, TypeVar, cast

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from weldrel.tables.row import FORMAT, NUMBERS, Row, columns_of

R = TypeVar("R", bound=Row)
Item = TypeVar("Item")
Key = TypeVar("Key")


def arrow_schema(kind: type[Row]) -> Any:
    fields = [
        pa.field(
            column.name,
            pa.list_(pa.float64()) if column.type == NUMBERS else pa.type_for_alias(column.type),
            metadata={"unit": column.unit, "description": column.description},
        )
        for column in columns_of(kind)
    ]
    return pa.schema(fields, metadata={"description": kind.__doc__, "weldrel_format": str(FORMAT)})


def from_bytes(data: bytes) -> Any:
    return pq.ParquetFile(pa.BufferReader(data)).read(use_threads=False)


def each(values: np.ndarray) -> Any:
    """Marks an array that stands for a column in a block of rows."""
    return values


def grouped(rows: Iterable[Item], key: Callable[[Item], Key]) -> dict[Key, list[Item]]:
    groups: dict[Key, list[Item]] = {}
    for row in rows:
        groups.setdefault(key(row), []).append(row)
    return groups


class Table(Generic[R]):
    """Columns are named by a function of the row, as in `table.array(lambda row: row.damage)`, which mypy checks.

    A table from an earlier release may lack columns. They read as null.
    """

    def __init__(self, kind: type[R], arrow: Any = None) -> None:
        self.kind = kind
        self.arrow = pa.Table.from_batches([], arrow_schema(kind)) if arrow is None else arrow
        self._groups: dict[object, Any] = {}

    @classmethod
    def of(cls, kind: type[R], rows: Iterable[R]) -> "Table[R]":
        return cls(kind, pa.Table.from_pylist([vars(row) for row in rows], arrow_schema(kind)))

    @classmethod
    def of_blocks(cls, kind: type[R], blocks: Iterable[R]) -> "Table[R]":
        """For long tables. A block holds an array for a column, or one value for all its rows. NaN is null."""
        schema = arrow_schema(kind)
        batches = []
        for block in map(vars, blocks):
            rows = next(len(values) for values in block.values() if isinstance(values, np.ndarray))
            arrays = [
                pa.array(values, field.type, mask=np.isnan(values) if values.dtype.kind == "f" else None)
                if isinstance(values := block[field.name], np.ndarray)
                else pa.repeat(pa.scalar(values, field.type), rows)
                for field in schema
            ]
            batches.append(pa.record_batch(arrays, schema=schema))
        return cls(kind, pa.Table.from_batches(batches, schema).combine_chunks())

    @classmethod
    def joined(cls, kind: type[R], tables: Sequence["Table[R]"]) -> "Table[R]":
        return cls(kind, pa.concat_tables(table.arrow for table in tables) if tables else None)

    def to_bytes(self) -> bytes:
        sink = pa.BufferOutputStream()
        pq.write_table(self.arrow, sink, compression="zstd")
        return bytes(sink.getvalue())

    def __len__(self) -> int:
        return int(self.arrow.num_rows)

    def __iter__(self) -> Iterator[R]:
        return iter(self.rows)

    @cached_property
    def rows(self) -> Sequence[R]:
        """A column that an earlier release did not write has its default, or else None."""
        absent = {column.name: getattr(self.kind, column.name, None) for column in columns_of(self.kind)}
        return [self.kind(**absent | row) for row in self.arrow.to_pylist()]

    def where(self, key: Callable[[R], Key], value: Key) -> list[R]:
        """The grouping is kept, so `key` must depend on nothing but the row."""
        if key.__code__ not in self._groups:
            self._groups[key.__code__] = grouped(self.rows, key)
        return list(self._groups[key.__code__].get(value, ()))

    def one(self, key: Callable[[R], Key], value: Key) -> R:
        return self.where(key, value)[0]

    def take(self, numbers: Iterable[int]) -> list[R]:
        return [Table(self.kind, self.arrow.slice(number, 1)).rows[0] for number in numbers]

    def _named(self, column: Callable[[R], Any]) -> Any:
        return column(cast(R, SimpleNamespace(**{each.name: each.name for each in columns_of(self.kind)})))

    def array(self, column: Callable[[R], object]) -> Any:
        name = self._named(column)
        return self.arrow[name].to_numpy() if name in self.arrow.column_names else np.full(len(self), np.nan)

    def parts(self, key: Callable[[R], tuple[str, str]]) -> Mapping[tuple[str, str], "Table[R]"]:
        """Of a table too long to hold as rows, in which equal keys stand together."""
        names = self._named(key)
        if names not in self._groups:
            columns = [self.arrow[name].combine_chunks() for name in names]
            changes = np.zeros(len(self), bool)
            for column in columns if len(self) else ():
                changes |= np.diff(column.dictionary_encode().indices.to_numpy(), prepend=-1) != 0
            self._groups[names] = {
                tuple(column[start].as_py() for column in columns): Table(
                    self.kind, self.arrow.slice(start, end - start)
                )
                for start, end in pairwise([*np.flatnonzero(changes).tolist(), len(self)])
            }
        return cast(Mapping[tuple[str, str], Table[R]], self._groups[names])

    def part(self, key: Callable[[R], tuple[str, str]], value: tuple[str, str]) -> "Table[R]":
        return self.parts(key).get(value) or Table(self.kind)


class Tables:
    """One run's tables, each read once, and the hashes of its inputs. A table that the run lacks is empty."""

    def __init__(self, read: Callable[[type[Row]], bytes | None], inputs: Mapping[str, str]) -> None:
        self._read = read
        self.inputs = inputs
        self._tables: dict[type[Row], Any] = {}

    def __getitem__(self, kind: type[R]) -> Table[R]:
        if kind not in self._tables:
            data = self._read(kind)
            self._tables[kind] = Table(kind, data and from_bytes(data))
        return cast(Table[R], self._tables[kind])
