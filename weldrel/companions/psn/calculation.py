"""Making the rows of the `psn` tables from one series of fatigue tests."""

from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from functools import partial
from math import exp, log

import numpy as np
from scipy.optimize import brentq

from weldrel.base.errors import InputError
from weldrel.base.findings import Finding
from weldrel.companions.psn import curves as psn
from weldrel.config.base import SnLine
from weldrel.config.materials import PSN
from weldrel.io.spreadsheets.fatigue_tests import FatigueTests
from weldrel.reliability.censored import extreme_value_errors
from weldrel.reliability.sn import SNFit, fit_sn
from weldrel.tables.psn import PsnFit, PsnGroup, PsnPoint, PsnSpecimen, PsnStrength

_LINE_POINTS = 12
# To find its strength, a line is followed to this factor below the lowest tested stress and above the highest.
_EXTRAPOLATION = 3


@dataclass(frozen=True)
class Analysis:
    """The rows and the findings that the P-S-N methods give for one series of tests."""

    points: list[PsnPoint]
    strengths: list[PsnStrength]
    groups: list[PsnGroup]
    fits: list[PsnFit]
    specimens: list[PsnSpecimen]
    findings: list[Finding]


@dataclass(frozen=True)
class _PsnCurve:
    """One method's curve at one failure probability, and its strength at a life of `cycles`, if it reaches that."""

    method: str
    probability: float | None
    points: list[psn.Point]
    cycles: float
    strength_mpa: float | None


def analyse(name: str, tests: FatigueTests, settings: PSN) -> Analysis:
    """Apply every P-S-N method that the tests allow: regression, groups by stress and by life, probit and staircase."""
    data = tests.range_mpa, tests.cycles, tests.runout
    slope = None if settings.slope == "fit" else settings.slope
    lognormal = fit_sn(*data, slope)
    weibull = fit_sn(*data, slope, extreme_value_errors)
    if np.ptp(tests.range_mpa) == 0:
        raise InputError("all tests are at one stress level, which gives no curve. Add a level.")
    fits = [
        _fit_row(name, "lognormal", lognormal, weibull, tests, settings.design_line),
        _fit_row(name, "weibull", weibull, lognormal, tests, settings.design_line),
    ]
    curves = list(_regression_curves(tests, settings, lognormal, weibull))

    findings = []
    group_rows = []
    for kind, groups in (("life", psn.life_groups(*data)), ("strength", psn.strength_groups(*data))):
        group_rows += [PsnGroup(study=name, distribution=kind, **asdict(group)) for group in groups]
        if len(groups) < 2:
            findings.append(Finding(f"psn_no_{kind}_groups"))
        else:
            curves += _group_curves(kind, groups, settings)

    if tests.runout.any():
        life, estimates = _endurance_estimates(tests, settings.runout_cycles)
        if not estimates:
            findings.append(Finding("psn_no_probit"))
        for method, estimate in estimates.items():
            for probability in settings.probabilities:
                if strength := estimate.strength(probability):
                    curves.append(_PsnCurve(method, probability, [], life, strength))

    specimens = [
        PsnSpecimen(study=name, line=line, stress_range_mpa=stress, cycles=cycles, runout=runout)
        for line, stress, cycles, runout in tests.rows()
    ]
    return Analysis(_point_rows(name, curves), _strength_rows(name, curves), group_rows, fits, specimens, findings)


def _regression_curves(tests: FatigueTests, settings: PSN, lognormal: SNFit, weibull: SNFit) -> Iterator[_PsnCurve]:
    """Yield both regressions' lines at each probability, the characteristic curve, and the user's design line."""
    line = partial(_line, tests, settings.reference_cycles)
    for probability in settings.probabilities:
        yield line("lognormal", probability, partial(psn.lognormal_life, lognormal, probability=probability))
    for probability in settings.probabilities:
        yield line("weibull", probability, partial(psn.weibull_life, weibull, probability=probability))
    failed_mpa = tests.range_mpa[~tests.runout]
    characteristic = partial(
        psn.characteristic_life, lognormal, failed_mpa, survival=settings.survival, confidence=settings.confidence
    )
    yield line("characteristic", round(1 - settings.survival, 12), characteristic)
    if settings.design_line:
        yield line("design_line", None, partial(_design_life, settings.design_line))


def _line(
    tests: FatigueTests, reference_cycles: float, method: str, probability: float | None, life: Callable[[float], float]
) -> _PsnCurve:
    """Trace `life`, a function of the stress range, over the tested stresses, and find its strength."""
    low = float(tests.range_mpa.min())
    high = float(tests.range_mpa.max())
    points = [(float(stress), life(float(stress))) for stress in np.geomspace(low, high, _LINE_POINTS)]

    def excess(log_stress: float) -> float:
        return log(life(exp(log_stress)) / reference_cycles)

    lowest = log(low / _EXTRAPOLATION)
    highest = log(high * _EXTRAPOLATION)
    strength = None
    if excess(lowest) > 0 > excess(highest):
        strength = exp(brentq(excess, lowest, highest))
    return _PsnCurve(method, probability, points, reference_cycles, strength)


def _design_life(line: SnLine, range_mpa: float) -> float:
    return float(line.cycles * (line.stress_range / range_mpa) ** line.slope)


def _group_curves(kind: str, groups: list[psn.FailureGroup], settings: PSN) -> Iterator[_PsnCurve]:
    """Yield the curves through groups of lives or of strengths, for each way of pooling their scatter."""
    for pooling in ("own", "constant_sd", "constant_cov"):
        method = kind if pooling == "own" else f"{kind}_{pooling}"
        for probability in settings.probabilities:
            points = psn.quantile_points(groups, probability, pooling, of_life=kind == "life")
            strength = psn.strength_at(points, settings.reference_cycles)
            yield _PsnCurve(method, probability, points, settings.reference_cycles, strength)


def _endurance_estimates(tests: FatigueTests, runout_cycles: float | None) -> tuple[float, dict[str, psn.Endurance]]:
    """Return the run-out life, which is by default the median one, and the strength there by each method that holds."""
    life = runout_cycles or float(np.sort(tests.cycles[tests.runout])[tests.runout.sum() // 2])
    # A test that was stopped earlier says nothing about that life. A specimen that failed later survived it.
    survived = tests.cycles >= life
    known = ~tests.runout | survived
    estimates = {}
    for method, estimator in (("probit", psn.probit), ("staircase", psn.staircase)):
        if estimate := estimator(tests.range_mpa[known], survived[known]):
            estimates[method] = estimate
    return life, estimates


def _fit_row(
    name: str, distribution: str, fit: SNFit, other: SNFit, tests: FatigueTests, design_line: SnLine | None
) -> PsnFit:
    """Describe one regression, with the failure probability that it gives to the design line."""
    at_design_point = None
    worst = None
    if design_line:

        def probability(range_mpa: float) -> float:
            life = _design_life(design_line, range_mpa)
            return psn.failure_probability(fit, range_mpa, life, distribution == "weibull")

        at_design_point = probability(design_line.stress_range)
        worst = max(probability(float(tests.range_mpa.min())), probability(float(tests.range_mpa.max())))
    return PsnFit(
        study=name,
        distribution=distribution,
        slope=fit.slope,
        log_c=fit.log_c,
        scale=fit.sd_log_ml,
        log_likelihood=fit.log_likelihood,
        preferred=fit.log_likelihood > other.log_likelihood,
        design_probability=at_design_point,
        design_probability_worst=worst,
    )


def _point_rows(name: str, curves: list[_PsnCurve]) -> list[PsnPoint]:
    return [
        PsnPoint(study=name, method=curve.method, probability=curve.probability, stress_range_mpa=stress, cycles=cycles)
        for curve in curves
        for stress, cycles in curve.points
    ]


def _strength_rows(name: str, curves: list[_PsnCurve]) -> list[PsnStrength]:
    return [
        PsnStrength(
            study=name,
            method=curve.method,
            probability=curve.probability,
            cycles=curve.cycles,
            stress_range_mpa=curve.strength_mpa,
        )
        for curve in curves
        if curve.strength_mpa is not None
    ]
