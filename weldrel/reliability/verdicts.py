"""All the rows of one joint in one assessment, and the verdict on the whole frame."""

from dataclasses import dataclass

from weldrel.base.errors import about
from weldrel.base.findings import Finding
from weldrel.reliability.evidence import Evidence
from weldrel.reliability.joint import JointAssessment
from weldrel.reliability.life_steps import life_steps, miner_sums
from weldrel.service.fleet import frame_bounds
from weldrel.tables.assessments import (
    ConvergenceStep,
    CurvePoint,
    FrameVerdict,
    JointVerdict,
    LifeStep,
    Mending,
    MinerSum,
    PlanningOption,
    UncertaintyCost,
    worst_verdict,
)


@dataclass(frozen=True)
class Assessed:
    """One joint's rows in each of the stage's tables."""

    verdict: JointVerdict
    curve: list[CurvePoint]
    convergence: list[ConvergenceStep]
    planning: list[PlanningOption]
    miner: list[MinerSum]
    life_steps: list[LifeStep]
    doubts: list[UncertaintyCost]
    mending: list[Mending]
    findings: list[Finding]


def assess_joint(evidence: Evidence, assessment: str, joint: str) -> Assessed:
    with about(f'assessments.{assessment}, joint "{joint}"'):
        result = JointAssessment(evidence, assessment, joint)
        found = [each.at(joint=joint, details=each.details | {"assessment": assessment}) for each in result.findings()]
        verdict = result.row()
        history = evidence.config.assessments[assessment].history
        return Assessed(
            verdict=verdict,
            curve=result.curve(),
            convergence=result.convergence(),
            planning=result.planning(),
            miner=list(miner_sums(evidence, verdict, history)),
            life_steps=list(life_steps(evidence, verdict, history)),
            doubts=result.doubts(),
            mending=list(result.what_if.mending(assessment)),
            findings=found,
        )


def frame_verdict(joints: list[JointVerdict], route: str) -> FrameVerdict:
    """A frame fails when any joint does."""
    governing = min(joints, key=lambda row: row.safe_allowable_km)
    lower, upper = frame_bounds(row.failure_probability for row in joints)
    lower_combined, upper_combined = frame_bounds(row.failure_probability_combined for row in joints)
    return FrameVerdict(
        assessment=governing.assessment,
        governing_joint=governing.joint,
        route=route,
        km=governing.km,
        failure_probability=lower,
        failure_probability_upper=upper,
        safe_remaining_km=governing.safe_remaining_km,
        safe_allowable_km=governing.safe_allowable_km,
        limited_by=governing.limited_by,
        verdict=worst_verdict([row.verdict for row in joints]),
        bound=governing.bound,
        failure_probability_combined=lower_combined,
        failure_probability_upper_combined=upper_combined,
    )
