"""Tests of whether segment damages are lognormal, and the choice of a segment length at which they are.

The Shapiro-Wilk test is written out here, since loading scipy.stats for it would add a second to each run.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from math import asin, log, pi, sqrt

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri

from weldrel.base.arrays import Floats
from weldrel.config.lengths import PREFERRED_KM
from weldrel.reliability.thresholds import ADVISED_SEGMENTS, LOGNORMAL_SIGNIFICANCE

# Shapiro-Wilk's p-value is tabulated up to here; longer routes are thinned evenly along the line.
_SHAPIRO_LIMIT = 5000
# Polynomials, highest power first: the two outer weights in 1/√n, and the moments of the transformed statistic.
_OUTER_WEIGHTS = (
    (-2.706056, 4.434685, -2.071190, -0.147981, 0.221157, 0.0),
    (-3.582633, 5.682633, -1.752461, -0.293762, 0.042981, 0.0),
)
_SMALL_SAMPLE_MOMENTS = (-0.0006714, 0.025054, -0.39978, 0.5440), (-0.0020322, 0.062767, -0.77857, 1.3822)
_LARGE_SAMPLE_MOMENTS = (0.0038915, -0.083751, -0.31082, -1.5861), (0.0030302, -0.082676, -0.4803)


@dataclass(frozen=True)
class Lognormality:
    """The results of three tests of whether `n` logarithms are normal."""

    n: int
    shapiro_p: float
    anderson_statistic: float
    plot_correlation: float

    @property
    def rejected(self) -> bool:
        return self.shapiro_p < LOGNORMAL_SIGNIFICANCE


def examine(values: Floats) -> Lognormality | None:
    """Test the logarithms of `values` for normality. Return None for fewer than three values, or no scatter."""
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
    """Choose the segment length for `segment_km: auto`, given the tests at each candidate length in km.

    It is 1 km unless that is rejected. Then it is the shortest longer length that is not rejected and leaves 20
    segments, or 1 km if there is none.
    """
    preferred = tests.get(PREFERRED_KM)
    if preferred is not None and preferred.rejected:
        for length, test in sorted(tests.items()):
            if length > PREFERRED_KM and test is not None and not test.rejected and test.n >= ADVISED_SEGMENTS:
                return length
    return PREFERRED_KM


def normal_scores(n: int) -> Floats:
    """Return the standard normal quantiles for a normal probability plot of `n` values, by Blom's positions."""
    return ndtri((np.arange(1, n + 1) - 0.375) / (n + 0.25))


def shapiro_p(values: Floats) -> float:
    """Return the Shapiro-Wilk p-value of 3 to 5,000 values that are not all equal, by Royston's method (1992)."""
    ordered = np.sort(values - values.mean())
    n = len(values)
    spans = (ordered[::-1] - ordered)[: n // 2]
    statistic = min(float(np.sum(_shapiro_weights(n) * spans) ** 2 / np.sum(ordered**2)), 1.0)
    if n == 3:
        return max(6 / pi * asin(sqrt(statistic)) - 2, 0.0)
    misfit = log(max(1 - statistic, 1e-300))
    if n <= 11:
        limit = 0.459 * n - 2.273
        if misfit >= limit:
            return 0.0
        misfit = -log(limit - misfit)
        mean, log_sd = (np.polyval(polynomial, n) for polynomial in _SMALL_SAMPLE_MOMENTS)
    else:
        mean, log_sd = (np.polyval(polynomial, log(n)) for polynomial in _LARGE_SAMPLE_MOMENTS)
    return float(ndtr((mean - misfit) / np.exp(log_sd)))


def _shapiro_weights(n: int) -> Floats:
    """Return the Shapiro-Wilk weights of the upper half of `n` ordered values, outermost first."""
    if n == 3:
        return np.array([sqrt(0.5)])
    scores = -ndtri((np.arange(1, n // 2 + 1) - 0.375) / (n + 0.25))
    fixed = 2 if n > 5 else 1
    corrections = [np.polyval(polynomial, n**-0.5) for polynomial in _OUTER_WEIGHTS[:fixed]]
    outer = scores[:fixed] / sqrt(2 * np.sum(scores**2)) + corrections
    return np.append(outer, scores[fixed:] * sqrt((0.5 - np.sum(outer**2)) / np.sum(scores[fixed:] ** 2)))
