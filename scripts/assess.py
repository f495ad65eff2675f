"""Makes the verdict and the life of every joint in every assessment, with what would change them."""

from weldrel.base.process import map_ahead
from weldrel.reliability.evidence import Evidence
from weldrel.reliability.joint_bound import combined_bounds, weakly_calibrated
from weldrel.reliability.sensitivity import sensitivities, stricter_evidence
from weldrel.reliability.verdicts import assess_joint, frame_verdict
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
from weldrel.tables.service import CrackCheck
from weldrel.tables.table import grouped
from weldrel.workflow.job import Job


def run(job: Job) -> None:
    """Assess each joint in each assessment, then each frame, and then again under stricter assumptions."""
    config = job.config
    evidence = Evidence(job, job.tables[CrackCheck])
    pairs = [(name, joint) for name in config.assessments for joint in config.joints]
    done = list(map_ahead(lambda pair: assess_joint(evidence, *pair), pairs, job.threads))
    verdicts = [each.verdict for each in done]
    job.findings += [finding for each in done for finding in each.findings]
    job.findings += weakly_calibrated(evidence)
    job.write(JointVerdict, verdicts)
    job.write(CombinedBound, [row for joint in config.joints for row in combined_bounds(evidence, joint)])
    job.write(Mending, [row for each in done for row in each.mending])
    job.write(UncertaintyCost, [row for each in done for row in each.doubts])
    by_assessment = grouped(verdicts, lambda row: row.assessment).items()
    job.write(
        FrameVerdict, [frame_verdict(rows, config.assessments[name].service[-1].route) for name, rows in by_assessment]
    )
    job.write(CurvePoint, [row for each in done for row in each.curve])
    job.write(ConvergenceStep, [row for each in done for row in each.convergence])
    job.write(PlanningOption, [row for each in done for row in each.planning])
    job.write(MinerSum, [row for each in done for row in each.miner])
    job.write(LifeStep, [row for each in done for row in each.life_steps])
    stricter = stricter_evidence(evidence)
    by_pair = map_ahead(lambda pair: list(sensitivities(config, stricter, *pair)), pairs, job.threads)
    job.write(Sensitivity, [row for rows in by_pair for row in rows])
