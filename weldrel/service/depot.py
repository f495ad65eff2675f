"""Each frame's next inspection."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from math import inf

from weldrel.base.findings import Finding
from weldrel.reliability.evidence import Evidence
from weldrel.reliability.route import History
from weldrel.service.frame_states import FrameState, inspected_joints, listed
from weldrel.service.hazards import Hazard, hazards_of
from weldrel.service.reference import reference_of, service_of
from weldrel.service.spending import SpendingFunction
from weldrel.tables.service import FrameInspection, InspectionDue, InspectionPlan

_URGENCY = {"cracked": 0, "withdrawn": 1, "spent": 2}

# A bound of a joint, and a damage by that bound which a frame must not pass.
Limit = tuple[Hazard, float]


class Depot:
    """Works out when each frame's joints are next due, given what was found. The earliest of three limits holds:

    - the joint's spending function, which keeps the target over the frame's whole life;
    - the target itself, for the probability since the last inspection, given that it was sound;
    - `every_km`, and the even interval of each assessment that runs on the frame's route.
    """

    def __init__(self, evidence: Evidence, plans: Sequence[InspectionPlan], schedules: Sequence[InspectionDue]) -> None:
        self._evidence = evidence
        self._config = evidence.config
        self._plans = plans
        self._target = evidence.settings.target_failure_probability
        self._reference = cache(lambda joint: reference_of(evidence, joint, plans, schedules))
        self._hazards = cache(lambda joint, *service: list(hazards_of(evidence, joint, service)))
        self._spending = cache(self._spending_functions)

    def rows(self, states: Sequence[FrameState]) -> list[FrameInspection]:
        rows = [self._row(state, joint) for state in states for joint in inspected_joints(self._config)]
        return sorted(rows, key=lambda row: (_URGENCY.get(row.status, 3), (row.next_km or row.km) - row.km, row.frame))

    def _row(self, state: FrameState, joint: str) -> FrameInspection:
        """One joint of one frame: its status, and the km to its next inspection."""
        last = state.deciding.get(joint)
        row = FrameInspection(
            frame=state.name,
            joint=joint,
            status="sound" if last else "not_inspected",
            km=state.km,
            last_km=last.km if last else None,
            last_date=last.day if last else None,
            doubtful=self._evidence.is_doubtful(list(state.km_by_route), joint),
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
        """By the reference's own service, and by each route outside it that the frame has run: it may scatter more."""
        service = self._reference(joint).service
        others = [route for route in state.km_by_route if route not in dict(service)]
        services = [service, *([(route, 0.0)] for route in others)]
        return [pair for each in services for pair in self._spending(joint, *each)]

    def _spending_functions(self, joint: str, *service: tuple[str, float]) -> list[tuple[Hazard, SpendingFunction]]:
        reference = self._reference(joint)
        return [(hazard, reference.spending(hazard, self._target)) for hazard in self._hazards(joint, *service)]

    def _futures(self, state: FrameState) -> list[History]:
        """The frame stays on its route, or goes on to the later legs of an assessment that has it there now."""
        futures = [state.history]
        for assessment in self._config.assessments:
            service = service_of(self._config, assessment)
            start_km = 0.0
            for number, (route, km) in enumerate(service[:-1]):
                if route == state.route and start_km <= state.km <= start_km + km:
                    futures.append([*state.history, (route, start_km + km - state.km), *service[number + 1 :]])
                start_km += km
        return futures

    def _by_interval(self, route: str, joint: str, since_km: float) -> float:
        assert self._config.inspection
        dues = [since_km + (self._config.inspection.every_km or inf)]
        for plan in self._plans:
            if plan.joint == joint and plan.even_km and route in dict(service_of(self._config, plan.assessment)):
                dues.append(max(plan.even_from_km or 0.0, since_km + plan.even_km))
        return min(dues)


def _first_reached(limits: Sequence[Limit], histories: Sequence[History]) -> float:
    """The least km from new, to the metre, at which any of the histories reaches any of the limits."""
    finite = [(hazard, damage) for hazard, damage in limits if damage < inf]
    return min((round(hazard.km_at(each, damage), 3) for hazard, damage in finite for each in histories), default=inf)


def depot_findings(rows: Sequence[FrameInspection]) -> Iterator[Finding]:
    for status, code in ("spent", "inspected_life_spent"), ("overdue", "inspections_overdue"):
        if names := list(dict.fromkeys(row.frame for row in rows if row.status == status)):
            yield Finding(code, listed(names))
