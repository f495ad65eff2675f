"""Makes the load of each joint on each route: the paper's bounds per segment, and the service's mean damage per km."""

from dataclasses import replace

from weldrel.base.findings import Finding
from weldrel.reliability.load_bounds import bounded, lognormality_of, measured
from weldrel.reliability.lognormality import MIN_SEGMENTS
from weldrel.reliability.strength import sample_of
from weldrel.service.load import ServiceLoad, coverage, service_load
from weldrel.service.neighbours import with_what_others_show
from weldrel.service.trips import combined_allowance
from weldrel.tables.line import Position
from weldrel.tables.loads import ConditionEffect, LoadBound, LognormalityTest, Place, TripLevel, at_place
from weldrel.tables.segments import Candidate
from weldrel.tables.table import Table
from weldrel.workflow.job import Job


def run(job: Job) -> None:
    config = job.config
    loads = {at_place(load.bound): load for name in config.routes for load in _measured_on(job, name)}
    bounds = []
    for label, case in config.cases.items():
        for joint in config.joints:
            load = loads.get((label, joint))
            bounds.append(bound := load.bound if load else _from_statistics(job, label, joint))
            findings = list(load.findings) if load else []
            if bound.n < MIN_SEGMENTS:
                findings.append(Finding("few_segments", {"n": bound.n}))
            job.findings += [finding.at(route=label, joint=joint) for finding in findings]
        job.findings += coverage(label, case, [load for load in loads.values() if load.bound.route == label])
    job.write(LognormalityTest, map(lognormality_of, job.tables[Candidate]))
    job.write(LoadBound, bounds)
    job.write_table(Table.of_blocks(Place, [load.places for load in loads.values()]))
    job.write(TripLevel, [row for load in loads.values() for row in load.levels])
    job.write(ConditionEffect, [row for load in loads.values() for row in load.effects])


def _measured_on(job: Job, route: str) -> list[ServiceLoad]:
    """Each joint in each of the route's load cases that has segments: first alone, then beside the others."""
    cases = job.config.routes[route].load_cases(route)
    positions = job.tables[Position]
    loads = []
    contradicted = set(positions.array(lambda row: row.route)[~positions.array(lambda row: row.fits_length)])
    for label in (label for label, case in cases.items() if case.statistics is None):
        for joint in job.config.joints:
            bound, findings = measured(job, label, joint)
            load = service_load(job, bound, label not in contradicted)
            loads.append(replace(load, findings=[*findings, *load.findings]))
    return [with_what_others_show(load, loads, cases) for load in loads]


def _from_statistics(job: Job, label: str, joint: str) -> LoadBound:
    case = job.config.cases[label]
    assert case.statistics
    bound = bounded(job, label, joint, sample_of(case.statistics[joint]), job.config.table_segment_km(case))
    median, sd_log = combined_allowance(case.allowances)
    return replace(bound, allowance_median=median, allowance_sd_log=sd_log)
