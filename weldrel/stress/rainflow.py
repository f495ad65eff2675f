"""Exact streaming rainflow counting (ASTM E1049), summed per step of distance.

The first and last samples are reversals, and the residue counts as half cycles. A step's sum is what it adds to
`Σ count·range^slope` of the record cut at its end, so steps are never negative and add up to the whole.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from weldrel.base.arrays import Floats, Integers, with_rows
from weldrel.base.errors import InputError
from weldrel.stress import rainflow_kernel as compiled
from weldrel.stress.damage import Spectrum

MAX_SLOPE = 60
_SLICE = 1 << 18
_NO_CUTS = np.empty(0, np.int64)


@dataclass(frozen=True)
class Count:
    """`Σ count·range^slope` for each step, and the cycles by class. The residue is unscaled, with its steps."""

    step_sums: Floats
    spectrum: Spectrum
    residue: Floats
    residue_steps: Floats

    @property
    def power_sum(self) -> float:
        return float(self.step_sums.sum())


class Counter:
    """Counts one signal fed in chunks of any size. `scale` turns the samples' unit into MPa."""

    def __init__(self, slope: float, scale: float = 1.0) -> None:
        if not 0 < slope <= MAX_SLOPE:
            raise InputError(f"the slope is {slope:g}; it must lie between 0 and {MAX_SLOPE}.")
        self._slope = float(slope)
        self._scale = abs(float(scale))
        self._step = 0
        self._sums = np.zeros(1024)
        self._state = np.zeros(compiled.STATE_SIZE)
        self._reversals = np.zeros(compiled.PENDING_SIZE)
        self._scratch = np.zeros(compiled.SCRATCH_SIZE)
        self._stack = np.empty((0, 3))
        self._classes = np.zeros((compiled.CLASSES, 2))

    def feed(self, samples: Floats, cuts: Integers = _NO_CUTS) -> None:
        """Count one chunk. `cuts` are the rising indices at which new steps begin."""
        depth = int(self._state[compiled.DEPTH])
        room = depth + len(samples) + 2 * len(cuts) + compiled.PENDING_SIZE
        if len(self._stack) < room:
            # Left uninitialised: pages that the residue never reaches cost no memory.
            grown = np.empty((room + room // 4, 3))
            grown[:depth] = self._stack[:depth]
            self._stack = grown
        self._sums = with_rows(self._sums, self._step + len(cuts) + 1)
        buffers = (self._sums, self._state, self._reversals, self._scratch, self._stack, self._classes)
        if not compiled.count_chunk(samples, cuts, *buffers, self._scale, self._slope, self._step):
            raise InputError("the signal holds NaN or infinity. Remove or fill those samples first.")
        self._step += len(cuts)

    def finish(self, closed_only: bool = False) -> Count:
        """End the count. With `closed_only` the spectrum lacks the residue, which is to be joined to others.

        The sums always include it.
        """
        self.feed(np.empty(0), np.zeros(1, np.int64))
        sums = self._sums[: self._step]
        if not np.isfinite(sums).all():
            raise InputError(f"stress ranges to the power {self._slope:g} overflow. Check the unit and the factor.")
        residue = self._stack[: int(self._state[compiled.DEPTH])]
        cycles, powers = self._classes.T
        if not closed_only:
            ranges = np.abs(np.diff(residue[:, 0])) * self._scale
            rows = (ranges.view(np.int64) >> compiled.CLASS_SHIFT) - compiled.FIRST_CLASS
            rows = np.clip(rows, 0, compiled.CLASSES - 1)
            cycles = cycles + 0.5 * np.bincount(rows, minlength=compiled.CLASSES)
            powers = powers + 0.5 * np.bincount(rows, residue[1:, 1], compiled.CLASSES)
        filled = 1 + (powers[1:] > 0).nonzero()[0]
        spectrum = Spectrum((powers[filled] / cycles[filled]) ** (1 / self._slope), cycles[filled])
        return Count(sums, spectrum, residue[:, 0].copy(), residue[:, 2].copy())


def count(stress_mpa: ArrayLike, slope: float = 3.0) -> Count:
    """Rainflow-count a whole signal."""
    samples = np.asarray(stress_mpa)
    if samples.ndim != 1 or samples.dtype.kind not in "iuf":
        raise InputError(f"a signal is one row of real numbers, not {samples.dtype} of shape {samples.shape}.")
    if isinstance(stress_mpa, np.ma.MaskedArray):
        samples = stress_mpa.compressed()
    counter = Counter(slope)
    for start in range(0, len(samples), _SLICE):
        counter.feed(np.ascontiguousarray(samples[start : start + _SLICE], np.float64))
    return counter.finish()


def count_rows(signals: NDArray[np.floating], slope: float) -> Floats:
    """Count each row of finite samples by itself, and return its largest range and its `Σ count·range^slope`."""
    rows = np.ascontiguousarray(signals, np.float64)
    counts = np.zeros((len(signals), 2))
    length = signals.shape[1]
    buffers = np.zeros(compiled.STATE_SIZE), np.zeros(compiled.PENDING_SIZE), np.zeros(compiled.SCRATCH_SIZE)
    stack = np.empty((length + compiled.PENDING_SIZE, 3))
    classes = np.zeros((compiled.CLASSES, 2))
    compiled.count_each(rows, np.array([length], np.int64), *buffers, stack, classes, float(slope), counts)
    return counts
