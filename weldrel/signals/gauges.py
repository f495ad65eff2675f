"""The stress at a joint, as a weighted sum of gauges."""

from collections.abc import Sequence

import numpy as np

from weldrel.base.arrays import Floats
from weldrel.base.errors import InputError


def rosette_weights(angles_deg: Sequence[float], normal_deg: float, poisson: float) -> list[float]:
    """Weights that turn a rosette's strains into `σ / E` normal to the weld, in plane stress."""

    def strain_along(angle_deg: float) -> Floats:
        twice = np.radians(2 * (angle_deg - normal_deg))
        return np.array([1.0, np.cos(twice), np.sin(twice)])

    directions = np.array([strain_along(angle) for angle in angles_deg])
    if abs(np.linalg.det(directions)) < 0.05:
        raise InputError("the rosette's three gauges must point in three clearly different directions.")
    wanted = (strain_along(normal_deg) + poisson * strain_along(normal_deg + 90)) / (1 - poisson**2)
    return [float(weight) for weight in np.linalg.solve(directions.T, wanted)]


def combine(gauges: Sequence[Floats], weights: Sequence[float]) -> Floats:
    with np.errstate(invalid="ignore"):
        stress = gauges[0] * weights[0]
        for gauge, weight in zip(gauges[1:], weights[1:], strict=True):
            stress += gauge * weight
    return stress
