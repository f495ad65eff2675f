"""The S-N line `ln N = ln C − m·ln S + σ·z`, fitted to specimens with run-outs censored."""

from dataclasses import dataclass
from math import log, sqrt

import numpy as np

from weldrel.base.arrays import Flags, Floats
from weldrel.base.errors import InputError
from weldrel.reliability.censored import ErrorLaw, fit_censored, normal_errors

MIN_FAILURES = 3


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
    """`ln C` of the line through one point."""
    return log(cycles) + slope * log(stress_range)


def fit_sn(
    range_mpa: Floats, cycles: Floats, runout: Flags, slope: float | None, law: ErrorLaw = normal_errors
) -> SNFit:
    """Fit `ln C`, the scatter and, where `slope` is None, the slope."""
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
