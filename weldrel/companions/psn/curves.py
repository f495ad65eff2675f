"""P-S-N curves from groups of tests: lives at a stress level, or strengths at a life (Yamada and Yamada)."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import exp, log, sqrt

import numpy as np
from scipy import stats

from weldrel.base.arrays import Flags, Floats
from weldrel.reliability.sn import SNFit

MIN_GROUP = 3
# (stress range, cycles)
Point = tuple[float, float]


@dataclass(frozen=True)
class Group:
    """The logarithms of the failures' lives at stress `level`, or of their stresses at life `level`."""

    level: float
    failures: int
    runouts: int
    mean_log: float
    sd_log: float
    skewness: float
    kurtosis: float
    shapiro_p: float


def _group(level: float, values: Floats, runouts: int) -> list[Group]:
    logs = np.log(values)
    if len(logs) < MIN_GROUP or np.ptp(logs) < 1e-9:
        return []
    shape = stats.skew(logs), stats.kurtosis(logs, fisher=False), stats.shapiro(logs[:5000]).pvalue
    return [Group(level, len(logs), runouts, float(logs.mean()), float(logs.std(ddof=1)), *map(float, shape))]


def life_groups(range_mpa: Floats, cycles: Floats, runout: Flags) -> list[Group]:
    groups = []
    for level in np.unique(range_mpa):
        here = range_mpa == level
        groups += _group(float(level), cycles[here & ~runout], int(np.sum(here & runout)))
    return groups


def strength_groups(range_mpa: Floats, cycles: Floats, runout: Flags) -> list[Group]:
    """Lives within half a decade are taken as one life, at its middle."""
    bands = np.floor(2 * np.log10(cycles) + 1e-9)
    return [
        group
        for band in np.unique(bands)
        for group in _group(10 ** ((float(band) + 0.5) / 2), range_mpa[(bands == band) & ~runout], 0)
    ]


def scatters(groups: Sequence[Group], pooling: str) -> list[float]:
    """Each group's own deviation, or one pooled as `constant_sd` or as `constant_cov` of the logarithms."""
    if pooling == "own" or not groups:
        return [group.sd_log for group in groups]
    scales = np.array([group.mean_log if pooling == "constant_cov" else 1.0 for group in groups])
    relative = np.array([group.sd_log for group in groups]) / scales
    pooled = sqrt(np.average(relative**2, weights=[group.failures - 1 for group in groups]))
    return [pooled * abs(float(scale)) for scale in scales]


def quantile_points(groups: Sequence[Group], probability: float, pooling: str, of_life: bool) -> list[Point]:
    """Run-outs never fail, so failures hold only their share of the probability, and a curve ends where that does."""
    points = []
    for group, sd_log in zip(groups, scatters(groups, pooling), strict=True):
        among_failures = probability * (group.failures + group.runouts) / group.failures
        if among_failures < 1 - 1e-9:
            value = exp(group.mean_log + sd_log * stats.norm.ppf(among_failures))
            points.append((group.level, value) if of_life else (value, group.level))
    return points


def strength_at(points: Sequence[Point], cycles: float) -> float | None:
    """The lowest stress at which the curve passes `cycles`. It is never extrapolated."""
    crossings = [
        s1 * (s2 / s1) ** (log(cycles / n1) / log(n2 / n1))
        for (s1, n1), (s2, n2) in pairwise(points)
        if n1 != n2 and min(n1, n2) <= cycles <= max(n1, n2)
    ]
    return min(crossings, default=None)


def lognormal_life(fit: SNFit, range_mpa: float, probability: float) -> float:
    return exp(fit.log_c - fit.slope * log(range_mpa) + fit.sd_log * stats.norm.ppf(probability))


def weibull_life(fit: SNFit, range_mpa: float, probability: float) -> float:
    return exp(fit.log_c - fit.slope * log(range_mpa) + fit.sd_log * log(-log(1 - probability)))


def failure_probability(fit: SNFit, range_mpa: float, cycles: float, weibull: bool) -> float:
    z = (log(cycles) - fit.log_c + fit.slope * log(range_mpa)) / fit.sd_log
    return float(stats.gumbel_l.cdf(min(z, 50)) if weibull else stats.norm.cdf(z))


def tolerance_factor(n: float, degrees_of_freedom: int, survival: float, confidence: float) -> float:
    """Deviations below the mean that `survival` of the population exceeds, at one-sided `confidence`."""
    return float(stats.nct.ppf(confidence, degrees_of_freedom, stats.norm.ppf(survival) * sqrt(n)) / sqrt(n))


def characteristic_life(fit: SNFit, failed_mpa: Floats, range_mpa: float, survival: float, confidence: float) -> float:
    """The tolerance limit. With a fitted slope it widens away from the middle of the tested stresses."""
    leverage = 1 / fit.failures
    if fit.slope_error is not None:
        logs = np.log(failed_mpa)
        leverage += (log(range_mpa) - logs.mean()) ** 2 / np.sum((logs - logs.mean()) ** 2)
    factor = tolerance_factor(1 / leverage, fit.degrees_of_freedom, survival, confidence)
    return exp(fit.log_c - fit.slope * log(range_mpa) - factor * fit.sd_log)
