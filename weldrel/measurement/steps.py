"""Steps and pieces: the even stretches of a record by which its damage and its gauges' statistics are kept.

A record's steps start where the record does. Each step has `PIECES` finer pieces, so that its damage can later be
sorted into the steps of its trip.
"""

from collections.abc import Sequence

import numpy as np

from weldrel.base.arrays import Flags, Floats, Integers
from weldrel.measurement.thresholds import MAX_MISSING_SHARE

PIECES = 4
# A record with no distance of its own is counted as if it ran at this speed, so that each such step lasts a second.
TIME_KMH = 3.6
TIME_STEP_KM = 0.001

Stretches = Sequence[Sequence[float]]
"""Pairs of a start and an end in km."""


def excluded_steps(exclude_km: Stretches, first: int, steps: int, step_km: float) -> Flags:
    """Mark, among so many steps from number `first` on, those that touch an excluded stretch."""
    starts = (first + np.arange(steps)) * step_km
    excluded = np.zeros(steps, bool)
    for start_km, end_km in exclude_km:
        excluded |= (starts + step_km > start_km + 1e-9) & (starts < end_km - 1e-9)
    return excluded


def is_complete(present: Floats, missing: Floats) -> Flags:
    """Tell whether each segment has enough of its samples to be used."""
    return (present > 0) & (missing <= MAX_MISSING_SHARE * (present + missing))


class Cuts:
    """Where pieces and steps begin in one chunk of rows."""

    def __init__(self, pieces: Integers, rows: int, first_piece: int) -> None:
        """`pieces` are the rows at which new pieces begin. The chunk starts in the record's piece `first_piece`."""
        self.pieces = pieces
        self.rows = rows
        self.first_piece = first_piece
        self.steps = np.ascontiguousarray(pieces[(PIECES - 1 - first_piece) % PIECES :: PIECES])

    def kept_rows(self, exclude_km: Stretches, step_km: float) -> Flags | None:
        """Mark the rows that lie in no excluded step. None means all of them."""
        if not exclude_km:
            return None
        excluded = excluded_steps(exclude_km, self.first_piece // PIECES, len(self.steps) + 1, step_km)
        if not excluded.any():
            return None
        return np.repeat(~excluded, np.diff(self.steps, prepend=0, append=self.rows))

    def among(self, kept: Flags) -> "Cuts":
        """Return the same cuts for a chunk that holds only the `kept` rows."""
        rows_before = np.append(0, np.cumsum(kept))
        return Cuts(rows_before[self.pieces], int(rows_before[-1]), self.first_piece)


class RowBorders:
    """Collects, chunk by chunk, the rows at which steps or pieces begin."""

    def __init__(self) -> None:
        self._borders = [np.zeros(1, np.int64)]
        self._rows = 0

    def add(self, cuts: Integers, rows: int) -> None:
        self._borders.append(cuts + self._rows)
        self._rows += rows

    def borders(self) -> Floats:
        """Return 0, each cut, and the number of rows."""
        return np.concatenate([*self._borders, [self._rows]], dtype=np.float64)

    def counts(self) -> Floats:
        """Return the number of rows between each two borders."""
        return np.diff(self.borders())
