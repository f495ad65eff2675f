"""Give each frame's failure probability so far, and how far it may go on each route without inspections."""

from weldrel.base.errors import Problems
from weldrel.reliability.evidence import Evidence
from weldrel.service.fleet import assess_fleet, fleet_findings
from weldrel.service.frames import read_states
from weldrel.tables.service import CrackCheck, FleetFrame
from weldrel.workflow.job import Given, Job


def run(job: Job) -> None:
    states = read_states(job)
    rows = []
    if states:
        rows = assess_fleet(Evidence(job, job.tables[CrackCheck]), states)
    job.write(FleetFrame, rows)
    job.findings += fleet_findings(states, has_ledger=job.config.fleet is not None)


def check(given: Given, problems: Problems) -> None:
    """Read the ledger and the inspection log."""
    with problems.about():
        read_states(given)
