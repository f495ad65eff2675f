"""Fewer points for a picture, with no peak lost: each bucket of samples keeps its lowest and its highest."""

import numpy as np

from weldrel.base.arrays import Floats, Integers


def extremes_of(values: Floats, bucket: int) -> Integers:
    """Return the indices of each bucket's lowest and highest value, in order.

    A bucket of only missing samples keeps one of them, so that the line breaks there.
    """
    if bucket <= 2:
        return np.arange(len(values))
    grid = np.append(values, np.full(-len(values) % bucket, np.nan)).reshape(-1, bucket)
    missing = ~np.isfinite(grid)
    starts = np.arange(len(grid)) * bucket
    lowest = np.where(missing, np.inf, grid).argmin(axis=1)
    highest = np.where(missing, -np.inf, grid).argmax(axis=1)
    return np.unique(np.append(starts + lowest, starts + highest))


class Decimator:
    """Takes a signal of any length in chunks, and keeps about `most` points of it."""

    def __init__(self, most: int) -> None:
        self._most = most
        self.bucket = 2
        self._parts: list[Floats] = []
        self._size = 0

    def add(self, *columns: Floats) -> None:
        """Add a chunk: its times, its values, and any further columns."""
        self._parts.append(np.array(columns)[:, extremes_of(columns[1], self.bucket)])
        self._size += self._parts[-1].shape[1]
        while self._size > self._most:
            held = self.points()
            self._parts = [held[:, extremes_of(held[1], 4)]]
            self.bucket = 2 * self.bucket
            self._size = self._parts[0].shape[1]

    def points(self) -> Floats:
        """Return the points that were kept, with a row for each column."""
        return np.concatenate(self._parts, axis=1) if self._parts else np.empty((2, 0))
