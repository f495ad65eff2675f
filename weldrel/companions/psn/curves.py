"""The P-S-N methods: curves through groups of tests (Yamada and Yamada), regression lines, and endurance."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import exp, log, sqrt

import numpy as np
from scipy import stats

from weldrel.base.arrays import Flags, Floats
from weldrel.base.errors import InputError
from weldrel.companions import thresholds
from weldrel.reliability.censored import normal_errors
from weldrel.reliability.sn import SNFit

# A point of a curve: its stress range in MPa, and its cycles.
Point = tuple[float, float]


@dataclass(frozen=True)
class FailureGroup:
    """Statistics of the logarithms of the failures' lives at the stress `level`, or of their stresses at that life."""

    level: float
    failures: int
    runouts: int
    mean_log: float
    sd_log: float
    skewness: float
    kurtosis: float
    shapiro_p: float


def _group(level: float, values: Floats, runouts: int) -> FailureGroup | None:
    """Summarise the failures at one level. Return None if they are too few, or all the same."""
    logs = np.log(values)
    if len(logs) < thresholds.PSN_FEWEST_FAILURES_IN_GROUP or np.ptp(logs) < 1e-9:
        return None
    return FailureGroup(
        level=level,
        failures=len(logs),
        runouts=runouts,
        mean_log=float(logs.mean()),
        sd_log=float(logs.std(ddof=1)),
        skewness=float(stats.skew(logs)),
        kurtosis=float(stats.kurtosis(logs, fisher=False)),
        shapiro_p=float(stats.shapiro(logs[:5000]).pvalue),
    )


def life_groups(range_mpa: Floats, cycles: Floats, runout: Flags) -> list[FailureGroup]:
    """Group the lives by stress level."""
    groups = []
    for level in np.unique(range_mpa):
        here = range_mpa == level
        if group := _group(float(level), cycles[here & ~runout], int(np.sum(here & runout))):
            groups.append(group)
    return groups


def strength_groups(range_mpa: Floats, cycles: Floats, runout: Flags) -> list[FailureGroup]:
    """Group the failures' stresses by life. Lives in one band of half a decade count as the life at its middle."""
    bands = np.floor(2 * np.log10(cycles) + 1e-9)
    groups = []
    for band in np.unique(bands):
        middle = 10 ** ((float(band) + 0.5) / 2)
        if group := _group(middle, range_mpa[(bands == band) & ~runout], 0):
            groups.append(group)
    return groups


def scatters(groups: Sequence[FailureGroup], pooling: str) -> list[float]:
    """Return each group's standard deviation of logarithms: its `own`, or pooled as `constant_sd` or `constant_cov`."""
    if pooling == "own" or not groups:
        return [group.sd_log for group in groups]
    scales = np.array([group.mean_log if pooling == "constant_cov" else 1.0 for group in groups])
    relative = np.array([group.sd_log for group in groups]) / scales
    pooled = sqrt(np.average(relative**2, weights=[group.failures - 1 for group in groups]))
    return [pooled * abs(float(scale)) for scale in scales]


def quantile_points(groups: Sequence[FailureGroup], probability: float, pooling: str, of_life: bool) -> list[Point]:
    """Return each group's point on the curve of one failure probability.

    Run-outs never fail, so the failures hold only their share of the probability. A group has no point beyond that.
    """
    points = []
    for group, sd_log in zip(groups, scatters(groups, pooling), strict=True):
        among_failures = probability * (group.failures + group.runouts) / group.failures
        if among_failures < 1 - 1e-9:
            value = exp(group.mean_log + sd_log * stats.norm.ppf(among_failures))
            points.append((group.level, value) if of_life else (value, group.level))
    return points


def strength_at(points: Sequence[Point], cycles: float) -> float | None:
    """Return the lowest stress at which a curve passes `cycles`, or None. The curve is never extrapolated."""
    crossings = [
        s1 * (s2 / s1) ** (log(cycles / n1) / log(n2 / n1))
        for (s1, n1), (s2, n2) in pairwise(points)
        if n1 != n2 and min(n1, n2) <= cycles <= max(n1, n2)
    ]
    return min(crossings, default=None)


def lognormal_life(fit: SNFit, range_mpa: float, probability: float) -> float:
    """Return the life by which this share of specimens fails, by a lognormal regression."""
    return exp(fit.log_c - fit.slope * log(range_mpa) + fit.sd_log * stats.norm.ppf(probability))


def weibull_life(fit: SNFit, range_mpa: float, probability: float) -> float:
    """Return the life by which this share of specimens fails, by a Weibull regression."""
    return exp(fit.log_c - fit.slope * log(range_mpa) + fit.sd_log * log(-log(1 - probability)))


def failure_probability(fit: SNFit, range_mpa: float, cycles: float, weibull: bool) -> float:
    """Return the share of specimens that fail by `cycles` at a stress range, by either regression."""
    z = (log(cycles) - fit.log_c + fit.slope * log(range_mpa)) / fit.sd_log
    return float(stats.gumbel_l.cdf(min(z, 50)) if weibull else stats.norm.cdf(z))


def tolerance_factor(n: float, degrees_of_freedom: int, survival: float, confidence: float) -> float:
    """Return the one-sided tolerance factor.

    At the `confidence`, the share `survival` of the population lies above the mean less this many standard deviations.
    """
    return float(stats.nct.ppf(confidence, degrees_of_freedom, stats.norm.ppf(survival) * sqrt(n)) / sqrt(n))


def characteristic_life(fit: SNFit, failed_mpa: Floats, range_mpa: float, survival: float, confidence: float) -> float:
    """Return the lower tolerance limit of the life at a stress range.

    With a fitted slope, the limit widens away from the middle of the tested stresses.
    """
    leverage = 1 / fit.failures
    if fit.slope_error is not None:
        logs = np.log(failed_mpa)
        leverage += (log(range_mpa) - logs.mean()) ** 2 / np.sum((logs - logs.mean()) ** 2)
    factor = tolerance_factor(1 / leverage, fit.degrees_of_freedom, survival, confidence)
    return exp(fit.log_c - fit.slope * log(range_mpa) - factor * fit.sd_log)


# Endurance: the strength at the run-out life, from which specimens failed and which did not


@dataclass(frozen=True)
class Endurance:
    """The distribution of the strength at the run-out life.

    `deviation` is that of the logarithm for probit, and in MPa for a staircase. It is None if the tests do not tell it.
    """

    median_mpa: float
    deviation: float | None
    logarithmic: bool

    def strength(self, probability: float) -> float | None:
        """Return the stress range in MPa at which this share of specimens fails, or None if that is unknown."""
        if self.deviation is None:
            return self.median_mpa if probability == 0.5 else None
        shift = self.deviation * float(stats.norm.ppf(probability))
        return self.median_mpa * exp(shift) if self.logarithmic else max(0.0, self.median_mpa + shift)


def probit(range_mpa: Floats, runout: Flags) -> Endurance | None:
    """Fit a lognormal strength by maximum likelihood. Return None unless failures and run-outs overlap in stress."""
    if runout.all() or not runout.any() or range_mpa[~runout].min() >= range_mpa[runout].max():
        return None
    logs = np.log(range_mpa)
    terms = np.column_stack([np.ones(len(logs)), logs - logs.mean()]) * np.where(runout, 1, -1)[:, None]
    point = np.zeros(2)
    # Newton's method, for the intercept and the slope of the probit against the centred log stress.
    for _ in range(200):
        _, first, second = normal_errors(terms @ point, np.ones(len(logs), bool))
        step = np.linalg.lstsq(-(terms.T * second) @ terms, terms.T @ first, rcond=None)[0]
        point += step
        if np.abs(step).max() < 1e-10 * (1 + np.abs(point).max()):
            intercept, slope = point
            if slope <= 0:
                return None
            return Endurance(exp(logs.mean() - intercept / slope), float(1 / slope), logarithmic=True)
    raise InputError("the probit fit does not converge. Check which tests are marked as run-outs.")


def staircase(range_mpa: Floats, runout: Flags) -> Endurance | None:
    """Estimate the strength by Dixon and Mood's method.

    Return None unless each test is one even step above a run-out, or one below a failure.
    """
    steps = np.diff(range_mpa) * np.where(runout[:-1], 1, -1)
    if len(range_mpa) < thresholds.STAIRCASE_FEWEST_TESTS or runout.all() or not runout.any():
        return None
    if steps.min() <= 0 or np.ptp(steps) > thresholds.STAIRCASE_STEP_SHARE * steps.mean():
        return None
    step = float(steps.mean())
    fewer_runouts = runout.sum() < (~runout).sum()
    rarer = range_mpa[runout == fewer_runouts]
    spread = float(rarer.var()) / step**2
    # Their formula for the deviation holds only above 0.3.
    deviation = 1.62 * step * (spread + 0.029) if spread > 0.3 else None
    return Endurance(float(rarer.mean()) + (step if fewer_runouts else -step) / 2, deviation, False)
