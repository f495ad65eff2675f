"""The exclusions that need the trip: by kilometre post, by the trip's own km, or of whole records."""

import numpy as np

from weldrel.measurement.coverage import PIECES
from weldrel.measurement.trip import Trip, TripRecord
from weldrel.store.paths import is_meant
from weldrel.store.plan import ExclusionRecipe
from weldrel.store.record_counts import RecordCounts
from weldrel.workflow.exclusions import is_for, is_known_when_counting


def _meant(counts: RecordCounts, trip: Trip, record: TripRecord) -> list[ExclusionRecipe]:
    items = counts.trip_recipe["exclusions"]
    return [item for item in items if is_meant(item["record"], record.name) and is_meant(item["trip"], trip.name)]


def skipped_records(counts: RecordCounts, trip: Trip, number: int) -> set[str]:
    """Those that are left out whole for this signal."""
    signal = counts.recipe["signals"][number]
    return {
        record.name
        for record in trip.records
        if any(item["start_km"] is None and is_for(item, signal) for item in _meant(counts, trip, record))
    }


def excluded_stretches(counts: RecordCounts, trip: Trip, record: TripRecord) -> list[list[list[float]]]:
    """For each signal, the stretches that could not be told while counting, in the km of the record's count."""
    found = [
        (item, _stretches(counts, trip, record, item))
        for item in _meant(counts, trip, record)
        if item["start_km"] is not None and not is_known_when_counting(item, counts.recipe)
    ]
    return [
        [stretch for item, own in found if is_for(item, signal) for stretch in own]
        for signal in counts.recipe["signals"]
    ]


def _stretches(counts: RecordCounts, trip: Trip, record: TripRecord, item: ExclusionRecipe) -> list[list[float]]:
    borders = trip.borders(record)
    along = np.append(borders[:-1:PIECES], borders[-1])
    if item["posts"]:
        on_track = trip.tracks is None or np.interp(along, trip.grid, trip.tracks) == item["track"]
        along = np.where(on_track, trip.post_at(along), np.nan)
    elif item["record"] or not item["trip"]:
        along = along - record.start_km
    low = np.minimum(along[:-1], along[1:])
    high = np.maximum(along[:-1], along[1:])
    # A step in which the posts jump has not run all that lies between.
    jumps = high - low > 0.25 + 2 * np.diff(np.append(borders[:-1:PIECES], borders[-1]))
    inside = ~jumps & (high > (item["start_km"] or 0) + 1e-9) & (low < (item["end_km"] or 0) - 1e-9)
    steps = np.flatnonzero(np.diff(inside, prepend=False, append=False)).reshape(-1, 2)
    return [[round(step * record.motion.step_km, 12) for step in pair] for pair in steps.tolist()]
