"""The combined bound over a whole service: each load case uses up its share of a life, and the shares add."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import log

import numpy as np
from scipy.special import ndtr

from weldrel.base.arrays import Floats
from weldrel.reliability.combined import SOURCES, LoadUncertainty, ParameterDraws, StrengthUncertainty
from weldrel.reliability.life import Life
from weldrel.reliability.lognormal import Leg, Lognormal
from weldrel.reliability.psf import reliability_index
from weldrel.reliability.route import History, RouteLoad, km_until

# The life is worked out at these distances from the target's index. Between them a chord lies on the safe side.
_INDEX_STEPS = np.array([-10, -5, -3, -2, -1, -0.5, 0, 0.5, 1, 2, 3.5, 7])


@dataclass(frozen=True)
class Case:
    """A load case, and its share of the route's distance."""

    load: LoadUncertainty
    share: float
    segment_km: float


@dataclass(frozen=True)
class CombinedLife:
    """`life` only lends its scatter and its convolution, for services too short for the closed form."""

    life: Life
    strength: StrengthUncertainty
    routes: Mapping[str, Sequence[Case]]
    confidence: float
    sources: Collection[str] = SOURCES

    def case_km(self, case: Case) -> float:
        draws = ParameterDraws(self.strength, case.load, self.sources)
        return draws.life_km(reliability_index(self.life.target), self.confidence)

    @cached_property
    def loads(self) -> dict[str, RouteLoad]:
        """For each route the load that gives the combined bound's distance in the closed form."""

        def leg(case: Case) -> Leg:
            mean = self.life.allowable_damage * case.segment_km / self.case_km(case)
            sd = case.load.sd_log
            return Leg(Lognormal(log(mean) - sd**2 / 2, sd), case.share, case.segment_km)

        return {name: RouteLoad(tuple(map(leg, cases)), 0.0, False) for name, cases in self.routes.items()}

    def only(
        self, routes: Collection[str], change: Callable[[LoadUncertainty], LoadUncertainty] = lambda load: load
    ) -> "CombinedLife":
        kept = {name: [replace(case, load=change(case.load)) for case in self.routes[name]] for name in routes}
        return replace(self, routes=kept)

    def used(self, history: History) -> float:
        """The share of the life, in the closed form."""
        return sum(self.loads[route].damage_per_km * km for route, km in history) / self.life.allowable_damage

    def km_at(self, history: History, share: float) -> float:
        """The distance from new at which that share is used, going on along the last route."""
        return km_until(history, lambda route: self.used([(route, 1.0)]), share) or 0.0

    @cached_property
    def _use_per_km(self) -> dict[str, Floats]:
        indices = reliability_index(self.life.target) + _INDEX_STEPS

        def by_index(case: Case) -> Floats:
            draws = ParameterDraws(self.strength, case.load, self.sources)
            return case.share / np.array([draws.life_km(index, self.confidence) for index in indices])

        return {name: np.sum([by_index(case) for case in cases], axis=0) for name, cases in self.routes.items()}

    def probability(self, history: History, scatter: float = 1.0) -> float:
        """At the confidence. `scatter` is the factor by which a short service's scatter raises its damage."""
        used = scatter * np.sum([self._use_per_km[route] * km for route, km in history], axis=0)
        if not np.all(used):
            return 0.0
        return float(ndtr(-reliability_index(self.life.target) - np.interp(0, np.log(used), _INDEX_STEPS)))
