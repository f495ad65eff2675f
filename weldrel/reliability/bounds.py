"""One-sided confidence bounds on a lognormal's parameters, from a sample of its values."""

from dataclasses import dataclass
from math import log, log1p, sqrt

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtri, stdtrit

from weldrel.base.errors import InputError
from weldrel.reliability.lognormal import Lognormal


@dataclass(frozen=True)
class Sample:
    """Size, mean and standard deviation of natural logarithms. `fitted` counts the parameters taken from them."""

    n: float
    mean_log: float
    sd_log: float
    fitted: int = 1

    @classmethod
    def of(cls, values: ArrayLike) -> "Sample":
        positive = np.asarray(values, float)
        if positive.ndim != 1 or len(positive) < 2 or not np.all(np.isfinite(positive) & (positive > 0)):
            raise InputError("a lognormal sample is a row of at least two positive, finite values.")
        logs = np.log(positive)
        return cls(len(logs), float(logs.mean()), float(logs.std(ddof=1)))


def sd_log_of_cov(cov: float) -> float:
    return sqrt(log1p(cov**2))


def mean_log_of_mean(mean: float, sd_log: float) -> float:
    return log(mean) - sd_log**2 / 2


def quantiles(degrees_of_freedom: float, confidence: float) -> tuple[float, float]:
    """`t(c, df)` and `χ²(1 − c, df)`."""
    if not (0.5 <= confidence < 1 and degrees_of_freedom >= 1):
        raise InputError("bounds need a confidence from 0.5 to below 1, and at least two values.")
    return float(stdtrit(degrees_of_freedom, confidence)), float(chdtri(degrees_of_freedom, confidence))


def _bounds(sample: Sample, confidence: float, unfavourable: int) -> Lognormal:
    if not sample.sd_log >= 0:
        raise InputError(f"sd_log is {sample.sd_log:g}; it cannot be negative.")
    freedom = sample.n - sample.fitted
    t, chi_square = quantiles(freedom, confidence)
    mu = sample.mean_log + unfavourable * t * sample.sd_log / sqrt(sample.n)
    # A load may be the same in every segment; the formulas only need its scatter not to be exactly zero.
    return Lognormal(mu, max(sample.sd_log, 1e-9) * sqrt(freedom / chi_square))


def load_bounds(sample: Sample, confidence: float) -> Lognormal:
    """The upper bound of the mean, with the upper bound of the scatter."""
    return _bounds(sample, confidence, +1)


def strength_bounds(sample: Sample, confidence: float) -> Lognormal:
    """The lower bound of the mean, with the upper bound of the scatter."""
    return _bounds(sample, confidence, -1)
