"""Whether segment damages look lognormal and independent, and at which segment length."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr

from weldrel.base.arrays import Floats
from weldrel.config.lengths import PREFERRED_KM
from weldrel.reliability.normal_plot import normal_scores
from weldrel.reliability.shapiro import shapiro_p

SIGNIFICANCE = 0.05
MIN_SEGMENTS = 20
# Shapiro-Wilk's p-value is tabulated up to here; longer routes are thinned evenly along the line.
_SHAPIRO_LIMIT = 5000


@dataclass(frozen=True)
class Lognormality:
    """Three tests of whether logarithms are normal."""

    n: int
    shapiro_p: float
    anderson_statistic: float
    plot_correlation: float

    @property
    def rejected(self) -> bool:
        return self.shapiro_p < SIGNIFICANCE


def examine(values: Floats) -> Lognormality | None:
    """Tests on the logarithms. None where there are fewer than three values, or no scatter."""
    logs = np.log(values)
    n = len(logs)
    if n < 3 or np.ptp(logs) < 1e-12:
        return None
    z = np.sort(logs - logs.mean()) / logs.std(ddof=1)
    anderson = -n - np.mean((2 * np.arange(1, n + 1) - 1) * (log_ndtr(z) + log_ndtr(-z[::-1])))
    thinned = logs[np.linspace(0, n - 1, min(n, _SHAPIRO_LIMIT)).round().astype(int)]
    correlation = np.corrcoef(z, normal_scores(n))[0, 1]
    return Lognormality(n, shapiro_p(thinned), float(anderson), float(correlation))


def choose_segment_km(tests: Mapping[float, Lognormality | None]) -> float:
    """1 km unless rejected; then the shortest longer length that is not, and leaves 20 segments; else 1 km."""
    preferred = tests.get(PREFERRED_KM)
    if preferred is not None and preferred.rejected:
        for length, test in sorted(tests.items()):
            if length > PREFERRED_KM and test is not None and not test.rejected and test.n >= MIN_SEGMENTS:
                return length
    return PREFERRED_KM
