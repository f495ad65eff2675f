"""How often the allowable distance is truly safe, on simulated routes whose truth is known.

It calls the functions that the stages `loads` and `assess` call. A test holds it to a whole study's answer.
"""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from math import exp, sqrt

import numpy as np
from scipy.signal import lfilter

from benchmarks.measure import print_table
from weldrel.base.arrays import Floats
from weldrel.reliability.bounds import Sample, strength_bounds
from weldrel.reliability.combined import ParameterDraws
from weldrel.reliability.guard import Moments
from weldrel.reliability.life import CaseSample, RouteLoad
from weldrel.reliability.lognormal import Lognormal
from weldrel.reliability.psf import allowable_damage, reliability_index
from weldrel.reliability.uncertainty import LoadUncertainty, StrengthUncertainty
from weldrel.service.conditions import LevelFit
from weldrel.service.places import VisitArrays, measured_line

CONFIDENCE = 0.875
TARGET = 0.001
STUDIES = 3000
SEGMENTS = (30, 100, 300)
SPECIMENS = (6, 12, 40)
TRIPS = (1, 2, 4, 8)
STRENGTH = Lognormal(0.0, 0.4)


@dataclass(frozen=True)
class Route:
    """A simulated route. `draw` gives the damages of `n` segments, whose true mean is `mean`."""

    draw: Callable[[np.random.Generator, int], Floats]
    mean: float


def lognormal(sigma: float, correlation: float = 0.0) -> Route:
    def draw(rng: np.random.Generator, n: int) -> Floats:
        shocks = rng.standard_normal(n) * np.append(1.0, np.full(n - 1, sqrt(1 - correlation**2)))
        return np.exp(sigma * lfilter([1], [1, -correlation], shocks))

    return Route(draw, exp(sigma**2 / 2))


def two_populations(share: float, factor: float) -> Route:
    def draw(rng: np.random.Generator, n: int) -> Floats:
        return rng.lognormal(0, 0.5, n) * np.where(rng.random(n) < share, factor, 1)

    return Route(draw, exp(0.125) * (1 + share * (factor - 1)))


ROUTES = {
    "lognormal, σ 0.5": lognormal(0.5),
    "lognormal, σ 1": lognormal(1.0),
    "lag-1 correlation 0.8": lognormal(1.0, 0.8),
    "4% of km 50 times as damaging": two_populations(0.04, 50),
    "lognormal, σ 2.5": lognormal(2.5),
    "Pareto, index 1.5": Route(lambda rng, n: 1 + rng.pareto(1.5, n), 3.0),
    "5% of km 1,000 times gentler": two_populations(0.05, 0.001),
    "gamma, shape 0.5": Route(lambda rng, n: rng.gamma(0.5, 1, n), 0.5),
    "1% of km 100 times as damaging": two_populations(0.01, 100),
}


def answers(trips: Floats, tests: Sequence[Floats], covered: bool, trip_sd_log: float) -> list[tuple[float, float]]:
    """For each set of critical damages, return the km by the paper with its guard and by the combined bound.

    Both use the closed form, since over millions of km the summed damage is its mean.
    """
    damage = trips.ravel()
    trip, segment = np.indices(trips.shape).reshape(2, -1)
    ones = np.ones(len(damage))
    unknown = np.zeros_like(trip)
    start_km = segment.astype(float)
    visits = VisitArrays(trip, unknown, unknown, start_km, start_km + 1, damage, ones, ones)
    line = measured_line(visits, np.ones(len(trips), bool), 1.0, one_way=True)
    load = LoadUncertainty.of_places(line.per_km, line.length_km, line.mean_per_km, line.covered_km, CONFIDENCE)
    load = replace(load, covered=float(covered), trips=LevelFit(line.levels).scatter(), trip_sd_log=trip_sd_log)
    paper = RouteLoad.of([CaseSample(Sample.of(damage), moments=Moments.of(damage))], CONFIDENCE)
    paper_per_km = max(paper.damage_per_km, paper.guard_per_km)
    results = []
    for sample in map(Sample.of, tests):
        by_paper = allowable_damage(strength_bounds(sample, CONFIDENCE), TARGET) / paper_per_km
        draws = ParameterDraws.of(StrengthUncertainty(sample.mean_log, sample.sd_log, sample), load)
        results.append((by_paper, draws.life_km(reliability_index(TARGET), CONFIDENCE)))
    return results


def calibrate(
    route: str,
    segments: int,
    trips: int = 1,
    true_sd: float = 0.0,
    covered: bool = False,
    specimens: Sequence[int] = SPECIMENS,
    studies: int = STUDIES,
) -> Floats:
    """Simulate studies, and return each answer over the true life, by study, number of specimens and bound.

    Where the trips differ (`true_sd`), the bound assumes the default scatter between them.
    """
    rng = np.random.default_rng(1)
    shares = []
    for _ in range(studies):
        places = ROUTES[route].draw(rng, segments)
        runs = np.outer(rng.lognormal(-(true_sd**2) / 2, true_sd, trips), places)
        tests = [rng.lognormal(STRENGTH.mu, STRENGTH.sigma, count) for count in specimens]
        true_km = allowable_damage(STRENGTH, TARGET) / (places.mean() if covered else ROUTES[route].mean)
        shares.append(np.array(answers(runs, tests, covered, 0.25 if true_sd else 0.0)) / true_km)
    return np.array(shares)


def safe_share_cell(shares: Floats) -> str:
    """Give the share of answers that are safe, and the median answer over the true life."""
    return f"{np.mean(shares <= 1):.1%}, {np.median(shares):.2f}"


def _by_size(route: str) -> tuple[list[str], list[str]]:
    runs = {segments: calibrate(route, segments) for segments in SEGMENTS}
    cells = {(n, m): runs[n][:, i] for n, (i, m) in product(SEGMENTS, enumerate(SPECIMENS))}
    whole = calibrate(route, 100, covered=True, specimens=[12])[:, 0, 1]
    return (
        [route, safe_share_cell(cells[100, 12][:, 0]), safe_share_cell(cells[100, 12][:, 1]), safe_share_cell(whole)],
        [route, *(f"{np.mean(shares[:, 1] <= 1):.0%}" for shares in cells.values())],
    )


def _by_trips(true_sd: float, route: str, covered: bool) -> list[str]:
    runs = (calibrate(route, 100, trips, true_sd, covered, [12], STUDIES // 2)[:, 0] for trips in TRIPS)
    return [route, str(true_sd), *(safe_share_cell(shares[:, 1]) for shares in runs)]


def _trip_rows(pool: ProcessPoolExecutor) -> Iterator[list[str]]:
    for row in pool.map(partial(_by_trips, route="lognormal, σ 1", covered=True), (0.1, 0.25, 0.6)):
        yield ["any, measured whole", *row[1:]]
    yield from pool.map(partial(_by_trips, 0.25, covered=False), ROUTES)


def main() -> None:
    with ProcessPoolExecutor() as pool:
        usual, sizes = zip(*pool.map(_by_size, ROUTES), strict=True)
        title = f"Share safe, and median answer over the true life: {STUDIES:,} studies of 100 segments, 12 specimens"
        print_table(title, ["Route", "Paper, with the guard", "Combined", "Combined, line covered"], usual)
        header = [f"{n}, {m}" for n, m in product(SEGMENTS, SPECIMENS)]
        print_table("Share safe by the combined bound, by segments and specimens", ["Route", *header], sizes)
        header = ["Route", "True scatter", *("1 trip" if count == 1 else f"{count} trips" for count in TRIPS)]
        print_table(f"With trips that differ: {STUDIES // 2:,} studies", header, _trip_rows(pool))
