"""The S-N line `ln N = ln C − m·ln S + σ·z`: its fit to specimens, and what another slope does to the damage."""

from dataclasses import dataclass
from math import log, sqrt

import numpy as np
from scipy.special import logsumexp

from weldrel.base.arrays import Flags, Floats
from weldrel.base.errors import InputError
from weldrel.reliability.censored import ErrorLaw, fit_censored, normal_errors
from weldrel.reliability.thresholds import FLATTEST_SLOPE
from weldrel.stress.damage import Spectrum

MIN_FAILURES = 3
# However uncertain a fitted slope is, no line steeper than this is considered.
STEEPEST_SLOPE = 0.5
_SLOPE_GRID_POINTS = 65


@dataclass(frozen=True)
class SNFit:
    """A fitted S-N line. `slope_error` is None where the slope was fixed."""

    slope: float
    log_c: float
    sd_log_ml: float
    failures: int
    degrees_of_freedom: int
    slope_error: float | None
    log_likelihood: float

    @property
    def sd_log(self) -> float:
        """The maximum-likelihood scatter, corrected for the degrees of freedom that the line took."""
        return self.sd_log_ml * sqrt(self.failures / self.degrees_of_freedom)


def curve_constant(slope: float, stress_range: float, cycles: float) -> float:
    """Return `ln C` of the line of that slope through one point."""
    return log(cycles) + slope * log(stress_range)


def fit_sn(
    range_mpa: Floats, cycles: Floats, runout: Flags, slope: float | None, law: ErrorLaw = normal_errors
) -> SNFit:
    """Fit `ln C`, the scatter and, where `slope` is None, the slope. Run-outs are censored."""
    failures = int((~runout).sum())
    if len(runout) and not failures:
        raise InputError(f"all {len(runout)} tests are run-outs, which fix no S-N line. Add tests that failed.")
    if failures < MIN_FAILURES:
        raise InputError(f"too few tests: {failures} failed, and an S-N line needs at least {MIN_FAILURES} failures.")
    if np.ptp(cycles[~runout]) == 0:
        raise InputError("all failures have identical lives, so they show no scatter. Give the measured lives.")
    log_stress = np.log(range_mpa)
    log_life = np.log(cycles)
    if slope is not None:
        fit = fit_censored(np.ones((len(cycles), 1)), log_life + slope * log_stress, runout, law)
        return SNFit(slope, float(fit.coefficients[0]), fit.scale, failures, failures - 1, None, fit.log_likelihood)

    if np.ptp(log_stress[~runout]) < 1e-6:
        raise InputError(
            "all failures are at one stress level, which gives no slope. Fix it (slope: 3) or add a level."
        )
    centre = float(log_stress[~runout].mean())
    fit = fit_censored(np.column_stack([np.ones(len(cycles)), centre - log_stress]), log_life, runout, law)
    intercept, fitted = map(float, fit.coefficients)
    if fitted <= 0:
        raise InputError(
            f"the fitted slope is {fitted:.3g}: life rises with stress. Check the columns, or fix the slope."
        )
    slope_error = float(fit.standard_errors[1]) * sqrt(failures / (failures - 2))
    return SNFit(
        fitted, intercept + fitted * centre, fit.scale, failures, failures - 2, slope_error, fit.log_likelihood
    )


@dataclass(frozen=True)
class SlopeSensitivity:
    """How ln(damage) of a spectrum changes when another S-N line replaces the one of `slope` and `log_c`."""

    spectrum: Spectrum
    slope: float
    log_c: float

    def _log_sum(self, exponents: Floats) -> Floats:
        return np.asarray(logsumexp(exponents, b=self.spectrum.cycles, axis=-1))

    def _change(self, exponents: Floats) -> Floats:
        """Return the change of ln(damage), given ln(damage of one cycle) in each class on the other line."""
        return self._log_sum(exponents) - self._log_sum(self.slope * np.log(self.spectrum.range_mpa) - self.log_c)

    def on_line(self, slope: float, log_c: float) -> float:
        """Return the change on the line of this `slope` and `log_c`."""
        return float(self._change(slope * np.log(self.spectrum.range_mpa) - log_c))

    def turned(self, pivot_mpa: float, changes: Floats) -> Floats:
        """Return the change for each of the slope's `changes`, when the line turns about the range `pivot_mpa`."""
        changes = np.clip(changes, STEEPEST_SLOPE - self.slope, 60)
        grid = np.linspace(changes.min(), changes.max(), _SLOPE_GRID_POINTS)
        logs = np.log(self.spectrum.range_mpa)
        exponents = self.slope * logs - self.log_c + np.outer(grid, logs - log(pivot_mpa))
        return np.interp(changes, grid, self._change(exponents))

    def kinked(self, lowest_mpa: float) -> float:
        """Return the change when the slope is at most `FLATTEST_SLOPE` below the lowest tested range."""
        logs = np.log(self.spectrum.range_mpa)
        raised = max(self.slope - FLATTEST_SLOPE, 0) * np.maximum(log(lowest_mpa) - logs, 0)
        return float(self._change(self.slope * logs - self.log_c + raised))
