"""Plain Monte Carlo: every segment of every trial is drawn. It is slow, and simple enough to be the yardstick.

It has a module of its own so that the other methods do not wait for the compiler.
"""

from math import exp, floor

import numba
import numpy as np

from weldrel.base.arrays import Floats
from weldrel.base.errors import InputError
from weldrel.compiled import cached
from weldrel.reliability.lognormal import Exposure, Lognormal
from weldrel.reliability.monte_carlo import Estimate, converge

MAX_DRAWS = 2_000_000_000
_MIN_BATCH = 25


def _add_leg(damage: Floats, mu: float, sigma: float, segments: float, rng: np.random.Generator) -> None:
    """Add one leg's segments to the damage of each trial."""
    whole = floor(segments)
    for trial in range(len(damage)):
        total = 0.0
        for _ in range(whole + (rng.random() < segments - whole)):
            total += exp(mu + sigma * rng.standard_normal())
        damage[trial] += total


_REAL = numba.float64
add_leg = cached(_add_leg, (_REAL[::1], _REAL, _REAL, _REAL, numba.typeof(np.random.default_rng(0))), nogil=True)


def plain_monte_carlo(
    exposure: Exposure, strength: Lognormal, seed: int, relative_error: float, max_draws: int = MAX_DRAWS
) -> tuple[Estimate, ...]:
    """Return the estimate after each batch, until it reaches `relative_error` or the draws run out."""
    segments = max(1.0, sum(count for _, count in exposure))
    max_trials = min(int(max_draws / segments), 20_000_000)
    if max_trials < 4 * _MIN_BATCH:
        raise InputError(
            f"plain_monte_carlo draws all {segments:.3g} segments in every trial, and its {max_draws:.0e} draws "
            "would give too few trials. Use method: monte_carlo."
        )
    rng = np.random.default_rng(seed)
    batch = int(np.clip(max_trials // 200, _MIN_BATCH, 20_000))

    def draw() -> tuple[Floats, Floats]:
        damage = np.zeros(batch)
        for load, count in exposure:
            add_leg(damage, load.mu, load.sigma, count, rng)
        return damage[:, None], np.ones((batch, 1))

    return converge(draw, strength, relative_error, max_trials)
