"""Failure probability by Monte Carlo, at a cost that does not depend on the distance.

Only a leg's largest segments are drawn, exactly, as order statistics from exponential spacings. The rest is a sum of
truncated lognormals with light tails, and is drawn from the gamma distribution of the same mean and variance.
Failures come from one outsize segment or from many large ones, so some trials are pushed each way, and weighted back.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import floor, log, sqrt

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri

from weldrel.base.arrays import Floats
from weldrel.reliability.lognormal import Exposure, Lognormal

# Smaller probabilities decide nothing, and are not worth more trials.
NEGLIGIBLE = 1e-10
_MIN_BATCHES = 4
# This many of a leg's largest segments are drawn one by one.
LARGEST = 32
MAX_TRIALS = 2_000_000
_STRATA = 128
_BATCH = 16 * _STRATA
# Dividing a trial's spacings by one of these makes all of its largest segments larger.
_SQUEEZES = (1.4, 2.2, 4.0)
# The shares of the trials that are left alone, given one outsize segment, and given many large ones.
_UNPUSHED_SHARE = 0.4
_OUTSIZE_SHARE = 0.45
_SQUEEZED_SHARE = 0.15


@dataclass(frozen=True)
class Estimate:
    """A Monte Carlo estimate of the failure probability after some number of trials."""

    trials: int
    probability: float
    standard_error: float

    def reaches(self, relative_error: float) -> bool:
        return self.standard_error <= relative_error * max(self.probability, NEGLIGIBLE)


def monte_carlo(
    exposure: Exposure, strength: Lognormal, seed: int, relative_error: float, max_trials: int = MAX_TRIALS
) -> tuple[Estimate, ...]:
    """Estimate the failure probability to `relative_error`. Return the estimate after each batch of trials."""
    rng = np.random.default_rng(seed)
    return converge(lambda: _draw(exposure, strength, rng), strength, relative_error, max_trials)


def converge(
    draw: Callable[[], tuple[Floats, Floats]], strength: Lognormal, relative_error: float, max_trials: int
) -> tuple[Estimate, ...]:
    """Run a sampler in batches until it reaches `relative_error`, and return the estimate after each batch.

    `draw` gives summed damages and their weights, in rows that are independent of each other. The strength is
    integrated rather than drawn.
    """
    trace: list[Estimate] = []
    # Of weight, excess, weight², weight·excess and excess².
    sums = np.zeros(5)
    trials = 0
    centre = None
    while True:
        damage, weight = draw()
        with np.errstate(divide="ignore"):
            failing = ndtr((np.log(damage) - strength.mu) / strength.sigma)
        # Sums are taken about a first estimate, so that a tiny variance is not lost to cancellation.
        if centre is None:
            centre = float(np.average(failing, weights=weight))
        excess = (weight * (failing - centre)).sum(axis=1)
        weight = weight.sum(axis=1)
        sums += [weight.sum(), excess.sum(), np.sum(weight**2), np.sum(weight * excess), np.sum(excess**2)]
        trials += damage.size
        shift = sums[1] / sums[0]
        spread = max(sums[4] - 2 * shift * sums[3] + shift**2 * sums[2], 0.0)
        trace.append(Estimate(trials, float(np.clip(centre + shift, 0, 1)), float(sqrt(spread) / sums[0])))
        if trials >= max_trials or (len(trace) >= _MIN_BATCHES and trace[-1].reaches(relative_error)):
            return tuple(trace)


def _draw(exposure: Exposure, strength: Lognormal, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Draw one batch of trials by importance sampling. Return each one's summed damage and its weight."""
    legs = range(len(exposure))
    spacings = [rng.standard_exponential((min(LARGEST, floor(segments) + 1), _BATCH)) for _, segments in exposure]
    depths = [_outsize_depth(load, segments, strength) for load, segments in exposure]
    # Each leg is squeezed alone, and then all of them together.
    groups = [[leg] for leg in legs] + [list(legs)]
    squeezes = [(group, rate) for group in groups for rate in _SQUEEZES]
    shares = [_UNPUSHED_SHARE, *[_OUTSIZE_SHARE / len(legs)] * len(legs)]
    shares += [_SQUEEZED_SHARE / len(squeezes)] * len(squeezes)
    # Stratified: most of the variance lies in the size of the outsize segment.
    position = (np.arange(_BATCH) % _STRATA + rng.random(_BATCH)) / _STRATA
    starts = np.cumsum([0, *shares[:-1]])
    push = np.searchsorted(starts, position, side="right") - 1
    spacings[0][0, push == 0] = -np.log1p(-position[push == 0] / shares[0])
    for leg in legs:
        chosen = push == 1 + leg
        spacings[leg][0, chosen] = np.exp(-depths[leg] * (position[chosen] - starts[1 + leg]) / shares[1 + leg])
    for number, (group, rate) in enumerate(squeezes, 1 + len(legs)):
        for leg in group:
            spacings[leg][:, push == number] /= rate

    # The density of the whole mixture over the true density.
    ratios = [np.ones(_BATCH)]
    for leg in legs:
        first = spacings[leg][0]
        ratios.append(np.where((first < 1) & (np.log(first) >= -depths[leg]), np.exp(first) / (first * depths[leg]), 0))
    totals = [spacing.sum(axis=0) for spacing in spacings]
    for group, rate in squeezes:
        log_ratio = sum(len(spacings[leg]) * log(rate) - (rate - 1) * totals[leg] for leg in group)
        ratios.append(np.exp(np.minimum(log_ratio, 700)))
    weight = 1 / np.sum(np.array(shares)[:, None] * np.array(ratios), axis=0)
    damage = np.sum([_leg_damage(*exposure[leg], spacings[leg], rng) for leg in legs], axis=0)
    return damage.reshape(-1, _STRATA), weight.reshape(-1, _STRATA)


def _outsize_depth(load: Lognormal, segments: float, strength: Lognormal) -> float:
    """Return how small the first spacing must get, as −ln, for one segment to break a strong joint."""
    z = (strength.mu + 3 * strength.sigma - load.mu) / load.sigma
    return float(np.clip(8 - log(max(segments, 1)) - log_ndtr(-z), 8, 30))


def _leg_damage(load: Lognormal, segments: float, spacings: Floats, rng: np.random.Generator) -> Floats:
    """Return one leg's summed damage in each trial: its largest segments exactly, and the rest from a gamma."""
    count = float(floor(segments)) + (rng.random(_BATCH) < segments % 1)
    remaining = count - np.arange(len(spacings))[:, None]
    exceedance = -np.expm1(-np.cumsum(spacings / np.maximum(remaining, 1), axis=0))
    z = -ndtri(exceedance)
    damage = np.sum(np.exp(load.mu + load.sigma * z), axis=0, where=remaining > 0)
    if segments <= LARGEST:
        return damage
    rest = np.maximum(count - LARGEST, 1e-9)
    cut = z[-1]
    below, first, second = (log_ndtr(cut - order * load.sigma) for order in range(3))
    mean = np.exp(load.mu + load.sigma**2 / 2 + first - below)
    squared_cov = np.maximum(np.expm1(load.sigma**2 + second + below - 2 * first), 1e-30)
    return damage + rng.standard_gamma(rest / squared_cov) * mean * squared_cov
