"""Result tables as Parquet. Equal rows give equal bytes."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from weldrel.errors import InputError, suggestion
from weldrel.study.folder import table_path
from weldrel.study.schemas import FORMAT, SCHEMAS

Row = dict[str, Any]


def arrow_schema(name: str) -> Any:
    fields = [
        pa.field(
            column.name,
            pa.type_for_alias(column.type),
            metadata={"unit": column.unit, "description": column.description},
        )
        for column in SCHEMAS[name].columns
    ]
    return pa.schema(fields, metadata={"description": SCHEMAS[name].description, "weldrel_format": str(FORMAT)})


def from_rows(name: str, rows: Sequence[Row]) -> Any:
    """Columns that a row leaves out are null."""
    schema = arrow_schema(name)
    unknown = {key for row in rows for key in row} - set(schema.names)
    assert not unknown, f"{name} has no columns {unknown}"
    return pa.Table.from_pylist(list(rows), schema)


def from_blocks(name: str, blocks: Sequence[Mapping[str, Any]]) -> Any:
    """For long tables: each block maps columns to arrays, or to one text for all its rows."""
    schema = arrow_schema(name)
    batches = []
    for block in blocks:
        rows = next(len(values) for values in block.values() if not isinstance(values, str))
        arrays = [
            pa.repeat(values, rows) if isinstance(values := block[field.name], str) else pa.array(values, field.type)
            for field in schema
        ]
        batches.append(pa.record_batch(arrays, schema=schema))
    return pa.Table.from_batches(batches, schema).combine_chunks()


def to_bytes(table: Any) -> bytes:
    sink = pa.BufferOutputStream()
    pq.write_table(table, sink, compression="zstd")
    return bytes(sink.getvalue())


def from_bytes(data: bytes) -> Any:
    return pq.ParquetFile(pa.BufferReader(data)).read(use_threads=False)


def read_result(root: Path, name: str) -> Any:
    if name not in SCHEMAS:
        raise InputError(f'there is no table "{name}".{suggestion(name, SCHEMAS)} The tables are {", ".join(SCHEMAS)}.')
    path = root / table_path(name)
    if not path.is_file():
        raise InputError(f"there is no {table_path(name)}. `weldrel run` writes the tables that the config calls for.")
    try:
        return from_bytes(path.read_bytes())
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{table_path(name)} is damaged. `weldrel run` writes it again.") from error


def grouped(rows: Sequence[Row], *keys: str) -> dict[Any, list[Row]]:
    """By one column's value, or by a tuple of several."""
    groups: dict[Any, list[Row]] = {}
    for row in rows:
        groups.setdefault(row[keys[0]] if len(keys) == 1 else tuple(row[key] for key in keys), []).append(row)
    return groups
