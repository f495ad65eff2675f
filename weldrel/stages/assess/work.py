"""Assessing every joint in every assessment."""

from dataclasses import dataclass

from weldrel.base.ahead import map_ahead
from weldrel.base.errors import Problems, about
from weldrel.base.findings import Finding
from weldrel.engine.job import Given, Job
from weldrel.reliability.fleet import frame_bounds
from weldrel.reliability.reality import SIGNIFICANCE
from weldrel.stages.assess.combined import combined_bounds, weakly_calibrated
from weldrel.stages.assess.evidence import Evidence
from weldrel.stages.assess.fleet import fleet_rows, read_frames
from weldrel.stages.assess.inspection.depot import Depot, read_log
from weldrel.stages.assess.inspection.schedule import plan_inspections
from weldrel.stages.assess.inspection.tables import CrackCheck, FrameInspection, InspectionDue, InspectionPlan
from weldrel.stages.assess.joint import JointAssessment
from weldrel.stages.assess.tables import (
    CombinedBound,
    ConvergenceStep,
    CurvePoint,
    Doubt,
    FleetFrame,
    FrameVerdict,
    JointVerdict,
    Mending,
    MinerSum,
    PlanningOption,
)
from weldrel.tables.table import grouped


@dataclass(frozen=True)
class _Assessed:
    verdict: JointVerdict
    curve: list[CurvePoint]
    convergence: list[ConvergenceStep]
    planning: list[PlanningOption]
    miner: list[MinerSum]
    doubts: list[Doubt]
    mending: list[Mending]
    findings: list[Finding]


def check(given: Given, problems: Problems) -> None:
    with problems.about():
        read_log(given, read_frames(given))


def run(job: Job) -> None:
    config, evidence = job.config, Evidence(job)
    frames = read_frames(job)
    depot = Depot(evidence, frames, read_log(job, frames))
    checks = list(depot.checks())
    job.findings += [finding for _, findings in checks for finding in findings]
    evidence.cracking |= {row.joint for row, _ in checks if row.p_value < SIGNIFICANCE}
    pairs = [(name, joint) for name in config.assessments for joint in config.joints]
    done = list(map_ahead(lambda pair: _assess(evidence, *pair), pairs, job.threads))
    verdicts = [each.verdict for each in done]
    job.findings += [finding for each in done for finding in each.findings]
    job.findings += weakly_calibrated(evidence)
    job.write(JointVerdict, verdicts)
    job.write(CombinedBound, [row for joint in config.joints for row in combined_bounds(evidence, joint)])
    job.write(Mending, [row for each in done for row in each.mending])
    job.write(Doubt, [row for each in done for row in each.doubts])
    by_assessment = grouped(verdicts, lambda row: row.assessment).items()
    job.write(FrameVerdict, [_frame(rows, config.assessments[name].service[-1].route) for name, rows in by_assessment])
    job.write(CurvePoint, [row for each in done for row in each.curve])
    job.write(ConvergenceStep, [row for each in done for row in each.convergence])
    job.write(PlanningOption, [row for each in done for row in each.planning])
    job.write(MinerSum, [row for each in done for row in each.miner])
    inspected = [
        row for row in verdicts if config.inspection and config.joints[row.joint].crack and row.verdict and row.km
    ]
    plans = list(map_ahead(lambda row: plan_inspections(evidence, row.assessment, row.joint), inspected, job.threads))
    job.write(InspectionPlan, [plan for plan, _ in plans])
    job.write(InspectionDue, [row for _, rows in plans for row in rows])
    job.write(CrackCheck, [row for row, _ in checks])
    job.write(FrameInspection, due := depot.rows([plan for plan, _ in plans]))
    cracked = {row.frame for row in due if row.status == "cracked"}
    job.write(FleetFrame, fleet_rows(evidence, frames, config.fleet, cracked) if frames and config.fleet else [])


def _assess(evidence: Evidence, assessment: str, joint: str) -> _Assessed:
    with about(f'assessments.{assessment}, joint "{joint}"'):
        result = JointAssessment(evidence, assessment, joint)
        found = [each.at(joint=joint, details=each.details | {"assessment": assessment}) for each in result.findings()]
        around = result.curve(), result.convergence(), result.planning(), result.miner(), result.doubts()
        return _Assessed(result.row(), *around, list(result.what_if.mending(assessment)), found)


def _frame(joints: list[JointVerdict], route: str) -> FrameVerdict:
    governing = min(joints, key=lambda row: row.safe_allowable_km)
    lower, upper = frame_bounds(row.failure_probability for row in joints)
    verdicts = {row.verdict for row in joints}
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
        verdict=next((verdict for verdict in ("fail", "inconclusive", "pass") if verdict in verdicts), None),
    )
