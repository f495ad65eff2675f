"""The exclusions that need the trip: by kilometre post, by the trip's own km, or of whole records."""

import json
from collections.abc import Mapping, Sequence

import numpy as np

from weldrel.base.arrays import runs_of
from weldrel.measurement.counts import RecordCounts
from weldrel.measurement.posts import jumps_in
from weldrel.measurement.steps import PIECES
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
    return [
        [stretch for item, stretches in found if is_for(item, signal) for stretch in stretches]
        for signal in counts.recipe["signals"]
    ]


def count_without_exclusions(counts: RecordCounts, trip: Trip, record: TripRecord) -> None:
    """Point the record at a count that leaves those stretches out, and make that count if there is none."""
    if counts.trip_recipe["exclusions"] and not trip.is_duplicate:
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
