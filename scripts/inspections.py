"""Plan the inspections that keep each joint within the target, and find when each frame's next one is due."""

from weldrel.base.process import map_ahead
from weldrel.reliability.evidence import Evidence
from weldrel.service.frames import read_states
from weldrel.service.schedule import Depot, depot_findings, plan_inspections
from weldrel.tables.assessments import JointVerdict
from weldrel.tables.service import CrackCheck, FrameInspection, InspectionDue, InspectionPlan
from weldrel.workflow.job import Job


def run(job: Job) -> None:
    plans = []
    schedules = []
    depot = []
    if job.config.inspection:
        evidence = Evidence(job, job.tables[CrackCheck])
        # A schedule needs a model of the crack, and a planned distance.
        planned = [
            (row.assessment, row.joint)
            for row in job.tables[JointVerdict]
            if job.config.joints[row.joint].crack and row.verdict and row.km
        ]
        for plan, rows in map_ahead(lambda pair: plan_inspections(evidence, *pair), planned, job.threads):
            plans.append(plan)
            schedules += rows
        depot = Depot(evidence, plans, schedules).rows(read_states(job))
    job.write(InspectionPlan, plans)
    job.write(InspectionDue, schedules)
    job.write(FrameInspection, depot)
    job.findings += depot_findings(depot)
