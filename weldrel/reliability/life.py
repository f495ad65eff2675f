"""Distances and stress factors at which the failure probability reaches the target."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from math import exp, log

from scipy.optimize import brentq
from scipy.special import ndtri

from weldrel.base.errors import InputError
from weldrel.reliability.convolution import Convolution
from weldrel.reliability.lognormal import MIN_STRENGTH_SIGMA, Exposure, Lognormal, expected_damage, exposure_of
from weldrel.reliability.psf import allowable_damage, closed_form_holds, closed_form_probability
from weldrel.reliability.route import RouteLoad, Service, legs_of

MIN_TARGET = 1e-8
MAX_TARGET = 0.5


@dataclass(frozen=True)
class Distances:
    """`remaining_km` on the last route after the earlier legs; `allowable_km` from new."""

    remaining_km: float
    allowable_km: float


class Life:
    """One strength at one target. It uses the closed form where that holds, unless told not to, else convolution."""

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
        exposure = exposure_of(legs_of(service))
        if not exposure or self._is_closed(exposure):
            return closed_form_probability(expected_damage(exposure), self.strength)
        return self.convolution.probability(exposure)

    def distances(self, earlier: Service, last: RouteLoad) -> Distances:
        run = sum(km for _, km in earlier)
        if self.probability(earlier) < self.target:
            remaining = self._further_km(earlier, last)
            return Distances(remaining, run + remaining)
        leg = next(leg for leg in range(len(earlier)) if self.probability(earlier[: leg + 1]) >= self.target)
        return Distances(0.0, self.distances(earlier[:leg], earlier[leg][0]).allowable_km)

    def guard_distances(self, earlier: Service, last: RouteLoad) -> Distances | None:
        """The closed form on the distribution-free bound. None where every route is given as statistics."""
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
        """The factor on all damage that puts `service` on the target."""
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
        left = self.allowable_damage - sum(route.damage_per_km * km for route, km in earlier)
        closed = left / last.damage_per_km
        if closed > 0 and self._is_closed(exposure_of(legs_of([*earlier, (last, closed)]))):
            return closed
        guess = closed if closed > 0 else self.allowable_damage / last.damage_per_km
        return self._solve(lambda km: self.convolution.probability(exposure_of(legs_of([*earlier, (last, km)]))), guess)

    def _solve(self, probability: Callable[[float], float], guess: float) -> float:
        """Where a rising probability meets the target. On probit-log axes it is nearly a straight line."""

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
