"""Each strength's S-N line `N = C / S^m`, the confidence bounds of its critical damage, and the checks of both."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import exp, inf
from pathlib import Path

import numpy as np
from scipy.special import ndtri

from weldrel.base.arrays import Flags, Floats
from weldrel.base.errors import InputError
from weldrel.base.findings import Finding
from weldrel.config import codes
from weldrel.config.base import Statistics, TestTable
from weldrel.config.welds import Detail, Strength
from weldrel.io.spreadsheets.fatigue_tests import FatigueTests, read_fatigue_tests
from weldrel.reliability.bounds import Sample, mean_log_of_mean, quantiles, sd_log_of_cov, strength_bounds
from weldrel.reliability.sn import curve_constant, fit_sn
from weldrel.reliability.thresholds import ADVISED_SPECIMENS, SLOPE_SIGNIFICANCE, USUAL_SLOPES, USUAL_STRENGTH_SD_LOG
from weldrel.tables.strength import SnCurve, Specimen, StrengthBound
from weldrel.workflow.job import Given


def read_tests(path: Path, table: TestTable, key: str) -> FatigueTests:
    """Read a table of fatigue tests. `key` names its entry in the config, for errors."""
    return read_fatigue_tests(path, table.table_options(key), table.unit, table.runout_cycles)


def curve_of(given: Given, name: str) -> tuple[SnCurve, list[Specimen]]:
    """Return a strength's S-N line and its specimens: fitted to its tests, or as its class or curve gives it."""
    strength = given.config.strengths[name]
    if strength.tests:
        with given.input_file(strength.tests) as path:
            tests = read_tests(path, strength, f"strengths.{name}")
            specimens = [
                Specimen(strength=name, line=number, stress_range_mpa=stress, cycles=cycles, runout=runout)
                for number, stress, cycles, runout in tests.rows()
            ]
            fit = fit_sn(*_fitted_data(specimens, strength), strength.fixed_slope)
        given.note(strength.tests, tests.findings)
        return SnCurve(strength=name, slope=fit.slope, log_c=fit.log_c), specimens
    detail = strength.detail
    if detail:
        slope = codes.SLOPE
        stress = codes.class_range(detail.code, detail.detail_class)
        cycles = codes.CYCLES
    else:
        assert strength.curve
        slope = strength.curve.slope
        stress = strength.curve.stress_range
        cycles = strength.curve.cycles
    return SnCurve(strength=name, slope=slope, log_c=curve_constant(slope, stress, cycles)), []


def bounded_strength(
    curve: SnCurve, specimens: Sequence[Specimen], strength: Strength, confidence: float
) -> tuple[StrengthBound, list[Finding]]:
    """Bound a strength's critical damage, and return the bound with the findings about it."""
    name = curve.strength
    findings = []
    if strength.tests:
        line = _from_tests(name, specimens, strength, confidence)
        findings = _check_fixed_slope(specimens, strength)
    elif strength.detail:
        line = _from_detail(curve, strength.detail)
    else:
        assert strength.statistics
        line = _bounded(name, "statistics", curve.slope, curve.log_c, sample_of(strength.statistics), confidence)
    findings += _check_line(strength, line)
    return line, [found.at(details=found.details | {"strength": name}) for found in findings]


def sample_of(statistics: Statistics) -> Sample:
    """Convert the config's `statistics`, in whichever form they are given, to a sample of logarithms."""
    sd_log = statistics.sd_log or sd_log_of_cov(statistics.cov or 0)
    mean_log = mean_log_of_mean(statistics.mean, sd_log) if statistics.mean else statistics.mean_log
    return Sample(statistics.n, mean_log or 0.0, sd_log)


def _fitted_data(specimens: Sequence[Specimen], strength: Strength) -> tuple[Floats, Floats, Flags]:
    """Return the stress ranges, lives and run-out marks of the specimens that enter the fit."""
    if strength.runouts == "exclude":
        specimens = [row for row in specimens if not row.runout] or specimens
    stress = np.array([row.stress_range_mpa for row in specimens])
    cycles = np.array([row.cycles for row in specimens])
    return stress, cycles, np.array([row.runout for row in specimens], bool)


def _from_tests(name: str, specimens: Sequence[Specimen], strength: Strength, confidence: float) -> StrengthBound:
    """Bound a strength from its tests.

    A fitted slope also gets its lower limit, and the lines refitted at that limit and at slope 3.
    """
    data = _fitted_data(specimens, strength)
    fit = fit_sn(*data, strength.fixed_slope)
    sample = Sample(fit.failures, 0.0, fit.sd_log, fit.failures - fit.degrees_of_freedom)
    line = _bounded(name, "tests", fit.slope, fit.log_c, sample, confidence)
    line = replace(line, runouts=sum(row.runout for row in specimens), sd_log_ml=fit.sd_log_ml)
    if fit.slope_error is None:
        return line
    lower = fit.slope - quantiles(fit.degrees_of_freedom, confidence)[0] * fit.slope_error
    turned = fit_sn(*data, fit.slope - fit.slope_error)
    usual = fit_sn(*data, codes.SLOPE)
    return replace(
        line,
        slope_lower=lower,
        log_c_lower=fit_sn(*data, lower).log_c,
        slope_error=fit.slope_error,
        pivot_mpa=exp((fit.log_c - turned.log_c) / fit.slope_error),
        lowest_mpa=min(row.stress_range_mpa for row in specimens if not row.runout),
        log_c_slope_3=usual.log_c,
        sd_log_slope_3=usual.sd_log,
    )


def _from_detail(curve: SnCurve, detail: Detail) -> StrengthBound:
    """Describe a code's detail class. Damage is counted on the code's own curve, so the median lies above 1."""
    mean_log = float(ndtri(detail.survival)) * detail.sd_log
    return StrengthBound(
        strength=curve.strength,
        source="detail",
        slope=curve.slope,
        log_c=curve.log_c,
        mean_log=mean_log,
        sd_log=detail.sd_log,
        mu_bound=mean_log,
        sigma_bound=detail.sd_log,
    )


def _bounded(name: str, source: str, slope: float, log_c: float, sample: Sample, confidence: float) -> StrengthBound:
    """Make the row of a strength whose critical damage is known from a sample."""
    bound = strength_bounds(sample, confidence)
    return StrengthBound(
        strength=name,
        source=source,
        slope=slope,
        log_c=log_c,
        n=int(sample.n),
        degrees_of_freedom=int(sample.n - sample.fitted),
        mean_log=sample.mean_log,
        sd_log=sample.sd_log,
        mu_bound=bound.mu,
        sigma_bound=bound.sigma,
    )


def _check_line(strength: Strength, line: StrengthBound) -> Iterator[Finding]:
    """Report a slope or a scatter that is unusual or assumed, and too few specimens."""
    if strength.fixed_slope is None:
        yield Finding("fitted_slope", {"slope": line.slope})
        if not USUAL_SLOPES[0] <= line.slope <= USUAL_SLOPES[1]:
            yield Finding("slope_far_from_3", {"slope": line.slope})
    detail = strength.detail
    if detail:
        assumed = {"sd_log": detail.sd_log, "survival": detail.survival}
        yield Finding("code_curve", {"detail": f"{detail.code} {detail.detail_class}"} | assumed)
    low, high = USUAL_STRENGTH_SD_LOG
    if not low <= line.sd_log <= high:
        yield Finding("scatter_unusual", {"sd_log": line.sd_log, "low": low, "high": high})
    if line.n and line.n < ADVISED_SPECIMENS:
        yield Finding("few_specimens", {"n": line.n})


def _check_fixed_slope(specimens: Sequence[Specimen], strength: Strength) -> list[Finding]:
    """Report a fixed slope that differs significantly from the one that the specimens give."""
    slope = strength.fixed_slope
    if not slope:
        return []
    try:
        free = fit_sn(*_fitted_data(specimens, strength), None)
        t = quantiles(free.degrees_of_freedom, 1 - SLOPE_SIGNIFICANCE / 2)[0]
    except InputError:
        # Tests at one level, or too few for a slope, contradict no slope.
        return []
    error = free.slope_error or inf
    if abs(free.slope - slope) > t * error:
        return [Finding("slope_contradicted", {"slope": slope, "fitted": free.slope, "error": error})]
    return []
