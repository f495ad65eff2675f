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
    """The size of a sample, with the mean and standard deviation of its natural logarithms.

    `fitted` is the number of parameters that were estimated from it, so it has `n − fitted` degrees of freedom.
    """

    n: float
    mean_log: float
    sd_log: float
    fitted: int = 1

    @classmethod
    def of(cls, values: ArrayLike) -> "Sample":
        """Summarise positive values, such as damages per segment."""
        positive = np.asarray(values, float)
        if positive.ndim != 1 or len(positive) < 2 or not np.all(np.isfinite(positive) & (positive > 0)):
            raise InputError("a lognormal sample is a row of at least two positive, finite values.")
        logs = np.log(positive)
        return cls(len(logs), float(logs.mean()), float(logs.std(ddof=1)))


def sd_log_of_cov(cov: float) -> float:
    """Convert a lognormal's coefficient of variation to the standard deviation of its logarithm."""
    return sqrt(log1p(cov**2))


def mean_log_of_mean(mean: float, sd_log: float) -> float:
    """Convert a lognormal's arithmetic mean to the mean of its logarithm."""
    return log(mean) - sd_log**2 / 2


def quantiles(degrees_of_freedom: float, confidence: float) -> tuple[float, float]:
    """Return the quantiles `t(c, df)` and `χ²(1 − c, df)` for the one-sided confidence `c`."""
    if not (0.5 <= confidence < 1 and degrees_of_freedom >= 1):
        raise InputError("bounds need a confidence from 0.5 to below 1, and at least two values.")
    return float(stdtrit(degrees_of_freedom, confidence)), float(chdtri(degrees_of_freedom, confidence))


def load_bounds(sample: Sample, confidence: float) -> Lognormal:
    """Bound a load: the upper confidence limits of its mean and of its scatter."""
    return _bounds(sample, confidence, +1)


def strength_bounds(sample: Sample, confidence: float) -> Lognormal:
    """Bound a strength: the lower confidence limit of its mean, and the upper limit of its scatter."""
    return _bounds(sample, confidence, -1)


def _bounds(sample: Sample, confidence: float, unfavourable: int) -> Lognormal:
    """Bound the scatter from above, and the mean from above (`unfavourable` is +1) or from below (−1)."""
    if not sample.sd_log >= 0:
        raise InputError(f"sd_log is {sample.sd_log:g}; it cannot be negative.")
    freedom = sample.n - sample.fitted
    t, chi_square = quantiles(freedom, confidence)
    mu = sample.mean_log + unfavourable * t * sample.sd_log / sqrt(sample.n)
    # A load may be the same in every segment; the formulas only need its scatter not to be exactly zero.
    return Lognormal(mu, max(sample.sd_log, 1e-9) * sqrt(freedom / chi_square))
