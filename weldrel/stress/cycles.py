"""Listing each rainflow cycle with its two reversals, by the three-point rule of ASTM E1049, clause 5.4.4.

The pipeline only needs sums, which `rainflow.py` gives far faster. The two agree in every sum.
"""

import numpy as np

from weldrel.base.arrays import Floats
from weldrel.compiled import INTEGER, MATRIX, kernel

# A point is a row: its stress, and then whatever else is to be known of it, such as its time.
STRESS = 0


@kernel(MATRIX, INTEGER, MATRIX)
def _close(stack: Floats, depth: int, cycles: Floats) -> tuple[int, int]:
    """Close cycles with the new reversals, from row `depth` on. Returns the new depth and the number of cycles."""
    found = 0
    width = stack.shape[1]
    for new in range(depth, len(stack)):
        for column in range(width):
            stack[depth, column] = stack[new, column]
        depth += 1
        while depth >= 3:
            latest = abs(stack[depth - 1, STRESS] - stack[depth - 2, STRESS])
            if latest < abs(stack[depth - 2, STRESS] - stack[depth - 3, STRESS]):
                break
            # A range that holds the starting point is a half cycle, and the start moves on.
            is_half = depth == 3
            cycles[found, 0] = 0.5 if is_half else 1.0
            for column in range(width):
                cycles[found, 1 + column] = stack[depth - 3, column]
                cycles[found, 1 + width + column] = stack[depth - 2, column]
                stack[depth - 3, column] = stack[depth - 2 if is_half else depth - 1, column]
                stack[depth - 2, column] = stack[depth - 1, column]
            found = found + 1
            depth = depth - (1 if is_half else 2)
    return depth, found


class CycleLister:
    """Takes the finite points of one signal in chunks. A cycle is a row: its count, its first point, and its second."""

    def __init__(self, width: int) -> None:
        self._stack = np.empty((0, width))
        self._undecided = np.empty((0, width))

    def feed(self, points: Floats) -> Floats:
        """Return the cycles that these points close. Of equal samples in a row, the first stands for all."""
        points = np.concatenate([self._stack[-1:], self._undecided, points])
        points = points[np.diff(points[:, STRESS], prepend=np.nan) != 0]
        is_reversal = np.zeros(len(points), bool)
        is_reversal[1:-1] = np.diff(np.diff(points[:, STRESS]) > 0)
        is_reversal[:1] = not len(self._stack)
        self._undecided = points[1:][-1:]
        return self._closed_by(points[is_reversal])

    def finish(self) -> Floats:
        """Return the rest. The last sample is a reversal, and what is left open counts as half cycles."""
        closed = self._closed_by(self._undecided)
        halves = np.column_stack([np.full(len(self._stack[1:]), 0.5), self._stack[:-1], self._stack[1:]])
        return np.concatenate([closed, halves])

    def _closed_by(self, reversals: Floats) -> Floats:
        stack = np.ascontiguousarray(np.concatenate([self._stack, reversals]))
        cycles = np.empty((len(stack), 1 + 2 * stack.shape[1]))
        depth, found = _close(stack, len(self._stack), cycles)
        self._stack = stack[:depth].copy()
        return cycles[:found]
