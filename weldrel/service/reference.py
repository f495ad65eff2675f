"""The schedule by which a joint spends its target in every frame: that of the most damaging planned service."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from weldrel.config.schema import Config
from weldrel.reliability.evidence import Evidence
from weldrel.reliability.route import History
from weldrel.service.hazards import Hazard
from weldrel.service.inspection import MOST_INSPECTIONS
from weldrel.service.spending import SpendingFunction
from weldrel.tables.assessments import in_assessment
from weldrel.tables.service import InspectionDue, InspectionPlan


def service_of(config: Config, assessment: str) -> History:
    return config.assessments[assessment].history


@dataclass(frozen=True)
class Reference:
    """A service, and the km from new of its inspections. These may go on beyond it."""

    service: History
    inspections_km: Sequence[float]

    def spending(self, hazard: Hazard, target: float) -> SpendingFunction:
        planned = float(hazard.damage_at(self.service, sum(km for _, km in self.service)))
        inspections = hazard.damage_at(self.service, np.array(self.inspections_km, float)).tolist()
        return SpendingFunction(hazard.joint, inspections, planned, target)


def reference_of(
    evidence: Evidence, joint: str, plans: Sequence[InspectionPlan], schedules: Sequence[InspectionDue]
) -> Reference:
    """Of the services that inspections can carry. With none, it is one of no length on the harshest route."""
    config = evidence.config
    loads = evidence.deciding(joint)[0].routes
    assert config.inspection
    every_km = config.inspection.every_km

    def damage(service: History) -> float:
        return sum(loads[route].damage_per_km * km for route, km in service)

    def own_interval(planned_km: float) -> list[float]:
        return (every_km * np.arange(1, planned_km // every_km + MOST_INSPECTIONS)).tolist() if every_km else []

    feasible = [plan for plan in plans if plan.joint == joint and plan.outcome in ("not_needed", "met", "not_met")]
    if not feasible:
        return Reference([(max(loads, key=lambda route: loads[route].damage_per_km), 0.0)], own_interval(0))
    plan = max(feasible, key=lambda plan: damage(service_of(config, plan.assessment)))
    service = service_of(config, plan.assessment)
    planned_km = sum(km for _, km in service)
    if every_km and plan.outcome != "not_met":
        return Reference(service, own_interval(planned_km))
    if plan.even_km and plan.even_from_km:
        return Reference(service, np.arange(plan.even_from_km, planned_km, plan.even_km).tolist())
    return Reference(service, [row.km for row in schedules if in_assessment(row) == in_assessment(plan)][:-1])
