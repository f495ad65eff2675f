"""A joint's life: its failure probability over a service, and the distance at which that reaches the target.

`RouteLoad` is the bounded damage on one route, and `Life` one strength at one target. A `JointModel` holds both for one
joint, and answers for any `History`.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import exp, log
from typing import Literal, get_args

from scipy.optimize import brentq
from scipy.special import ndtri

from weldrel.base.errors import InputError
from weldrel.reliability.bounds import Sample, load_bounds
from weldrel.reliability.convolution import RESOLUTION, Convolution
from weldrel.reliability.guard import Moments
from weldrel.reliability.lognormal import MIN_STRENGTH_SIGMA, Exposure, Leg, Lognormal, expected_damage, exposure_of
from weldrel.reliability.monte_carlo import Estimate, monte_carlo
from weldrel.reliability.psf import (
    DesignPoint,
    allowable_damage,
    closed_form_holds,
    closed_form_probability,
    design_point,
)
from weldrel.reliability.thresholds import (
    METHODS_RELATIVE_TOLERANCE,
    METHODS_STANDARD_ERRORS,
    TOO_CLOSE_STANDARD_ERRORS,
)

MIN_TARGET = 1e-8
MAX_TARGET = 0.5

Method = Literal["auto", "psf", "form", "monte_carlo", "plain_monte_carlo", "convolution"]

# The legs of a service in the order of travel: each route's name, and the km run on it.
History = Sequence[tuple[str, float]]


def until(history: History, total_km: float) -> History:
    """Cut a history at `total_km` from new, or extend it to that distance along its last route."""
    cut = []
    for route, km in history[:-1]:
        cut.append((route, min(km, total_km)))
        total_km -= cut[-1][1]
    return [*cut, (history[-1][0], total_km)]


def km_until(history: History, per_km: Callable[[str], float], total: float) -> float | None:
    """Return the distance from new at which a sum that grows by `per_km(route)` reaches `total`.

    The history goes on along its last route for as long as needed. None if the sum is never reached.
    """
    run = 0.0
    for number, (route, km) in enumerate(history, 1):
        rate = per_km(route)
        if rate > 0 and (rate * km >= total or number == len(history)):
            return run + total / rate
        run = run + km
        total = total - rate * km
    return None


@dataclass(frozen=True)
class CaseSample:
    """The sample of damage per segment in one load case, which covers `share` of a route's distance."""

    sample: Sample
    segment_km: float = 1.0
    share: float = 1.0
    moments: Moments | None = None

    def scaled(self, log_factor: float) -> "CaseSample":
        """Return the sample with every damage multiplied by `exp(log_factor)`."""
        factor = exp(log_factor)
        moments = self.moments
        if moments:
            moments = Moments(moments.mean * factor, moments.sd * factor, moments.correlation)
        return replace(self, sample=replace(self.sample, mean_log=self.sample.mean_log + log_factor), moments=moments)


@dataclass(frozen=True)
class RouteLoad:
    """The bounded damage on one route.

    `per_km` has a leg for each load case's part of one km. `guard_per_km` is the guard's damage per km, which is a
    second opinion only if `guarded` is true.
    """

    per_km: tuple[Leg, ...]
    guard_per_km: float
    guarded: bool

    @classmethod
    def of(cls, cases: Sequence[CaseSample], confidence: float) -> "RouteLoad":
        """Bound the samples of a route's load cases, by the paper's method and by the guard."""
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
        """Take a load as exact, with no bound and no guard."""
        return cls((Leg(load, 1.0, segment_km),), load.mean / segment_km, False)

    @property
    def damage_per_km(self) -> float:
        return sum(leg.load.mean * leg.km / leg.segment_km for leg in self.per_km)


# A history with each route's load in place of its name.
Service = Sequence[tuple[RouteLoad, float]]


def legs_of(service: Service) -> list[Leg]:
    """Split a service into one leg for each load case of each route."""
    return [Leg(leg.load, leg.km * km, leg.segment_km) for route, km in service for leg in route.per_km]


@dataclass(frozen=True)
class Distances:
    """An allowable distance: `remaining_km` on the last route after the earlier legs, and `allowable_km` from new."""

    remaining_km: float
    allowable_km: float


class Life:
    """One strength at one target failure probability.

    It uses the closed form where that holds and `closed_form` is true, and otherwise the convolution.
    """

    def __init__(self, strength: Lognormal, target: float, closed_form: bool = True) -> None:
        if not MIN_TARGET <= target <= MAX_TARGET:
            raise InputError(f"the target probability is {target:g}; it must lie from {MIN_TARGET:g} to {MAX_TARGET}.")
        if strength.sigma < MIN_STRENGTH_SIGMA:
            raise InputError(f"the strength's scatter is {strength.sigma:.2g}; no joint scatters so little.")
        self.strength = strength
        self.target = target
        self.closed_form = closed_form
        self.allowable_damage = allowable_damage(strength, target)

    @cached_property
    def convolution(self) -> Convolution:
        return Convolution(self.strength)

    def probability(self, service: Service) -> float:
        """Return the failure probability at the end of `service`."""
        exposure = exposure_of(legs_of(service))
        if not exposure or self._is_closed(exposure):
            return closed_form_probability(expected_damage(exposure), self.strength)
        return self.convolution.probability(exposure)

    def distances(self, earlier: Service, last: RouteLoad) -> Distances:
        """Return how far the joint may run on the route `last` after the legs `earlier`."""
        run = sum(km for _, km in earlier)
        if self.probability(earlier) < self.target:
            remaining = self._further_km(earlier, last)
            return Distances(remaining, run + remaining)
        # The target was reached on one of the earlier legs.
        leg = next(leg for leg in range(len(earlier)) if self.probability(earlier[: leg + 1]) >= self.target)
        return Distances(0.0, self.distances(earlier[:leg], earlier[leg][0]).allowable_km)

    def guard_distances(self, earlier: Service, last: RouteLoad) -> Distances | None:
        """Return the same by the closed form on the guard's damage. None if every route is given as statistics."""
        if not (last.guarded or any(route.guarded for route, _ in earlier)):
            return None
        left = self.allowable_damage
        run = 0.0
        for route, km in earlier:
            if route.guard_per_km * km >= left:
                return Distances(0.0, run + left / route.guard_per_km)
            left -= route.guard_per_km * km
            run += km
        return Distances(left / last.guard_per_km, run + left / last.guard_per_km)

    def damage_factor(self, service: Service) -> float:
        """Return the factor on all damage that puts `service` on the target."""
        exposure = exposure_of(legs_of(service))
        closed = self.allowable_damage / expected_damage(exposure)
        if self._is_closed(exposure):
            return closed

        def probability(factor: float) -> float:
            scaled = [(Lognormal(load.mu + log(factor), load.sigma), count) for load, count in exposure]
            return self.convolution.probability(scaled)

        return self._solve(probability, closed)

    def _is_closed(self, exposure: Exposure) -> bool:
        return self.closed_form and closed_form_holds(exposure)

    def _further_km(self, earlier: Service, last: RouteLoad) -> float:
        """Return the km on `last` that bring the probability to the target, which `earlier` has not reached."""
        left = self.allowable_damage - sum(route.damage_per_km * km for route, km in earlier)
        closed = left / last.damage_per_km
        if closed > 0 and self._is_closed(exposure_of(legs_of([*earlier, (last, closed)]))):
            return closed
        guess = closed if closed > 0 else self.allowable_damage / last.damage_per_km

        def probability(km: float) -> float:
            return self.convolution.probability(exposure_of(legs_of([*earlier, (last, km)])))

        return self._solve(probability, guess)

    def _solve(self, probability: Callable[[float], float], guess: float) -> float:
        """Find where a rising probability meets the target. On probit-log axes it is nearly a straight line."""

        def excess(log_x: float) -> float:
            return float(ndtri(min(max(probability(exp(log_x)), 1e-15), 1 - 1e-15)) - ndtri(self.target))

        near = log(guess)
        step = -0.5 if excess(near) > 0 else 0.5
        while (excess(near + step) > 0) == (step < 0):
            near = near + step
            step = step * 2
            if abs(step) > 64:
                # Only when the earlier legs stand on the target to within rounding.
                return 0.0
        return exp(brentq(excess, near, near + step, xtol=1e-9))


@dataclass(frozen=True)
class JointModel:
    """One joint under one bound and one S-N line: its strength, and its load on each route.

    `limit` is what the column `limited_by` says when this model sets the distance.
    """

    name: str
    life: Life
    routes: Mapping[str, RouteLoad]
    limit: str = "method"

    def service(self, history: History) -> Service:
        return [(self.routes[route], km) for route, km in history]

    def probability(self, history: History) -> float:
        return self.life.probability(self.service(history))

    def holds(self, history: History) -> bool:
        """Return whether the whole history stays within the target, by the method and by the guard."""
        guard = self.guard([*history, (history[-1][0], 0.0)])
        return self.probability(history) <= self.life.target and not (guard and guard.remaining_km == 0)

    def distances(self, history: History) -> Distances:
        """Return how far the joint may run on the history's last route. The last leg's own km are ignored."""
        return self.life.distances(self.service(history[:-1]), self.routes[history[-1][0]])

    def guard(self, history: History) -> Distances | None:
        """Return `distances` by the guard. None if every route is given as statistics."""
        return self.life.guard_distances(self.service(history[:-1]), self.routes[history[-1][0]])

    @property
    def guard_limit(self) -> str:
        return "guard" if self.limit == "method" else self.limit

    def safe(self, history: History) -> tuple[Distances, str]:
        """Return the shorter of the method's and the guard's distances, with its name for `limited_by`."""
        own = self.distances(history)
        guard = self.guard(history)
        if guard and guard.allowable_km < own.allowable_km:
            return guard, self.guard_limit
        return own, self.limit

    def damage_factors(self, history: History) -> tuple[float, float | None]:
        """Return the factors on all damage that put the history on the target: the method's and the guard's."""
        service = self.service(history)
        by_method = self.life.damage_factor(service)
        if self.guard(history) is None:
            return by_method, None
        return by_method, self.life.allowable_damage / sum(route.guard_per_km * km for route, km in service)


def frame_bounds(probabilities: Iterable[float]) -> tuple[float, float]:
    """Bound a frame's failure probability from below and above, whatever the dependence between its joints."""
    joints = list(probabilities)
    return max(joints), min(1.0, sum(joints))


@dataclass(frozen=True)
class MethodResult:
    """A failure probability by one method, with the convolution's as `failure_probability_check`.

    `meets_target` is the method's own answer, before the guard. `trace` has the estimates of a Monte Carlo method.
    """

    method: str
    failure_probability: float
    standard_error: float | None
    failure_probability_check: float
    meets_target: bool
    trace: tuple[Estimate, ...] = ()
    design_point: DesignPoint | None = None

    @property
    def agrees(self) -> bool:
        """Whether the method and the convolution agree within what the method can promise."""
        check = self.failure_probability_check
        allowed = max(
            METHODS_STANDARD_ERRORS * (self.standard_error or 0), METHODS_RELATIVE_TOLERANCE * check, 10 * RESOLUTION
        )
        return abs(self.failure_probability - check) <= allowed


def assess(exposure: Exposure, life: Life, method: str, seed: int, relative_error: float) -> MethodResult:
    """Compute the failure probability by `method`, and check it by the convolution."""
    if method not in get_args(Method):
        raise InputError(f'there is no method "{method}". Use one of {", ".join(get_args(Method))}.')
    if method == "auto":
        method = "psf" if closed_form_holds(exposure) else "monte_carlo"
    if not exposure:
        return MethodResult(method, 0.0, None, 0.0, True)
    strength = life.strength
    target = life.target
    check = life.convolution.probability(exposure)
    if method.endswith("monte_carlo"):
        if method == "plain_monte_carlo":
            # Imported here so that the other methods do not wait for the compiler.
            from weldrel.reliability.plain_sampling import plain_monte_carlo

            trace = plain_monte_carlo(exposure, strength, seed, relative_error)
        else:
            trace = monte_carlo(exposure, strength, seed, relative_error)
        estimate = trace[-1]
        too_close = abs(estimate.probability - target) <= TOO_CLOSE_STANDARD_ERRORS * estimate.standard_error
        deciding = check if too_close else estimate.probability
        return MethodResult(method, estimate.probability, estimate.standard_error, check, deciding <= target, trace)

    point = None
    if method == "form":
        point = design_point(exposure, strength, target)
        probability = point.probability
    elif method == "psf":
        probability = closed_form_probability(expected_damage(exposure), strength)
    else:
        probability = check
    return MethodResult(method, probability, None, check, probability <= target, design_point=point)
