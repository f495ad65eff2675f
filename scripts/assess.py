"""Give the verdict and the life of every joint in every assessment, how they came about, and what would change them."""

from typing import Any

from weldrel.base.errors import about
from weldrel.base.findings import Finding
from weldrel.base.process import map_ahead
from weldrel.reliability import breakdown, what_if
from weldrel.reliability.evidence import Evidence
from weldrel.reliability.verdict import assess_joint, check_calibration, frame_verdict, verdict_findings, verdict_row
from weldrel.tables.assessments import (
    CombinedBound,
    ConvergenceStep,
    CurvePoint,
    FrameVerdict,
    JointVerdict,
    LifeStep,
    Mending,
    MinerSum,
    PlanningOption,
    Sensitivity,
    UncertaintyCost,
)
from weldrel.tables.row import Row
from weldrel.tables.service import CrackCheck
from weldrel.tables.table import grouped
from weldrel.workflow.job import Job

# The tables that have rows for each joint in each assessment.
_JOINT_TABLES = (
    JointVerdict,
    CurvePoint,
    ConvergenceStep,
    MinerSum,
    LifeStep,
    UncertaintyCost,
    PlanningOption,
    Mending,
)


def run(job: Job) -> None:
    config = job.config
    evidence = Evidence(job, job.tables[CrackCheck])
    pairs = [(assessment, joint) for assessment in config.assessments for joint in config.joints]

    # Each joint in each assessment.
    tables: dict[type[Row], list[Any]] = {kind: [] for kind in _JOINT_TABLES}
    for rows, findings in map_ahead(lambda pair: _assess(evidence, *pair), pairs, job.threads):
        for row in rows:
            tables[type(row)].append(row)
        job.findings += findings
    for kind, rows in tables.items():
        job.write(kind, rows)
    job.findings += check_calibration(evidence)

    # The whole frame in each assessment.
    frames = []
    for assessment, joints in grouped(tables[JointVerdict], lambda row: row.assessment).items():
        frames.append(frame_verdict(joints, config.assessments[assessment].service[-1].route))
    job.write(FrameVerdict, frames)

    # The terms of the combined bound on each route alone.
    job.write(CombinedBound, [row for joint in config.joints for row in breakdown.combined_bounds(evidence, joint)])

    # Each answer again, under cited figures for the assumptions that the config leaves at their defaults.
    stricter = what_if.stricter_evidence(evidence)
    by_pair = map_ahead(lambda pair: what_if.sensitivities(config, stricter, *pair), pairs, job.threads)
    job.write(Sensitivity, [row for rows in by_pair for row in rows])


def _assess(evidence: Evidence, assessment: str, joint: str) -> tuple[list[Row], list[Finding]]:
    """Return one joint's rows of all the `_JOINT_TABLES`, and its findings."""
    with about(f'assessments.{assessment}, joint "{joint}"'):
        answer = assess_joint(evidence, assessment, joint)
        verdict = verdict_row(evidence, answer)
        rows = [
            verdict,
            *breakdown.probability_curve(answer),
            *breakdown.convergence(answer),
            *breakdown.miner_sums(evidence, answer.service),
            *breakdown.life_steps(evidence, answer),
            *what_if.uncertainty_costs(evidence, answer),
            *what_if.planning_options(evidence, answer),
            *what_if.track_maintenance(evidence, answer),
        ]
        return rows, verdict_findings(evidence, answer, verdict)
