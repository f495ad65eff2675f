"""One joint's trips on one route, laid over one another."""

from dataclasses import replace
from math import exp, sqrt

import numpy as np

from weldrel.base.findings import Finding
from weldrel.engine.job import Job
from weldrel.reliability.overlay import Pass, overlay
from weldrel.stages.loads.tables import LoadBound, Place
from weldrel.stages.segments.tables import Segment, TripDamage, at_joint
from weldrel.tables.table import each

_DIFFERING_SD = 0.3


def laid_on_the_line(job: Job, bound: LoadBound, counted_per_km: float) -> tuple[LoadBound, Place, list[Finding]]:
    segments = job.tables[Segment].part(at_joint, key := (bound.route, bound.joint))
    damage, km = segments.array(lambda row: row.damage), segments.array(lambda row: row.counted_km)
    length = segments.array(lambda row: row.end_km) - segments.array(lambda row: row.start_km)
    posts, names = segments.array(lambda row: row.line_km), segments.array(lambda row: row.trip)
    rows: dict[str, list[int]] = {}
    for number in np.flatnonzero((segments.array(lambda row: row.reason) != "duplicate") & (km > 0)):
        rows.setdefault(names[number], []).append(int(number))
    distinct = {trip.trip: trip.distinct for trip in job.tables[TripDamage].where(at_joint, key)}
    passes = [
        Pass(damage[own], km[own], length[own], posts[own], distinct.get(name, False)) for name, own in rows.items()
    ]
    line, found = overlay(passes, bound.segment_km), []
    trips, of_places = line.trips, float(line.damage.sum() / line.share.sum()) / bound.segment_km
    if trips.freedom >= 0.5 and (sd_log := sqrt(trips.squares / trips.freedom)) > _DIFFERING_SD:
        found.append(Finding("trips_differ", {"sd_log": sd_log, "factor": exp(sd_log)}))
    bound = replace(
        bound,
        damage_per_km=max(counted_per_km, of_places),
        places=len(line.damage),
        covered_km=line.covered_km,
        trips=trips.count,
        trip_squares=trips.squares,
        trip_freedom=trips.freedom,
        trip_offset=trips.offset,
    )
    block = Place(
        route=bound.route,
        joint=bound.joint,
        line_km=each(line.line_km),
        damage=each(line.damage),
        share=each(line.share),
    )
    return bound, block, found
