"""Design CTOD, from CTOD tests or from Charpy energies.

The critical CTOD is a Weibull variable of known shape. With only `n` tests, the reliability `R` of a design value is
itself uncertain.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from math import exp, gamma, sqrt

import numpy as np
from scipy.optimize import brentq

from weldrel.base.arrays import Floats
from weldrel.base.units import GRAVITY

SHAPES = {"weld": 2.0, "base": 3.0}

MM_PER_KGFM = 0.01
# The true Weibull scale of the CTOD is l·E[vE]. The coefficient l is normal, and cut off at two deviations.
_MEAN_L = 0.02
_SD_L = 0.01
_STEPS = 100
# A Weibull shape for single energies, with a coefficient of variation of 0.28.
_ENERGY_SHAPE = 4.0
# Mean energies are drawn this many times, and summarised in this many equally likely classes.
_TRIALS = 20_000
_CLASSES = 250
# The paper's Table 4 for three tests, by shape and reliability. It drew from energies that it does not print.
_PAPER = {
    2.0: {0.5: 0.7, 0.6: 0.8, 0.8: 1.5, 0.9: 2.6, 0.95: 4.1},
    3.0: {0.6: 0.7, 0.7: 0.9, 0.8: 1.3, 0.9: 2.0, 0.95: 3.1},
}


@dataclass(frozen=True)
class DesignValue:
    """A representative CTOD, the factor that it is divided by, and the reliability that this gives."""

    representative_mm: float
    scatter_factor: float
    reliability: float
    reliability_variance: float

    @property
    def design_ctod_mm(self) -> float:
        return self.representative_mm / self.scatter_factor


def reliability_moments(n: int, shape: float, scatter_factor: float, by_minimum: bool) -> tuple[float, float]:
    """Return `E[R]` and `Var[R]` (eqs. 12 and 13 for the minimum, 18 and 19 for maximum likelihood)."""
    q = n * scatter_factor**shape
    power = 1 if by_minimum else n
    mean = (q / (1 + q)) ** power
    return mean, (q / (2 + q)) ** power - mean**2


def scatter_factor(n: int, shape: float, reliability: float, by_minimum: bool) -> float:
    """Return the factor on the representative CTOD that makes `E[R]` the wanted reliability."""
    each = reliability ** (1 if by_minimum else 1 / n)
    return float((each / (1 - each) / n) ** (1 / shape))


def design_value(ctod_mm: Sequence[float], shape: float, reliability: float, by_minimum: bool) -> DesignValue:
    """Return the design CTOD from CTOD tests, based on their minimum or on the maximum-likelihood Weibull scale."""
    values = np.array(ctod_mm)
    representative = values.min() if by_minimum else np.mean(values**shape) ** (1 / shape)
    factor = scatter_factor(len(values), shape, reliability, by_minimum)
    return DesignValue(float(representative), factor, *reliability_moments(len(values), shape, factor, by_minimum))


# From Charpy energy: `δ = 0.01·vE / S_E` mm with `vE` in kgf·m, measured at a shifted temperature


def temperature_shift(yield_mpa: float, thickness_mm: float, regression: bool) -> float:
    """Return how far below the Charpy temperature the CTOD holds, in K: eq. 5, or the paper's regression, eq. 20."""
    strength = yield_mpa / GRAVITY
    if regression:
        return 133 - 1.23 * strength - 6 * sqrt(thickness_mm)
    return 112 - strength - 5 * sqrt(thickness_mm)


def _reliabilities(relative_energy: Floats, shape: float, factor: float) -> Floats:
    """Return the chance that the true CTOD exceeds the design value, for each mean energy over its expectation."""
    coefficient = (np.arange(_STEPS) + 0.5) * 2 * _MEAN_L / _STEPS
    weights = np.exp(-0.5 * ((coefficient - _MEAN_L) / _SD_L) ** 2)
    survival = np.exp(-((MM_PER_KGFM * relative_energy[:, None] / (factor * coefficient)) ** shape))
    return np.average(survival, axis=1, weights=weights)


@cache
def _mean_energies(tests: int) -> Floats:
    """Simulate the mean energy of this many tests over its expectation, in equally likely classes."""
    means = np.random.default_rng(0).weibull(_ENERGY_SHAPE, (_TRIALS, tests)).mean(axis=1)
    return np.sort(means).reshape(_CLASSES, -1).mean(axis=1) / gamma(1 + 1 / _ENERGY_SHAPE)


def simulated_factor(tests: int, shape: float, reliability: float) -> float:
    """Find the scatter factor whose expected reliability, over the simulated energies, is the wanted one."""
    relative = _mean_energies(tests)
    return exp(brentq(lambda log_factor: _reliabilities(relative, shape, exp(log_factor)).mean() - reliability, -8, 20))


def _papers_excess(shape: float, reliability: float) -> float:
    """Return the ratio of the paper's factor to the simulated one, but at least 1.

    It is interpolated between the paper's shapes and reliabilities, and held beyond them.
    """
    ratios = []
    for table_shape, factors in _PAPER.items():
        excess = [max(factor / simulated_factor(3, table_shape, level), 1) for level, factor in factors.items()]
        ratios.append(np.interp(reliability, list(factors), excess))
    return float(np.interp(shape, list(_PAPER), ratios))


def charpy_design_value(energies_j: Sequence[float], shape: float, reliability: float) -> DesignValue:
    """Return the design CTOD from Charpy energies at one temperature."""
    tests = min(len(energies_j), 100)
    relative = _mean_energies(tests)
    factor = simulated_factor(tests, shape, reliability) * _papers_excess(shape, reliability)
    reliabilities = _reliabilities(relative, shape, factor)
    representative = MM_PER_KGFM * float(np.mean(energies_j)) / GRAVITY
    return DesignValue(representative, factor, reliability, float(reliabilities.var()))
