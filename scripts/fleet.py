"""Makes each frame's failure probability so far, and how far it may go on each route without inspections."""

from weldrel.base.errors import Problems
from weldrel.reliability.evidence import Evidence
from weldrel.service.frame_states import read_states
from weldrel.service.frames import FleetAssessment, fleet_findings
from weldrel.tables.service import CrackCheck, FleetFrame
from weldrel.workflow.job import Given, Job


def run(job: Job) -> None:
    rows = []
    if states := read_states(job):
        rows = FleetAssessment(Evidence(job, job.tables[CrackCheck])).rows(states)
    job.write(FleetFrame, rows)
    job.findings += fleet_findings(states, has_ledger=job.config.fleet is not None)


def check(given: Given, problems: Problems) -> None:
    with problems.about():
        read_states(given)
