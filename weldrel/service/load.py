"""One joint's load in service on one route: the mean over its places, in the service's conditions."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from math import exp, sqrt

import numpy as np

from weldrel.base.findings import Finding
from weldrel.config.routes import Case
from weldrel.service.places import MeasuredLine, Visits, measured_line
from weldrel.service.trips import combined_allowance, effect_rows, fit_service, level_rows, margin_of
from weldrel.tables.line import SheetRow
from weldrel.tables.loads import ConditionEffect, LoadBound, Place, TripLevel
from weldrel.tables.segments import TripDamage, Visit, at_joint
from weldrel.tables.table import each
from weldrel.workflow.job import Job

# Trips that scatter by more than this many times the assumed scatter get a finding.
_DIFFERING = 1.2
# So does a line of which this share was run in one direction only.
_ONE_WAY_SHARE = 0.1


@dataclass(frozen=True)
class ServiceLoad:
    """The bound with the service's columns, and the rows that show how they came about. `places` is a block."""

    bound: LoadBound
    line: MeasuredLine
    places: Place
    levels: list[TripLevel]
    effects: list[ConditionEffect]
    findings: list[Finding]


def service_load(job: Job, bound: LoadBound, fits_length: bool) -> ServiceLoad:
    """`bound` is that of the segments as they were measured. `fits_length`: no posts contradict `length_km`."""
    label = bound.route
    joint = bound.joint
    settings = job.config.reliability
    case = job.config.cases[label]
    rows = {row.trip: row for row in job.tables[TripDamage].where(at_joint, (label, joint))}
    visits, names = Visits.of(job.tables[Visit].part(at_joint, (label, joint)))
    line = measured_line(visits, np.array([rows[name].distinct for name in names]), bound.segment_km, case.one_way)
    trips = [names[row] for number, row in zip(*np.unique(line.trips, return_index=True), strict=True) if number >= 0]
    days = [rows[name].date for name in trips]
    sheet = job.tables[SheetRow].where(lambda row: row.route, label)
    service = fit_service(label, case, line, trips, days, sheet, settings.trip_sd_log)
    scatter = service.fit.scatter()
    margin = margin_of(service.fit, settings.trip_sd_log, settings.confidence)
    median, sd_log = combined_allowance(service.allowances)
    per_km = line.mean_per_km * service.fit.service_factor
    bound = replace(
        guard_at_least(bound, per_km * exp(margin * sqrt(scatter.extra))),
        damage_per_km=per_km * median,
        measured_per_km=line.mean_per_km,
        places=len(line.per_km),
        covered_km=line.covered_km,
        covered_share=_covered_share(case, line) * fits_length if case.length_km else None,
        trips=scatter.count,
        trip_squares=scatter.squares,
        trip_freedom=scatter.freedom,
        trip_offset=scatter.offset,
        trip_extra=scatter.extra + line.borrowed_share**2,
        trip_extra_next=service.extra_next,
        next_trip=", ".join(f"{name} {value}" for name, value in service.next_trip.items()) or None,
        next_direction=_lacking_direction(line),
        allowance_median=median,
        allowance_sd_log=sd_log,
    )
    findings = service.findings
    if scatter.freedom >= 0.5 and (sd := sqrt(scatter.squares / scatter.freedom)) > _DIFFERING * max(
        settings.trip_sd_log, 0.25
    ):
        findings.append(Finding("trips_differ", {"sd_log": sd, "factor": exp(sd)}))
    if fits_length and (share := _one_way_share(line)) >= _ONE_WAY_SHARE:
        findings.append(Finding("one_direction", {"share": round(share, 2)}))
    levels = list(level_rows(label, joint, line, trips, days))
    effects = list(effect_rows(label, joint, service.fit, margin))
    return ServiceLoad(bound, line, _places(label, joint, line, bound.segment_km), levels, effects, findings)


def guard_at_least(bound: LoadBound, per_km: float) -> LoadBound:
    """The guard, and so the answer under the paper's bound, never rests on less than the service's mean."""
    assert bound.mean and bound.sd is not None and bound.mean_bound
    factor = per_km * bound.segment_km / bound.mean
    if factor <= 1 + 1e-9:
        return bound
    return replace(bound, mean=bound.mean * factor, sd=bound.sd * factor, mean_bound=bound.mean_bound * factor)


def _covered_share(case: Case, line: MeasuredLine) -> float:
    return min(line.covered_km / case.service_km + 1e-9, 1.0)


def _one_way_share(line: MeasuredLine) -> float:
    return float(2 * np.sum(line.length_km * (line.weight - 1)) / np.sum(line.length_km * line.weight))


def _lacking_direction(line: MeasuredLine) -> int | None:
    if _one_way_share(line) < _ONE_WAY_SHARE:
        return None
    return -1 if np.sum(line.direction * line.length_km * (line.weight - 1)) > 0 else 1


def _places(label: str, joint: str, line: MeasuredLine, segment_km: float) -> Place:
    return Place(
        route=label,
        joint=joint,
        line_km=each(line.line_km),
        damage=each(line.per_km * line.length_km),
        share=each(line.length_km / segment_km),
        track=each(line.track) if line.is_placed else None,
        direction=each(line.direction) if line.is_placed else None,
        weight=each(line.weight),
    )


def coverage(label: str, case: Case, loads: Sequence[ServiceLoad]) -> Iterator[Finding]:
    """Of the joint that was measured on the least of the line."""
    if case.length_km and loads:
        least = min(loads, key=lambda load: load.bound.covered_share or 0)
        if share := least.bound.covered_share:
            details = {"covered": share * case.service_km, "length": case.service_km, "share": round(share, 2)}
            code = "line_covered" if least.places.track is not None else "line_covered_at_least"
            yield Finding(code, details, route=label)
