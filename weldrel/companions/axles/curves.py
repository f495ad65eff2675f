"""Bending stress in curves (eqs. 6 and 7): `mean/σst = A·αy + K·R^D + 1` and `sd/σst = a·R^(−b) + c`."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from weldrel.base.arrays import Floats
from weldrel.base.errors import InputError
from weldrel.base.units import GRAVITY
from weldrel.companions import thresholds

# The range in which the exponent of the radius is sought.
_EXPONENTS = (0.02, 4.0)


def excess_acceleration(radius_m: Floats, cant_mm: Floats, speed_kmh: Floats, gauge_mm: float) -> Floats:
    """Return the lateral acceleration that the cant does not balance, in g. Straight track has an infinite radius."""
    return (speed_kmh / 3.6) ** 2 / (GRAVITY * radius_m) - cant_mm / gauge_mm


@dataclass(frozen=True)
class CurveModel:
    """The mean and the standard deviation of the bending stress in a curve, as multiples of the static stress."""

    acceleration_factor: float
    mean_factor: float
    mean_exponent: float
    sd_factor: float
    sd_exponent: float
    sd_floor: float

    def mean_ratio(self, radius_m: Floats, acceleration: Floats) -> Floats:
        """Return the mean over the static stress (eq. 6). `acceleration` is the excess, in g."""
        return self.acceleration_factor * acceleration + self.mean_factor * radius_m**self.mean_exponent + 1

    def sd_ratio(self, radius_m: Floats) -> Floats:
        """Return the standard deviation over the static stress (eq. 7)."""
        return self.sd_factor * radius_m**-self.sd_exponent + self.sd_floor


def fit_curve_model(radius_m: Floats, acceleration: Floats, mean_ratio: Floats, sd_ratio: Floats) -> CurveModel:
    """Fit the curve model to measured curves by least squares."""
    if len(radius_m) < thresholds.AXLE_FEWEST_CURVES or len(np.unique(radius_m)) < thresholds.AXLE_FEWEST_RADII:
        raise InputError(
            f"too few measured curves: the curve model needs {thresholds.AXLE_FEWEST_CURVES} of axle 1, "
            f"with {thresholds.AXLE_FEWEST_RADII} different radii. Give each a `curve`."
        )
    linear, factor, exponent = _fit_power(radius_m, acceleration, mean_ratio - 1, "mean")
    floor, sd_factor, sd_exponent = _fit_power(radius_m, np.ones(len(radius_m)), sd_ratio, "deviation")
    return CurveModel(linear, factor, -exponent, sd_factor, sd_exponent, floor)


def _fit_power(radius_m: Floats, other: Floats, observed: Floats, what: str) -> tuple[float, float, float]:
    """Fit `observed = p·other + q·R^(−e)`, and return p, q and e.

    For a given exponent the rest is linear, so only the exponent is searched.
    """
    middle = float(np.median(radius_m))

    def solved(exponent: float) -> tuple[Floats, Floats, int]:
        """Return the residuals, the coefficients and the rank of the linear fit at one exponent."""
        design = np.column_stack([other, (radius_m / middle) ** -exponent])
        coefficients, _, rank, _ = np.linalg.lstsq(design, observed, rcond=1e-8)
        return design @ coefficients - observed, coefficients, int(rank)

    start = min(np.geomspace(*_EXPONENTS, 60)[1:-1], key=lambda exponent: np.sum(solved(exponent)[0] ** 2))
    fit = least_squares(lambda at: solved(at[0])[0], [start], bounds=_EXPONENTS, xtol=1e-14, ftol=1e-14, gtol=1e-14)
    exponent = float(fit.x[0])
    _, (linear, power), rank = solved(exponent)
    if not fit.success or rank < 2 or not _EXPONENTS[0] * 1.01 < exponent < _EXPONENTS[1] * 0.99:
        raise InputError(
            f"the curve model's fit of the {what} does not converge: the measured curves do not follow a power of the "
            "radius. Add curves over a wider range of radii and speeds, or leave out `line`."
        )
    return float(linear), float(power) * middle**exponent, exponent
