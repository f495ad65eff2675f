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
    """Build a table's Arrow schema, with its units and descriptions as metadata."""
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
    """Pass an array as a whole column of a block for `Table.of_blocks`. It only satisfies the type checker."""
    return values


def grouped(rows: Iterable[Item], key: Callable[[Item], Key]) -> dict[Key, list[Item]]:
    """Group rows by a key, keeping their order."""
    groups: dict[Key, list[Item]] = {}
    for row in rows:
        groups.setdefault(key(row), []).append(row)
    return groups


def _arrow_column(values: Any, arrow_type: Any, rows: int) -> Any:
    if not isinstance(values, np.ndarray):
        return pa.repeat(pa.scalar(values, arrow_type), rows)
    return pa.array(values, arrow_type, mask=np.isnan(values) if values.dtype.kind == "f" else None)


class Table(Generic[R]):
    """The rows of one result table.

    Columns are named by a function of the row, as in `table.array(lambda row: row.damage)`, so that mypy checks them.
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
        """Build a long table from blocks, which hold an array or one repeated value in each column. NaN is null."""
        schema = arrow_schema(kind)
        batches = []
        for block in map(vars, blocks):
            rows = next(len(values) for values in block.values() if isinstance(values, np.ndarray))
            arrays = [_arrow_column(block[field.name], field.type, rows) for field in schema]
            batches.append(pa.record_batch(arrays, schema=schema))
        return cls(kind, pa.Table.from_batches(batches, schema).combine_chunks())

    @classmethod
    def joined(cls, kind: type[R], tables: Sequence["Table[R]"]) -> "Table[R]":
        return cls(kind, pa.concat_tables(table.arrow for table in tables) if tables else None)

    def to_bytes(self) -> bytes:
        sink = pa.BufferOutputStream()
        # Lists of measured numbers hardly repeat, and a dictionary of them would take much memory.
        repeating = [field.name for field in self.arrow.schema if not pa.types.is_list(field.type)]
        pq.write_table(self.arrow, sink, compression="zstd", use_dictionary=repeating)
        return bytes(sink.getvalue())

    def __len__(self) -> int:
        return int(self.arrow.num_rows)

    def __iter__(self) -> Iterator[R]:
        return iter(self.rows)

    @cached_property
    def rows(self) -> Sequence[R]:
        """All rows as objects. A column that an earlier release did not write has its default, or else None."""
        absent = {column.name: getattr(self.kind, column.name, None) for column in columns_of(self.kind)}
        return [self.kind(**absent | row) for row in self.arrow.to_pylist()]

    def where(self, key: Callable[[R], Key], value: Key) -> list[R]:
        """Return the rows whose `key` is `value`. The grouping is cached, so `key` must depend on the row alone."""
        if key.__code__ not in self._groups:
            self._groups[key.__code__] = grouped(self.rows, key)
        return list(self._groups[key.__code__].get(value, ()))

    def one(self, key: Callable[[R], Key], value: Key) -> R:
        """Return the first row whose `key` is `value`."""
        return self.where(key, value)[0]

    def take(self, numbers: Iterable[int]) -> list[R]:
        """Return the rows with these indices, without making objects of the others."""
        return [Table(self.kind, self.arrow.slice(number, 1)).rows[0] for number in numbers]

    def _named(self, column: Callable[[R], Any]) -> Any:
        """Find the names of the columns that a function picks, by calling it on a row of the columns' names."""
        return column(cast(R, SimpleNamespace(**{each.name: each.name for each in columns_of(self.kind)})))

    def array(self, column: Callable[[R], object]) -> Any:
        """Return one column as a NumPy array."""
        name = self._named(column)
        return self.arrow[name].to_numpy() if name in self.arrow.column_names else np.full(len(self), np.nan)

    def parts(self, key: Callable[[R], tuple[str, str]]) -> Mapping[tuple[str, str], "Table[R]"]:
        """Split a long table by two columns, without making objects of its rows. Equal keys must stand together."""
        names = self._named(key)
        if names not in self._groups:
            self._groups[names] = self._split(names)
        return cast(Mapping[tuple[str, str], Table[R]], self._groups[names])

    def _split(self, names: Sequence[str]) -> dict[tuple[str, ...], "Table[R]"]:
        if not len(self):
            return {}
        columns = [self.arrow[name].combine_chunks() for name in names]
        is_first = np.zeros(len(self), bool)
        for column in columns:
            is_first |= np.diff(column.dictionary_encode().indices.to_numpy(), prepend=-1) != 0
        parts = {}
        for start, end in pairwise([*np.flatnonzero(is_first).tolist(), len(self)]):
            value = tuple(column[start].as_py() for column in columns)
            parts[value] = Table(self.kind, self.arrow.slice(start, end - start))
        return parts

    def part(self, key: Callable[[R], tuple[str, str]], value: tuple[str, str]) -> "Table[R]":
        """Return one of the `parts`, or an empty table."""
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
