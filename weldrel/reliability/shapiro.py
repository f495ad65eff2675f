"""The Shapiro-Wilk test by Royston's approximations (1992). Loading scipy.stats for it would take a second each run."""

from math import asin, log, pi, sqrt

import numpy as np
from scipy.special import ndtr, ndtri

from weldrel.base.arrays import Floats

# Polynomials, highest power first: the two outer weights in 1/√n, and the moments of the transformed statistic.
_OUTER = (
    (-2.706056, 4.434685, -2.071190, -0.147981, 0.221157, 0.0),
    (-3.582633, 5.682633, -1.752461, -0.293762, 0.042981, 0.0),
)
_SMALL = (-0.0006714, 0.025054, -0.39978, 0.5440), (-0.0020322, 0.062767, -0.77857, 1.3822)
_LARGE = (0.0038915, -0.083751, -0.31082, -1.5861), (0.0030302, -0.082676, -0.4803)


def _weights(n: int) -> Floats:
    """Of the upper half of the ordered values, outermost first."""
    if n == 3:
        return np.array([sqrt(0.5)])
    scores = -ndtri((np.arange(1, n // 2 + 1) - 0.375) / (n + 0.25))
    fixed = 1 + (n > 5)
    outer = scores[:fixed] / sqrt(2 * np.sum(scores**2)) + [np.polyval(own, n**-0.5) for own in _OUTER[:fixed]]
    return np.append(outer, scores[fixed:] * sqrt((0.5 - np.sum(outer**2)) / np.sum(scores[fixed:] ** 2)))


def shapiro_p(values: Floats) -> float:
    """For 3 to 5,000 values that are not all equal."""
    ordered = np.sort(values - values.mean())
    n = len(values)
    statistic = min(float(np.sum(_weights(n) * (ordered[::-1] - ordered)[: n // 2]) ** 2 / np.sum(ordered**2)), 1.0)
    if n == 3:
        return max(6 / pi * asin(sqrt(statistic)) - 2, 0.0)
    misfit = log(max(1 - statistic, 1e-300))
    if n <= 11:
        if misfit >= (limit := 0.459 * n - 2.273):
            return 0.0
        misfit = -log(limit - misfit)
    mean, log_sd = (np.polyval(own, n) for own in _SMALL) if n <= 11 else (np.polyval(own, log(n)) for own in _LARGE)
    return float(ndtr((mean - misfit) / np.exp(log_sd)))
