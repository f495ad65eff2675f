"""How often the allowable distance is truly safe, on simulated routes whose truth is known."""

from collections.abc import Callable
from dataclasses import dataclass
from math import exp, log, sqrt

import numpy as np
from scipy.signal import lfilter

from benchmarks.measure import print_table
from weldrel.base.arrays import Floats
from weldrel.reliability.bounds import Sample, strength_bounds
from weldrel.reliability.guard import Moments
from weldrel.reliability.life import Life
from weldrel.reliability.lognormal import Lognormal
from weldrel.reliability.route import Measured, RouteLoad

SEGMENTS, SPECIMENS, CONFIDENCE, TARGET = 100, 12, 0.875, 0.001
STUDIES = 4000
_STRENGTH = Lognormal(0.0, 0.4)
_TRUE_KM = 3e6


@dataclass(frozen=True)
class Route:
    """`draw` gives one study's segments, whose true mean is `mean`. `sigma` is set where they are lognormal."""

    draw: Callable[[np.random.Generator], Floats]
    mean: float
    sigma: float | None = None


def lognormal(sigma: float, correlation: float = 0.0) -> Route:
    def draw(rng: np.random.Generator) -> Floats:
        shocks = rng.standard_normal(SEGMENTS) * np.append(1.0, np.full(SEGMENTS - 1, sqrt(1 - correlation**2)))
        return np.exp(sigma * lfilter([1], [1, -correlation], shocks))

    return Route(draw, exp(sigma**2 / 2), sigma)


def two_populations(share: float, factor: float) -> Route:
    def draw(rng: np.random.Generator) -> Floats:
        return rng.lognormal(0, 0.5, SEGMENTS) * np.where(rng.random(SEGMENTS) < share, factor, 1)

    return Route(draw, exp(0.125) * (1 + share * (factor - 1)))


def pareto(index: float) -> Route:
    return Route(lambda rng: 1 + rng.pareto(index, SEGMENTS), index / (index - 1))


ROUTES = {
    "lognormal, σ = 1": lognormal(1.0),
    "correlated, ρ = 0.8": lognormal(1.0, 0.8),
    "two populations: 4% of km 50 times as damaging": two_populations(0.04, 50),
    "heavy-tailed: lognormal, σ = 2.5": lognormal(2.5),
    "heavy-tailed: Pareto, index 2": pareto(2.0),
    "heavy-tailed: Pareto, index 1.5": pareto(1.5),
    "rare events: 1% of km 100 times as damaging": two_populations(0.01, 100),
}


def calibrate(route: Route, studies: int, seed: int = 1) -> Floats:
    """For each study, the paper's and our allowable distance as shares of the true one."""
    rng, truth = np.random.default_rng(seed), Life(_STRENGTH, TARGET)
    scale = truth.allowable_damage / _TRUE_KM / route.mean
    # Over millions of km the sum is its mean; only a wide lognormal still scatters enough to matter.
    true_km = _TRUE_KM
    if route.sigma:
        true_km = truth.distances([], RouteLoad.known(Lognormal(log(scale), route.sigma), 1)).allowable_km
    shares = []
    for _ in range(studies):
        damage, specimens = scale * route.draw(rng), rng.lognormal(_STRENGTH.mu, _STRENGTH.sigma, SPECIMENS)
        life = Life(strength_bounds(Sample.of(specimens), CONFIDENCE), TARGET)
        load = RouteLoad.of([Measured(Sample.of(damage), moments=Moments.of(damage))], CONFIDENCE)
        paper, guard = life.distances([], load), life.guard_distances([], load)
        assert guard is not None
        shares.append([paper.allowable_km, min(paper.allowable_km, guard.allowable_km)])
    return np.array(shares) / true_km


def _row(name: str, route: Route) -> list[str]:
    shares = calibrate(route, STUDIES)
    safe, given_away = np.mean(shares <= 1, axis=0), 1 - np.median(shares, axis=0)
    return [name, *(f"{share:.1%}" for share in safe), *(f"{share:.0%}" for share in given_away)]


def main() -> None:
    header = ["Route", "Truly safe: paper", "Truly safe: weldrel", "Life given away: paper", "Life given away: weldrel"]
    title = f"{STUDIES:,} studies of {SEGMENTS} segments and {SPECIMENS} specimens, at confidence {CONFIDENCE:.1%}"
    print_table(title, header, (_row(*route) for route in ROUTES.items()))
