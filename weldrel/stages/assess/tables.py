"""The tables that `assess` writes."""

from datetime import date
from typing import Annotated

from weldrel.tables.columns import (
    JointName,
)
from weldrel.tables.row import Row, Unit

AssessmentName = Annotated[str, "The assessment."]
AllowableKm = Annotated[float, Unit("km"), "Distance from new at which the failure probability reaches the target."]
GuardKm = Annotated[float | None, Unit("km"), "The same by the guard. Null if all routes are statistics."]
SafeRemainingKm = Annotated[
    float, Unit("km"), "The answer: the smaller of the method's and the guard's remaining distance."
]
SafeAllowableKm = Annotated[float, Unit("km"), "The same, from new."]
LimitedBy = Annotated[str, "Which of the two it is: `method` or `guard`."]
WorstJoint = Annotated[float, "Of the worst joint: the lower bound for the frame."]
AllJoints = Annotated[float, "Sum over the joints, at most 1: the upper bound for the frame."]


class JointVerdict(Row, table="assessments"):
    """The verdict and the life of each joint."""

    assessment: AssessmentName
    joint: JointName
    method: Annotated[str, "The method that gave `failure_probability`."]
    km: Annotated[float, Unit("km"), "The planned distance; with an open last leg, that of the earlier legs."]
    failure_probability: Annotated[float, "After `km`."]
    standard_error: Annotated[float | None, "Of a Monte Carlo estimate."] = None
    failure_probability_check: Annotated[float, "By convolution, which resolves 1e-10."]
    expected_damage: Annotated[float, "E[DL] after `km`."]
    psf: Annotated[float, "Partial safety factor on strength."]
    psf_load: Annotated[float | None, "Partial safety factor on load, with `psf` and `form`."] = None
    margin: Annotated[
        float | None, "Factored strength less factored damage, with `psf` and `form`. Positive passes."
    ] = None
    design_damage: Annotated[float | None, "The design point, with `form`."] = None
    remaining_km: Annotated[float, Unit("km"), "On the last leg's route, after the earlier legs."]
    allowable_km: AllowableKm
    allowable_km_distribution_free: GuardKm = None
    safe_remaining_km: SafeRemainingKm
    safe_allowable_km: SafeAllowableKm
    limited_by: LimitedBy
    allowable_km_lower_slope: Annotated[
        float | None, Unit("km"), "`allowable_km` at a fitted slope's lower confidence limit."
    ] = None
    required_stress_factor: Annotated[float | None, "The factor on all stresses that puts the plan on the target."] = (
        None
    )
    required_stress_factor_distribution_free: Annotated[float | None, "The same by the guard."] = None
    verdict: Annotated[str | None, "`pass`, `fail` or `inconclusive`. Null with no planned km."] = None
    reason_code: Annotated[str, "The kind of reason, such as `within`, `exceeds`, `guard` or `understated`."]
    reason: Annotated[str, "The reason in one sentence."]


class FrameVerdict(Row, table="frames"):
    """Each assessment for the whole frame."""

    assessment: AssessmentName
    governing_joint: Annotated[str, "The joint with the shortest safe distance."]
    route: Annotated[str, "The last leg's route."]
    km: Annotated[float, Unit("km"), "As in `assessments`."]
    failure_probability: WorstJoint
    failure_probability_upper: AllJoints
    safe_remaining_km: SafeRemainingKm
    safe_allowable_km: SafeAllowableKm
    limited_by: LimitedBy
    verdict: Annotated[str | None, "The worst among the joints."] = None


class CurvePoint(Row, table="curves", for_people=False):
    """Failure probability against distance, going on along the last route."""

    assessment: AssessmentName
    joint: JointName
    km: Annotated[float, Unit("km"), "From new."]
    failure_probability: Annotated[float, "By the closed form where it holds, else by convolution."]


class ConvergenceStep(Row, table="convergence", for_people=False):
    """The Monte Carlo estimate as it settled."""

    assessment: AssessmentName
    joint: JointName
    trials: Annotated[int, "So far."]
    failure_probability: Annotated[float, "The estimate."]
    standard_error: Annotated[float, "Its standard error."]


class PlanningOption(Row, table="planning"):
    """What more testing would buy at today's sample statistics. The row with nothing added is today."""

    assessment: AssessmentName
    joint: JointName
    more_specimens: Annotated[int, "Further failures in fatigue tests."]
    more_km: Annotated[float, Unit("km"), "Further measured distance on each route of the service."]
    allowable_km: AllowableKm
    allowable_km_distribution_free: GuardKm = None
    safe_allowable_km: Annotated[float, Unit("km"), "The smaller of the two."]


class MinerSum(Row, table="miner"):
    """The conventional Miner sum, where a strength has a `design_curve` and every route a spectrum."""

    assessment: AssessmentName
    joint: JointName
    km: Annotated[float, Unit("km"), "As in `assessments`."]
    miner_sum: Annotated[float, "After `km`."]
    allowable_sum: Annotated[float, "From the config."]
    allowable_km: Annotated[float | None, Unit("km"), "At which the sum is reached. Null if it never is."] = None
    within: Annotated[bool | None, "True if the sum is within the allowable one. Null with no planned km."] = None


class FleetFrame(Row, table="fleet"):
    """Each frame of the ledger on each route, most urgent frame first."""

    rank: Annotated[int, "By the remaining distance on the frame's own route."]
    frame: Annotated[str, "The frame."]
    km: Annotated[float, Unit("km"), "Run so far."]
    failure_probability: WorstJoint
    failure_probability_upper: AllJoints
    governing_joint: Annotated[str, "The joint most likely to have failed by now."]
    verdict: Annotated[str, "Of the distance run so far."]
    route: Annotated[str, "The route on which it would go on."]
    current: Annotated[bool, "True for the route of the frame's latest row."]
    remaining_km: Annotated[float, Unit("km"), "The least over the joints, by the method and by the guard."]
    limiting_joint: Annotated[str, "The joint that sets it."]
    limited_by: Annotated[str, "`method` or `guard`."]
    remaining_years: Annotated[float | None, Unit("years"), "Where a yearly distance is given."] = None
    due_date: Annotated[date | None, "Where a date is given as well. Null beyond the year 9999."] = None


def in_assessment(row: JointVerdict | CurvePoint | ConvergenceStep | PlanningOption) -> tuple[str, str]:
    return row.assessment, row.joint
