"""Names for the array types in signatures, and a few small operations on arrays."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]

NOTHING = np.empty(0)


class Column(Protocol):
    """Samples that give an array when they are sliced. An array is one, and so are a logger's unscaled integers."""

    def __len__(self) -> int: ...

    def __getitem__(self, rows: slice, /) -> Floats: ...


def with_rows(array: Floats, rows: int, fill: float | tuple[float, ...] = 0.0) -> Floats:
    """Return the array if it has at least `rows` rows, and else a longer copy whose new rows hold `fill`.

    The copy grows by at least half, so that growing row by row stays cheap.
    """
    if len(array) >= rows:
        return array
    longer = np.full((max(rows, len(array) * 3 // 2), *array.shape[1:]), fill)
    longer[: len(array)] = array
    return longer


def sums_by(groups: Integers, values: Floats | Flags, count: int = 0) -> Floats:
    """Sum the values by their group's number. The result has at least `count` groups."""
    return np.asarray(np.bincount(groups, values, count), np.float64)


def runs_of(flags: Flags) -> list[tuple[int, int]]:
    """Return the start and the end of each run of true values. The end is the first index after the run."""
    borders = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(borders[::2], borders[1::2], strict=True))


def shortened(values: Floats) -> Floats:
    """Round doubles to about seven digits, so that they take half the room in the cache.

    Unlike with `float32`, none overflows. The lowest 28 bits of each become zero.
    """
    return ((np.ascontiguousarray(values).view(np.int64) + (1 << 27)) & (-1 << 28)).view(np.float64)


def mean_by(groups: Integers, values: Floats) -> Floats:
    """Give each item the mean of the known values in its group. The group −1 has none."""
    is_known = np.isfinite(values) & (groups >= 0)
    count = groups.max(initial=0) + 2
    numbers = np.bincount(groups[is_known], minlength=count)
    return (sums_by(groups[is_known], values[is_known], count) / np.where(numbers > 0, numbers, np.nan))[groups]


def number_combinations(*keys: Integers) -> tuple[Integers, Integers]:
    """Number the combinations of keys in sorted order. Return each combination's first row, and each row's number."""
    ranges = [int(np.ptp(key)) + 1 for key in keys]
    flat = np.ravel_multi_index([key - key.min() for key in keys], ranges)
    return np.unique(flat, return_index=True, return_inverse=True)[1:]
