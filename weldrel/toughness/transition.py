"""The Charpy transition curve: `lower + (upper − lower)/2·(1 + tanh((T − transition)/width))`, by least squares."""

from dataclasses import dataclass, replace
from math import atanh

import numpy as np
from scipy.optimize import least_squares
from scipy.special import stdtrit

from weldrel.base.arrays import Flags, Floats
from weldrel.base.errors import InputError

# A test is on a shelf where the curve has come within a tenth of its rise. Within a hundredth it is flat.
_ON_SHELF, _FLAT, _PER_SHELF = atanh(0.8), atanh(0.98), 2
_BAND = 0.9


@dataclass(frozen=True)
class Transition:
    """Nine tests in ten lie within `band` × √energy of the curve."""

    lower_shelf_j: float
    upper_shelf_j: float
    transition_c: float
    width_c: float
    band: float = 0.0

    def energy(self, temperature_c: Floats) -> Floats:
        rise = (1 + np.tanh((temperature_c - self.transition_c) / self.width_c)) / 2
        return self.lower_shelf_j + (self.upper_shelf_j - self.lower_shelf_j) * rise

    def temperature(self, energy_j: float) -> float | None:
        rise = (energy_j - self.lower_shelf_j) / (self.upper_shelf_j - self.lower_shelf_j)
        return self.transition_c + self.width_c * atanh(2 * rise - 1) if 0 < rise < 1 else None


def fit_transition(
    temperature: Floats, energy: Floats, censored: Flags, lower: float | None, upper: float | None
) -> Transition:
    """A shelf that is given is held. An energy beyond the machine counts only where the curve lies below it."""
    free = np.array([lower is None, upper is None, True, True])
    if len(np.unique(temperature)) <= max(free.sum(), 2):
        raise InputError(f"too few temperatures: this curve needs {free.sum() + 1}. Add tests, or give its shelves.")
    span, given = float(np.ptp(temperature)), np.array([lower or 0.0, upper or 0.0, 0.0, 0.0])

    def curve(point: Floats) -> Transition:
        values = given.copy()
        values[free] = point
        return Transition(*values.tolist())

    def residuals(point: Floats) -> Floats:
        above = energy - curve(point).energy(temperature)
        return np.where(censored, np.maximum(above, 0), above)

    least = np.array([0, 0, temperature.min() - span, span / 1000])[free]
    most = np.array([energy.max(), 10 * energy.max(), temperature.max() + span, 3 * span])[free]
    tight = {"xtol": 1e-14, "ftol": 1e-14, "gtol": 1e-14}
    fits = [
        least_squares(
            residuals, np.array([energy.min(), energy.max(), at, span / 8])[free], "3-point", (least, most), **tight
        )
        for at in np.quantile(temperature, [0.5, 0.25, 0.75])
    ]
    best = next(fit for fit in fits if fit.cost <= min(other.cost for other in fits) * (1 + 1e-9))
    found = curve(best.x)
    if found.upper_shelf_j <= 1.01 * found.lower_shelf_j or np.corrcoef(temperature, energy)[0, 1] <= 0:
        raise InputError("the energy does not rise with the temperature, so there is no transition to fit.")
    place = (temperature - found.transition_c) / found.width_c
    on_shelves = {"lower": np.sum(place < -_ON_SHELF), "upper": np.sum((place > _ON_SHELF) & ~censored)}
    if lacking := [
        name for name, is_free in zip(on_shelves, free, strict=False) if is_free and on_shelves[name] < _PER_SHELF
    ]:
        keys = " and ".join(f"{name}_shelf_j" for name in lacking)
        raise InputError(
            f"fewer than two tests lie on the {' or the '.join(lacking)} shelf. Give {keys}, or test there."
        )
    if len(np.unique(temperature[np.abs(place) < _FLAT])) < 2:
        raise InputError(
            "fewer than two temperatures lie between the shelves, so they do not settle the curve. Test there."
        )
    freedom = len(energy) - int(free.sum())
    scatter = np.sqrt(np.sum(best.fun**2 / np.maximum(found.energy(temperature), 1.0)) / freedom)
    # A further test also meets the error of the curve itself: on average, the parameters' share of the tests.
    scatter *= np.sqrt(1 + free.sum() / len(energy))
    return replace(found, band=float(stdtrit(freedom, (1 + _BAND) / 2) * scatter))
