"""What the samples leave uncertain about a joint's strength and its mean damage, as draws of the true values.

These are the terms of the combined bound: strength, slope, places and trips. The draws are fixed and evenly spread, so
that a bound is the same on every run and with any number of cores.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cache
from math import ceil, log, log1p, log2, sqrt

import numpy as np
from scipy.special import chdtri, ndtri

from weldrel.base.arrays import Floats
from weldrel.reliability.bounds import Sample

# The terms of the combined bound that are drawn. The table `doubts` has what each of them costs.
SOURCES = ("strength", "slope", "places", "trips")

# The assumed scatter between trips weighs as much as this many degrees of freedom.
ASSUMED_FREEDOM = 3

# Enough draws are made for this many to lie beyond the confidence, within the two limits.
_DRAWS_IN_TAIL = 128
_FEWEST_DRAWS = 2048
_MOST_DRAWS = 1 << 15
# Steps of a rank-1 lattice: with the draw's number they fill the unit cube evenly.
_LATTICE_STEPS = (0.7548776662466927, 0.5698402909980532)

# The most damaging places get a weight each. The sum over the others is normal.
_WEIGHTED_PLACES = 160
# These four shape the unseen place, and were set by the calibration study.
_GAPS_BETWEEN_WORST = 8
_WIDEST_LOG_GAP = 3.0
_GAP_FACTOR = 1.05
_SPREAD_FACTOR = 1.8
_TINY = 1e-300
# The gentlest places are cut off at the widest gaps between places, and where these numbers are left.
_CUTS_AT_GAPS = 3
_CUTS_AT_SIZES = [round(1.18**power) for power in range(120)]
_FEWEST_PLACES = 3


@dataclass(frozen=True)
class StrengthUncertainty:
    """What is known of ln(critical damage).

    With no `specimens`, its mean and scatter are assumed. `common_sd` is the scatter that no test shows, from Miner's
    rule and the stress. `slope_error` is the standard error of a fitted slope.
    """

    mean_log: float
    sd_log: float
    specimens: Sample | None = None
    common_sd: float = 0.0
    slope_error: float = 0.0

    def with_more(self, count: int) -> "StrengthUncertainty":
        """Return the strength after `count` more specimens with the same statistics."""
        if self.specimens is None:
            return self
        n = self.specimens.n + count
        error = self.slope_error * sqrt(self.specimens.n / n)
        return replace(self, specimens=replace(self.specimens, n=n), slope_error=error)


@dataclass(frozen=True)
class TripScatter:
    """What the trips leave uncertain about the mean damage `d`.

    `ln d = ln(mean) + offset + τ·Z·√(1/count + extra) + τ²/2`, where τ is the scatter between trips.

    `squares` is the sum of squares of their levels about the fit, with `freedom`. `extra` is for conditions that were
    estimated and directions that were not run. After the most useful further trip it would be `extra_next`.
    """

    count: float = 1.0
    squares: float = 0.0
    freedom: float = 0.0
    offset: float = 0.0
    extra: float = 0.0
    extra_next: float = 0.0

    def variance(self, trip_sd_log: float) -> float:
        """Estimate τ². The assumed scatter `trip_sd_log` stands in until the trips show their own."""
        return (self.squares + ASSUMED_FREEDOM * trip_sd_log**2) / (self.freedom + ASSUMED_FREEDOM)


@dataclass(frozen=True)
class LoadUncertainty:
    """What is known of one load case's mean damage per km, whose logarithm is estimated at `log_per_km`.

    `places` are draws of ln(true mean over measured mean), before any credit for the `covered` share of the line.
    `by_slope` gives the change in ln(damage) for changes of a fitted slope. `sd_log` is the scatter of one segment, and
    `allowance_sd` that of the allowances. `service_km` is the length of all the line's places, where it is known.
    `sample` is set only for a route given as statistics.
    """

    log_per_km: float
    sd_log: float
    places: Floats
    measured_km: float
    covered: float = 0.0
    service_km: float | None = None
    trips: TripScatter = TripScatter()
    trip_sd_log: float = 0.0
    allowance_sd: float = 0.0
    by_slope: Callable[[Floats], Floats] | None = None
    sample: Sample | None = None

    @classmethod
    def of_places(cls, damage: Floats, share: Floats, per_km: float, km: float, confidence: float) -> "LoadUncertainty":
        """Build it from each stretch's `damage` and measured `share` of a segment. `km` were measured in all."""
        mean = damage.sum() / share.sum()
        sd_log = sqrt(log1p(float(np.sum((damage / mean - share) ** 2) / share.sum())))
        return cls(log(per_km), max(sd_log, 1e-9), line_mean_uncertainty(damage, share, draw_count(confidence)), km)

    @classmethod
    def of_statistics(
        cls, sample: Sample, sd_log: float, segment_km: float, trip_sd_log: float, confidence: float
    ) -> "LoadUncertainty":
        """Build it for a route that is given as the statistics of lognormal segments."""
        count = draw_count(confidence)
        sd = sample.sd_log * scatter_ratios(shuffled(count, Stream.STATISTICS_SCATTER), sample.n - 1)
        draws = sd * ndtri(shuffled(count, Stream.STATISTICS_MEAN)) / sqrt(sample.n) + (sd**2 - sample.sd_log**2) / 2
        log_per_km = sample.mean_log + sample.sd_log**2 / 2 - log(segment_km)
        return cls(log_per_km, sd_log, draws, sample.n * segment_km, trip_sd_log=trip_sd_log, sample=sample)

    @property
    def trip_variance(self) -> float:
        return self.trips.variance(self.trip_sd_log)

    def with_more_km(self, km: float, confidence: float) -> "LoadUncertainty":
        """Return the load after measuring `km` more with the same statistics."""
        grown = 1 + km / self.measured_km
        if self.sample is None:
            covered = min(self.covered + km / self.service_km, 1.0) if self.service_km else 0.0
            return replace(self, places=self.places / sqrt(grown), measured_km=self.measured_km + km, covered=covered)
        sample = replace(self.sample, n=self.sample.n * grown)
        return replace(self, places=self.of_statistics(sample, self.sd_log, 1, 0, confidence).places)

    def with_one_more_trip(self) -> "LoadUncertainty":
        """Return the load after one more trip that scatters as those so far are thought to.

        Such a trip lowers the trips' mean logarithm by its share.
        """
        old = self.trips
        variance = self.trip_variance
        offset = old.offset - variance / (2 * old.count * (old.count + 1))
        trips = TripScatter(old.count + 1, old.squares + variance, old.freedom + 1, offset, extra=old.extra_next)
        return replace(self, trips=trips)

    def draws(self, sources: Collection[str]) -> Floats:
        """Return sorted draws of ln(damage per km), in which only the terms named in `sources` are uncertain."""
        count = len(self.places)
        trips = self.trips
        logs = np.full(count, self.log_per_km)
        if "places" in sources:
            logs = logs + self.places * sqrt(1 - self.covered)
        if "trips" in sources and self.trip_variance:
            # Rounded, so that few tables of χ² are needed.
            ratios = scatter_ratios(shuffled(count, Stream.TRIP_SCATTER), round(trips.freedom + ASSUMED_FREEDOM, 1))
            tau = sqrt(self.trip_variance) * ratios
            error = tau * ndtri(shuffled(count, Stream.TRIP_MEAN)) * sqrt(1 / trips.count + trips.extra)
            logs = logs + trips.offset + error + tau**2 / 2
        return np.sort(logs)


# The mean of a whole line, given the places on it that were measured


def line_mean_uncertainty(damage: Floats, share: Floats, count: int) -> Floats:
    """Return `count` sorted draws of ln(the line's mean damage over the measured mean).

    `share` is how much of each place was measured. A line is no worse than it would be without its gentlest places, so
    where leaving those out gives a lower draw, that one holds.
    """
    draws = _bayesian_bootstrap(damage, share, count)
    order = np.argsort(-damage, kind="stable")
    gaps = -np.diff(np.log(np.maximum(damage[order], _TINY)))
    sizes = {*(np.argsort(-gaps, kind="stable")[:_CUTS_AT_GAPS] + 1).tolist(), *_CUTS_AT_SIZES}
    sizes = {size for size in sizes if _FEWEST_PLACES <= size < len(order)}
    for size in sorted(sizes, reverse=True):
        kept = np.sort(order[:size])
        raised = np.log(damage[kept].sum() / share[kept].sum() * share.sum() / damage.sum())
        # Leaving out more would lower no draw but the highest fiftieth.
        if raised > draws[-count // 50]:
            break
        draws = np.minimum(draws, max(raised, 0) + _bayesian_bootstrap(damage[kept], share[kept], count))
    return draws


def _bayesian_bootstrap(damage: Floats, share: Floats, count: int) -> Floats:
    """Return sorted draws of ln(true over measured mean), with Dirichlet weights on the places and an unseen one."""
    order = np.argsort(-damage, kind="stable")
    ranked = damage[order] / (damage.sum() / share.sum())
    shares = share[order]
    weights = _place_weights(count)
    for_the_rest, for_unseen_damage, unseen_weight = weights[-3:]
    # The worst places get a weight each. The weighted sum over the rest is normal.
    worst = min(len(ranked), _WEIGHTED_PLACES)
    rest_sd = np.sqrt(np.sum((ranked[worst:] - shares[worst:]) ** 2))
    total = ranked[worst:].sum() + rest_sd * ndtri(np.exp(-for_the_rest))
    unseen = unseen_weight * _unseen_place(ranked, for_unseen_damage)
    # Not a matrix product, whose rounding may depend on the number of threads.
    total += np.einsum("p,pd->d", ranked[:worst], weights[:worst]) + unseen
    length = shares[worst:].sum() + np.einsum("p,pd->d", shares[:worst], weights[:worst]) + unseen_weight
    # Neighbouring places that are alike tell less, which widens the draws.
    rho = _root_autocorrelation(damage)
    return np.sort(np.log(np.maximum(total / length, 1e-3))) * np.sqrt((1 + rho) / (1 - rho))


def _unseen_place(ranked: Floats, exponential: Floats) -> Floats:
    """Draw the damage of a place worse than the worst of `ranked`.

    It exceeds the worst by the lesser of two guesses: from the gaps between the worst few places, and from the spread
    of the upper half.
    """
    logs = np.log(np.maximum(ranked[: _GAPS_BETWEEN_WORST + 1], _TINY))
    n = len(ranked)
    gaps = np.full(_GAPS_BETWEEN_WORST, _WIDEST_LOG_GAP)
    gaps[: len(logs) - 1] = np.minimum(-np.diff(logs) * np.arange(1, len(logs)), _WIDEST_LOG_GAP)
    upper, median = np.log(np.maximum(np.quantile(ranked, [0.85, 0.5]), _TINY))
    spread = (upper - median) / ndtri(0.85) if median > np.log(_TINY) else np.inf
    beyond = ndtri(1 / (n + 1)) - ndtri(np.exp(-exponential) / (n + 1))
    by_gaps = _GAP_FACTOR * gaps.mean() * exponential
    by_spread = _SPREAD_FACTOR * spread * beyond
    return ranked[0] * np.exp(np.minimum(by_gaps, by_spread))


@cache
def _place_weights(count: int) -> Floats:
    """Return exponential draws: a row for each weighted place, one for the rest, and two for the unseen place."""
    return -np.log([shuffled(count, Stream.FIRST_PLACE + place) for place in range(_WEIGHTED_PLACES + 3)])


def _root_autocorrelation(damage: Floats) -> float:
    """Return the lag-1 correlation of √damage, which neither one severe place nor a gentle stretch can dominate."""
    centred = np.sqrt(damage) - np.sqrt(damage).mean()
    if np.ptp(centred) <= 1e-6 * np.sqrt(damage.mean()):
        return 0.0
    return max(0.0, float(np.sum(centred[1:] * centred[:-1]) / np.sum(centred**2)))


# Fixed draws


class Stream(IntEnum):
    """Each uncertain quantity draws from a stream of its own. Those of the places follow `FIRST_PLACE`."""

    STATISTICS_SCATTER = 0
    STATISTICS_MEAN = 1
    TRIP_SCATTER = 2
    TRIP_MEAN = 3
    FIRST_PLACE = 10


def draw_count(confidence: float) -> int:
    """Return the number of draws that a bound at this confidence needs: a power of two."""
    return min(max(1 << ceil(log2(_DRAWS_IN_TAIL / (1 - confidence))), _FEWEST_DRAWS), _MOST_DRAWS)


@cache
def lattice(count: int, axis: int) -> Floats:
    """Return uniform draws that spread evenly against any sorted row, and against those of the other axis."""
    return _midpoints((np.arange(count) + 0.5) * _LATTICE_STEPS[axis] % 1)


@cache
def shuffled(count: int, stream: int) -> Floats:
    """Return uniform draws that are one column of a Latin hypercube."""
    return _midpoints(np.random.default_rng(int(stream)).random(count))


def _midpoints(order: Floats) -> Floats:
    """Return the midpoints of equal cells of (0, 1), ranked as `order` is."""
    return (np.argsort(np.argsort(order, kind="stable"), kind="stable") + 0.5) / len(order)


def scatter_ratios(uniform: Floats, freedom: float) -> Floats:
    """Turn uniform draws into draws of `√(df/χ²)`, the true scatter over the sample's."""
    return _scatter_ratios(len(uniform), freedom)[(uniform * len(uniform)).astype(int)]


@cache
def _scatter_ratios(count: int, freedom: float) -> Floats:
    return np.sqrt(freedom / chdtri(freedom, (np.arange(count) + 0.5) / count))
