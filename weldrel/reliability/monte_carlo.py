"""Monte Carlo at a cost that does not depend on the distance.

Only a leg's largest segments are drawn, exactly, as order statistics from exponential spacings. The rest is a sum of
truncated lognormals with light tails, and is drawn from the gamma distribution of the same mean and variance.
Failures come from one outsize segment or from many large ones, so some trials are pushed each way, and weighted back.
"""

from math import floor, log

import numpy as np
from scipy.special import log_ndtr, ndtri

from weldrel.base.arrays import Floats
from weldrel.reliability.estimate import Estimate, converge
from weldrel.reliability.lognormal import Exposure, Lognormal

LARGEST = 32
MAX_TRIALS = 2_000_000
_STRATA = 128
_BATCH = 16 * _STRATA
_SQUEEZES = (1.4, 2.2, 4.0)
_UNPUSHED_SHARE = 0.4
_OUTSIZE_SHARE = 0.45
_SQUEEZED_SHARE = 0.15


def monte_carlo(
    exposure: Exposure, strength: Lognormal, seed: int, relative_error: float, max_trials: int = MAX_TRIALS
) -> tuple[Estimate, ...]:
    rng = np.random.default_rng(seed)
    return converge(lambda: _draw(exposure, strength, rng), strength, relative_error, max_trials)


def _draw(exposure: Exposure, strength: Lognormal, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """One batch of trials by importance sampling: each one's summed damage, and its weight."""
    legs = range(len(exposure))
    spacings = [rng.standard_exponential((min(LARGEST, floor(segments) + 1), _BATCH)) for _, segments in exposure]
    depths = [_outsize_depth(load, segments, strength) for load, segments in exposure]
    squeezes = [(group, rate) for group in [*([leg] for leg in legs), list(legs)] for rate in _SQUEEZES]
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
    """How small, in natural logarithms, the first spacing must get for one segment to break a strong joint."""
    z = (strength.mu + 3 * strength.sigma - load.mu) / load.sigma
    return float(np.clip(8 - log(max(segments, 1)) - log_ndtr(-z), 8, 30))


def _leg_damage(load: Lognormal, segments: float, spacings: Floats, rng: np.random.Generator) -> Floats:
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
