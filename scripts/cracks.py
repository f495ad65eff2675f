"""Makes the check of the calculation against the cracks that inspections found. Too many void a joint's passes."""

from weldrel.reliability.evidence import Evidence
from weldrel.service.crack_checks import crack_checks
from weldrel.service.frame_states import read_states
from weldrel.tables.service import CrackCheck
from weldrel.workflow.job import Job


def run(job: Job) -> None:
    checks = []
    if job.config.inspection and job.config.inspection.log:
        checks = list(crack_checks(Evidence(job), read_states(job)))
    job.write(CrackCheck, [check for check, _ in checks])
    job.findings += [finding for _, findings in checks for finding in findings]
