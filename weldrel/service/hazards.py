"""A joint's bounds as distributions of the critical damage, on which inspections act."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from weldrel.base.arrays import Floats
from weldrel.reliability.evidence import Evidence
from weldrel.reliability.lognormal import Lognormal
from weldrel.reliability.psf import closed_form_probability
from weldrel.reliability.route import History, until
from weldrel.service.crack_growth import Growth
from weldrel.service.inspection import Fragility, Inspected
from weldrel.tables.segments import STATED_LOSS, ComponentDamage, at_joint

# Multiples of the allowable distance at which the distribution is worked out.
_REACH = np.exp(np.r_[-7:-2:1, -2:3:0.2, 3:9:1])
# Crowded towards the end of the life, where a crack can be found.
_SHARES_OF_LIFE = 1 - np.geomspace(1e-4, 0.99, 200)


@dataclass(frozen=True)
class Hazard:
    """One bound of one joint, with the damage per km by which it turns a history into damage."""

    joint: Inspected
    per_km: Mapping[str, float]

    def _borders(self, history: History) -> tuple[Floats, Floats]:
        """Km and damage where the route changes, and very far along the last one."""
        legs = [*history[:-1], (history[-1][0], 1e15)]
        return np.cumsum([0.0, *(km for _, km in legs)]), np.cumsum([0.0, *(self.per_km[r] * km for r, km in legs)])

    def damage_at(self, history: History, km: Floats | float) -> Floats:
        return np.asarray(np.interp(km, *self._borders(history)))

    def km_at(self, history: History, damage: float) -> float:
        return float(np.interp(damage, *self._borders(history)[::-1]))


def _slopes_of(evidence: Evidence, joint: str) -> list[float]:
    """Of the assessed stresses that do a notable share of the joint's damage, on any route."""
    slopes: set[float] = set()
    for label in evidence.config.cases:
        rows = [row for row in evidence.tables[ComponentDamage].where(at_joint, (label, joint)) if row.assessed]
        least = STATED_LOSS * sum(row.equivalent_damage for row in rows)
        slopes |= {row.slope for row in rows if row.equivalent_damage >= least} or {evidence.line(joint).slope}
    return sorted(slopes)


def growth_of(evidence: Evidence, joint: str) -> Growth:
    """On the slope that keeps the crack hidden for most of its life."""
    crack = evidence.config.joints[joint].crack
    inspection = evidence.config.inspection
    assert crack and inspection
    detection = inspection.detection
    growths = [
        Growth(crack.initial_mm, crack.final_mm, slope, detection.median_mm, detection.sd_log, crack.geometry or ())
        for slope in _slopes_of(evidence, joint)
    ]
    return max(growths, key=lambda growth: float(growth.missed(_SHARES_OF_LIFE).mean()))


def hazards_of(evidence: Evidence, joint: str, history: History) -> Iterator[Hazard]:
    """The chosen bound first; then the guard and the checks of a fitted slope."""
    growth = growth_of(evidence, joint)
    planned = sum(km for _, km in history)

    def hazard(per_km: Mapping[str, float], allowable_km: float, probability: Callable[[History], float]) -> Hazard:
        grid = allowable_km * _REACH
        grid = np.unique([*grid[np.abs(grid - planned) > 1e-3 * planned], planned or allowable_km])
        legs = [until(history, km) for km in grid]
        damage = np.array([sum(per_km[route] * km for route, km in run) for run in legs])
        return Hazard(Inspected(Fragility.of(damage, [probability(run) for run in legs]), growth), per_km)

    for on, model in zip(evidence.lines_of(joint), evidence.deciding(joint), strict=True):
        allowable = model.distances(history).allowable_km or 1.0
        probability = model.probability
        if evidence.settings.bound == "combined":
            life = evidence.combined(joint, on)
            probability = partial(life.probability, scatter=1 / life.used(until(history, allowable)))
        yield hazard({name: route.damage_per_km for name, route in model.routes.items()}, allowable, probability)
        if guard := model.guard(history):
            rates = {name: route.guard_per_km for name, route in model.routes.items()}
            yield hazard(rates, guard.allowable_km, partial(_by_guard, rates, model.life.strength))


def _by_guard(rates: Mapping[str, float], strength: Lognormal, history: History) -> float:
    return closed_form_probability(sum(rates[route] * km for route, km in history), strength)
