"""Checking the distance by the stress: where every gauge is as quiet as at a stand, no km should be gained.

A gauge's span is its highest value less its lowest. It is taken in each cell of the trip's grid, or in each second.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from weldrel.base.arrays import Flags, Floats, runs_of
from weldrel.base.findings import Finding
from weldrel.measurement import thresholds
from weldrel.measurement.counts import RecordCounts
from weldrel.measurement.gps import in_space
from weldrel.measurement.steps import PIECES
from weldrel.measurement.thresholds import CREEPING_KMH, QUIET_SHARE, SLOW_SHARE
from weldrel.measurement.timeline import GRID_KM, Timeline
from weldrel.measurement.trip import Link, Trip

# Fewer cells of running give nothing to compare with.
_FEWEST_CELLS = 20
# A few gauges tell the time as well as all do.
_GAUGES_FOR_THE_CLOCK = 8


@dataclass(frozen=True)
class QuietCells:
    """The cells in which all gauges are quiet."""

    standing: Flags
    """These were not run."""
    unexplained: list[tuple[int, int]]
    """In these runs of cells, either the speed or all the gauges are wrong."""


def _is_steady(spans: Floats) -> bool:
    low, high = np.nanquantile(spans, [0.1, 0.9])
    return bool(high <= thresholds.STEADY_RATIO * low)


def quiet_cells(spans: Floats, kmh: Floats, share_moved: Callable[[int, int], float]) -> QuietCells:
    """Find the stands. `spans` has a row for each gauge, with NaN where it has no samples.

    `share_moved` says how much of a run of cells the position confirms, or NaN if no position is known.
    """
    standing = np.zeros(len(kmh), bool)
    is_running = (kmh > thresholds.RUNNING_KMH) & np.isfinite(spans).any(axis=0)
    spans = spans[np.array([np.nanmax(gauge[is_running], initial=0) > 0 for gauge in spans], bool)]
    if is_running.sum() < _FEWEST_CELLS or not len(spans):
        return QuietCells(standing, [])
    lively = np.maximum(np.nanquantile(spans[:, is_running], 0.95, axis=1), 1e-300)
    level = np.fmax.reduce(spans / lively[:, None], axis=0)
    # A flat line is a dead gauge, which has a finding of its own.
    is_quiet = (level < QUIET_SHARE) & (level > 0)
    usual_kmh = float(np.median(kmh[is_running & ~(level < QUIET_SHARE)]))

    is_creeping = (kmh < CREEPING_KMH) & (level < thresholds.QUIET_CREEPING_SHARE)
    may_stand = (kmh < thresholds.STANDING_KMH) | is_creeping | (is_quiet & (kmh < SLOW_SHARE * usual_kmh))
    for start, end in runs_of(may_stand):
        if end - start >= thresholds.STAND_CELLS and not share_moved(start, end) >= 0.5:
            standing[start:end] = True

    unexplained = []
    has_several = len(spans) > 1
    for start, end in runs_of(is_quiet & ~standing):
        if _is_frozen_speed(kmh[start:end], share_moved(start, end)):
            standing[start:end] = True
        elif np.median(kmh[start:end]) >= SLOW_SHARE * usual_kmh:
            is_long = end - start >= thresholds.QUIET_CELLS["several gauges" if has_several else "one gauge"]
            # On slab track the gauges are quiet too, but less so.
            is_silent = np.median(level[start:end]) < thresholds.SILENT_SHARE
            if is_long and is_silent:
                unexplained.append((start, end))
    return QuietCells(standing, unexplained)


def _is_frozen_speed(kmh: Floats, share_moved: float) -> bool:
    """Tell whether a quiet run of cells is a stand at which the speed channel kept its last value."""
    if len(kmh) < thresholds.FROZEN_SPEED_CELLS:
        return False
    if np.isnan(share_moved):
        inner = kmh[1:-1]
        return bool(np.ptp(inner) < 0.002 * inner[0])
    return share_moved < 0.2


def gauges_of_noise(spans: Floats, kmh: Floats) -> Iterator[int]:
    """Find the gauges whose span is steady and no less at low speed, while another gauge does follow the speed."""
    usual_kmh = np.median(kmh)
    slow = (kmh < 0.6 * usual_kmh) & (kmh > CREEPING_KMH)
    fast = kmh >= 0.9 * usual_kmh
    ratios = {
        gauge: np.nanmedian(own[slow]) / np.nanmedian(own[fast])
        for gauge, own in enumerate(spans)
        if np.sum(own[slow] > 0) >= 4 and np.mean(own[fast] > 0) > 0.9 and fast.sum() >= _FEWEST_CELLS
    }
    if min(ratios.values(), default=1) >= 0.75:
        return
    for gauge, ratio in ratios.items():
        # A gauge that works only now and then, as while braking, has a few large spans.
        third_largest = np.sort(np.nan_to_num(spans[gauge]))[-3]
        is_never_lively = third_largest < thresholds.NOISE_PEAK_RATIO * np.nanmedian(spans[gauge])
        if ratio > 0.95 and is_never_lively and _is_steady(spans[gauge, fast]):
            yield gauge


def _gauges_of(counts: RecordCounts, trip: Trip) -> list[int]:
    """List the trip's signals that are single gauges. Each gauge of a sum is one too."""
    return [number for number in trip.signals if len(counts.recipe["signals"][number]["gauges"]) == 1]


def _spans_by_step(counts: RecordCounts, trip: Trip, number: int) -> tuple[Floats, Floats]:
    """Return the time in the middle of each step of a signal, and its span there. The signal is a single gauge."""
    times = [np.empty(0)]
    spans = [np.empty(0)]
    for record in trip.records:
        signal = counts.signal(record.task, number)
        if not signal:
            continue
        motion = record.motion_for(counts, number, signal.count)
        borders = np.append(motion.times[:-1:PIECES], motion.times[-1]) + record.shift_s
        (gauge,) = counts.gauges(record.task, number, signal.count)
        own = gauge.spans * abs(signal.weights[0])
        times.append((borders[:-1] + borders[1:]) / 2)
        spans.append(np.where(np.isfinite(own), own, np.nan)[: len(borders) - 1])
    return np.concatenate(times), np.concatenate(spans)


def level_by_second(counts: RecordCounts, trip: Trip) -> Floats:
    """Return the gauges' mean ln(span) in each second from the trip's start, for records that were counted by time."""
    start_s = trip.records[0].first_s
    length = int(max(record.last_s for record in trip.records) - start_s) + 1
    sums = np.zeros(length)
    numbers = np.zeros(length)
    gauges = _gauges_of(counts, trip)
    for number in gauges[:: -(-len(gauges) // _GAUGES_FOR_THE_CLOCK)]:
        times, spans = _spans_by_step(counts, trip, number)
        known = np.isfinite(spans)
        lively = np.quantile(spans[known], 0.9) if known.any() else 0.0
        if lively > 0:
            # Neither a shock nor a perfectly still gauge may outweigh the rest.
            levels = np.log(np.clip(spans[known] / lively, 0.03, 1.5))
            seconds = np.clip(times[known] - start_s, 0, length - 1).astype(np.int64)
            sums += np.bincount(seconds, levels, length)
            numbers += np.bincount(seconds, minlength=length)
    return np.asarray(sums / np.where(numbers > 0, numbers, np.nan))


def working_seconds_outside(counts: RecordCounts, trip: Trip, start_s: float, end_s: float) -> int:
    """Count the seconds before and after these times in which the gauges are livelier than at a stand."""
    level = level_by_second(counts, trip) if trip.signals else np.empty(0)
    seconds = trip.records[0].first_s + np.arange(len(level)) + 0.5
    return int(np.sum((level > np.log(QUIET_SHARE)) & ((seconds < start_s) | (seconds > end_s))))


def _spans_by_cell(counts: RecordCounts, trip: Trip) -> Floats:
    """Return a row for each gauge, with a column for each cell of the grid."""
    borders = trip.timeline.times
    middles = (borders[:-1] + borders[1:]) / 2
    gauges = _gauges_of(counts, trip)
    by_cell = np.full((len(gauges), len(middles)), np.nan)
    for row, number in zip(by_cell, gauges, strict=True):
        times, spans = _spans_by_step(counts, trip, number)
        if len(times):
            np.fmax.at(row, np.clip(np.searchsorted(borders, times) - 1, 0, len(row) - 1), spans)
            # A step that is longer than a cell, or lies across two, also serves the cells that got none.
            nearest = np.round(np.interp(middles, times, np.arange(len(times)))).astype(int)
            row[:] = np.fmax(row, spans[nearest])
    return by_cell


def _speeds_by_cell(trip: Trip) -> Floats:
    kmh = 3600 * np.diff(trip.timeline.grid) / np.maximum(np.diff(trip.timeline.times), 1e-9)
    # The time between two files says nothing of the speed.
    for record in trip.records:
        if record.link is Link.GAP:
            kmh[min(int(record.start_km / GRID_KM), len(kmh) - 1)] = np.median(kmh)
    return np.asarray(kmh)


def _share_moved_by(timeline: Timeline) -> Callable[[int, int], float]:
    """Return a function that says what share of a run of cells the posts or the GPS fixes confirm."""
    has_only_gps = len(timeline.degrees) and not timeline.has_posts
    positions = in_space(timeline.degrees) if has_only_gps else timeline.posts[:, None]

    def share_moved(start: int, end: int) -> float:
        away = np.linalg.norm(positions[start : end + 1] - positions[start], axis=1)
        # A short way out and back gets only half as far.
        return float(2 * away.max() / (timeline.grid[end] - timeline.grid[start]))

    return share_moved


def run_without_stands(counts: RecordCounts, trip: Trip) -> Floats | None:
    """Return the trip's seconds and km without the distance that it gained at stands, or None if it gained none.

    The trip gains the findings, the stretches on which every gauge is quiet, and the gauges that show only noise.
    """
    timeline = trip.timeline
    if not trip.is_timed or len(timeline.grid) < 3 or counts.recipe["speed_kmh"]:
        return None
    spans = _spans_by_cell(counts, trip)
    kmh = _speeds_by_cell(trip)
    quiet = quiet_cells(spans, kmh, _share_moved_by(timeline))
    kept_km = np.append(0, np.cumsum(np.diff(timeline.grid) * ~quiet.standing))
    if not counts.trip_recipe["has_sound_gauges"]:
        trip.blind = [(float(kept_km[start]), float(kept_km[end])) for start, end in quiet.unexplained]
    trip.findings += _findings(trip, quiet, kept_km)
    gauges = _gauges_of(counts, trip)
    trip.only_noise = [gauges[row] for row in gauges_of_noise(spans[:, ~quiet.standing], kmh[~quiet.standing])]
    if not quiet.standing.any():
        return None
    border_times, border_km = trip.piece_borders().T
    times = np.append(border_times, timeline.times)
    km = np.append(border_km, timeline.grid)
    order = np.lexsort((km, times))
    run = np.column_stack([times[order], np.maximum.accumulate(np.interp(km[order], timeline.grid, kept_km))])
    if trip.km_by_time is not None:
        # Outside the motion's own time the distance stays unknown.
        run[:, 0] = np.clip(run[:, 0], trip.km_by_time[0, 0], trip.km_by_time[-1, 0])
    return np.asfortranarray(run)


def _findings(trip: Trip, quiet: QuietCells, kept_km: Floats) -> Iterator[Finding]:
    """Report the stands and the unexplained stretches. `kept_km` is the grid without the standing cells."""
    grid = trip.timeline.grid
    removed_km = trip.km - kept_km[-1]
    if removed_km >= thresholds.NOTED_STAND_KM:
        first = int(np.argmax(quiet.standing))
        details = {"length": removed_km, "count": len(runs_of(quiet.standing)), "km": float(kept_km[first])}
        yield Finding("distance_at_stand", details, record=trip.record_at(grid[first]).name)
    if trip.blind:
        stretches = [(round(start, 2), round(end, 2)) for start, end in trip.blind]
        details = {
            "length": sum(end - start for start, end in stretches),
            "km": stretches[0][0],
            "stretches": stretches,
        }
        yield Finding("quiet_while_moving", details, record=trip.record_at(grid[quiet.unexplained[0][0]]).name)
