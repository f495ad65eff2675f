"""The latest rows of a stream, so that a stretch can be cut across the borders of chunks."""

from collections import deque
from collections.abc import Hashable, Mapping
from typing import Generic, TypeVar

import numpy as np

from weldrel.base.arrays import Column, Floats

Key = TypeVar("Key", bound=Hashable)


class History(Generic[Key]):
    """Recent chunks of several columns. Rows count from the stream's start."""

    def __init__(self) -> None:
        self.rows = 0
        self._chunks: deque[tuple[int, int, Mapping[Key, Column]]] = deque()

    def add(self, columns: Mapping[Key, Column], rows: int) -> None:
        self._chunks.append((self.rows, self.rows + rows, columns))
        self.rows += rows

    def get(self, key: Key, start: int, end: int) -> Floats:
        """Return rows of one column, leaving out those that do not exist. The result must not be written to."""
        parts = [held[key][max(start - a, 0) : end - a] for a, b, held in self._chunks if a < end and b > start]
        return parts[0] if len(parts) == 1 else np.concatenate([np.empty(0), *parts])

    def forget(self, before: int) -> None:
        while self._chunks and self._chunks[0][1] <= before:
            self._chunks.popleft()
