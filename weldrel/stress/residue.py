"""Joining signals that were counted apart: the cycles that span their borders lie wholly in their residues."""

from collections.abc import Sequence

import numpy as np

from weldrel.base.arrays import Floats
from weldrel.stress.damage import Spectrum


class Joiner:
    """Takes the residues of successive parts of one signal."""

    def __init__(self, slope: float) -> None:
        self._slope = slope
        self._stack: list[float] = []
        self._closed: list[float] = []

    def add(self, residue: Floats) -> Floats:
        """Return what each point adds to the power, beyond the half cycles that its own part has counted."""
        stack = self._stack
        slope = self._slope
        extra = []
        before = None
        for point in residue.tolist():
            gain = 0.0 if before is None else -(abs(point - before) ** slope)
            before = point
            if len(stack) >= 2 and (stack[-1] - stack[-2]) * (point - stack[-1]) >= 0:
                gain -= abs(stack.pop() - stack[-1]) ** slope
            while len(stack) >= 3:
                inner = abs(stack[-1] - stack[-2])
                outer = abs(stack[-2] - stack[-3])
                if inner > abs(point - stack[-1]) or inner > outer:
                    break
                gain += inner**slope - outer**slope
                self._closed.append(inner)
                del stack[-2:]
            if stack:
                gain += abs(point - stack[-1]) ** slope
            stack.append(point)
            extra.append(gain / 2)
        return np.array(extra)

    def spectra(self) -> Sequence[Spectrum]:
        """Return the closed cycles and the half cycles of all the residues together."""
        halves = np.abs(np.diff(self._stack))
        return Spectrum(np.array(self._closed), np.ones(len(self._closed))), Spectrum(halves, np.full(len(halves), 0.5))


def power_sum(points: Floats, slope: float) -> float:
    """Return `Σ count·range^slope` without the compiled counter, which takes a second to load."""
    points = points[np.diff(points, prepend=np.nan) != 0]
    closed = 0.0
    if len(points) > 2:
        points = points[np.r_[True, np.diff(np.diff(points) > 0), True]]
    while len(points) > 3:
        ranges = np.abs(np.diff(points))
        inner = 1 + np.flatnonzero((ranges[1:-1] < ranges[:-2]) & (ranges[1:-1] <= ranges[2:]))
        closed += float(np.sum(ranges[inner] ** slope))
        points = np.delete(points, np.r_[inner, inner + 1])
        if 50 * len(inner) < len(points):
            break
    return closed + float(Joiner(slope).add(points).sum() + np.sum(np.abs(np.diff(points)) ** slope) / 2)
