"""One joint's failure probability over one service, by the method asked for, with its check."""

from dataclasses import dataclass
from typing import Literal, get_args

from weldrel.base.errors import InputError
from weldrel.reliability.convolution import RESOLUTION
from weldrel.reliability.estimate import Estimate
from weldrel.reliability.form import DesignPoint, design_point
from weldrel.reliability.life import Life
from weldrel.reliability.lognormal import Exposure, expected_damage
from weldrel.reliability.monte_carlo import monte_carlo
from weldrel.reliability.psf import closed_form_holds, closed_form_probability

Method = Literal["auto", "psf", "form", "monte_carlo", "plain_monte_carlo", "convolution"]

# Methods that approximate the summed damage may differ from the convolution by this much without remark.
TOLERANCE = 0.02


@dataclass(frozen=True)
class Assessment:
    """`failure_probability_check` is the convolution. `meets_target` is the method's answer, before any guard."""

    method: str
    failure_probability: float
    standard_error: float | None
    failure_probability_check: float
    meets_target: bool
    trace: tuple[Estimate, ...] = ()
    design_point: DesignPoint | None = None

    @property
    def agrees(self) -> bool:
        check = self.failure_probability_check
        allowed = max(4 * (self.standard_error or 0), TOLERANCE * check, 10 * RESOLUTION)
        return abs(self.failure_probability - check) <= allowed


def assess(exposure: Exposure, life: Life, method: str, seed: int, relative_error: float) -> Assessment:
    """The probability by `method`, with the convolution beside it as a check."""
    if method not in get_args(Method):
        raise InputError(f'there is no method "{method}". Use one of {", ".join(get_args(Method))}.')
    if method == "auto":
        method = "psf" if closed_form_holds(exposure) else "monte_carlo"
    if not exposure:
        return Assessment(method, 0.0, None, 0.0, True)
    strength = life.strength
    target = life.target
    check = life.convolution.probability(exposure)
    if method.endswith("monte_carlo"):
        if method == "plain_monte_carlo":
            # Imported here so that the other methods do not wait for the compiler.
            from weldrel.reliability.plain_sampling import plain_monte_carlo

            trace = plain_monte_carlo(exposure, strength, seed, relative_error)
        else:
            trace = monte_carlo(exposure, strength, seed, relative_error)
        estimate = trace[-1]
        too_close = abs(estimate.probability - target) <= 3 * estimate.standard_error
        deciding = check if too_close else estimate.probability
        return Assessment(method, estimate.probability, estimate.standard_error, check, deciding <= target, trace)

    point = design_point(exposure, strength, target) if method == "form" else None
    if point:
        probability = point.probability
    else:
        probability = closed_form_probability(expected_damage(exposure), strength) if method == "psf" else check
    return Assessment(method, probability, None, check, probability <= target, design_point=point)
