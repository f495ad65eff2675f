"""The design point (AFOSM, FORM): lognormal strength against a normal summed damage."""

from collections.abc import Callable
from dataclasses import dataclass
from math import exp, log, pi, sqrt

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import ndtr

from weldrel.base.arrays import Floats
from weldrel.reliability.lognormal import Exposure, Lognormal, damage_variance, expected_damage
from weldrel.reliability.psf import reliability_index


@dataclass(frozen=True)
class DesignPoint:
    """`damage` is where load meets strength as they are; the two factors hold at the target."""

    probability: float
    damage: float
    psf_strength: float
    psf_load: float


def _lowest(function: Callable[[Floats], Floats], start: float, end: float) -> float:
    """The global minimum. A wide load gives two local ones, so a grid goes first."""
    grid = np.linspace(min(start, end), max(start, end), 2001)
    best = int(np.argmin(function(grid)))
    bracket = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    return float(minimize_scalar(function, bounds=bracket, method="bounded", options={"xatol": 1e-13}).x)


def design_point(exposure: Exposure, strength: Lognormal, target: float) -> DesignPoint:
    """The most likely point of failure, and the partial safety factors that go with it."""
    mean = expected_damage(exposure)
    deviation = sqrt(damage_variance(exposure))

    def damage_at(u: Floats) -> Floats:
        return np.maximum(mean + deviation * u, mean * 1e-300)

    def distance(u: Floats) -> Floats:
        return np.hypot(u, (np.log(damage_at(u)) - strength.mu) / strength.sigma)

    by_strength_alone = (strength.mu - log(mean)) / strength.sigma
    by_load_alone = (exp(strength.mu) - mean) / deviation
    u = np.array(_lowest(distance, 0.0, min(by_strength_alone, by_load_alone, key=abs)))
    index = float(np.copysign(distance(u), by_strength_alone))

    # On the circle of radius β, the design point is the one that asks for the most strength.
    beta = reliability_index(target)
    angle = _lowest(lambda at: -np.log(damage_at(beta * np.sin(at))) - strength.sigma * beta * np.cos(at), 0.0, pi / 2)
    return DesignPoint(
        probability=float(ndtr(-index)),
        damage=float(damage_at(u)),
        psf_strength=exp(beta * float(np.cos(angle)) * strength.sigma + strength.sigma**2 / 2),
        psf_load=1 + beta * float(np.sin(angle)) * deviation / mean,
    )
