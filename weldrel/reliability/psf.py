"""Failure probability and partial safety factors without simulation: the closed form and the design point.

The closed form (Otani et al., eqs. 15-21) holds for so many mild segments that their summed damage no longer scatters.
The design point (AFOSM, FORM) sets the lognormal strength against a normal summed damage.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import exp, log, pi, sqrt

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import ndtr, ndtri

from weldrel.base.arrays import Floats
from weldrel.reliability.lognormal import Exposure, Lognormal, damage_variance, expected_damage
from weldrel.reliability.thresholds import (
    CLOSED_FORM_MAX_DAMAGE_COV,
    CLOSED_FORM_MAX_LOAD_SIGMA,
    CLOSED_FORM_MIN_SEGMENTS,
)


def closed_form_holds(exposure: Exposure) -> bool:
    """Return whether the summed damage scatters little enough for the closed form."""
    return (
        all(load.sigma <= CLOSED_FORM_MAX_LOAD_SIGMA for load, _ in exposure)
        and sum(segments for _, segments in exposure) >= CLOSED_FORM_MIN_SEGMENTS
        and sqrt(damage_variance(exposure)) <= CLOSED_FORM_MAX_DAMAGE_COV * expected_damage(exposure)
    )


def closed_form_probability(damage: float, strength: Lognormal) -> float:
    """Return the probability that the strength is below a damage that does not scatter."""
    return float(ndtr((log(damage) - strength.mu) / strength.sigma)) if damage > 0 else 0.0


def reliability_index(probability: float) -> float:
    """Return the reliability index β = −Φ⁻¹(probability)."""
    return float(-ndtri(probability))


def partial_safety_factor(strength: Lognormal, target: float) -> float:
    """Return the mean strength over the strength that is undercut with the probability `target`."""
    return exp(reliability_index(target) * strength.sigma + strength.sigma**2 / 2)


def allowable_damage(strength: Lognormal, target: float) -> float:
    """Return the damage at which the closed form's failure probability reaches `target`."""
    return strength.mean / partial_safety_factor(strength, target)


@dataclass(frozen=True)
class DesignPoint:
    """The result of the first-order reliability method.

    `damage` is the most likely point of failure for the load and strength as they are. The two partial safety factors
    hold at the target.
    """

    probability: float
    damage: float
    psf_strength: float
    psf_load: float


def design_point(exposure: Exposure, strength: Lognormal, target: float) -> DesignPoint:
    """Find the most likely point of failure, and the partial safety factors that go with it."""
    mean = expected_damage(exposure)
    deviation = sqrt(damage_variance(exposure))

    def damage_at(u: Floats) -> Floats:
        return np.maximum(mean + deviation * u, mean * 1e-300)

    def distance(u: Floats) -> Floats:
        return np.hypot(u, (np.log(damage_at(u)) - strength.mu) / strength.sigma)

    by_strength_alone = (strength.mu - log(mean)) / strength.sigma
    by_load_alone = (exp(strength.mu) - mean) / deviation
    u = np.array(_global_minimum(distance, 0.0, min(by_strength_alone, by_load_alone, key=abs)))
    index = float(np.copysign(distance(u), by_strength_alone))

    # On the circle of radius β, the design point is the one that asks for the most strength.
    beta = reliability_index(target)
    angle = _global_minimum(
        lambda at: -np.log(damage_at(beta * np.sin(at))) - strength.sigma * beta * np.cos(at), 0.0, pi / 2
    )
    return DesignPoint(
        probability=float(ndtr(-index)),
        damage=float(damage_at(u)),
        psf_strength=exp(beta * float(np.cos(angle)) * strength.sigma + strength.sigma**2 / 2),
        psf_load=1 + beta * float(np.sin(angle)) * deviation / mean,
    )


def _global_minimum(function: Callable[[Floats], Floats], start: float, end: float) -> float:
    """Return where `function` is lowest. A wide load gives two local minima, so a grid is searched first."""
    grid = np.linspace(min(start, end), max(start, end), 2001)
    best = int(np.argmin(function(grid)))
    bracket = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    return float(minimize_scalar(function, bounds=bracket, method="bounded", options={"xatol": 1e-13}).x)
