"""Check the calculation against the cracks that inspections found. Too many make a joint's passes inconclusive."""

from weldrel.reliability.evidence import Evidence
from weldrel.service.frames import read_states
from weldrel.service.hazards import crack_checks
from weldrel.tables.service import CrackCheck
from weldrel.workflow.job import Job


def run(job: Job) -> None:
    checks = []
    if job.config.inspection and job.config.inspection.log:
        for row, findings in crack_checks(Evidence(job), read_states(job)):
            checks.append(row)
            job.findings += findings
    job.write(CrackCheck, checks)
