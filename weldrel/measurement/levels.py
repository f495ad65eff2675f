"""How hard a trip's gauges work, against time and against distance, for checking its clock and its km."""

from collections.abc import Iterator

import numpy as np

from weldrel.base.arrays import Floats, runs_of
from weldrel.base.findings import Finding
from weldrel.measurement.coverage import PIECES
from weldrel.measurement.fixes import in_space
from weldrel.measurement.gauge_statistics import HIGH, LOW
from weldrel.measurement.stands import QUIET, gauges_of_noise, quiet_cells
from weldrel.measurement.trip import Link, Trip
from weldrel.measurement.trip_findings import exclusion_line, joint_of
from weldrel.store.record_counts import RecordCounts
from weldrel.store.trips import GRID_KM

# A few gauges tell the time as well as all do.
_GAUGES_FOR_THE_CLOCK = 8
# Less than this at a stand is set right with no finding.
_NOTED_KM = 0.05


def _spans(counts: RecordCounts, trip: Trip, number: int) -> tuple[Floats, Floats]:
    """The time in the middle of each counted step of a signal, and its widest gauge's span there."""
    times = [np.empty(0)]
    spans = [np.empty(0)]
    for record in trip.records:
        if signal := counts.signal(record.task, number):
            count = signal.count
            motion = (
                record.motion if count.clock == record.motion.name else counts.motion(record.task, number, count.clock)
            )
            borders = np.append(motion.times[:-1:PIECES], motion.times[-1]) + record.shift_s
            own = (count.steps[:, :, HIGH] - count.steps[:, :, LOW]).max(axis=0) * max(map(abs, signal.weights))
            times.append((borders[:-1] + borders[1:]) / 2)
            spans.append(np.where(np.isfinite(own), own, np.nan)[: len(times[-1])])
    return np.concatenate(times), np.concatenate(spans)


def level_by_second(counts: RecordCounts, trip: Trip) -> Floats:
    """The gauges' mean ln(span) in each second from the trip's start, for records that were counted by time."""
    start_s = trip.records[0].first_s
    logs = np.zeros((2, int(max(record.last_s for record in trip.records) - start_s) + 1))
    for number in trip.signals[:: -(-len(trip.signals) // _GAUGES_FOR_THE_CLOCK)]:
        times, spans = _spans(counts, trip, number)
        if (known := np.isfinite(spans)).any() and (lively := np.quantile(spans[known], 0.9)) > 0:
            # Neither a shock nor a perfectly still gauge may outweigh the rest.
            own = np.log(np.clip(spans[known] / lively, 0.03, 1.5))
            seconds = np.clip(times[known] - start_s, 0, logs.shape[1] - 1).astype(np.int64)
            logs += [np.bincount(seconds, own, logs.shape[1]), np.bincount(seconds, minlength=logs.shape[1])]
    return np.asarray(logs[0] / np.where(logs[1] > 0, logs[1], np.nan))


def working_seconds_outside(counts: RecordCounts, trip: Trip, start_s: float, end_s: float) -> int:
    """For how long before and after these times the gauges are not as quiet as at a stand."""
    level = level_by_second(counts, trip) if trip.signals else np.empty(0)
    seconds = trip.records[0].first_s + np.arange(len(level)) + 0.5
    return int(np.sum((level > np.log(QUIET)) & ((seconds < start_s) | (seconds > end_s))))


def _spans_by_cell(counts: RecordCounts, trip: Trip) -> Floats:
    """A row for each signal, and a column for each cell of the grid."""
    spans = np.full((len(trip.signals), len(trip.grid) - 1), np.nan)
    middles = (trip.times[:-1] + trip.times[1:]) / 2
    for row, number in zip(spans, trip.signals, strict=True):
        times, own = _spans(counts, trip, number)
        if len(times):
            np.fmax.at(row, np.clip(np.searchsorted(trip.times, times) - 1, 0, len(row) - 1), own)
            # A step that is longer than a cell, or lies across two, serves the cells that got none.
            row[:] = np.fmax(
                row, own[np.clip(np.round(np.interp(middles, times, np.arange(len(times)))), 0, None).astype(int)]
            )
    return spans


def without_stands(counts: RecordCounts, trip: Trip, km: Floats, times: Floats) -> Floats | None:
    """The trip's time and km without the distance that it gained at stands, if there is any. It adds the findings.

    `km` and `times` are at the borders of the pieces.
    """
    if not trip.records[0].clock.interval_s or len(trip.grid) < 3 or counts.recipe["speed_kmh"]:
        return None
    spans = _spans_by_cell(counts, trip)
    kmh = 3600 * np.diff(trip.grid) / np.maximum(np.diff(trip.times), 1e-9)
    # The time between two files says nothing of the speed.
    for record in trip.records:
        if record.link is Link.GAP:
            kmh[min(int(record.start_km / GRID_KM), len(kmh) - 1)] = np.median(kmh)
    positions = (
        trip.posts[:, None] if np.isfinite(trip.posts).any() or not len(trip.degrees) else in_space(trip.degrees)
    )

    def share_moved(start: int, end: int) -> float:
        away = np.linalg.norm(positions[start : end + 1] - positions[start], axis=1)
        # A short way out and back gets only half as far.
        return float(2 * away.max() / (trip.grid[end] - trip.grid[start]))

    quiet = quiet_cells(spans, kmh, share_moved)
    kept_km = np.append(0, np.cumsum(np.diff(trip.grid) * ~quiet.standing))
    trip.findings += _findings(trip, quiet.standing, quiet.unexplained, kept_km)
    for row in gauges_of_noise(spans[:, ~quiet.standing], kmh[~quiet.standing]):
        joint = joint_of(counts, trip.signals[row])
        cure = exclusion_line([{"trip": trip.name, "joint": joint}])
        trip.findings.append(Finding("gauge_only_noise", {"config": cure}, record=trip.records[0].name, joint=joint))
    if not quiet.standing.any():
        return None
    all_km = np.append(km, trip.grid)
    all_times = np.append(times, trip.times)
    order = np.lexsort((all_km, all_times))
    run = np.column_stack([all_times[order], np.maximum.accumulate(np.interp(all_km[order], trip.grid, kept_km))])
    if trip.run is not None:
        # Outside the motion's own time the distance stays unknown.
        run[:, 0] = np.clip(run[:, 0], trip.run[0, 0], trip.run[-1, 0])
    return np.asfortranarray(run)


def _findings(
    trip: Trip, standing: np.ndarray, unexplained: list[tuple[int, int]], kept_km: Floats
) -> Iterator[Finding]:
    """`kept_km` is the grid without the standing cells."""
    if (length := trip.km - kept_km[-1]) >= _NOTED_KM:
        first = int(np.argmax(standing))
        details = {"length": length, "count": len(runs_of(standing)), "km": float(kept_km[first])}
        yield Finding("distance_at_stand", details, record=trip.records[trip.records_at(trip.grid[first])].name)
    if unexplained:
        stretches = [(round(float(kept_km[start]), 2), round(float(kept_km[end]), 2)) for start, end in unexplained]
        details = {
            "length": sum(end - start for start, end in stretches),
            "km": stretches[0][0],
            "stretches": stretches,
        }
        cure = exclusion_line([{"trip": trip.name, "start_km": start, "end_km": end} for start, end in stretches])
        record = trip.records[trip.records_at(trip.grid[unexplained[0][0]])].name
        yield Finding("quiet_while_moving", details | {"config": cure}, record=record)
