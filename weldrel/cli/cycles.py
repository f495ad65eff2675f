"""`weldrel cycles`: a joint's rainflow cycles with their means, as they are counted for its damage."""

from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import numpy as np

from weldrel.base.arrays import Floats
from weldrel.base.errors import InputError
from weldrel.cli.cycle_files import FORMS, CycleRows, range_mean_matrix, table_of_cycles, write_table
from weldrel.cli.samples import Samples, SelectedSignal, Selection
from weldrel.cli.text import printable
from weldrel.measurement.exclusions import count_without_exclusions, skipped_records
from weldrel.measurement.trip import Link, Trip, TripRecord
from weldrel.stress.cycles import CycleLister
from weldrel.stress.interpolation import POINTS
from weldrel.stress.repairs import Repairer, Repairs
from weldrel.stress.trip_checks import usual_amplitude


def list_cycles(root: Path, selection: Selection, output: Path, class_mpa: float | None, as_matrix: bool) -> None:
    """Write the cycles of every trip that has the selected stretch."""
    if output.suffix.lower() not in FORMS:
        raise InputError(f"the output {output} must end in {', '.join(FORMS)}.")
    if class_mpa is not None and not (as_matrix and 0 < class_mpa < np.inf):
        raise InputError("--class-mpa goes with --matrix, and must be positive.")
    signal = SelectedSignal(root, selection)
    total = 0.0

    def parts() -> Iterator[CycleRows]:
        nonlocal total
        for trip in signal.trips():
            if selection.record or not trip.is_duplicate:
                for cycles in _TripCycles(signal, trip).all():
                    total += float(cycles.count.sum())
                    yield cycles
        if not total:
            raise signal.none_found()

    write_table(output, [range_mean_matrix(parts(), class_mpa)] if as_matrix else map(table_of_cycles, parts()))
    print(printable(f"{selection.joint}, {signal.label}: {total:,.1f} cycles: {output}"))


class _TripCycles:
    """Counts on across the files of a trip. A gap, or leaving the selected km, ends a count and begins another."""

    def __init__(self, signal: SelectedSignal, trip: Trip) -> None:
        self._signal = signal
        self._trip = trip
        self._repairs = Repairs(**signal.counts.recipe["repairs"])
        self._lister = CycleLister(3)
        self._last_mpa: float | None = None
        self._level = 0.0

    def all(self) -> Iterator[CycleRows]:
        counts = self._signal.counts
        trip = self._trip
        skipped = skipped_records(counts, trip, self._signal.number)
        for record in trip.records:
            count_without_exclusions(counts, trip, record)
            chunks = iter(()) if record.name in skipped else self._signal.samples(trip, record)
            first = next(chunks, None)
            if first is None or record.link is Link.GAP:
                yield self._break_off()
            if first:
                yield from self._of_record(record, chain([first], chunks))
        yield self._break_off()

    def _of_record(self, record: TripRecord, chunks: Iterator[Samples]) -> Iterator[CycleRows]:
        is_start = True
        for points in _repaired(chunks, self._repairs, record.clock.interval_s):
            if is_start:
                self._undo_zero_step(record, float(points[0, 0]))
            points[:, 0] -= self._level
            is_start = False
            self._last_mpa = float(points[-1, 0])
            for run in np.split(points, 1 + np.flatnonzero(np.diff(points[:, 3] == 1))):
                yield self._cycles(self._lister.feed(run[:, :3])) if run[0, 3] == 1 else self._end_count()

    def _undo_zero_step(self, record: TripRecord, first_mpa: float) -> None:
        """Undo a jump of the zero between two files, as `trip_stress.py` does."""
        counts = self._signal.counts
        signal = counts.signal(record.task, self._signal.number)
        if not (signal and self._repairs.remove_zero_steps) or self._last_mpa is None:
            return
        gauges = counts.gauges(record.task, self._signal.number, signal.count)
        if abs(first_mpa - self._level - self._last_mpa) > usual_amplitude(gauges, signal.weights):
            self._level = first_mpa - self._last_mpa

    def _break_off(self) -> CycleRows:
        self._last_mpa = None
        self._level = 0.0
        return self._end_count()

    def _end_count(self) -> CycleRows:
        rest = self._lister.finish()
        self._lister = CycleLister(3)
        return self._cycles(rest)

    def _cycles(self, rows: Floats) -> CycleRows:
        count, first_mpa, start_s, km, second_mpa, end_s, _ = rows.T
        if not self._trip.is_timed:
            start_s = end_s = np.full(len(rows), np.nan)
        ranges = np.abs(second_mpa - first_mpa)
        means = (first_mpa + second_mpa) / 2
        return CycleRows(ranges, means, count, start_s, km, end_s, self._trip.name)


def _repaired(chunks: Iterator[Samples], repairs: Repairs, interval_s: float | None) -> Iterator[Floats]:
    """Yield rows of stress, time, km, and 1 if selected. The repairs lag, so time and km wait for them."""
    repairer = Repairer(repairs, interval_s and 1 / interval_s, 1.0)
    per_sample = POINTS if repairs.restore_peaks else 1
    waiting = np.empty((0, 3))

    def placed(parts: Iterator[tuple[Floats, object]]) -> Iterator[Floats]:
        nonlocal waiting
        for stress, _ in parts:
            if len(stress):
                at = np.arange(len(stress)) / per_sample
                rows = np.arange(min(len(waiting), len(stress) + 1))
                yield np.column_stack([stress, *(np.interp(at, rows, own) for own in waiting[: len(rows)].T)])
                waiting = waiting[len(stress) // per_sample :]

    for chunk in chunks:
        kept = np.isfinite(chunk.stress_mpa) & ~chunk.is_excluded
        waiting = np.concatenate([waiting, np.column_stack([chunk.time_s, chunk.km, chunk.is_selected])[kept]])
        yield from placed(repairer.feed(chunk.stress_mpa[kept]))
    yield from placed(repairer.flush())
