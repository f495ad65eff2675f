"""The guard: a bound on the mean segment damage that assumes neither a distribution nor independent segments."""

from dataclasses import dataclass
from math import sqrt

import numpy as np

from weldrel.base.arrays import Floats
from weldrel.reliability.bounds import quantiles
from weldrel.reliability.thresholds import AUTOCORRELATION_SCORE


def autocorrelation(damage: Floats) -> float:
    """Return the lag-1 correlation of the logarithms of damages that are in the order of travel."""
    centred = np.log(damage) - np.log(damage).mean()
    if np.ptp(centred) < 1e-12:
        return 0.0
    return float(np.sum(centred[1:] * centred[:-1]) / np.sum(centred**2))


@dataclass(frozen=True)
class Moments:
    """The mean and standard deviation of the segment damages themselves, not of their logarithms.

    `correlation` is their lag-1 correlation where that is significantly positive, and otherwise zero.
    """

    mean: float
    sd: float
    correlation: float

    @classmethod
    def of(cls, damage: Floats) -> "Moments":
        """Summarise segment damages that are in the order of travel."""
        rho = autocorrelation(damage)
        significant = rho > AUTOCORRELATION_SCORE / sqrt(len(damage))
        return cls(float(damage.mean()), float(damage.std(ddof=1)), rho if significant else 0.0)

    def at_least(self, damage: Floats, km: Floats, segment_km: float) -> "Moments":
        """Raise the mean to all counted damage over all counted km, if that is more, and widen the scatter to match."""
        per_km = float(damage.sum() / km.sum())
        if per_km * segment_km <= self.mean * (1 + 1e-12):
            return self
        scatter = sqrt(np.sum((damage - per_km * km) ** 2) / max(km.sum() / segment_km - 1, 1))
        return Moments(per_km * segment_km, max(self.sd, scatter), self.correlation)

    def effective_n(self, n: float) -> float:
        """Return the number of independent segments that `n` correlated ones are worth."""
        return max(2.0, n * (1 - self.correlation) / (1 + self.correlation))

    def mean_bound(self, n: float, confidence: float) -> float:
        """Return the upper confidence limit of the mean of `n` segments, by Student's t."""
        effective = self.effective_n(n)
        return self.mean + quantiles(effective - 1, confidence)[0] * self.sd / sqrt(effective)
