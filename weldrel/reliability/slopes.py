"""What a spectrum does on other lines than the one that was fitted."""

from dataclasses import dataclass
from math import log

import numpy as np
from scipy.special import logsumexp

from weldrel.base.arrays import Floats
from weldrel.stress.damage import Spectrum

# Codes allow no flatter line for welds, even below the knee.
FLATTEST = 5.0
STEEPEST = 0.5
_GRID = 65


@dataclass(frozen=True)
class Turning:
    """Changes of ln(damage) from the line of `slope` and `log_c`."""

    spectrum: Spectrum
    slope: float
    log_c: float

    def _log_sum(self, exponents: Floats) -> Floats:
        return np.asarray(logsumexp(exponents, b=self.spectrum.cycles, axis=-1))

    def _against_the_line(self, exponents: Floats) -> Floats:
        return self._log_sum(exponents) - self._log_sum(self.slope * np.log(self.spectrum.range_mpa) - self.log_c)

    def to(self, slope: float, log_c: float) -> float:
        return float(self._against_the_line(slope * np.log(self.spectrum.range_mpa) - log_c))

    def about(self, pivot_mpa: float, changes: Floats) -> Floats:
        """For each change of the slope, with the life at `pivot_mpa` held."""
        changes = np.clip(changes, STEEPEST - self.slope, 60)
        grid = np.linspace(changes.min(), changes.max(), _GRID)
        logs = np.log(self.spectrum.range_mpa)
        exponents = self.slope * logs - self.log_c + np.outer(grid, logs - log(pivot_mpa))
        return np.interp(changes, grid, self._against_the_line(exponents))

    def kinked(self, lowest_mpa: float) -> float:
        """With a slope of at most `FLATTEST` below the lowest tested range."""
        logs = np.log(self.spectrum.range_mpa)
        raised = max(self.slope - FLATTEST, 0) * np.maximum(log(lowest_mpa) - logs, 0)
        return float(self._against_the_line(self.slope * logs - self.log_c + raised))
