"""One joint's load in service on one route: the mean over its places, corrected, in the service's conditions.

`service_load` works it out from the joint's own trips. `with_neighbours` then adds what the route's other joints and
load cases show of places and years in which this one was not measured.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from datetime import date, timedelta
from math import exp, isclose, prod, sqrt

import numpy as np

from weldrel.base.arrays import Flags, Floats, sums_by
from weldrel.base.findings import Finding
from weldrel.config.routes import Case
from weldrel.config.service import Allowance
from weldrel.reliability.uncertainty import TripScatter
from weldrel.service.conditions import LevelFit
from weldrel.service.corrections import (
    ExpectedVisits,
    conditions_give_the_speed,
    corrected_line,
    distance_factor,
    notable,
    payload_damage,
    slow_visits,
    uncounted_stress,
)
from weldrel.service.places import MeasuredLine, VisitArrays
from weldrel.service.thresholds import (
    HARSH_STRETCH_MISSED_FACTOR,
    LATER_TRIPS_DAYS,
    ONE_DIRECTION_SHARE,
    RAN_FURTHER_RATIO,
    RISEN_FACTOR,
    STRETCH_MISSED_FACTOR,
    TRIPS_DIFFER_LEAST_FREEDOM,
    TRIPS_DIFFER_LEAST_SD_LOG,
    TRIPS_DIFFER_RATIO,
)
from weldrel.service.trips import RISE, combined_allowance, confidence_margin, fit_service
from weldrel.stress.damage import Spectrum
from weldrel.tables.line import Position, SheetRow
from weldrel.tables.loads import ConditionEffect, Correction, LoadBound, Place, TripLevel, at_place
from weldrel.tables.segments import ComponentDamage, SpectrumClass, TripDamage, Visit, at_joint
from weldrel.tables.signal import MissedPeaks
from weldrel.tables.strength import StrengthBound, line_of
from weldrel.tables.table import Table, each
from weldrel.workflow.job import Job

# A missed stretch is judged by the median of at most this many other loads.
_MOST_NEIGHBOURS = 8


@dataclass(frozen=True)
class ServiceLoad:
    """A row of `load_bounds` with the service's columns filled, and the rows that show how they came about.

    `places` is a block of rows, with an array in each column.
    """

    bound: LoadBound
    line: MeasuredLine
    places: Place
    levels: list[TripLevel]
    effects: list[ConditionEffect]
    corrections: list[Correction]
    findings: list[Finding]

    def corrected(self, cause: str, factor: float, estimated: bool = True) -> "ServiceLoad":
        """Apply one more factor to the mean, and to the paper's bounds."""
        bound = self.bound
        per_km = (bound.damage_per_km or 0.0) * factor
        row = Correction(route=bound.route, joint=bound.joint, cause=cause, factor=factor, estimated=estimated)
        bound = replace(bound, damage_per_km=per_km, correction=bound.correction * factor)
        return replace(self, bound=bound, corrections=[*self.corrections, row])


def service_load(job: Job, bound: LoadBound, fits_length: bool) -> ServiceLoad:
    """Lay one joint's trips over one another, and convert their mean damage to the service's conditions.

    `bound` is that of the segments as they were measured. `fits_length` is false if posts contradict `length_km`.
    """
    label = bound.route
    joint = bound.joint
    settings = job.config.reliability
    case = job.config.cases[label]
    rows = {row.trip: row for row in job.tables[TripDamage].where(at_joint, (label, joint))}
    sheet = job.tables[SheetRow].where(lambda row: row.route, label)
    visits, names = _visit_arrays(job.tables[Visit].part(at_joint, (label, joint)))
    if case.conditions and case.records:
        # A zero check needs no row in the run sheet, so it cannot have a level.
        listed = {row.trip for row in sheet}
        visits = visits.without_km(np.array([name not in listed for name in names])[visits.counted.trip])
    is_slow = _slow_in_the_test_only(case, sheet, visits, names)
    is_distinct = np.array([name not in rows or rows[name].distinct for name in names])
    corrected = corrected_line(visits, is_distinct, bound.segment_km, case.one_way, is_slow)
    line = corrected.line
    # Trips that share a level go by the name of the first.
    numbers, first_trips = np.unique(line.trips, return_index=True)
    trips = [names[first] for first in first_trips[numbers >= 0]]
    days = [rows[name].date for name in trips]

    service = fit_service(label, case, line, trips, days, sheet, settings.trip_sd_log)
    scatter = service.fit.scatter()
    margin = confidence_margin(service.fit, settings.trip_sd_log, settings.confidence)
    median, sd_log = combined_allowance(service.allowances)
    # The segments of the paper's bounds hold these two already.
    in_segments = {cause: corrected.factors[cause] for cause in ("gaps", "weak_gauge") if cause in corrected.factors}
    per_km = corrected.measured_per_km * in_segments.get("weak_gauge", 1.0) * service.fit.service_factor
    bound = replace(
        _guard_at_least(bound, per_km * exp(margin * sqrt(scatter.extra))),
        damage_per_km=per_km * median,
        measured_per_km=corrected.measured_per_km,
        places=len(line.per_km),
        covered_km=line.covered_km,
        covered_share=_covered_share(case, line, fits_length),
        trips=scatter.count,
        trip_squares=scatter.squares,
        trip_freedom=scatter.freedom,
        trip_offset=scatter.offset,
        trip_extra=scatter.extra + line.borrowed_share**2 + corrected.expected_share**2,
        trip_extra_next=service.extra_next,
        next_trip=", ".join(f"{name} {value}" for name, value in service.next_trip.items()) or None,
        next_direction=_lacking_direction(line),
        allowance_median=median,
        allowance_sd_log=sd_log,
    )
    corrections = [
        Correction(route=label, joint=joint, cause=cause, factor=factor, estimated=True)
        for cause, factor in in_segments.items()
    ]
    corrections += stated_corrections(bound, service.fit.service_factor, service.allowances)

    findings = [*service.findings, *_check_trip_scatter(scatter, settings.trip_sd_log)]
    if fits_length and line.one_way_share >= ONE_DIRECTION_SHARE:
        findings.append(Finding("one_direction", {"share": round(line.one_way_share, 2)}))
    if "slow_trips" in corrected.factors:
        share = float(visits.counted.km[is_slow].sum() / visits.counted.km.sum())
        findings.append(Finding("slow_trips", {"share": round(share, 2), "factor": corrected.factors["slow_trips"]}))
    levels = list(_level_rows(label, joint, line, trips, days))
    effects = list(_effect_rows(label, joint, service.fit, margin))
    places = _places(label, joint, line, bound.segment_km)
    load = ServiceLoad(bound, line, places, levels, effects, corrections, findings)
    for cause, factor in (corrected.factors | _factors_on_the_mean(job, label, joint, rows)).items():
        if cause not in in_segments:
            load = load.corrected(cause, factor)
    return load


def stated_corrections(bound: LoadBound, conditions: float, allowances: Mapping[str, Allowance]) -> list[Correction]:
    """Make the rows of `corrections` for the service's conditions and allowances."""
    factors = {"conditions": conditions} | {f"allowance: {name}": each.median for name, each in allowances.items()}
    return [
        Correction(route=bound.route, joint=bound.joint, cause=cause, factor=factor, estimated=False)
        for cause, factor in factors.items()
        if not isclose(factor, 1)
    ]


def _slow_in_the_test_only(
    case: Case, sheet: Sequence[SheetRow], visits: ExpectedVisits, names: Sequence[str]
) -> Flags:
    """Mark the slow visits, unless the route's conditions say how much of the service is slow."""
    is_slow = slow_visits(visits)
    trips = visits.counted.trip
    km = visits.filled.km
    shares = sums_by(trips, km * is_slow) / np.maximum(sums_by(trips, km), 1e-9)
    if is_slow.any() and conditions_give_the_speed(case, sheet, dict(zip(names, shares.tolist(), strict=True))):
        return np.zeros(len(is_slow), bool)
    return is_slow


def _factors_on_the_mean(job: Job, label: str, joint: str, trips: Mapping[str, TripDamage]) -> dict[str, float]:
    """Return the factors for disputed distances, missed peaks, and stresses with no strength."""
    positions = job.tables[Position].part(lambda row: (row.route, row.route), (label, label))
    # Each logger of a trip has a row.
    disputed: dict[str, float] = {}
    for name, factor in zip(
        positions.array(lambda row: row.trip), positions.array(lambda row: row.overstated_by), strict=True
    ):
        disputed[name] = max(disputed.get(name, 1.0), factor)
    by_trip = np.array([(row.damage, row.counted_km, disputed.get(name, 1.0)) for name, row in trips.items()])
    components = job.tables[ComponentDamage].where(at_joint, (label, joint))
    missed = job.tables[MissedPeaks].where(lambda row: (row.route, row.joint), (label, joint))
    losses = {row.component: row.loss for row in missed}
    return notable({"distance": distance_factor(*by_trip.T)}) | uncounted_stress(components, losses)


def with_payload(job: Job, load: ServiceLoad) -> ServiceLoad:
    """Add the cycles of loading and unloading. They come last, since no other factor applies to them."""
    label, joint = at_place(load.bound)
    payloads = job.config.cases[label].payload
    if not any(joint in payload.range_mpa for payload in payloads):
        return load
    line = line_of(job.tables[StrengthBound], job.config.joints[joint].strength)
    classes = job.tables[SpectrumClass].part(at_joint, (label, joint))
    per_km = Spectrum(classes.array(lambda row: row.stress_range_mpa), classes.array(lambda row: row.cycles_per_km))
    damage_per_km = load.bound.damage_per_km or 0.0
    stress_factor = max(damage_per_km / (load.bound.measured_per_km or damage_per_km), 1.0) ** (1 / line.slope)
    added = payload_damage(payloads, joint, per_km, line.slope, line.log_c, stress_factor)
    return load.corrected("payload", 1 + added / damage_per_km, estimated=False)


def _visit_arrays(table: Table[Visit]) -> tuple[ExpectedVisits, list[str]]:
    """Return the visits as arrays, and the trips' names in the order of their numbers."""
    trips = table.arrow["trip"].combine_chunks().dictionary_encode()
    counted, expected = (
        {field.name: table.arrow[field.name].to_numpy() for field in fields(kind)[1:]}
        for kind in (VisitArrays, ExpectedVisits)
    )
    arrays = VisitArrays(trips.indices.to_numpy().astype(np.int64), **counted)
    return ExpectedVisits(arrays, **expected), trips.dictionary.to_pylist()


def _guard_at_least(bound: LoadBound, per_km: float) -> LoadBound:
    """Raise the guard to the service's mean `per_km`, so that the paper's answer never rests on less."""
    assert bound.mean and bound.sd is not None and bound.mean_bound
    factor = per_km * bound.segment_km / bound.mean
    if factor <= 1 + 1e-9:
        return bound
    return replace(bound, mean=bound.mean * factor, sd=bound.sd * factor, mean_bound=bound.mean_bound * factor)


def _covered_share(case: Case, line: MeasuredLine, fits_length: bool) -> float | None:
    """Return the share of the line that was measured. Posts that contradict `length_km` earn no credit."""
    if not case.length_km:
        return None
    if not fits_length:
        return 0.0
    return min(line.covered_km / case.service_km + 1e-9, 1.0)


def _lacking_direction(line: MeasuredLine) -> int | None:
    """Return the direction in which more of the line was never run. None if little of it is lacking."""
    if line.one_way_share < ONE_DIRECTION_SHARE:
        return None
    return -1 if np.sum(line.direction * line.length_km * (line.weight - 1)) > 0 else 1


def _check_trip_scatter(scatter: TripScatter, trip_sd_log: float) -> Iterator[Finding]:
    """Report trips that differ by clearly more than is assumed."""
    if scatter.freedom < TRIPS_DIFFER_LEAST_FREEDOM:
        return
    sd_log = sqrt(scatter.squares / scatter.freedom)
    if sd_log > TRIPS_DIFFER_RATIO * max(trip_sd_log, TRIPS_DIFFER_LEAST_SD_LOG):
        yield Finding("trips_differ", {"sd_log": sd_log, "factor": exp(sd_log)})


def report_coverage(label: str, case: Case, loads: Sequence[ServiceLoad]) -> Iterator[Finding]:
    """Say how much of the line was measured, for the joint that covers the least of it."""
    if not (case.length_km and loads):
        return
    least = min(loads, key=lambda load: load.bound.covered_share or 0)
    share = least.bound.covered_share
    if share:
        details = {"covered": share * case.service_km, "length": case.service_km, "share": round(share, 2)}
        code = "line_covered" if least.places.track is not None else "line_covered_at_least"
        yield Finding(code, details, route=label)


def _places(label: str, joint: str, line: MeasuredLine, segment_km: float) -> Place:
    """Make the block of rows of the table `places`."""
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


def _level_rows(
    label: str, joint: str, line: MeasuredLine, trips: Sequence[str], days: Sequence[date | None]
) -> Iterator[TripLevel]:
    """Make the rows of the table `trip_levels`."""
    levels = line.levels
    for trip, day, level, weight in zip(trips, days, levels.log_level.tolist(), levels.weight.tolist(), strict=True):
        yield TripLevel(route=label, joint=joint, trip=trip, date=day, level=exp(level), weight=weight)


def _effect_rows(label: str, joint: str, fit: LevelFit, margin: float) -> Iterator[ConditionEffect]:
    """Make the rows of the table `conditions`."""
    for condition in fit.conditions:
        for value, effect, error in fit.effects(condition):
            yield ConditionEffect(
                route=label,
                joint=joint,
                condition=condition.name,
                value=value,
                factor=exp(effect),
                factor_lower=exp(effect - margin * error),
                factor_upper=exp(effect + margin * error),
            )


# What the route's other joints and load cases show


def with_neighbours(load: ServiceLoad, others: Sequence[ServiceLoad], cases: Mapping[str, Case]) -> ServiceLoad:
    """Raise a load for harsh stretches that only others measured, and report a rise that only others saw.

    `others` are the loads of all joints in all load cases of its route.
    """
    findings = list(load.findings)
    if RISE not in cases[load.bound.route].allowances:
        findings += _measured_before_a_rise(load, others)
    further = [other for other in others if _ran_further(other, load, cases)]
    further.sort(key=lambda other: (other.bound.route != load.bound.route, -other.line.covered_km))
    factors = [_whole_over_shared(other, load) for other in further[:_MOST_NEIGHBOURS]]
    factor = float(np.median(factors)) if factors else 1.0
    if further and further[0].bound.route == load.bound.route:
        # Where the joint's own logger ran, the model of the gauges has filled in that stretch already.
        factor /= prod(row.factor for row in load.corrections if row.cause == "absent_gauge")
    if factor < STRETCH_MISSED_FACTOR:
        return replace(load, findings=findings)
    code = "harsh_stretch_missed" if factor >= HARSH_STRETCH_MISSED_FACTOR else "stretch_missed"
    findings.append(Finding(code, {"factor": factor}))
    return replace(load.corrected("stretch_missed", factor), findings=findings)


def _ran_further(other: ServiceLoad, load: ServiceLoad, cases: Mapping[str, Case]) -> bool:
    """Return whether `other` covers more of the same line, by the same posts.

    GPS posts begin anew in each load case.
    """
    if not (
        other.line.is_placed
        and load.line.is_placed
        and other.line.covered_km > RAN_FURTHER_RATIO * load.line.covered_km
    ):
        return False
    if other.bound.route == load.bound.route:
        return True
    one = cases[load.bound.route]
    another = cases[other.bound.route]
    by_gps = any(case.latitude or (case.motion and not case.motion.distance) for case in (one, another))
    return one.length_km == another.length_km and not by_gps


def _whole_over_shared(other: ServiceLoad, load: ServiceLoad) -> float:
    """Return the other's mean damage over all its places, divided by its mean on the stretches that `load` has too."""
    own = load.line
    theirs = other.line
    segment_km = load.bound.segment_km
    keys = [np.column_stack([line.track, np.floor(line.line_km / segment_km)]) for line in (own, theirs)]
    stretch = np.unique(np.vstack(keys), axis=0, return_inverse=True)[1].ravel()
    own_stretch = stretch[: len(own.track)]
    their_stretch = stretch[len(own.track) :]
    count = stretch.max() + 1
    km: Floats = theirs.length_km * theirs.weight
    own_km = sums_by(own_stretch, own.length_km * own.weight, count)
    their_km = sums_by(their_stretch, km, count)
    is_shared = (own_km >= np.minimum(their_km, segment_km) / 2)[their_stretch]
    if not np.any(theirs.per_km[is_shared]):
        return 1.0
    return theirs.mean_per_km / float(np.average(theirs.per_km[is_shared], weights=km[is_shared]))


def _measured_before_a_rise(load: ServiceLoad, others: Sequence[ServiceLoad]) -> Iterator[Finding]:
    """Report a load whose trips ended before another load's level rose."""
    last = max((row.date for row in load.levels if row.date), default=None)
    rising = [other for other in others if any(each.code == "damage_rising" for each in other.findings)]
    if last is None or not rising:
        return
    other = max(rising, key=lambda each: _rise_since(each, last))
    factor = _rise_since(other, last)
    if factor >= RISEN_FACTOR:
        details = {"last": str(last), "factor": factor, "other": f"{other.bound.joint}, {other.bound.route}"}
        yield Finding("measured_before_rise", details | {"config": f"allowances: {{{RISE}: {{median: …}}}}"})


def _rise_since(load: ServiceLoad, day: date) -> float:
    """Return the level of the latest trips over that of the trips nearest to `day`."""
    dated = [(row.date, row.level) for row in load.levels if row.date]
    latest = max(when for when, _ in dated)
    nearest = min((when for when, _ in dated), key=lambda when: abs(when - day))
    later = timedelta(days=LATER_TRIPS_DAYS)
    if latest - day < later:
        return 1.0

    def level_around(middle: date) -> float:
        return float(np.mean([level for when, level in dated if abs(when - middle) < later / 2]))

    return level_around(latest) / level_around(nearest)
