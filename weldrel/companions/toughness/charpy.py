"""Design CTOD from Charpy energy: `δ = 0.01·vE / S_E` mm with `vE` in kgf·m, measured at a shifted temperature."""

from collections.abc import Sequence
from functools import cache
from math import exp, gamma, sqrt

import numpy as np
from scipy.optimize import brentq

from weldrel.base.arrays import Floats
from weldrel.base.units import GRAVITY
from weldrel.companions.toughness.ctod import DesignValue

MM_PER_KGFM = 0.01
# The true Weibull scale is l·E[vE], with l normal and cut off at two deviations.
_MEAN_L = 0.02
_SD_L = 0.01
_STEPS = 100
# A Weibull shape for single energies, with a coefficient of variation of 0.28.
_ENERGY_SHAPE = 4.0
_TRIALS = 20_000
_KEPT = 250
# The paper's Table 4 for three tests, by shape and reliability. It drew from energies that it does not print.
_PAPER = {
    2.0: {0.5: 0.7, 0.6: 0.8, 0.8: 1.5, 0.9: 2.6, 0.95: 4.1},
    3.0: {0.6: 0.7, 0.7: 0.9, 0.8: 1.3, 0.9: 2.0, 0.95: 3.1},
}


def temperature_shift(yield_mpa: float, thickness_mm: float, regression: bool) -> float:
    """Eq. 5, or the paper's own regression, eq. 20."""
    strength = yield_mpa / GRAVITY
    return 133 - 1.23 * strength - 6 * sqrt(thickness_mm) if regression else 112 - strength - 5 * sqrt(thickness_mm)


def _reliabilities(relative_energy: Floats, shape: float, factor: float) -> Floats:
    coefficient = (np.arange(_STEPS) + 0.5) * 2 * _MEAN_L / _STEPS
    weights = np.exp(-0.5 * ((coefficient - _MEAN_L) / _SD_L) ** 2)
    survival = np.exp(-((MM_PER_KGFM * relative_energy[:, None] / (factor * coefficient)) ** shape))
    return np.average(survival, axis=1, weights=weights)


@cache
def _mean_energies(tests: int) -> Floats:
    """Over their expectation, in equally likely classes."""
    means = np.random.default_rng(0).weibull(_ENERGY_SHAPE, (_TRIALS, tests)).mean(axis=1)
    return np.sort(means).reshape(_KEPT, -1).mean(axis=1) / gamma(1 + 1 / _ENERGY_SHAPE)


def simulated_factor(tests: int, shape: float, reliability: float) -> float:
    relative = _mean_energies(tests)
    return exp(brentq(lambda log_factor: _reliabilities(relative, shape, exp(log_factor)).mean() - reliability, -8, 20))


def _papers_excess(shape: float, reliability: float) -> float:
    """The paper's factor over ours where it is the larger; between and beyond its values that ratio carries over."""
    ratios = [
        np.interp(reliability, list(own), [max(factor / simulated_factor(3, at, r), 1) for r, factor in own.items()])
        for at, own in _PAPER.items()
    ]
    return float(np.interp(shape, list(_PAPER), ratios))


def design_value(energies_j: Sequence[float], shape: float, reliability: float) -> DesignValue:
    relative = _mean_energies(tests := min(len(energies_j), 100))
    factor = simulated_factor(tests, shape, reliability) * _papers_excess(shape, reliability)
    reliabilities = _reliabilities(relative, shape, factor)
    representative = MM_PER_KGFM * float(np.mean(energies_j)) / GRAVITY
    return DesignValue(representative, factor, reliability, float(reliabilities.var()))
