"""What a route's other joints and load cases show of the places and the years that one of them was not measured in."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from weldrel.base.arrays import Floats, sums_by
from weldrel.base.findings import Finding
from weldrel.config.routes import Case
from weldrel.service.load import ServiceLoad, guard_at_least
from weldrel.service.trips import RISE

_MOST_NEIGHBOURS = 8
# A smaller factor on the mean is left alone, and one from the second on gets a warning.
_NOTABLE = 1.02
_LARGE = 1.1
# Trips that come this much later are of another time, and a rise by this factor since then voids a pass.
_LATER = timedelta(days=180)
_RISEN = 1.2


def with_what_others_show(load: ServiceLoad, others: Sequence[ServiceLoad], cases: Mapping[str, Case]) -> ServiceLoad:
    """`others` are the loads of all joints in all cases of its route."""
    findings = list(load.findings)
    if RISE not in cases[load.bound.route].allowances:
        findings += _measured_before_a_rise(load, others)
    further = [other for other in others if _ran_further(other, load, cases)]
    further.sort(key=lambda other: (other.bound.route != load.bound.route, -other.line.covered_km))
    factor = float(np.median([_whole_over_shared(other, load) for other in further[:_MOST_NEIGHBOURS]] or [1.0]))
    if factor < _NOTABLE:
        return replace(load, findings=findings)
    per_km = (load.bound.damage_per_km or 0.0) * factor
    bound = replace(guard_at_least(load.bound, per_km / load.bound.allowance_median), damage_per_km=per_km)
    findings.append(Finding("harsh_stretch_missed" if factor >= _LARGE else "stretch_missed", {"factor": factor}))
    return replace(load, bound=bound, findings=findings)


def _ran_further(other: ServiceLoad, load: ServiceLoad, cases: Mapping[str, Case]) -> bool:
    """On the same line with the same posts. Those from GPS begin anew in each load case."""
    if not (other.line.is_placed and load.line.is_placed and other.line.covered_km > 1.005 * load.line.covered_km):
        return False
    if other.bound.route == load.bound.route:
        return True
    one = cases[load.bound.route]
    another = cases[other.bound.route]
    by_gps = any(case.latitude or (case.motion and not case.motion.distance) for case in (one, another))
    return one.length_km == another.length_km and not by_gps


def _whole_over_shared(other: ServiceLoad, load: ServiceLoad) -> float:
    """The other's mean over all its places, over its mean on the stretches that `load` has too."""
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
    last = max((row.date for row in load.levels if row.date), default=None)
    rising = [other for other in others if any(each.code == "damage_rising" for each in other.findings)]
    if last is None or not rising:
        return
    factor, other = max(((_rise_since(other, last), other) for other in rising), key=lambda pair: pair[0])
    if factor >= _RISEN:
        details = {"last": str(last), "factor": factor, "other": f"{other.bound.joint}, {other.bound.route}"}
        yield Finding("measured_before_rise", details | {"config": f"allowances: {{{RISE}: {{median: …}}}}"})


def _rise_since(load: ServiceLoad, day: date) -> float:
    """The level of the latest trips over that of the trips nearest to that day."""
    dated = [(row.date, row.level) for row in load.levels if row.date]
    latest = max(when for when, _ in dated)
    nearest = min((when for when, _ in dated), key=lambda when: abs(when - day))
    if latest - day < _LATER:
        return 1.0
    now, then = (np.mean([level for when, level in dated if abs(when - at) < _LATER / 2]) for at in (latest, nearest))
    return float(now / then)
