"""Watching one gauge, a chunk at a time."""

import numpy as np

from weldrel.base.arrays import Floats, Integers, with_rows
from weldrel.measurement import quality_kernel as compiled
from weldrel.measurement.gauge_statistics import (
    EMPTY_STEP,
    FIRST_OVERFLOW,
    LEVEL,
    OVERFLOWS,
    QUANTUM,
    RAIL_SIZE,
    TOTALS_SIZE,
    GaugeStatistics,
)

_FIRST_STEPS = np.array([EMPTY_STEP] * 256)


class GaugeMonitor:
    """Gathers a gauge's statistics as its chunks go by."""

    def __init__(self) -> None:
        self._step = 0
        self._steps = _FIRST_STEPS.copy()
        self._totals = np.zeros(TOTALS_SIZE)
        self._totals[:QUANTUM] = np.nan
        self._totals[QUANTUM] = np.inf
        self._rails = np.zeros((2, RAIL_SIZE))
        self._rails[:, LEVEL] = np.inf, -np.inf
        self._window = np.zeros(compiled.WINDOW_SIZE)

    def watch(self, samples: Floats, cuts: Integers) -> bool:
        """True if every sample is a number. NaN is a missing sample, infinity one beyond the logger's range."""
        self._steps = with_rows(self._steps, self._step + len(cuts) + 1, EMPTY_STEP)
        missing = compiled.watch_chunk(samples, cuts, self._steps, self._totals, self._rails, self._window, self._step)
        if missing and len(beyond := np.flatnonzero(np.isinf(samples))):
            if not self._totals[OVERFLOWS]:
                self._totals[FIRST_OVERFLOW] = self._step + np.searchsorted(cuts, beyond[0], side="right")
            self._totals[OVERFLOWS] += len(beyond)
        self._step += len(cuts)
        return not missing

    def finish(self) -> GaugeStatistics:
        return GaugeStatistics(self._steps[: self._step + 1], self._totals, self._rails)
