"""The check against reality: the cracks that a fleet's inspections should have found, against those that they did."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import exp

import numpy as np
from scipy.optimize import brentq
from scipy.special import pdtr, pdtrc

from weldrel.service.inspection import Inspected

SIGNIFICANCE = 0.05
_DAMAGES = 60


@dataclass(frozen=True)
class Reality:
    """`as_many` and `as_few` are the chances of so many cracks or more, and of so many or fewer."""

    expected: float
    as_many: float
    as_few: float
    stress_factor: float | None


def check_reality(joint: Inspected, damages: Sequence[float], found: int) -> Reality:
    """`damages` are each frame's at its last inspection, which for a cracked one is the one that found it."""

    def sound(log_factor: float) -> np.ndarray:
        own = np.array(damages) * exp(log_factor * joint.growth.slope)
        grid = np.unique(own)
        grid = grid if len(grid) <= _DAMAGES else np.quantile(grid, np.linspace(0, 1, _DAMAGES))
        return np.clip(np.interp(own, grid, [joint.sound(damage) for damage in grid]), 1e-300, 1)

    today = sound(0.0)
    # A frame is watched only until it cracks. The summed hazard allows for that, and the sum of chances would not.
    hazard = float(-np.log(today).sum())
    as_many = float(pdtrc(found - 1, hazard)) if found else 1.0
    factor = None
    if as_many < SIGNIFICANCE:
        wanted = min(found, len(damages) - 0.5)

        def excess(log_factor: float) -> float:
            return float(np.sum(1 - sound(log_factor))) - wanted

        factor = exp(brentq(excess, 0, 6, xtol=1e-9)) if excess(0) < 0 < excess(6) else None
    return Reality(float(np.sum(1 - today)), as_many, float(pdtr(found, hazard)), factor)
