"""Inspections: the schedule that keeps a joint within the target over a planned service, and each frame's next one."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from math import inf
from typing import Any

import numpy as np

from weldrel.base.findings import Finding
from weldrel.reliability.evidence import Evidence
from weldrel.reliability.life import History
from weldrel.service.frames import FrameState, inspected_joints, listed
from weldrel.service.hazards import Hazard, hazards_of
from weldrel.service.inspection import MOST_INSPECTIONS, SchedulePlanner, SpendingFunction
from weldrel.tables.assessments import in_assessment
from weldrel.tables.service import FrameInspection, InspectionDue, InspectionPlan

_STATUS_ORDER = {"cracked": 0, "withdrawn": 1, "spent": 2}
# A bound of a joint, and a damage by that bound which a frame must not pass.
Limit = tuple[Hazard, float]


# The schedule for a planned service


def plan_inspections(evidence: Evidence, assessment: str, joint: str) -> tuple[InspectionPlan, list[InspectionDue]]:
    """Plan the inspections of one joint over one assessment's service.

    The schedule is sought for the bound that fails soonest, and then checked against all of the joint's bounds.
    """
    assert evidence.config.inspection
    history = evidence.config.assessments[assessment].history
    planned = sum(km for _, km in history)
    target = evidence.settings.target_failure_probability
    hazards = list(hazards_of(evidence, joint, history))
    every_km = evidence.config.inspection.every_km
    worst = max(hazards, key=lambda each: float(each.joint.fragility.score(each.damage_at(history, planned))))

    def planner(**changes: Any) -> SchedulePlanner:
        changed = replace(worst.joint, growth=replace(worst.joint.growth, **changes))
        return SchedulePlanner(changed, partial(worst.damage_at, history), planned, target)

    today = planner()
    growth = worst.joint.growth
    fewest = today.fewest()
    is_needed = fewest != []
    even = today.even() if is_needed else None
    if every_km:
        distances = [*np.arange(every_km, planned * (1 - 1e-9), every_km).tolist(), planned]
    else:
        distances = [*(fewest or []), planned]
    probabilities = [
        each.joint.probabilities(each.damage_at(history, np.array(distances)).tolist()) for each in hazards
    ]
    safe = np.max(probabilities, axis=0)

    if safe[-1] <= target * (1 + 1e-6):
        outcome = "met" if is_needed else "not_needed"
    elif every_km and even:
        outcome = "not_met"
    else:
        # However often it is inspected, a crack that is missed at its final depth is missed.
        uninspected = worst.joint.unseen(0.0, float(worst.damage_at(history, planned)))
        is_blind = uninspected * float(growth.missed(np.ones(1))[0]) > target
        outcome = "undetectable" if is_blind else "too_many"

    def even_with(**changes: float) -> float | None:
        """Return the even interval if the crack or its detection were different."""
        other = planner(**changes).even() if even else None
        return other[0] if other else None

    plan = InspectionPlan(
        assessment=assessment,
        joint=joint,
        outcome=outcome,
        inspections=len(distances) - 1,
        failure_probability=float(safe[-1]),
        least_probability=today.least,
        step_km=today.step_km,
        even_km=even[0] if even else None,
        even_from_km=even[1] if even else None,
        even_km_half_initial=even_with(initial_mm=growth.initial_mm / 2),
        even_km_half_final=even_with(final_mm=max(growth.final_mm / 2, 1.001 * growth.initial_mm)),
        even_km_double_median=even_with(median_mm=2 * growth.median_mm),
        doubtful=bool(evidence.why_unproven([route for route, _ in history], joint)),
    )
    rows = [
        InspectionDue(
            assessment=assessment,
            joint=joint,
            number=number,
            km=km,
            failure_probability=p,
            safe_failure_probability=most,
        )
        for number, (km, p, most) in enumerate(zip(distances, probabilities[0].tolist(), safe.tolist(), strict=True), 1)
    ]
    return plan, rows


# Each frame's next inspection


@dataclass(frozen=True)
class _Reference:
    """The schedule by which every frame spends a joint's target: a service, and the km from new of its inspections.

    The inspections may go on beyond the end of the service.
    """

    service: History
    inspections_km: Sequence[float]

    def spending(self, hazard: Hazard, target: float) -> SpendingFunction:
        """Return the spending function that this schedule gives under one of the joint's bounds."""
        planned = float(hazard.damage_at(self.service, sum(km for _, km in self.service)))
        inspections = hazard.damage_at(self.service, np.array(self.inspections_km, float)).tolist()
        return SpendingFunction.of(hazard.joint, inspections, planned, target)


def _reference_of(
    evidence: Evidence, joint: str, plans: Sequence[InspectionPlan], schedules: Sequence[InspectionDue]
) -> _Reference:
    """Choose a joint's reference: the most damaging of the planned services that inspections can carry.

    With none, it is a service of no length on the harshest route.
    """
    config = evidence.config
    loads = evidence.deciding_models(joint)[0].routes
    assert config.inspection
    every_km = config.inspection.every_km

    def damage(service: History) -> float:
        return sum(loads[route].damage_per_km * km for route, km in service)

    def own_interval(planned_km: float) -> list[float]:
        return (every_km * np.arange(1, planned_km // every_km + MOST_INSPECTIONS)).tolist() if every_km else []

    feasible = [plan for plan in plans if plan.joint == joint and plan.outcome in ("not_needed", "met", "not_met")]
    if not feasible:
        return _Reference([(max(loads, key=lambda route: loads[route].damage_per_km), 0.0)], own_interval(0))
    plan = max(feasible, key=lambda plan: damage(config.assessments[plan.assessment].history))
    service = config.assessments[plan.assessment].history
    planned_km = sum(km for _, km in service)
    if every_km and plan.outcome != "not_met":
        return _Reference(service, own_interval(planned_km))
    if plan.even_km and plan.even_from_km:
        return _Reference(service, np.arange(plan.even_from_km, planned_km, plan.even_km).tolist())
    return _Reference(service, [row.km for row in schedules if in_assessment(row) == in_assessment(plan)][:-1])


class Depot:
    """Works out when each joint of each frame is next due for inspection, given what was found.

    The earliest of three limits holds. The first is the joint's spending function, which keeps the target over the
    frame's whole life. The second is the target itself, for the probability since the last sound inspection. The third
    is `every_km`, with the even interval of each assessment that runs on the frame's route.
    """

    def __init__(self, evidence: Evidence, plans: Sequence[InspectionPlan], schedules: Sequence[InspectionDue]) -> None:
        self._evidence = evidence
        self._config = evidence.config
        self._plans = plans
        self._target = evidence.settings.target_failure_probability
        self._reference = cache(lambda joint: _reference_of(evidence, joint, plans, schedules))
        self._hazards = cache(lambda joint, *service: list(hazards_of(evidence, joint, service)))
        self._spending = cache(self._spending_functions)

    def rows(self, states: Sequence[FrameState]) -> list[FrameInspection]:
        """Make the rows of the table `depot`, with the most urgent first."""
        rows = [self._row(state, joint) for state in states for joint in inspected_joints(self._config)]
        return sorted(rows, key=_urgency)

    def _row(self, state: FrameState, joint: str) -> FrameInspection:
        """Give the status of one joint of one frame, and the km to its next inspection."""
        last = state.deciding.get(joint)
        row = FrameInspection(
            frame=state.name,
            joint=joint,
            status="sound" if last else "not_inspected",
            km=state.km,
            last_km=last.km if last else None,
            last_date=last.day if last else None,
            doubtful=bool(self._evidence.why_unproven(list(state.km_by_route), joint)),
        )
        if state.cracked_joint:
            return replace(row, status="cracked" if last and last.cracked else "withdrawn")
        since_km = last.km if last else 0.0

        def damage(hazard: Hazard, km: float) -> float:
            return float(hazard.damage_at(state.history, km))

        own = self._hazards(joint, (state.route, 0.0))
        spending = self._spending_for(state, joint)
        probability = max(each.joint.given_sound(damage(each, since_km), damage(each, state.km)) for each in own)
        end_km = _first_reached([(each, function.end) for each, function in spending], [state.history])
        row = replace(row, failure_probability=probability, end_km=end_km if end_km < inf else None)
        if state.km >= end_km:
            return replace(row, status="spent", remaining_km=0.0)

        # The spending functions, the target since the last inspection, and the intervals each set a limit.
        limits = [(each, function.due(damage(each, since_km))) for each, function in spending]
        limits += [(each, each.joint.due(damage(each, since_km), self._target)) for each in own]
        next_km = min(_first_reached(limits, self._futures(state)), self._by_interval(state.route, joint, since_km))
        elsewhere = [[*state.history, (route, 0.0)] for route in self._config.routes]
        remaining_km = max(next_km - state.km, 0.0)
        return replace(
            row,
            status="overdue" if next_km < state.km else row.status,
            next_km=next_km,
            remaining_km=remaining_km,
            next_date=state.date_after(remaining_km, self._config.fleet),
            next_km_any_route=min(next_km, _first_reached(limits, elsewhere)),
        )

    def _spending_for(self, state: FrameState, joint: str) -> list[tuple[Hazard, SpendingFunction]]:
        """Return the spending functions that bind a frame.

        They are those of the reference's service, and of each other route that the frame has run, which may scatter
        more.
        """
        service = self._reference(joint).service
        others = [route for route in state.km_by_route if route not in dict(service)]
        services = [service, *([(route, 0.0)] for route in others)]
        return [pair for each in services for pair in self._spending(joint, *each)]

    def _spending_functions(self, joint: str, *service: tuple[str, float]) -> list[tuple[Hazard, SpendingFunction]]:
        reference = self._reference(joint)
        return [(hazard, reference.spending(hazard, self._target)) for hazard in self._hazards(joint, *service)]

    def _futures(self, state: FrameState) -> list[History]:
        """List the frame's futures: on its route, or on the later legs of an assessment that has it there now."""
        futures = [state.history]
        for assessment in self._config.assessments.values():
            service = assessment.history
            start_km = 0.0
            for number, (route, km) in enumerate(service[:-1]):
                if route == state.route and start_km <= state.km <= start_km + km:
                    futures.append([*state.history, (route, start_km + km - state.km), *service[number + 1 :]])
                start_km += km
        return futures

    def _by_interval(self, route: str, joint: str, since_km: float) -> float:
        """Return the km from new at which `every_km` or an assessment's even interval calls for an inspection."""
        assert self._config.inspection
        dues = [since_km + (self._config.inspection.every_km or inf)]
        for plan in self._plans:
            if plan.joint != joint or not plan.even_km:
                continue
            if route in dict(self._config.assessments[plan.assessment].history):
                dues.append(max(plan.even_from_km or 0.0, since_km + plan.even_km))
        return min(dues)


def _urgency(row: FrameInspection) -> tuple[int, float, str]:
    """Sort frames that may not go on first, and the others by the km to their next inspection."""
    km_to_next = (row.next_km or row.km) - row.km
    return _STATUS_ORDER.get(row.status, len(_STATUS_ORDER)), km_to_next, row.frame


def _first_reached(limits: Sequence[Limit], histories: Sequence[History]) -> float:
    """Return the least km from new, to the metre, at which any of the histories reaches any of the limits."""
    finite = [(hazard, damage) for hazard, damage in limits if damage < inf]
    return min((round(hazard.km_at(each, damage), 3) for hazard, damage in finite for each in histories), default=inf)


def depot_findings(rows: Sequence[FrameInspection]) -> Iterator[Finding]:
    """Report the frames whose life is spent despite inspections, and those whose inspection is overdue."""
    for status, code in ("spent", "inspected_life_spent"), ("overdue", "inspections_overdue"):
        names = list(dict.fromkeys(row.frame for row in rows if row.status == status))
        if names:
            yield Finding(code, listed(names))
