"""The combined bound: one confidence bound on the distance itself, over strength, slope, places and trips.

`ParameterDraws` bounds the life under one load case. `CombinedLife` does so over a service, in which each load case
uses up its share of a life and the shares add.

A further term, such as the error of a model, is a field of `LoadUncertainty` or `StrengthUncertainty`, a name in
`SOURCES`, and a line in `ParameterDraws.of`.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import exp, hypot, log, sqrt

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from weldrel.base.arrays import Floats
from weldrel.reliability.life import History, Life, RouteLoad, km_until
from weldrel.reliability.lognormal import Leg, Lognormal
from weldrel.reliability.psf import reliability_index
from weldrel.reliability.uncertainty import SOURCES, LoadUncertainty, StrengthUncertainty, lattice, scatter_ratios

# Keeps the absurd bounds of two or three values within what a float can hold.
_LOG_LIMIT = 120.0
# The life is worked out at these distances from the target's index. Between them a chord lies on the safe side.
_INDEX_STEPS = np.array([-10, -5, -3, -2, -1, -0.5, 0, 0.5, 1, 2, 3.5, 7])


@dataclass(frozen=True)
class ParameterDraws:
    """Draws of the true parameters under one load case.

    In each draw, the life in km is lognormal with `median_log_km` and `sd_log`. The error of the strength's mean is
    normal with the standard deviation `mean_error`, and is integrated, not drawn. It is None if the mean is exact.
    """

    median_log_km: Floats
    sd_log: Floats
    mean_error: Floats | None

    @classmethod
    def of(
        cls, strength: StrengthUncertainty, load: LoadUncertainty, sources: Collection[str] = SOURCES
    ) -> "ParameterDraws":
        """Draw the terms that are named in `sources`, and take the others as exact."""
        log_damage = load.draws(sources)
        count = len(log_damage)
        specimens = strength.specimens
        ratios = np.ones(count)
        if specimens and ("strength" in sources or "slope" in sources):
            ratios = scatter_ratios(lattice(count, 0), specimens.n - specimens.fitted)
        if "slope" in sources and load.by_slope and strength.slope_error:
            log_damage = log_damage + load.by_slope(strength.slope_error * ratios * ndtri(lattice(count, 1)))
        if "strength" in sources and specimens:
            sd_log = strength.sd_log * ratios
            mean_error = sd_log / sqrt(specimens.n)
        else:
            sd_log = np.full(count, strength.sd_log)
            mean_error = None
        common_sd = hypot(strength.common_sd, load.allowance_sd)
        return cls(strength.mean_log - log_damage, np.hypot(sd_log, common_sd), mean_error)

    def life_km(self, beta: float, confidence: float) -> float:
        """Return the distance that has a reliability index of at least `beta`, at this confidence."""
        logs = self.median_log_km - beta * self.sd_log
        error = self.mean_error
        found = float(np.quantile(logs, 1 - confidence))
        if error is not None:

            def excess(log_km: float) -> float:
                return float(ndtr((log_km - logs) / error).mean()) - (1 - confidence)

            reach = 2 * float(np.mean(error))
            while excess(found - reach) > 0 or excess(found + reach) < 0:
                reach *= 4
            found = brentq(excess, found - reach, found + reach, xtol=1e-11)
        return exp(min(max(found, -_LOG_LIMIT), _LOG_LIMIT))


@dataclass(frozen=True)
class CaseLoad:
    """The load in one load case, with its share of the route's distance."""

    load: LoadUncertainty
    share: float
    segment_km: float


@dataclass(frozen=True)
class CombinedLife:
    """One joint's life by the combined bound, on any history over `routes`.

    `life` gives only the target, and the scatter and the convolution for services too short for the closed form.
    """

    life: Life
    strength: StrengthUncertainty
    routes: Mapping[str, Sequence[CaseLoad]]
    confidence: float
    sources: Collection[str] = SOURCES

    def case_km(self, case: CaseLoad) -> float:
        """Return the allowable distance if the joint ran under this load case alone."""
        draws = ParameterDraws.of(self.strength, case.load, self.sources)
        return draws.life_km(reliability_index(self.life.target), self.confidence)

    @cached_property
    def loads(self) -> dict[str, RouteLoad]:
        """For each route, the load that gives the combined bound's distance when put into the closed form."""

        def leg(case: CaseLoad) -> Leg:
            mean = self.life.allowable_damage * case.segment_km / self.case_km(case)
            sd = case.load.sd_log
            return Leg(Lognormal(log(mean) - sd**2 / 2, sd), case.share, case.segment_km)

        return {name: RouteLoad(tuple(map(leg, cases)), 0.0, False) for name, cases in self.routes.items()}

    def only(self, routes: Iterable[str]) -> "CombinedLife":
        """Return the same life on these routes alone, so that no other route's bound is worked out."""
        return replace(self, routes={name: self.routes[name] for name in routes})

    def with_more(self, specimens: int, km: float, trips: int) -> "CombinedLife":
        """Return the life after more specimens, more measured km on each route, and one more trip if `trips`."""

        def grown(case: CaseLoad) -> CaseLoad:
            load = case.load
            if km:
                load = load.with_more_km(km * case.share, self.confidence)
            if trips:
                load = load.with_one_more_trip()
            return replace(case, load=load)

        routes = {name: [grown(case) for case in cases] for name, cases in self.routes.items()}
        return replace(self, strength=self.strength.with_more(specimens), routes=routes)

    def used(self, history: History) -> float:
        """Return the share of the life that the history uses, in the closed form."""
        return sum(self.loads[route].damage_per_km * km for route, km in history) / self.life.allowable_damage

    def km_at(self, history: History, share: float) -> float:
        """Return the distance from new at which that share of the life is used, going on along the last route."""
        return km_until(history, lambda route: self.used([(route, 1.0)]), share) or 0.0

    @cached_property
    def _use_per_km(self) -> dict[str, Floats]:
        """For each route, the share of the life that one km uses at each of the reliability indices."""
        indices = reliability_index(self.life.target) + _INDEX_STEPS

        def by_index(case: CaseLoad) -> Floats:
            draws = ParameterDraws.of(self.strength, case.load, self.sources)
            return case.share / np.array([draws.life_km(index, self.confidence) for index in indices])

        return {name: np.sum([by_index(case) for case in cases], axis=0) for name, cases in self.routes.items()}

    def probability(self, history: History, scatter: float = 1.0) -> float:
        """Return the failure probability after `history`, at the confidence.

        `scatter` is the factor by which the scatter of a short service raises its damage.
        """
        used = scatter * np.sum([self._use_per_km[route] * km for route, km in history], axis=0)
        if not np.all(used):
            return 0.0
        return float(ndtr(-reliability_index(self.life.target) - np.interp(0, np.log(used), _INDEX_STEPS)))
