"""The stress at a joint, as a weighted sum of gauges."""

from collections.abc import Sequence

import numpy as np

from weldrel.base.arrays import Floats
from weldrel.base.errors import InputError


def rosette_weights(angles_deg: Sequence[float], normal_deg: float, poisson: float, component: str) -> list[float]:
    """Weights that turn a rosette's strains into a stress over `E`, in plane stress: `across`, `along` or `shear`."""

    def strain_along(angle_deg: float) -> Floats:
        twice = np.radians(2 * (angle_deg - normal_deg))
        return np.array([1.0, np.cos(twice), np.sin(twice)])

    directions = np.array([strain_along(angle) for angle in angles_deg])
    if abs(np.linalg.det(directions)) < 0.05:
        raise InputError("the rosette's three gauges must point in three clearly different directions.")
    across = strain_along(normal_deg)
    along = strain_along(normal_deg + 90)
    wanted = {
        "across": (across + poisson * along) / (1 - poisson**2),
        "along": (along + poisson * across) / (1 - poisson**2),
        "shear": (strain_along(normal_deg + 45) - strain_along(normal_deg - 45)) / (2 * (1 + poisson)),
    }[component]
    return [float(weight) for weight in np.linalg.solve(directions.T, wanted)]


def combine(gauges: Sequence[Floats], weights: Sequence[float]) -> Floats:
    with np.errstate(invalid="ignore"):
        stress = gauges[0] * weights[0]
        for gauge, weight in zip(gauges[1:], weights[1:], strict=True):
            stress += gauge * weight
    return stress
