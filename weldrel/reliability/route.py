"""What is known of one joint's load on one route, and the bounds that follow."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from math import exp

from weldrel.reliability.bounds import Sample, load_bounds
from weldrel.reliability.guard import Moments
from weldrel.reliability.lognormal import Leg, Lognormal


@dataclass(frozen=True)
class Measured:
    """Damage per segment in one load case, which covers `share` of a route's distance."""

    sample: Sample
    segment_km: float = 1.0
    share: float = 1.0
    moments: Moments | None = None

    def scaled(self, log_factor: float) -> "Measured":
        factor = exp(log_factor)
        old = self.moments
        moments = old and Moments(old.mean * factor, old.sd * factor, old.correlation)
        return replace(self, sample=replace(self.sample, mean_log=self.sample.mean_log + log_factor), moments=moments)


@dataclass(frozen=True)
class RouteLoad:
    """Bounded damage on a route: the legs that one km consists of, and the guard's damage per km."""

    per_km: tuple[Leg, ...]
    guard_per_km: float
    guarded: bool

    @classmethod
    def of(cls, cases: Sequence[Measured], confidence: float) -> "RouteLoad":
        legs = []
        guard = 0.0
        for case in cases:
            load = load_bounds(case.sample, confidence)
            legs.append(Leg(load, case.share, case.segment_km))
            # Statistics alone allow no second opinion, so the lognormal bound stands in.
            mean = case.moments.mean_bound(case.sample.n, confidence) if case.moments else load.mean
            guard += mean * case.share / case.segment_km
        return cls(tuple(legs), guard, any(case.moments for case in cases))

    @classmethod
    def known(cls, load: Lognormal, segment_km: float) -> "RouteLoad":
        return cls((Leg(load, 1.0, segment_km),), load.mean / segment_km, False)

    @property
    def damage_per_km(self) -> float:
        return sum(leg.load.mean * leg.km / leg.segment_km for leg in self.per_km)


# Routes in the order of travel, each with the km run on it.
Service = Sequence[tuple[RouteLoad, float]]
# The same, by the routes' names.
History = Sequence[tuple[str, float]]


def until(history: History, total_km: float) -> History:
    """Cut at that distance from new, or going on along its last route."""
    cut = []
    for route, km in history[:-1]:
        cut.append((route, min(km, total_km)))
        total_km -= cut[-1][1]
    return [*cut, (history[-1][0], total_km)]


def km_until(history: History, per_km: Callable[[str], float], total: float) -> float | None:
    """The distance from new at which a sum reaches `total`, going on along the last route. None if it never does."""
    run = 0.0
    for number, (route, km) in enumerate(history, 1):
        rate = per_km(route)
        if rate > 0 and (rate * km >= total or number == len(history)):
            return run + total / rate
        run = run + km
        total = total - rate * km
    return None


def legs_of(service: Service) -> list[Leg]:
    return [Leg(leg.load, leg.km * km, leg.segment_km) for route, km in service for leg in route.per_km]
