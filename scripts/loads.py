"""Bound the load of each joint on each route: the paper's bounds per segment, and the service's mean damage per km."""

from dataclasses import replace

from weldrel.base.findings import Finding
from weldrel.reliability.load_bounds import bound_sample, bound_segments, lognormality_row
from weldrel.reliability.strength import sample_of
from weldrel.reliability.thresholds import ADVISED_SEGMENTS
from weldrel.service.load import (
    ServiceLoad,
    report_coverage,
    service_load,
    stated_corrections,
    with_neighbours,
    with_payload,
)
from weldrel.service.trips import combined_allowance
from weldrel.tables.line import Position
from weldrel.tables.loads import ConditionEffect, Correction, LoadBound, LognormalityTest, Place, TripLevel
from weldrel.tables.segments import Candidate
from weldrel.tables.table import Table
from weldrel.workflow.job import Job


def run(job: Job) -> None:
    """Bound each joint's load in each load case, from its segments or from given statistics, and write the rows."""
    config = job.config
    loads = {}
    for route in config.routes:
        for load in _measured_loads(job, route):
            loads[load.bound.route, load.bound.joint] = load
        for name, key in config.routes[route].replaced_lists():
            job.findings.append(Finding("list_replaced", {"key": key}, route=f"{route}/{name}"))

    bounds = []
    corrections = [row for load in loads.values() for row in load.corrections]
    for label, case in config.cases.items():
        for joint in config.joints:
            if (label, joint) in loads:
                bound = loads[label, joint].bound
                findings = list(loads[label, joint].findings)
            else:
                bound = _bound_from_statistics(job, label, joint)
                corrections += stated_corrections(bound, 1.0, case.allowances)
                findings = []
            if bound.n < ADVISED_SEGMENTS:
                findings.append(Finding("few_segments", {"n": bound.n}))
            bounds.append(bound)
            job.findings += [finding.at(route=label, joint=joint) for finding in findings]
        job.findings += report_coverage(label, case, [load for load in loads.values() if load.bound.route == label])

    job.write(LognormalityTest, map(lognormality_row, job.tables[Candidate]))
    job.write(LoadBound, bounds)
    job.write(Correction, corrections)
    job.write_table(Table.of_blocks(Place, [load.places for load in loads.values()]))
    job.write(TripLevel, [row for load in loads.values() for row in load.levels])
    job.write(ConditionEffect, [row for load in loads.values() for row in load.effects])


def _measured_loads(job: Job, route: str) -> list[ServiceLoad]:
    """Work out the load of each joint in each of the route's load cases that has segments."""
    cases = job.config.routes[route].load_cases(route)
    positions = job.tables[Position]
    wrong_length = set(positions.array(lambda row: row.route)[~positions.array(lambda row: row.fits_length)])
    loads = []
    for label, case in cases.items():
        if case.statistics is not None:
            continue
        for joint in job.config.joints:
            # Bound the segments as they were measured, and then convert their mean to the service.
            bound, findings = bound_segments(job, label, joint)
            load = service_load(job, bound, fits_length=label not in wrong_length)
            loads.append(replace(load, findings=[*findings, *load.findings]))
    # One gauge may have missed places or years that the others measured.
    return [with_payload(job, with_neighbours(load, loads, cases)) for load in loads]


def _bound_from_statistics(job: Job, label: str, joint: str) -> LoadBound:
    """Bound a load that the config gives as statistics."""
    case = job.config.cases[label]
    assert case.statistics
    bound = bound_sample(job, label, joint, sample_of(case.statistics[joint]), job.config.table_segment_km(case))
    median, sd_log = combined_allowance(case.allowances)
    return replace(bound, allowance_median=median, allowance_sd_log=sd_log)
