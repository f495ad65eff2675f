"""Strength at the run-out life, from which specimens failed and which did not."""

from dataclasses import dataclass
from math import exp

import numpy as np
from scipy import stats

from weldrel.base.arrays import Flags, Floats
from weldrel.base.errors import InputError
from weldrel.reliability.censored import normal_errors

MIN_STAIRCASE = 8


@dataclass(frozen=True)
class Endurance:
    """`deviation` is of the logarithm for probit, and in MPa for a staircase. None where it cannot be told."""

    median_mpa: float
    deviation: float | None
    logarithmic: bool

    def strength(self, probability: float) -> float | None:
        if self.deviation is None:
            return self.median_mpa if probability == 0.5 else None
        shift = self.deviation * float(stats.norm.ppf(probability))
        return self.median_mpa * exp(shift) if self.logarithmic else max(0.0, self.median_mpa + shift)


def probit(range_mpa: Floats, runout: Flags) -> Endurance | None:
    """Maximum likelihood of a lognormal strength. None unless failures and run-outs overlap in stress."""
    if runout.all() or not runout.any() or range_mpa[~runout].min() >= range_mpa[runout].max():
        return None
    logs = np.log(range_mpa)
    terms = np.column_stack([np.ones(len(logs)), logs - logs.mean()]) * np.where(runout, 1, -1)[:, None]
    point = np.zeros(2)
    for _ in range(200):
        _, first, second = normal_errors(terms @ point, np.ones(len(logs), bool))
        step = np.linalg.lstsq(-(terms.T * second) @ terms, terms.T @ first, rcond=None)[0]
        point += step
        if np.abs(step).max() < 1e-10 * (1 + np.abs(point).max()):
            return (
                Endurance(exp(logs.mean() - point[0] / point[1]), float(1 / point[1]), True) if point[1] > 0 else None
            )
    raise InputError("the probit fit does not converge. Check which tests are marked as run-outs.")


def staircase(range_mpa: Floats, runout: Flags) -> Endurance | None:
    """Dixon and Mood's estimate. None unless each test is one even step above a run-out or below a failure."""
    steps = np.diff(range_mpa) * np.where(runout[:-1], 1, -1)
    if len(range_mpa) < MIN_STAIRCASE or runout.all() or not runout.any():
        return None
    if steps.min() <= 0 or np.ptp(steps) > 0.02 * steps.mean():
        return None
    step = float(steps.mean())
    fewer_runouts = runout.sum() < (~runout).sum()
    rarer = range_mpa[runout == fewer_runouts]
    spread = float(rarer.var()) / step**2
    # Their formula for the deviation holds only above 0.3.
    deviation = 1.62 * step * (spread + 0.029) if spread > 0.3 else None
    return Endurance(float(rarer.mean()) + (step if fewer_runouts else -step) / 2, deviation, False)
