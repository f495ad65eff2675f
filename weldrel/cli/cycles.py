"""`weldrel cycles`: a joint's rainflow cycles with their means, as they are counted for its damage."""

from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import numpy as np

from weldrel.base.arrays import Floats
from weldrel.base.errors import InputError
from weldrel.cli.cycle_files import FORMS, Cycles, range_mean_matrix, table_of_cycles, write_table
from weldrel.cli.samples import Samples, Wish, WishedSignal
from weldrel.cli.text import printable
from weldrel.measurement.exclusions import excluded_stretches, skipped_records
from weldrel.measurement.trip import Link, Trip, TripRecord
from weldrel.measurement.trip_gauges import half_span
from weldrel.stress.cycles import CycleLister
from weldrel.stress.interpolation import POINTS
from weldrel.stress.repairer import Repairer, Repairs
from weldrel.workflow.exclusions import excluding


def list_cycles(root: Path, wish: Wish, output: Path, class_mpa: float | None, as_matrix: bool) -> None:
    """Of every trip that has the wished stretch."""
    if output.suffix.lower() not in FORMS:
        raise InputError(f"the output {output} must end in {', '.join(FORMS)}.")
    if class_mpa is not None and not (as_matrix and 0 < class_mpa < np.inf):
        raise InputError("--class-mpa goes with --matrix, and must be positive.")
    signal = WishedSignal(root, wish)
    total = 0.0

    def parts() -> Iterator[Cycles]:
        nonlocal total
        for trip in signal.trips():
            if wish.record or not trip.is_duplicate:
                for cycles in _TripCycles(signal, trip).all():
                    total += float(cycles.count.sum())
                    yield cycles
        if not total:
            raise signal.none_found()

    write_table(output, [range_mean_matrix(parts(), class_mpa)] if as_matrix else map(table_of_cycles, parts()))
    print(printable(f"{wish.joint}, {signal.label}: {total:,.1f} cycles: {output}"))


class _TripCycles:
    """Counts on across the files of a trip. A gap, or leaving the wished km, ends a count and begins another."""

    def __init__(self, signal: WishedSignal, trip: Trip) -> None:
        self._signal = signal
        self._trip = trip
        self._repairs = Repairs(**signal.counts.recipe["repairs"])
        self._lister = CycleLister(3)
        self._last_mpa: float | None = None
        self._level = 0.0

    def all(self) -> Iterator[Cycles]:
        counts = self._signal.counts
        trip = self._trip
        skipped = skipped_records(counts, trip, self._signal.number)
        for record in trip.records:
            if counts.trip_recipe["exclusions"] and not trip.is_duplicate:
                record.task = excluding(record.task, excluded_stretches(counts, trip, record))
                counts.count_again(record.task, record.after_s)
            chunks = iter(()) if record.name in skipped else self._signal.samples(trip, record)
            if (first := next(chunks, None)) is None or record.link is Link.GAP:
                yield self._break_off()
            if first:
                yield from self._of_record(record, chain([first], chunks))
        yield self._break_off()

    def _of_record(self, record: TripRecord, chunks: Iterator[Samples]) -> Iterator[Cycles]:
        is_start = True
        for points in _repaired(chunks, self._repairs, record.clock.interval_s):
            if is_start:
                self._mend_zero_step(record, float(points[0, 0]))
            points[:, 0] -= self._level
            is_start = False
            self._last_mpa = float(points[-1, 0])
            for run in np.split(points, 1 + np.flatnonzero(np.diff(points[:, 3] == 1))):
                yield self._cycles(self._lister.feed(run[:, :3])) if run[0, 3] == 1 else self._end_count()

    def _mend_zero_step(self, record: TripRecord, first_mpa: float) -> None:
        """Between two files, as the join of a trip does."""
        count = self._signal.counts.signal(record.task, self._signal.number)
        if not (count and self._repairs.remove_zero_steps) or self._last_mpa is None:
            return
        if abs(first_mpa - self._level - self._last_mpa) > half_span(count):
            self._level = first_mpa - self._last_mpa

    def _break_off(self) -> Cycles:
        self._last_mpa = None
        self._level = 0.0
        return self._end_count()

    def _end_count(self) -> Cycles:
        rest = self._lister.finish()
        self._lister = CycleLister(3)
        return self._cycles(rest)

    def _cycles(self, rows: Floats) -> Cycles:
        count, first_mpa, start_s, km, second_mpa, end_s, _ = rows.T
        if not self._trip.records[0].clock.interval_s:
            start_s = end_s = np.full(len(rows), np.nan)
        ranges = np.abs(second_mpa - first_mpa)
        means = (first_mpa + second_mpa) / 2
        return Cycles(ranges, means, count, start_s, km, end_s, self._trip.name)


def _repaired(chunks: Iterator[Samples], repairs: Repairs, interval_s: float | None) -> Iterator[Floats]:
    """Rows of stress, time, km, and 1 if it is wished. The repairs lag, so time and km wait for their stress."""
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
        waiting = np.concatenate([waiting, np.column_stack([chunk.time_s, chunk.km, chunk.is_wished])[kept]])
        yield from placed(repairer.feed(chunk.stress_mpa[kept]))
    yield from placed(repairer.flush())
