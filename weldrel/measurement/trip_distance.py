"""Laying a trip's records along the distance run, with the time and the position at each point of it."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from weldrel.base.arrays import Flags, Floats
from weldrel.base.errors import InputError
from weldrel.base.findings import Finding
from weldrel.measurement.fixes import GAP_S, in_degrees, in_space
from weldrel.measurement.levels import without_stands, working_seconds_outside
from weldrel.measurement.motion import MAX_SILENCE_S, Motion, with_silences_measured
from weldrel.measurement.trip import Link, Trip, TripRecord
from weldrel.store.record_counts import RecordCounts
from weldrel.store.trips import grid_of

# Slower than this is a stop, whose length does not enter a segment's speed.
_CRAWL_KMH = 5.0
# A speed that is bridged for longer than this, and further, is a guess. Such km are not counted.
_BLIND_S = 30.0
_BLIND_KM = 0.1
# Posts that differ by more than this between two files have jumped.
_BORDER_KM = 0.25
# Distance by speed over distance by position. A GPS track cuts corners and wanders, so it may differ more.
_AGREEMENT = {"posts": (0.97, 1.03), "fixes": (0.88, 1.05)}
_LEAST_COMPARED_KM = 0.5
# However short the trip, fixes may miss this much: at its two ends, where the vehicle stands or turns back.
_MISSED_BY_FIXES_KM = 0.15
# Between fixes that lie further apart, the way is unknown.
_WIDEST_CHORD_KM = 0.3
# A run out and back with no fix takes at least this long, and this many times the usual time between fixes.
_TURN_S = 60.0
_TURN_INTERVALS = 5


def lay_out(counts: RecordCounts, trip: Trip, motion: Motion | None) -> None:
    """Give each record its km in the trip, and the trip its times and positions. `motion` is on the trip's clock."""
    records = trip.records
    measured = motion and with_silences_measured(motion, _BLIND_KM)
    if trip.by_time:
        if measured is None or len(measured.run) + len(measured.posts) + len(measured.fixes) < 2:
            lacking = next((f"{record.name}: {record.motion.lacks}" for record in records if record.motion.lacks), None)
            raise InputError(lacking or f"{trip.name} holds no position, so it gives no distance.")
        trip.run = np.asfortranarray(measured.run if len(measured.run) else measured.by_position())
    km, times = _measure(counts, trip, measured)
    if not trip.is_duplicate and (run := without_stands(counts, trip, km, times)) is not None:
        trip.run = run
        km, times = _measure(counts, trip, measured)
    silences = measured.silences if measured else np.concatenate([r.motion.silences + r.shift_s for r in records])
    spans = [np.interp(span, times, km) for span in silences if np.ptp(span) > _BLIND_S]
    trip.blind = [(start, end) for start, end in spans if end - start > _BLIND_KM]
    if motion and len(motion.run):
        trip.findings += _disagreement(trip, np.column_stack([times, km]), motion)
    trip.findings += _gaps(trip)
    trip.findings += _outside_the_motion(counts, trip, measured)


def _measure(counts: RecordCounts, trip: Trip, motion: Motion | None) -> tuple[Floats, Floats]:
    """Fills in the km and the grid. Returns the km and the times at the borders of all pieces."""
    records = trip.records
    for record, following in zip(records, [*records[1:], None], strict=True):
        runs_on = following if following and following.link is not Link.GAP else None
        if trip.run is None:
            record.km = record.motion.km + (_between(counts, record, runs_on) if runs_on else 0.0)
        else:
            span = record.first_s, runs_on.first_s if runs_on else record.last_s
            record.km = float(np.ptp(np.interp(span, *trip.run.T)))
        if following:
            following.start_km = record.start_km + record.km
    km = np.concatenate([trip.borders(record) for record in records])
    times = np.maximum.accumulate(np.concatenate([record.motion.times + record.shift_s for record in records]))
    trip.grid = grid_of(trip.km)
    trip.times = np.interp(trip.grid, km, times)
    seconds = np.minimum(np.diff(trip.times), np.diff(trip.grid) / _CRAWL_KMH * 3600)
    trip.moving_s = np.append(0, np.cumsum(seconds)) * (1.0 if records[0].clock.interval_s else np.nan)
    trip.posts = np.full(len(trip.grid), np.nan)
    if motion is None and counts.recipe["distance"] and not counts.recipe["speed"]:
        trip.posts = _posts_at(trip.grid, km, np.concatenate([record.motion.readings for record in records]))
    elif motion is not None and np.isfinite(motion.posts[:, 2]).any():
        posts = _posts_at(trip.times, motion.posts[:, 0], motion.posts[:, 2])
        trip.posts = np.where(_is_within(trip.times, motion.posts), posts, np.nan)
    if motion is not None and len(motion.fixes) > 1:
        trip.degrees = _degrees_at(trip.times, trip.grid, motion.fixes)
    return km, times


def _is_within(times: Floats, rows: Floats) -> Flags:
    return (times >= rows[0, 0] - MAX_SILENCE_S) & (times <= rows[-1, 0] + MAX_SILENCE_S)


def _posts_at(wanted: Floats, given: Floats, posts: Floats) -> Floats:
    """Linear between the given ones, but never between the two sides of a jump."""
    before = np.clip(np.searchsorted(given, wanted, "right") - 1, 0, len(given) - 1)
    jumps = np.abs(posts[np.minimum(before + 1, len(posts) - 1)] - posts[before]) > _BORDER_KM
    return np.where(jumps, posts[before], np.interp(wanted, given, posts))


def _may_hide_a_turn(fix_times: Floats, run_km: Floats) -> Flags:
    """Between each two fixes: whether the receiver was silent for unusually long while the vehicle ran on."""
    seconds = np.diff(fix_times)
    usual_s = float(np.median(seconds)) if len(seconds) else 0.0
    return np.asarray((seconds > max(_TURN_S, _TURN_INTERVALS * usual_s)) & (run_km > _WIDEST_CHORD_KM))


def _degrees_at(times: Floats, km: Floats, fixes: Floats) -> Floats:
    """NaN in a tunnel, also in one that the trip leaves where it entered. A receiver's silence at a stop is no gap."""
    points = in_space(fixes[:, 1:])
    chords = np.linalg.norm(np.diff(points, axis=0), axis=1)
    run_km = np.diff(np.interp(fixes[:, 0], times, km))
    is_gap = ((np.diff(fixes[:, 0]) > GAP_S) & (chords > _WIDEST_CHORD_KM)) | _may_hide_a_turn(fixes[:, 0], run_km)
    before = np.clip(np.searchsorted(fixes[:, 0], times, "right") - 1, 0, len(is_gap) - 1)
    degrees = in_degrees(np.column_stack([np.interp(times, fixes[:, 0], axis) for axis in points.T]))
    degrees[is_gap[before] | ~_is_within(times, fixes)] = np.nan
    return degrees


def _between(counts: RecordCounts, record: TripRecord, following: TripRecord) -> float:
    """The km from one record's last sample to the next one's first."""
    end = record.motion.readings[-1]
    start = following.motion.readings[0]
    if counts.recipe["speed"] or counts.recipe["speed_kmh"]:
        is_exact = 0 < (seconds := following.first_s - record.last_s) <= 1.75 * record.interval_s
        return float(abs(end) + abs(start)) / 7200 * (seconds if is_exact else record.interval_s)
    return float(abs(start - end)) if following.link is Link.JOINED and abs(start - end) < _BORDER_KM else 0.0


def _disagreement(trip: Trip, run: Floats, motion: Motion) -> Iterator[Finding]:
    """A wrong unit or wheel diameter scales every life, and only a second source of distance can show it."""
    if not len(position := motion.by_position()):
        return
    first_s = max(run[0, 0], motion.run[0, 0])
    last_s = min(run[-1, 0], motion.run[-1, 0])
    times = np.clip(position[:, 0], first_s, max(first_s, last_s))
    by_speed, by_position = (np.diff(np.interp(times, *rows.T)) for rows in (run, position))
    # Across a tunnel the fixes give only the chord, and in a gap between files nothing is counted.
    is_near = (by_position <= _WIDEST_CHORD_KM) & ~_may_hide_a_turn(position[:, 0], by_speed)
    compared = is_near | (np.diff(times) <= GAP_S) | bool(len(motion.posts))
    for before, record in pairwise(trip.records):
        if record.link is Link.GAP:
            compared &= (times[1:] <= before.last_s) | (times[:-1] >= record.first_s)
    details = {"by_speed": float(by_speed[compared].sum()), "by_position": float(by_position[compared].sum())}
    low, high = _AGREEMENT["posts" if len(motion.posts) else "fixes"]
    ratio = details["by_speed"] / max(details["by_position"], 1e-9)
    if not len(motion.posts) and abs(details["by_speed"] - details["by_position"]) <= _MISSED_BY_FIXES_KM:
        return
    if max(details.values()) > _LEAST_COMPARED_KM and not low <= ratio <= high:
        yield Finding(
            "distance_overstated" if ratio > 1 else "distance_understated", details, record=trip.records[0].name
        )


def _gaps(trip: Trip) -> Iterator[Finding]:
    """Where the records, or what tells their distance, leave something out."""
    records = trip.records
    for before, record in pairwise(records):
        if record.link is Link.GAP:
            details = {"seconds": record.first_s - before.last_s, "other": before.name, "km": record.start_km}
            yield Finding("trip_gap", details, record=record.name)
        elif record.after_s is not None:
            yield Finding("overlap", {"count": 1, "km": record.start_km}, record=record.name)
    if trip.blind:
        length = sum(end - start for start, end in trip.blind)
        km = trip.blind[0][0]
        yield Finding("speed_unknown", {"length": length, "km": km}, record=records[trip.records_at(np.array(km))].name)


def _outside_the_motion(counts: RecordCounts, trip: Trip, motion: Motion | None) -> Iterator[Finding]:
    """Gauges that work before the distance is known, or after. Starting a logger early at a stand is no fault."""
    if trip.run is None:
        return
    records = trip.records
    (start, end) = trip.run[[0, -1], 0]
    early = sum(max(min(start, record.last_s) - record.first_s, 0) for record in records)
    late = sum(max(record.last_s - max(end, record.first_s), 0) for record in records)
    if early + late <= MAX_SILENCE_S or working_seconds_outside(counts, trip, start, end) <= MAX_SILENCE_S:
        return
    details: dict[str, object] = {"seconds": early + late}
    # Positions that reach further than the speed show that the clocks are not the cause.
    if motion and len(motion.run) and len(position := motion.by_position()):
        uncovered = max(position[0, 0] - records[0].first_s, 0) + max(records[-1].last_s - position[-1, 0], 0)
        if uncovered < (early + late) / 2:
            details["wording"] = "speed"
    yield Finding("no_motion", details, record=records[0].name)
