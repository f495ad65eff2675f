"""Running a sampler in batches until its estimate reaches a relative error."""

from collections.abc import Callable
from dataclasses import dataclass
from math import sqrt

import numpy as np
from scipy.special import ndtr

from weldrel.base.arrays import Floats
from weldrel.reliability.lognormal import Lognormal

# Smaller probabilities decide nothing, and are not worth more trials.
NEGLIGIBLE = 1e-10
_MIN_BATCHES = 4


@dataclass(frozen=True)
class Estimate:
    """A Monte Carlo estimate after so many trials."""

    trials: int
    probability: float
    standard_error: float

    def reaches(self, relative_error: float) -> bool:
        return self.standard_error <= relative_error * max(self.probability, NEGLIGIBLE)


def converge(
    draw: Callable[[], tuple[Floats, Floats]], strength: Lognormal, relative_error: float, max_trials: int
) -> tuple[Estimate, ...]:
    """The estimate after each batch, with the strength integrated rather than drawn.

    `draw` gives summed damages and their weights, in rows that are independent of each other.
    """
    trace: list[Estimate] = []
    sums = np.zeros(5)
    trials = 0
    centre = None
    while True:
        damage, weight = draw()
        with np.errstate(divide="ignore"):
            failing = ndtr((np.log(damage) - strength.mu) / strength.sigma)
        # Sums are taken about a first estimate, so that a tiny variance is not lost to cancellation.
        centre = float(np.average(failing, weights=weight)) if centre is None else centre
        excess = (weight * (failing - centre)).sum(axis=1)
        weight = weight.sum(axis=1)
        sums += [weight.sum(), excess.sum(), np.sum(weight**2), np.sum(weight * excess), np.sum(excess**2)]
        trials += damage.size
        shift = sums[1] / sums[0]
        spread = max(sums[4] - 2 * shift * sums[3] + shift**2 * sums[2], 0.0)
        trace.append(Estimate(trials, float(np.clip(centre + shift, 0, 1)), float(sqrt(spread) / sums[0])))
        if trials >= max_trials or (len(trace) >= _MIN_BATCHES and trace[-1].reaches(relative_error)):
            return tuple(trace)
