"""Charpy scatter at one temperature: a three-parameter Weibull, or a brittle and a ductile one mixed (eqs. 22, 23)."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace
from itertools import pairwise, product
from math import exp, log

import numpy as np
from scipy.optimize import minimize
from scipy.special import chdtrc

from weldrel.base.arrays import Flags, Floats
from weldrel.base.errors import InputError
from weldrel.companions import thresholds

# Below a shape of 1 the likelihood has no maximum; a very large one lets a mode collapse onto a few equal values.
_SHAPES = (1.0, 30.0)
# The least share of a mode, and its least spread (scale over shape) as a share of its median.
_MIN_SHARE = 0.05
_NARROWEST = 0.02
_FIRST_SHAPES = (1.6, 2.5, 4.0)


@dataclass(frozen=True)
class Mode:
    """One three-parameter Weibull distribution, and its share of the specimens."""

    share: float
    shape: float
    scale: float
    location: float

    def cdf(self, energy: Floats) -> Floats:
        return -np.expm1(-((np.maximum(energy - self.location, 0) / self.scale) ** self.shape))

    @property
    def median(self) -> float:
        return self.location + self.scale * log(2) ** (1 / self.shape)


@dataclass(frozen=True)
class ScatterFit:
    """A fitted distribution, with its modes in rising order of energy.

    It is not `settled` if only one start reaches it, or if another start ends elsewhere and is about as likely.
    """

    modes: tuple[Mode, ...]
    log_likelihood: float
    n: int
    settled: bool = True

    @property
    def parameters(self) -> int:
        return 4 * len(self.modes) - 1

    @property
    def information_criterion(self) -> float:
        """The Bayesian information criterion. Lower is better."""
        return self.parameters * log(self.n) - 2 * self.log_likelihood

    def cdf(self, energy: Floats) -> Floats:
        return np.sum([mode.share * mode.cdf(energy) for mode in self.modes], axis=0)


def _modes(point: Floats, unit: float) -> list[Mode]:
    """Unpack the optimiser's point into modes.

    It holds, for each mode, the logarithms of shape and scale and then the location, and last the first mode's share.
    Scale and location are in multiples of `unit`.
    """
    shares = [1.0] if len(point) == 3 else [float(point[6]), 1 - float(point[6])]
    return [
        Mode(share, exp(point[3 * i]), unit * exp(point[3 * i + 1]), unit * float(point[3 * i + 2]))
        for i, share in enumerate(shares)
    ]


def _misfit(point: Floats, energy: Floats, censored: Flags, unit: float) -> tuple[float, Floats]:
    """Return the negative log-likelihood and its exact gradient.

    With a gradient by differences, rounding would decide where a fit stops.
    """
    modes = _modes(point, unit)
    terms = []
    slopes = []
    # 1 for a measured energy, which adds its density, and 0 for a censored one, which adds only its survival.
    measured = ~censored
    for mode in modes:
        above = energy > mode.location
        k = mode.shape
        reduced = np.where(above, (energy - mode.location) / mode.scale, 1.0)
        logs = np.log(reduced)
        hazard = np.where(above, np.minimum(reduced**k, 1e30), 0)
        terms.append(log(mode.share) + measured * np.where(above, log(k / mode.scale) + (k - 1) * logs, -1e3) - hazard)
        by_location = (k * hazard - measured * (k - 1)) / reduced * unit / mode.scale
        by_shape = measured * (1 + k * logs) - k * hazard * logs
        by_scale = k * (hazard - measured)
        slopes.append(above * np.array([by_shape, by_scale, by_location]))
    total = np.logaddexp.reduce(terms, axis=0)
    weights = np.exp(np.array(terms) - total)
    gradient = [value for slope, weight in zip(slopes, weights, strict=True) for value in (slope * weight).sum(axis=1)]
    if len(modes) == 2:
        gradient.append(np.sum(weights[0] / modes[0].share - weights[1] / modes[1].share))
    return -float(total.sum()), -np.array(gradient)


def _fit(energy: Floats, censored: Flags, starts: Sequence[Sequence[Floats]]) -> ScatterFit:
    """Fit by maximum likelihood from several starts, and return the best fit.

    Each start splits the energies into one part for each mode. A mode's location stays below the least of its part.
    """
    fits = []
    unit = float(energy.mean())
    for parts, shape in product(starts, _FIRST_SHAPES):
        start = []
        bounds = []
        for part in parts:
            location = max(0.0, float(part.min() - 0.2 * shape * part.std() - 0.01 * unit))
            start += [log(shape), log((part.mean() - location) / unit), location / unit]
            bounds += [(log(_SHAPES[0]), log(_SHAPES[1])), (-5.0, 4.0), (0.0, 0.999 * float(part.min()) / unit)]
        if len(parts) == 2:
            start.append(len(parts[0]) / len(energy))
            bounds.append((_MIN_SHARE, 1 - _MIN_SHARE))
        options = {"ftol": 1e-15, "gtol": 1e-9, "maxcor": 20, "maxiter": 400}
        found = minimize(_misfit, start, (energy, censored, unit), "L-BFGS-B", jac=True, bounds=bounds, options=options)
        if np.isfinite(found.fun):
            modes = tuple(sorted(_modes(found.x, unit), key=lambda mode: mode.median))
            fits.append(ScatterFit(modes, -float(found.fun), len(energy)))
    if not fits:
        raise InputError("the Weibull fit of the energies does not converge. Check them for a wrong value or unit.")
    # Drop fits with a mode on a few close values. That is likely but means nothing, and is found only by chance.
    fits = [fit for fit in fits if all(m.scale / m.shape > _NARROWEST * m.median for m in fit.modes)] or fits
    best = max(fits, key=lambda fit: fit.log_likelihood)
    rivals = [fit for fit in fits if fit.log_likelihood > best.log_likelihood - thresholds.RIVAL_FIT_LOG_LIKELIHOOD]
    values = np.array([[astuple(mode) for mode in fit.modes] for fit in rivals]) / (1, 1, unit, unit)
    rivals_agree = np.ptp(values, axis=0).max() < thresholds.RIVAL_FIT_AGREEMENT
    return replace(best, settled=bool(len(rivals) > 1 and rivals_agree))


def fit_scatter(energy: Floats, censored: Flags) -> list[ScatterFit]:
    """Fit a single Weibull to one temperature's energies, and also a mixture of two if there are enough tests."""
    measured = np.sort(energy[~censored])
    if len(measured) < thresholds.WEIBULL_FEWEST_TESTS:
        raise InputError(
            f"too few tests: {len(measured)} energies were measured, "
            f"and a Weibull fit needs {thresholds.WEIBULL_FEWEST_TESTS}."
        )
    if len(np.unique(measured)) < thresholds.WEIBULL_FEWEST_DISTINCT_ENERGIES:
        raise InputError("the energies hardly differ, so they show no scatter to fit.")
    if energy.min() <= 0:
        raise InputError("an energy of 0 has no likelihood in a Weibull model. Give the machine's resolution instead.")
    ordered = np.sort(energy)
    fits = [_fit(energy, censored, [[ordered]])]
    if len(measured) >= thresholds.MIXTURE_FEWEST_TESTS:
        # Start from a split at the widest gap between energies, and from one at each quartile.
        widest = 3 + int(np.argmax(np.diff(ordered)[2:-2]))
        cuts = sorted({widest, *(int(share * len(measured)) for share in (0.25, 0.5, 0.75))})
        fits.append(_fit(energy, censored, [[ordered[:cut], ordered[cut:]] for cut in cuts]))
    return fits


def chi_square_p(fit: ScatterFit, energy: Floats, censored: Flags) -> float | None:
    """Return the p-value of a chi-square test of the fit, or None if there are too few classes.

    The classes are equally likely, and expect about five tests each. Energies beyond the machine are one class.
    """
    limit = float(fit.cdf(energy[censored].min(keepdims=True))[0]) if censored.any() else 1.0
    classes = min(int(limit * len(energy) / 5), max(10, int(2 * len(energy) ** 0.4)))
    edges = np.linspace(0, limit, classes + 1)
    edges = np.append(edges, 1.0) if (1 - limit) * len(energy) >= 1 else np.append(edges[:-1], 1.0)
    freedom = len(edges) - 2 - fit.parameters
    if freedom < 1:
        return None
    observed = np.histogram(np.where(censored, 1.0, fit.cdf(energy)), edges)[0]
    expected = np.diff(edges) * len(energy)
    return float(chdtrc(freedom, np.sum((observed - expected) ** 2 / expected)))


def transition_temperature(fits: Sequence[tuple[float, ScatterFit]]) -> float | None:
    """Return the temperature at which the brittle share falls through one half, or None.

    A single mode counts as brittle if it lies below the energy that divides the mixtures' modes, and else as ductile.
    """
    divides = [(fit.modes[0].median + fit.modes[1].median) / 2 for _, fit in fits if len(fit.modes) == 2]
    if not divides:
        return None
    divide = float(np.mean(divides))
    shares = [
        (at, fit.modes[0].share if len(fit.modes) == 2 else float(fit.modes[0].median < divide)) for at, fit in fits
    ]
    crossings = [
        colder + (warmer - colder) * (before - 0.5) / (before - after)
        for (colder, before), (warmer, after) in pairwise(sorted(shares))
        if before >= 0.5 > after
    ]
    return max(crossings, default=None)
