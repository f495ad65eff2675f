"""Whether two computations of a table agree, each column within what its method can promise."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from weldrel.tables.row import ColumnInfo, Row, columns_of

# Sentences, which hold rounded numbers and may be reworded.
_PROSE = ("message", "details")


@dataclass(frozen=True)
class Deviation:
    """The value of a column that differs most. `excess` is its difference over the tolerance; up to 1 is rounding."""

    column: str
    row: int
    before: object
    after: object
    relative: float = np.inf
    excess: float = np.inf

    def __str__(self) -> str:
        where = f"{self.column} in row {self.row + 1}" if self.column else "the number of rows"
        shown = (f"{value:.9g}" if isinstance(value, float) else str(value)[:60] for value in (self.before, self.after))
        return f"{where} is {' → '.join(shown)}"


def deviations(kind: type[Row], old: Any, new: Any) -> Iterator[Deviation]:
    """Yield the worst value of each column that differs. Columns that a later release added are not compared."""
    if old.num_rows != new.num_rows:
        yield Deviation("", 0, old.num_rows, new.num_rows)
        return
    for column in columns_of(kind):
        if column.name not in old.column_names or column.name in _PROSE:
            continue
        rows = np.arange(old.num_rows)
        flag = column.within.only_if
        if flag and flag in old.column_names:
            rows = np.flatnonzero(np.logical_or(old[flag].to_numpy(), new[flag].to_numpy()))
        before = old[column.name].combine_chunks().take(rows)
        after = new[column.name].combine_chunks().take(rows)
        # A column with no values has whatever type its writer guessed.
        is_empty = before.null_count == after.null_count == len(rows)
        if not (is_empty or before.equals(after)):
            yield _worst(column, rows, before, after)


def _worst(column: ColumnInfo, rows: np.ndarray, before: Any, after: Any) -> Deviation:
    """Find the number that exceeds the column's tolerance most, or the first other value that differs."""
    if pa.types.is_list(before.type) and before.value_lengths().equals(after.value_lengths()):
        rows = rows[before.value_parent_indices().to_numpy()]
        before = before.flatten()
        after = after.flatten()
    if not pa.types.is_floating(before.type):
        pairs = zip(rows.tolist(), before.to_pylist(), after.to_pylist(), strict=True)
        return next(Deviation(column.name, *pair) for pair in pairs if pair[1] != pair[2])
    first = before.to_numpy(zero_copy_only=False)
    second = after.to_numpy(zero_copy_only=False)
    with np.errstate(all="ignore"):
        is_same = (first == second) | (np.isnan(first) & np.isnan(second))
        apart = np.abs(first - second)
        size = np.maximum(np.abs(first), np.abs(second))
        allowed = column.within.absolute + column.within.relative * size
        excess = np.where(is_same, 0, np.nan_to_num(apart / allowed, nan=np.inf))
        relative = np.where(is_same, 0, np.nan_to_num(apart / size, nan=np.inf))
    at = int(np.argmax(excess))
    return Deviation(column.name, int(rows[at]), before[at].as_py(), after[at].as_py(), relative[at], excess[at])
