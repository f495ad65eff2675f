"""Linear regression with right-censored responses, such as the lives of run-outs, by maximum likelihood."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr

from weldrel.base.arrays import Flags, Floats
from weldrel.base.errors import InputError

_MAX_ITERATIONS = 200

# For standardised residuals and censoring flags: each point's log-likelihood and its first two derivatives.
ErrorLaw = Callable[[Floats, Flags], tuple[Floats, Floats, Floats]]


def normal_errors(z: Floats, censored: Flags) -> tuple[Floats, Floats, Floats]:
    """The `ErrorLaw` of a lognormal life."""
    log_density = -0.5 * (z * z + np.log(2 * np.pi))
    log_survival = log_ndtr(-z)
    hazard = np.exp(log_density - log_survival)
    return (
        np.where(censored, log_survival, log_density),
        np.where(censored, -hazard, -z),
        np.where(censored, -hazard * (hazard - z), -1.0),
    )


def extreme_value_errors(z: Floats, censored: Flags) -> tuple[Floats, Floats, Floats]:
    """The `ErrorLaw` of a Weibull life, whose logarithm has the smallest-extreme-value distribution."""
    hazard = np.exp(np.minimum(z, 300))
    return np.where(censored, 0, z) - hazard, ~censored - hazard, -hazard


@dataclass(frozen=True)
class Regression:
    """A fitted line, with the scale of its residuals."""

    coefficients: Floats
    standard_errors: Floats
    scale: float
    log_likelihood: float


def fit_censored(design: Floats, response: Floats, censored: Flags, law: ErrorLaw = normal_errors) -> Regression:
    """Fit `response = design @ coefficients + scale·z`, where a `censored` response is only a lower limit.

    It uses Newton's method on (coefficients / scale, 1 / scale), in which the likelihood is concave (Olsen's form).
    """
    failures = int((~censored).sum())
    start = np.linalg.lstsq(design[~censored], response[~censored], rcond=None)[0]
    residuals = response - design @ start
    scale = float(np.sqrt(np.mean(residuals[~censored] ** 2)))
    if scale < 1e-6:
        raise InputError("the lives lie exactly on one line, so they show no scatter. Give the measured lives.")
    # Start wide enough that no run-out lies far out in the tail.
    scale = max(scale, float(residuals.max()) / 3)
    terms = np.column_stack([-design, residuals])
    point = np.append(np.zeros(design.shape[1]), 1 / scale)

    def likelihood(at: Floats) -> float:
        if at[-1] > 0:
            return float(law(terms @ at, censored)[0].sum() + failures * np.log(at[-1]))
        return -np.inf

    for _ in range(_MAX_ITERATIONS):
        _, first, second = law(terms @ point, censored)
        gradient = terms.T @ first
        information = -(terms.T * second) @ terms
        gradient[-1] += failures / point[-1]
        information[-1, -1] += failures / point[-1] ** 2
        step = np.linalg.solve(information, gradient)
        if gradient @ step < 1e-18 * failures:
            jacobian = np.column_stack([np.eye(len(start)), -point[:-1] / point[-1]]) / point[-1]
            errors = np.sqrt(np.diag(jacobian @ np.linalg.inv(information) @ jacobian.T))
            return Regression(start + point[:-1] / point[-1], errors, float(1 / point[-1]), likelihood(point))
        while likelihood(point + step) < likelihood(point) - 1e-9:
            step /= 2
        point = point + step
    raise InputError("the fit of the lives does not converge. Check the tests for a wrong stress or cycle count.")
