"""Design CTOD from Charpy energy: `δ = 0.01·vE / S_E` mm with `vE` in kgf·m, measured at a shifted temperature."""

from collections.abc import Sequence
from math import exp, gamma, sqrt

import numpy as np
from scipy.optimize import brentq

from weldrel.base.arrays import Floats
from weldrel.base.constants import GRAVITY
from weldrel.toughness.ctod import DesignValue

MM_PER_KGFM = 0.01
# The true Weibull scale is l·E[vE], with l normal and cut off at two deviations.
_MEAN_L, _SD_L, _STEPS = 0.02, 0.01, 100
# A Weibull shape for single energies, with a coefficient of variation of 0.28. The factor depends little on it.
_ENERGY_SHAPE = 4.0
_TRIALS = 20_000


def temperature_shift(yield_mpa: float, thickness_mm: float, regression: bool) -> float:
    """Eq. 5, or the paper's own regression, eq. 20."""
    strength = yield_mpa / GRAVITY
    return 133 - 1.23 * strength - 6 * sqrt(thickness_mm) if regression else 112 - strength - 5 * sqrt(thickness_mm)


def _reliabilities(relative_energy: Floats, shape: float, factor: float) -> Floats:
    coefficient = (np.arange(_STEPS) + 0.5) * 2 * _MEAN_L / _STEPS
    weights = np.exp(-0.5 * ((coefficient - _MEAN_L) / _SD_L) ** 2)
    survival = np.exp(-((MM_PER_KGFM * relative_energy[:, None] / (factor * coefficient)) ** shape))
    return np.average(survival, axis=1, weights=weights)


def design_value(energies_j: Sequence[float], shape: float, reliability: float) -> DesignValue:
    rng = np.random.default_rng(0)
    tests = min(len(energies_j), 100)
    relative = rng.weibull(_ENERGY_SHAPE, (_TRIALS, tests)).mean(axis=1) / gamma(1 + 1 / _ENERGY_SHAPE)
    factor = exp(
        brentq(lambda log_factor: _reliabilities(relative, shape, exp(log_factor)).mean() - reliability, -8, 20)
    )
    reliabilities = _reliabilities(relative, shape, factor)
    representative = MM_PER_KGFM * float(np.mean(energies_j)) / GRAVITY
    return DesignValue(representative, factor, float(reliabilities.mean()), float(reliabilities.var()))
