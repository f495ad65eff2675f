"""The factors on a joint's counted damage per km. Each is a doubt that can be bounded, so it shortens the answer.

`corrected_line` finds those that change single visits: a weak gauge, slow trips and an absent gauge. The other
functions each give one factor on the mean.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from math import exp

import numpy as np

from weldrel.base.arrays import Flags, Floats, Integers, mean_by, sums_by
from weldrel.config.routes import Case
from weldrel.config.service import Payload
from weldrel.service.places import MeasuredLine, VisitArrays, measured_line, stretch_numbers
from weldrel.service.thresholds import (
    CONDITION_EXPLAINS_SHARE,
    LEAST_CORRECTION,
    LOST_GAUGE_FACTOR,
    SLOW_RUN_SHARE,
    SLOW_SPEED_SHARE,
    SLOW_TRIPS_FACTOR,
)
from weldrel.stress.damage import Spectrum
from weldrel.tables.line import SheetRow
from weldrel.tables.segments import STATED_LOSS, ComponentDamage

_SPEED_NAMES = re.compile(r"speed|km/?h|mph|geschw|vitesse|速度", re.IGNORECASE)
# A visit tells its speed if it ran this share of the longest visit to its place.
_WHOLE_VISIT = 0.6


@dataclass(frozen=True)
class ExpectedVisits:
    """The columns of `visits` that say what sound gauges would have shown, beside the `counted` ones."""

    counted: VisitArrays
    speed_kmh: Floats
    weak_damage: Floats
    missing_km: Floats
    missing_damage: Floats

    @property
    def raised(self) -> VisitArrays:
        return replace(self.counted, damage=self.counted.damage + self.weak_damage)

    def without_km(self, rows: Flags) -> "ExpectedVisits":
        """Keep only the damage of these visits, so that it is spread over the others."""
        counted = replace(self.counted, km=self.counted.km * ~rows, counted_km=self.counted.counted_km * ~rows)
        return replace(self, counted=counted, missing_km=self.missing_km * ~rows)

    @property
    def filled(self) -> VisitArrays:
        """The raised visits, with what is expected where the gauge was absent."""
        raised = self.raised
        km = raised.counted_km + self.missing_km
        return replace(raised, damage=raised.damage + self.missing_damage, counted_km=km, km=np.maximum(raised.km, km))


@dataclass(frozen=True)
class CorrectedLine:
    """A joint's places on one route, with weak gauges raised and slow trips left out."""

    line: MeasuredLine
    measured_per_km: float
    """The mean before any of the `factors` but `gaps`."""
    factors: dict[str, float]
    expected_share: float
    """The share of the damage that comes from the model of the gauges, and not from a count."""


def corrected_line(
    visits: ExpectedVisits, is_distinct: Flags, segment_km: float, one_way: bool, is_slow: Flags
) -> CorrectedLine:
    """Lay the visits over one another, and apply each correction in turn if it raises the mean."""

    def line_of(arrays: VisitArrays, kept: Flags) -> MeasuredLine:
        kept = kept & ((arrays.counted_km > 0) | (arrays.damage > 0))
        return measured_line(arrays.where(kept), is_distinct, segment_km, one_way)

    counted = visits.counted
    every = np.ones(len(is_slow), bool)
    line = line_of(counted, every)
    measured_per_km = line.mean_per_km
    # The count has already left the km of lost samples out.
    factors = {"gaps": float(counted.km.sum() / counted.counted_km.sum())}

    if visits.weak_damage.any():
        line = line_of(visits.raised, every)
        factors["weak_gauge"] = line.mean_per_km / measured_per_km
    kept = every
    if is_slow.any() and counted.counted_km[~is_slow].any():
        fast = line_of(visits.raised, ~is_slow)
        if fast.mean_per_km >= SLOW_TRIPS_FACTOR * line.mean_per_km:
            factors["slow_trips"] = min(fast.mean_per_km / line.mean_per_km, _most_for_slow_trips(visits, is_slow))
            line = fast
            kept = ~is_slow
    # These visits are no evidence, so they raise the mean but do not enter the line.
    if visits.missing_damage.sum() > (LEAST_CORRECTION - 1) * counted.damage.sum():
        filled = line_of(visits.filled, kept).mean_per_km
        if is_slow.any():
            fast_only = line_of(visits.filled, ~is_slow).mean_per_km
            if fast_only >= SLOW_TRIPS_FACTOR * filled:
                filled = fast_only
        factors["absent_gauge"] = filled / line.mean_per_km

    is_lost = visits.weak_damage > (LOST_GAUGE_FACTOR - 1) * counted.damage
    if is_lost.any():
        # What a gauge hardly showed is not covered.
        is_sound = kept & ~is_lost & (counted.counted_km > 0)
        line = replace(line, covered_km=line_of(counted, is_sound).covered_km if is_sound.any() else 0.0)
    factors = notable(factors)
    expected_share = 1 - 1 / (factors.get("weak_gauge", 1) * factors.get("absent_gauge", 1))
    return CorrectedLine(line, measured_per_km, factors, expected_share)


def _most_for_slow_trips(visits: ExpectedVisits, is_slow: Flags) -> float:
    """Limit the factor to twice the plain ratio of the means.

    A gauge that works only while braking loses most of its visits, and the trips' levels then rest on its noise.
    """
    damage = visits.raised.damage
    km = visits.counted.counted_km
    return 2 * max(float(damage[~is_slow].sum() / km[~is_slow].sum() / (damage.sum() / km.sum())), 1.0)


def notable(factors: Mapping[str, float]) -> dict[str, float]:
    """Keep the factors that raise the damage by more than rounding."""
    return {cause: factor for cause, factor in factors.items() if factor >= LEAST_CORRECTION}


def slow_visits(visits: ExpectedVisits) -> Flags:
    """Mark the visits that were clearly slower than the fastest one to the same place, if they did less damage.

    Trips with no position are all taken to run the same places, and are compared as wholes.
    """
    arrays = visits.filled
    kmh = np.nan_to_num(visits.speed_kmh)
    run_km = np.where(kmh > 0, arrays.km, 0.0)
    is_placed = arrays.track > 0
    if is_placed.any():
        stretches = stretch_numbers(arrays)
        places = 3 * stretches + arrays.direction + 1
        is_slow = _share_of_the_fastest(places, kmh, run_km) < SLOW_SPEED_SHARE
        # The two directions speed up and brake at different places, so only whole runs are compared across them.
        shares = _share_of_the_fastest(stretches, kmh, run_km)
        is_slow_run = mean_by(3 * arrays.trip + arrays.direction + 1, shares) < SLOW_RUN_SHARE
        is_slow = (is_slow | (is_slow_run & (shares < SLOW_SPEED_SHARE))) & is_placed
        has_fast = sums_by(places, arrays.counted_km * ~is_slow)[places] > 0
        places = np.where(sums_by(stretches, ~has_fast)[stretches] > 0, 3 * stretches, places)
    else:
        places = np.zeros(len(kmh), np.int64)
        # Weighted by distance, so that stops count little.
        trip_km = sums_by(arrays.trip, run_km)
        trip_kmh = sums_by(arrays.trip, run_km * kmh) / np.maximum(trip_km, 1e-9)
        is_slow = (
            _share_of_the_fastest(np.zeros(len(trip_km), np.int64), trip_kmh, trip_km)[arrays.trip] < SLOW_SPEED_SHARE
        )
    fast_km = sums_by(places, arrays.counted_km * ~is_slow)
    fast_per_km = sums_by(places, arrays.damage * ~is_slow) / np.maximum(fast_km, 1e-9)
    if_fast = np.sum((fast_per_km[places] * arrays.counted_km)[is_slow])
    return is_slow & (if_fast > SLOW_TRIPS_FACTOR * arrays.damage[is_slow].sum())


def _share_of_the_fastest(groups: Integers, kmh: Floats, km: Floats) -> Floats:
    """Return each speed over the highest in its group, or NaN where too little was run to tell."""
    longest = np.zeros(groups.max() + 1)
    np.maximum.at(longest, groups, km)
    is_whole = (km > 0) & (km >= _WHOLE_VISIT * longest[groups])
    fastest = np.zeros(len(longest))
    np.maximum.at(fastest, groups, np.where(is_whole, kmh, 0.0))
    return np.asarray(kmh / np.where(is_whole, fastest[groups], np.nan))


def conditions_give_the_speed(case: Case, sheet: Sequence[SheetRow], slow_shares: Mapping[str, float]) -> bool:
    """Tell whether a stated condition says how service runs: by its name, or as it sets the slow trips apart."""
    for name in case.conditions:
        if _SPEED_NAMES.search(name):
            return True
        rows = [row for row in sheet if row.condition == name and row.trip in slow_shares]
        shares = np.array([slow_shares[row.trip] for row in rows])
        if len(rows) < 2 or not shares.std():
            continue
        if case.is_range[name]:
            columns = np.array([[1.0, row.number or 0.0] for row in rows])
        else:
            columns = np.array([[row.value == value for value in {each.value for each in rows}] for row in rows], float)
        explained = columns @ np.linalg.lstsq(columns, shares, rcond=None)[0]
        if explained.var() >= CONDITION_EXPLAINS_SHARE * shares.var():
            return True
    return False


def distance_factor(damages: Floats, km: Floats, overstated_by: Floats) -> float:
    """Return the factor for trips whose km are disputed, if each ran only the shortest distance that is given for it.

    Each array has a value for each trip. The trips are weighed by damage or by distance, whichever gives more.
    """
    by_damage = np.average(overstated_by, weights=damages)
    by_km = km.sum() / np.sum(km / overstated_by)
    return float(max(by_damage, by_km))


def uncounted_stress(components: Sequence[ComponentDamage], peak_losses: Mapping[str, float]) -> dict[str, float]:
    """Return the factors for missed peaks and for each of a rosette's stresses that has no strength.

    `peak_losses` has the share of each stress's damage that lies between its samples.
    """
    parts = [(row.component, row.equivalent_damage, row.assessed) for row in components] or [("across", 1.0, True)]
    counted = sum(damage for _, damage, is_assessed in parts if is_assessed)
    total = sum(damage / (1 - peak_losses.get(name, 0.0)) for name, damage, is_assessed in parts if is_assessed)
    factors = {"missed_peaks": total / counted}
    for name, damage, is_assessed in parts:
        if not is_assessed:
            before = total
            total += damage / (1 - peak_losses.get(name, 0.0))
            factors[f"unassessed_{name}"] = total / before
    # A smaller loss cannot be told from the error of its estimate.
    return notable(factors) if 1 - counted / total >= STATED_LOSS else {}


def payload_damage(
    payloads: Sequence[Payload], joint: str, per_km: Spectrum, slope: float, log_c: float, stress_factor: float
) -> float:
    """Return the damage per km of loading and unloading.

    One such cycle reaches from the lowest stress of the light state to the highest of the heavy one. So its range is
    the static range plus the dynamic range that is reached once in its distance. `per_km` has the counted cycles per
    km, and their ranges are multiplied by `stress_factor`.
    """
    at_least = np.cumsum(per_km.cycles[::-1])[::-1]
    damage = 0.0
    for payload in payloads:
        if joint in payload.range_mpa:
            reached = per_km.range_mpa[at_least * payload.every_km >= 0.5]
            dynamic_mpa = stress_factor * float(reached.max(initial=0))
            damage += (payload.range_mpa[joint] + dynamic_mpa) ** slope / payload.every_km
    return damage * exp(-log_c)
