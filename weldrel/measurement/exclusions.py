"""The exclusions that need the trip: by kilometre post, by the trip's own km, of whole records, or of stands."""

import json
from collections.abc import Mapping, Sequence

import numpy as np

from weldrel.base.arrays import runs_of
from weldrel.measurement.counts import RecordCounts
from weldrel.measurement.gauges import OVERFLOWS
from weldrel.measurement.posts import jumps_in
from weldrel.measurement.steps import PIECES
from weldrel.measurement.thresholds import EXCLUDED_STAND_KM
from weldrel.measurement.trip import Trip, TripRecord
from weldrel.store.paths import is_meant
from weldrel.store.plan import ExclusionRecipe
from weldrel.workflow.tasks import excluding, is_for, is_known_when_counting


def exclusion_line(items: Sequence[Mapping[str, object]]) -> str:
    """Write exclusions as a line that the user can paste into the config."""
    return f"exclude_km: {json.dumps(items, ensure_ascii=False)}"


def _exclusions_of(counts: RecordCounts, trip: Trip, record: TripRecord) -> list[ExclusionRecipe]:
    items = counts.trip_recipe["exclusions"]
    return [item for item in items if is_meant(item["record"], record.name) and is_meant(item["trip"], trip.name)]


def skipped_records(counts: RecordCounts, trip: Trip, number: int) -> set[str]:
    """Name the records that are left out whole for one signal."""
    signal = counts.recipe["signals"][number]
    return {
        record.name
        for record in trip.records
        if any(item["start_km"] is None and is_for(item, signal) for item in _exclusions_of(counts, trip, record))
    }


def excluded_stretches(counts: RecordCounts, trip: Trip, record: TripRecord) -> list[list[list[float]]]:
    """List, for each signal, the excluded stretches that were not known when the record was counted.

    They are in the km of the record's count.
    """
    found = [
        (item, _stretches(trip, record, item))
        for item in _exclusions_of(counts, trip, record)
        if item["start_km"] is not None and not is_known_when_counting(item, counts.recipe)
    ]
    by_signal = []
    for number, signal in enumerate(counts.recipe["signals"]):
        by_signal.append([stretch for item, stretches in found if is_for(item, signal) for stretch in stretches])
        if counts.trip_recipe["exclude_stands"]:
            by_signal[-1] += _damaging_stands(counts, trip, record, number)
    return by_signal


def _damaging_stands(counts: RecordCounts, trip: Trip, record: TripRecord, number: int) -> list[list[float]]:
    """Find the stands at which a signal does notable damage. Leaving out the others would only cost their steps."""
    signal = counts.signal(record.task, number)
    if not signal:
        return []
    motion = record.motion_for(counts, number, signal.count)
    is_standing = trip.standing_pieces(record, motion)
    sums = signal.count.sums
    per_km = sums[~is_standing].sum() / max(record.km, EXCLUDED_STAND_KM)
    # What a calibration does beyond the amplifier's range is not in the sums.
    overflows = any(gauge.totals[OVERFLOWS] for gauge in counts.gauges(record.task, number, signal.count))
    not_numbers = signal.count.samples[1] * overflows
    return [
        [round(start // PIECES * motion.step_km, 12), round(-(-end // PIECES) * motion.step_km, 12)]
        for start, end in runs_of(is_standing)
        if sums[start:end].sum() > EXCLUDED_STAND_KM * per_km or not_numbers[start // PIECES : -(-end // PIECES)].any()
    ]


def count_without_exclusions(counts: RecordCounts, trip: Trip, record: TripRecord) -> None:
    """Point the record at a count that leaves those stretches out, and make that count if there is none."""
    if (counts.trip_recipe["exclusions"] or counts.trip_recipe["exclude_stands"]) and not trip.is_duplicate:
        record.task = excluding(record.task, excluded_stretches(counts, trip, record))
        counts.count_if_lacking(record.task, record.after_s)


def _stretches(trip: Trip, record: TripRecord, item: ExclusionRecipe) -> list[list[float]]:
    """Find the record's steps that touch one exclusion."""
    borders = trip.borders(record)
    trip_km = np.append(borders[:-1:PIECES], borders[-1])
    timeline = trip.timeline
    if item["posts"]:
        along = timeline.post_at(trip_km)
        if np.isfinite(timeline.tracks).any():
            along[np.interp(trip_km, timeline.grid, timeline.tracks) != item["track"]] = np.nan
    elif item["record"] or not item["trip"]:
        along = trip_km - record.start_km
    else:
        along = trip_km
    low = np.minimum(along[:-1], along[1:])
    high = np.maximum(along[:-1], along[1:])
    inside = (high > (item["start_km"] or 0) + 1e-9) & (low < (item["end_km"] or 0) - 1e-9)
    # A step in which the posts jump has not run all that lies between.
    inside &= ~jumps_in(trip_km, along)
    return [[round(step * record.motion.step_km, 12) for step in run] for run in runs_of(inside)]
