"""Laying a trip's records along the distance run, and checking that distance."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from weldrel.base.arrays import Flags, Floats
from weldrel.base.errors import InputError
from weldrel.base.findings import Finding
from weldrel.measurement import thresholds
from weldrel.measurement.counts import RecordCounts
from weldrel.measurement.gps import in_degrees, in_space
from weldrel.measurement.motion import Motion, km_at, with_silences_measured
from weldrel.measurement.stands import run_without_stands, working_seconds_outside
from weldrel.measurement.thresholds import FIX_GAP_S, MAX_SILENCE_S, POST_JUMP_KM, WIDEST_CHORD_KM
from weldrel.measurement.timeline import Timeline, grid_of
from weldrel.measurement.trip import Link, Trip, TripRecord

# Slower than this is a stop, whose length does not enter a segment's speed.
_CRAWL_KMH = 5.0
# A run out and back with no fix takes at least this long, and this many times the usual time between fixes.
_TURN_S = 60.0
_TURN_INTERVALS = 5


def lay_out(counts: RecordCounts, trip: Trip, motion: Motion | None) -> None:
    """Give each record its km in the trip, and the trip its timeline. `motion` is on the trip's clock."""
    measured = with_silences_measured(motion) if motion else None
    if trip.by_time:
        if measured is None or measured.rows < 2:
            raise _no_distance(trip)
        trip.km_by_time = np.asfortranarray(measured.best_run())
    _measure(counts, trip, measured)
    if not trip.is_duplicate:
        run = run_without_stands(counts, trip)
        if run is not None:
            trip.km_by_time = run
            _measure(counts, trip, measured)
    unknown_speed = _blind_stretches(trip, measured)
    trip.blind += unknown_speed
    if motion and len(motion.run):
        trip.findings += _distances_disagree(trip, motion)
    trip.findings += _gaps(trip, unknown_speed)
    trip.findings += _gauges_work_without_motion(counts, trip, measured)


def _no_distance(trip: Trip) -> InputError:
    for record in trip.records:
        if record.motion.lacks:
            return InputError(f"{record.name}: {record.motion.lacks}")
    return InputError(f"{trip.name} holds no position, so it gives no distance.")


def _measure(counts: RecordCounts, trip: Trip, motion: Motion | None) -> None:
    """Lay the records end to end, and build the timeline."""
    records = trip.records
    for record, following in zip(records, [*records[1:], None], strict=True):
        runs_on = following if following and following.link is not Link.GAP else None
        if trip.km_by_time is None:
            record.km = record.motion.km + (_km_between(counts, record, runs_on) if runs_on else 0.0)
        else:
            end_s = runs_on.first_s if runs_on else record.last_s
            record.km = float(np.ptp(km_at(trip.km_by_time, (record.first_s, end_s))))
        if following:
            following.start_km = record.start_km + record.km
    trip.timeline = _timeline(counts, trip, motion)


def _km_between(counts: RecordCounts, record: TripRecord, following: TripRecord) -> float:
    """Return the distance from one record's last sample to the next one's first."""
    end = record.motion.readings[-1]
    start = following.motion.readings[0]
    if counts.recipe["speed"] or counts.recipe["speed_kmh"]:
        seconds = following.first_s - record.last_s
        if not 0 < seconds <= thresholds.TIME_GAP_INTERVALS * record.interval_s:
            seconds = record.interval_s
        return float(abs(end) + abs(start)) / 7200 * seconds
    if following.link is Link.JOINED and abs(start - end) < POST_JUMP_KM:
        return float(abs(start - end))
    return 0.0


def _timeline(counts: RecordCounts, trip: Trip, motion: Motion | None) -> Timeline:
    """Interpolate the time and the position on the grid. The tracks are left to `line.py`."""
    border_times, border_km = trip.piece_borders().T
    grid = grid_of(trip.km)
    times = np.interp(grid, border_km, border_times)
    seconds = np.minimum(np.diff(times), np.diff(grid) / _CRAWL_KMH * 3600)
    unknown = np.full(len(grid), np.nan)
    moving_s = np.append(0, np.cumsum(seconds)) if trip.is_timed else unknown
    posts = unknown
    if motion is None and counts.recipe["distance"] and not counts.recipe["speed"]:
        readings = np.concatenate([record.motion.readings for record in trip.records])
        posts = _posts_at(grid, border_km, readings)
    elif motion is not None and np.isfinite(motion.posts[:, 2]).any():
        posts = _posts_at(times, motion.posts[:, 0], motion.posts[:, 2])
        posts = np.where(_is_within(times, motion.posts), posts, np.nan)
    degrees = np.empty((0, 2))
    if motion is not None and len(motion.fixes) > 1:
        degrees = _degrees_at(times, grid, motion.fixes)
    return Timeline(trip.km, times, moving_s, tracks=unknown, posts=posts, degrees=degrees)


def _is_within(times: Floats, rows: Floats) -> Flags:
    return (times >= rows[0, 0] - MAX_SILENCE_S) & (times <= rows[-1, 0] + MAX_SILENCE_S)


def _posts_at(wanted: Floats, given: Floats, posts: Floats) -> Floats:
    """Interpolate the posts, but never between the two sides of a jump."""
    before = np.clip(np.searchsorted(given, wanted, "right") - 1, 0, len(given) - 1)
    jumps = np.abs(posts[np.minimum(before + 1, len(posts) - 1)] - posts[before]) > POST_JUMP_KM
    return np.where(jumps, posts[before], np.interp(wanted, given, posts))


def _may_hide_a_turn(fix_times: Floats, run_km: Floats) -> Flags:
    """Tell, between each two fixes, whether the receiver was silent for unusually long while the vehicle ran on."""
    seconds = np.diff(fix_times)
    usual_s = float(np.median(seconds)) if len(seconds) else 0.0
    return np.asarray((seconds > max(_TURN_S, _TURN_INTERVALS * usual_s)) & (run_km > WIDEST_CHORD_KM))


def _degrees_at(times: Floats, km: Floats, fixes: Floats) -> Floats:
    """Interpolate the fixes. In a tunnel the result is NaN, but a receiver's silence at a stop is no gap."""
    # A log may hold many trips. The fixes to either side show how often the receiver usually reports.
    first, last = np.searchsorted(fixes[:, 0], times[[0, -1]])
    fixes = fixes[max(first - 100, 0) : last + 100]
    fix_times = fixes[:, 0]
    points = in_space(fixes[:, 1:])
    chords = np.linalg.norm(np.diff(points, axis=0), axis=1)
    run_km = np.diff(np.interp(fix_times, times, km))
    is_gap = ((np.diff(fix_times) > FIX_GAP_S) & (chords > WIDEST_CHORD_KM)) | _may_hide_a_turn(fix_times, run_km)
    before = np.clip(np.searchsorted(fix_times, times, "right") - 1, 0, len(is_gap) - 1)
    degrees = in_degrees(np.column_stack([np.interp(times, fix_times, axis) for axis in points.T]))
    degrees[is_gap[before] | ~_is_within(times, fixes)] = np.nan
    return degrees


def _blind_stretches(trip: Trip, motion: Motion | None) -> list[tuple[float, float]]:
    """List the stretches over which the speed was bridged for so long that their km are a guess."""
    if motion:
        silences = motion.silences
    else:
        silences = np.concatenate([record.motion.other_channels.silences + record.shift_s for record in trip.records])
    long_silences = silences[silences[:, 1] - silences[:, 0] > thresholds.BLIND_S]
    if not len(long_silences):
        return []
    stretches = km_at(trip.piece_borders(), long_silences).tolist()
    return [(start, end) for start, end in stretches if end - start > thresholds.BLIND_KM]


def _distances_disagree(trip: Trip, motion: Motion) -> Iterator[Finding]:
    """Compare the distance by speed with that by position.

    A wrong unit or wheel diameter scales every life, and only a second source of distance can show it.
    """
    position = motion.by_position()
    if not len(position):
        return
    has_posts = bool(len(motion.posts))
    run = trip.piece_borders()
    first_s = max(run[0, 0], motion.run[0, 0])
    last_s = min(run[-1, 0], motion.run[-1, 0])
    times = np.clip(position[:, 0], first_s, max(first_s, last_s))
    steps_by_speed = np.diff(km_at(run, times))
    steps_by_position = np.diff(km_at(position, times))
    # Across a tunnel the fixes give only the chord, and in a gap between files nothing is counted.
    is_near = (steps_by_position <= WIDEST_CHORD_KM) & ~_may_hide_a_turn(position[:, 0], steps_by_speed)
    compared = is_near | (np.diff(times) <= FIX_GAP_S) | has_posts
    for before, record in pairwise(trip.records):
        if record.link is Link.GAP:
            compared &= (times[1:] <= before.last_s) | (times[:-1] >= record.first_s)
    by_speed = float(steps_by_speed[compared].sum())
    by_position = float(steps_by_position[compared].sum())
    if max(by_speed, by_position) <= thresholds.LEAST_COMPARED_KM:
        return
    if not has_posts and abs(by_speed - by_position) <= thresholds.MISSED_BY_FIXES_KM:
        return
    low, high = thresholds.DISTANCE_AGREEMENT["posts" if has_posts else "fixes"]
    ratio = by_speed / max(by_position, 1e-9)
    if not low <= ratio <= high:
        code = "distance_overstated" if ratio > 1 else "distance_understated"
        yield Finding(code, {"by_speed": by_speed, "by_position": by_position}, record=trip.records[0].name)


def _gaps(trip: Trip, unknown_speed: list[tuple[float, float]]) -> Iterator[Finding]:
    """Report where the records, or their speed, leave something out."""
    for before, record in pairwise(trip.records):
        if record.link is Link.GAP:
            details = {"seconds": record.first_s - before.last_s, "other": before.name, "km": record.start_km}
            yield Finding("trip_gap", details, record=record.name)
        elif record.after_s is not None:
            yield Finding("overlap", {"count": 1, "km": record.start_km}, record=record.name)
    if trip.km < thresholds.SHORTEST_TRIP_KM and not trip.is_duplicate:
        yield Finding("record_empty", {"wording": "stand"}, record=trip.records[0].name)
    if unknown_speed:
        length = sum(end - start for start, end in unknown_speed)
        km = unknown_speed[0][0]
        yield Finding("speed_unknown", {"length": length, "km": km}, record=trip.record_at(km).name)


def _gauges_work_without_motion(counts: RecordCounts, trip: Trip, motion: Motion | None) -> Iterator[Finding]:
    """Report gauges that work before the distance is known, or after. Starting a logger at a stand is no fault."""
    if trip.km_by_time is None:
        return
    records = trip.records
    start_s = trip.km_by_time[0, 0]
    end_s = trip.km_by_time[-1, 0]
    early_s = sum(max(min(start_s, record.last_s) - record.first_s, 0) for record in records)
    late_s = sum(max(record.last_s - max(end_s, record.first_s), 0) for record in records)
    outside_s = early_s + late_s
    if outside_s <= MAX_SILENCE_S or working_seconds_outside(counts, trip, start_s, end_s) <= MAX_SILENCE_S:
        return
    details: dict[str, object] = {"seconds": outside_s}
    position = motion.by_position() if motion and len(motion.run) else np.empty(0)
    if len(position):
        # Positions that reach further than the speed show that the clocks are not the cause.
        uncovered_s = max(position[0, 0] - records[0].first_s, 0) + max(records[-1].last_s - position[-1, 0], 0)
        if uncovered_s < outside_s / 2:
            details["wording"] = "speed"
    yield Finding("no_motion", details, record=records[0].name)
