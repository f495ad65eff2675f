"""A joint's bounds as distributions of the critical damage, for inspections and the check against cracks."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from weldrel.base.arrays import Floats
from weldrel.base.findings import Finding
from weldrel.reliability.evidence import Evidence
from weldrel.reliability.life import History, until
from weldrel.reliability.lognormal import Lognormal
from weldrel.reliability.psf import closed_form_probability
from weldrel.reliability.thresholds import CRACK_SIGNIFICANCE
from weldrel.service.frames import FrameState, inspected_joints
from weldrel.service.inspection import CrackGrowth, Fragility, InspectedJoint, compare_crack_count
from weldrel.tables.segments import STATED_LOSS, ComponentDamage, at_joint
from weldrel.tables.service import CrackCheck

# Multiples of the allowable distance at which the distribution is worked out.
_REACH = np.exp(np.r_[-7:-2:1, -2:3:0.2, 3:9:1])
# Crowded towards the end of the life, where a crack can be found.
_SHARES_OF_LIFE = 1 - np.geomspace(1e-4, 0.99, 200)


@dataclass(frozen=True)
class Hazard:
    """One bound of one joint, with the damage per km on each route by which it turns a history into damage."""

    joint: InspectedJoint
    per_km: Mapping[str, float]

    def _borders(self, history: History) -> tuple[Floats, Floats]:
        """Return the km and the damage at each change of route, and at a point very far along the last route."""
        legs = [*history[:-1], (history[-1][0], 1e15)]
        distances = [km for _, km in legs]
        damages = [self.per_km[route] * km for route, km in legs]
        return np.cumsum([0.0, *distances]), np.cumsum([0.0, *damages])

    def damage_at(self, history: History, km: Floats | float) -> Floats:
        """Return the damage at `km` from new, going on along the history's last route."""
        return np.asarray(np.interp(km, *self._borders(history)))

    def km_at(self, history: History, damage: float) -> float:
        """Return the km from new at which the history reaches `damage`."""
        distances, damages = self._borders(history)
        return float(np.interp(damage, damages, distances))


def hazards_of(evidence: Evidence, joint: str, history: History) -> Iterator[Hazard]:
    """Yield a `Hazard` for each of the joint's bounds: the chosen one, then its guard and the checks of a slope."""
    growth = _crack_growth(evidence, joint)
    planned = sum(km for _, km in history)

    def hazard(per_km: Mapping[str, float], allowable_km: float, probability: Callable[[History], float]) -> Hazard:
        grid = allowable_km * _REACH
        grid = np.unique([*grid[np.abs(grid - planned) > 1e-3 * planned], planned or allowable_km])
        legs = [until(history, km) for km in grid]
        damage = np.array([sum(per_km[route] * km for route, km in run) for run in legs])
        return Hazard(InspectedJoint(Fragility.of(damage, [probability(run) for run in legs]), growth), per_km)

    for variant, model in zip(evidence.variants(joint), evidence.deciding_models(joint), strict=True):
        allowable = model.distances(history).allowable_km or 1.0
        probability = model.probability
        if evidence.settings.bound == "combined":
            life = evidence.combined(joint, variant)
            probability = partial(life.probability, scatter=1 / life.used(until(history, allowable)))
        yield hazard({name: route.damage_per_km for name, route in model.routes.items()}, allowable, probability)
        guard = model.guard(history)
        if guard:
            rates = {name: route.guard_per_km for name, route in model.routes.items()}
            yield hazard(rates, guard.allowable_km, partial(_by_guard, rates, model.life.strength))


def _by_guard(rates: Mapping[str, float], strength: Lognormal, history: History) -> float:
    """Return the failure probability in the closed form, at the guard's damage per km on each route."""
    return closed_form_probability(sum(rates[route] * km for route, km in history), strength)


def _crack_growth(evidence: Evidence, joint: str) -> CrackGrowth:
    """Return the joint's crack growth, on whichever of its S-N slopes keeps the crack hidden for longest."""
    crack = evidence.config.joints[joint].crack
    inspection = evidence.config.inspection
    assert crack and inspection
    detection = inspection.detection
    growths = [
        CrackGrowth(
            crack.initial_mm, crack.final_mm, slope, detection.median_mm, detection.sd_log, crack.geometry or ()
        )
        for slope in _slopes_of(evidence, joint)
    ]
    return max(growths, key=lambda growth: float(growth.missed(_SHARES_OF_LIFE).mean()))


def _slopes_of(evidence: Evidence, joint: str) -> list[float]:
    """List the slopes of the assessed stresses that do a notable share of the joint's damage on any route."""
    slopes: set[float] = set()
    for label in evidence.config.cases:
        rows = [row for row in evidence.tables[ComponentDamage].where(at_joint, (label, joint)) if row.assessed]
        least = STATED_LOSS * sum(row.equivalent_damage for row in rows)
        slopes |= {row.slope for row in rows if row.equivalent_damage >= least} or {evidence.line(joint).slope}
    return sorted(slopes)


def crack_checks(evidence: Evidence, states: Sequence[FrameState]) -> Iterator[tuple[CrackCheck, list[Finding]]]:
    """For each inspected joint, compare the cracks that the logged inspections found with the expected number."""
    for joint in inspected_joints(evidence.config):
        frames = [state for state in states if joint in state.deciding]
        if not frames:
            continue
        hazard = next(hazards_of(evidence, joint, [(frames[0].route, 0.0)]))
        damages = [float(hazard.damage_at(state.history, state.deciding[joint].km)) for state in frames]
        found = sum(state.deciding[joint].cracked for state in frames)
        count = compare_crack_count(hazard.joint, damages, found)
        details = {"found": found, "expected": count.expected, "frames": len(frames)}
        findings = []
        if count.as_many < CRACK_SIGNIFICANCE:
            findings = [Finding("more_cracks", details | {"factor": count.stress_factor}, joint=joint)]
        elif count.as_few < CRACK_SIGNIFICANCE:
            findings = [Finding("fewer_cracks", details, joint=joint)]
        check = CrackCheck(
            joint=joint,
            frames=len(frames),
            expected=count.expected,
            found=found,
            p_value=count.as_many,
            stress_factor=count.stress_factor,
        )
        yield check, findings
