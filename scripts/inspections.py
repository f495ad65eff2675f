"""Makes the inspection schedule that keeps each joint within the target, and each frame's next inspection."""

from weldrel.base.process import map_ahead
from weldrel.reliability.evidence import Evidence
from weldrel.service.depot import Depot, depot_findings
from weldrel.service.frame_states import read_states
from weldrel.service.schedule import plan_inspections
from weldrel.tables.assessments import JointVerdict
from weldrel.tables.service import CrackCheck, FrameInspection, InspectionDue, InspectionPlan
from weldrel.workflow.job import Job


def run(job: Job) -> None:
    plans = []
    schedules = []
    depot = []
    if job.config.inspection:
        evidence = Evidence(job, job.tables[CrackCheck])
        planned = [
            row for row in job.tables[JointVerdict] if job.config.joints[row.joint].crack and row.verdict and row.km
        ]
        for plan, rows in map_ahead(
            lambda row: plan_inspections(evidence, row.assessment, row.joint), planned, job.threads
        ):
            plans.append(plan)
            schedules += rows
        depot = Depot(evidence, plans, schedules).rows(read_states(job))
    job.write(InspectionPlan, plans)
    job.write(InspectionDue, schedules)
    job.write(FrameInspection, depot)
    job.findings += depot_findings(depot)
