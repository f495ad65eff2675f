"""A bound on the mean segment damage that assumes neither a distribution nor independent segments."""

from dataclasses import dataclass
from math import sqrt

import numpy as np

from weldrel.base.arrays import Floats
from weldrel.reliability.bounds import quantiles

_ONE_SIDED_5_PERCENT = 1.645


def autocorrelation(damage: Floats) -> float:
    """Lag-1 correlation of the logarithms, in the order of travel."""
    centred = np.log(damage) - np.log(damage).mean()
    if np.ptp(centred) < 1e-12:
        return 0.0
    return float(np.sum(centred[1:] * centred[:-1]) / np.sum(centred**2))


@dataclass(frozen=True)
class Moments:
    """Of the damages themselves. `correlation` is zero unless it is significantly positive."""

    mean: float
    sd: float
    correlation: float

    @classmethod
    def of(cls, damage: Floats) -> "Moments":
        rho = autocorrelation(damage)
        significant = rho > _ONE_SIDED_5_PERCENT / sqrt(len(damage))
        return cls(float(damage.mean()), float(damage.std(ddof=1)), rho if significant else 0.0)

    def at_least(self, damage: Floats, km: Floats, segment_km: float) -> "Moments":
        """Raised to all the counted damage over all the counted km, with that ratio's scatter, where it is more."""
        per_km = float(damage.sum() / km.sum())
        if per_km * segment_km <= self.mean * (1 + 1e-12):
            return self
        scatter = sqrt(np.sum((damage - per_km * km) ** 2) / max(km.sum() / segment_km - 1, 1))
        return Moments(per_km * segment_km, max(self.sd, scatter), self.correlation)

    def effective_n(self, n: float) -> float:
        return max(2.0, n * (1 - self.correlation) / (1 + self.correlation))

    def mean_bound(self, n: float, confidence: float) -> float:
        effective = self.effective_n(n)
        return self.mean + quantiles(effective - 1, confidence)[0] * self.sd / sqrt(effective)
