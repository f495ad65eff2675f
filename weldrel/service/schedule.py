"""The inspections that keep one joint within the target over one planned service."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from weldrel.reliability.evidence import Evidence
from weldrel.service.hazards import hazards_of
from weldrel.service.inspection import Planner
from weldrel.service.reference import service_of
from weldrel.tables.service import InspectionDue, InspectionPlan


def plan_inspections(evidence: Evidence, assessment: str, joint: str) -> tuple[InspectionPlan, list[InspectionDue]]:
    """The schedule is sought for the bound that fails soonest, and then held against all of the joint's bounds."""
    assert evidence.config.inspection
    history = service_of(evidence.config, assessment)
    planned = sum(km for _, km in history)
    target = evidence.settings.target_failure_probability
    hazards = list(hazards_of(evidence, joint, history))
    every_km = evidence.config.inspection.every_km
    worst = max(hazards, key=lambda each: float(each.joint.fragility.score(each.damage_at(history, planned))))

    def planner(**changes: Any) -> Planner:
        changed = replace(worst.joint, growth=replace(worst.joint.growth, **changes))
        return Planner(changed, partial(worst.damage_at, history), planned, target)

    today = planner()
    growth = worst.joint.growth
    fewest = today.fewest()
    even = None if fewest == [] else today.even()
    distances = [*(np.arange(every_km, planned * (1 - 1e-9), every_km).tolist() if every_km else fewest or []), planned]
    probabilities = [
        each.joint.probabilities(each.damage_at(history, np.array(distances)).tolist()) for each in hazards
    ]
    safe = np.max(probabilities, axis=0)
    if safe[-1] <= target * (1 + 1e-6):
        outcome = "not_needed" if fewest == [] else "met"
    else:
        # However often it is inspected, a crack that is missed at its final depth is missed.
        uninspected = worst.joint.unseen(0.0, float(worst.damage_at(history, planned)))
        is_blind = uninspected * float(growth.missed(np.ones(1))[0]) > target
        outcome = "not_met" if every_km and even else "undetectable" if is_blind else "too_many"

    def even_with(**changes: float) -> float | None:
        return (planner(**changes).even() or [None])[0] if even else None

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
        doubtful=evidence.is_doubtful([route for route, _ in history], joint),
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
