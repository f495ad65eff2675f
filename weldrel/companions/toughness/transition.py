"""The Charpy transition curve: `lower + (upper − lower)/2·(1 + tanh((T − transition)/width))`, by least squares."""

from dataclasses import dataclass, replace
from math import atanh

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.optimize import least_squares
from scipy.special import stdtrit

from weldrel.base.arrays import Flags, Floats
from weldrel.base.errors import InputError
from weldrel.companions import thresholds

# Distances from the transition temperature, in widths.
_ON_SHELF = atanh(thresholds.SHELF_RISE_SHARE)
_FLAT = atanh(thresholds.FLAT_RISE_SHARE)
# The share of tests that the band holds.
_BAND = 0.9
# The fit starts from this many of the grid's lowest valleys.
_VALLEYS = 4


@dataclass(frozen=True)
class Transition:
    """A transition curve. Nine tests in ten lie within `band` × √energy of it."""

    lower_shelf_j: float
    upper_shelf_j: float
    transition_c: float
    width_c: float
    band: float = 0.0

    def energy(self, temperature_c: Floats) -> Floats:
        """Return the curve's energy in J at each temperature."""
        rise = (1 + np.tanh((temperature_c - self.transition_c) / self.width_c)) / 2
        return self.lower_shelf_j + (self.upper_shelf_j - self.lower_shelf_j) * rise

    def temperature(self, energy_j: float) -> float | None:
        """Return the temperature in °C at which the curve has an energy, or None if it never does."""
        rise = (energy_j - self.lower_shelf_j) / (self.upper_shelf_j - self.lower_shelf_j)
        return self.transition_c + self.width_c * atanh(2 * rise - 1) if 0 < rise < 1 else None


def _starts(
    temperature: Floats, energy: Floats, censored: Flags, lower: float | None, upper: float | None
) -> list[Floats]:
    """Find starting points for the fit: the lowest valleys of the sum of squares, of which real series have several.

    They are sought on a grid of transitions and widths. At each point the shelves follow by linear least squares.
    """
    span = float(np.ptp(temperature))
    levels = np.unique(temperature)
    between = np.quantile(levels, np.linspace(0, 1, 4 * min(len(levels) - 1, 50) + 1))
    centres = np.unique([*between, *np.linspace(levels[0] - span / 2, levels[-1] + span / 2, 101)])
    widths = np.geomspace(span / 500, 2 * span, 40)
    points = np.empty((len(widths), len(centres), 4))
    costs = np.empty((len(widths), len(centres)))
    for row, width in enumerate(widths):
        rise = (1 + np.tanh((temperature - centres[:, None]) / width)) / 2
        low, high = _shelves(rise, energy, lower, upper)
        above = energy - low[:, None] - (high - low)[:, None] * rise
        costs[row] = np.sum(np.where(censored, np.maximum(above, 0), above) ** 2, axis=1)
        points[row] = np.column_stack([low, high, centres, np.full(len(centres), width)])
    # The best transition of every fifth width is tried too, since a narrow valley can pass between the grid's points.
    chosen = [(row, int(np.argmin(costs[row]))) for row in range(0, len(widths), 5)]
    around = sliding_window_view(np.pad(costs, 1, constant_values=np.inf), (3, 3)).min(axis=(2, 3))
    valleys = sorted(map(tuple, np.argwhere(costs <= around)), key=lambda place: costs[place])
    return [points[place] for place in dict.fromkeys([*valleys[:_VALLEYS], *chosen])]


def _shelves(rise: Floats, energy: Floats, lower: float | None, upper: float | None) -> tuple[Floats, Floats]:
    """Fit the shelves that are not given, for each row of `rise`. The lower one cannot be negative."""
    fall = 1 - rise
    tiny = 1e-12
    centred = rise - rise.mean(axis=1, keepdims=True)
    low = np.full(len(rise), lower or 0.0)
    if lower is None and upper is None:
        low = energy.mean() - rise.mean(axis=1) * (centred @ energy) / (np.sum(centred**2, axis=1) + tiny)
    elif lower is None:
        low = np.sum(fall * (energy - (upper or 0.0) * rise), axis=1) / (np.sum(fall**2, axis=1) + tiny)
    low = np.maximum(low, 0)
    high = np.sum(rise * (energy - low[:, None] * fall), axis=1) / (np.sum(rise**2, axis=1) + tiny)
    return low, np.clip(high, 0, 10 * energy.max()) if upper is None else np.full(len(rise), upper)


def fit_transition(
    temperature: Floats, energy: Floats, censored: Flags, lower: float | None, upper: float | None
) -> Transition:
    """Fit the transition curve, and refuse one that the tests do not settle.

    A shelf that is given is held. An energy beyond the machine counts only where the curve lies below it.
    """
    free = np.array([lower is None, upper is None, True, True])
    if len(np.unique(temperature)) <= max(free.sum(), 2):
        raise InputError(f"too few temperatures: this curve needs {free.sum() + 1}. Add tests, or give its shelves.")
    if not np.ptp(energy):
        raise InputError("the energy does not rise with the temperature, so there is no transition to fit.")
    span = float(np.ptp(temperature))
    given = np.array([lower or 0.0, upper or 0.0, 0.0, 0.0])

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
    starts = _starts(temperature, energy, censored, lower, upper)
    fits = [
        least_squares(residuals, np.clip(start[free], least, most), "3-point", (least, most), **tight)
        for start in starts
    ]
    best = min(fits, key=lambda fit: fit.cost)
    found = curve(best.x)
    does_not_rise = found.upper_shelf_j <= thresholds.LEAST_SHELF_RATIO * found.lower_shelf_j
    if does_not_rise or np.corrcoef(temperature, energy)[0, 1] <= 0:
        raise InputError("the energy does not rise with the temperature, so there is no transition to fit.")
    _require_support(found, temperature, censored, lower, upper)
    freedom = len(energy) - int(free.sum())
    scatter = np.sqrt(np.sum(best.fun**2 / np.maximum(found.energy(temperature), 1.0)) / freedom)
    # A further test also meets the error of the curve itself: on average, the parameters' share of the tests.
    scatter *= np.sqrt(1 + free.sum() / len(energy))
    return replace(found, band=float(stdtrit(freedom, (1 + _BAND) / 2) * scatter))


def _require_support(
    curve: Transition, temperature: Floats, censored: Flags, lower: float | None, upper: float | None
) -> None:
    """Refuse a curve unless there are tests on each fitted shelf, and between the shelves."""
    place = (temperature - curve.transition_c) / curve.width_c
    lacking = []
    if lower is None and np.sum(place < -_ON_SHELF) < thresholds.SHELF_FEWEST_TESTS:
        lacking.append("lower")
    if upper is None and np.sum((place > _ON_SHELF) & ~censored) < thresholds.SHELF_FEWEST_TESTS:
        lacking.append("upper")
    if lacking:
        keys = " and ".join(f"{name}_shelf_j" for name in lacking)
        raise InputError(
            f"fewer than two tests lie on the {' or the '.join(lacking)} shelf. Give {keys}, or test there."
        )
    if len(np.unique(temperature[np.abs(place) < _FLAT])) < 2:
        raise InputError(
            "fewer than two temperatures lie between the shelves, so they do not settle the curve. Test there."
        )
