"""One signal along one trip: its records' counts joined into one, and summed in even steps."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import ceil
from typing import NamedTuple

import numpy as np

from weldrel.base.arrays import Floats
from weldrel.base.findings import Finding
from weldrel.measurement.coverage import PIECES, excluded_steps
from weldrel.measurement.exclusions import skipped_records
from weldrel.measurement.trip import Link, Trip, TripRecord
from weldrel.measurement.trip_findings import added_up, joint_of, with_cure
from weldrel.measurement.trip_gauges import GaugeChecks, half_span
from weldrel.store import trips as store
from weldrel.store.record_counts import RecordCounts, ScaledCount
from weldrel.stress import stretches
from weldrel.stress.damage import Spectrum, merge_spectra
from weldrel.stress.pieces import Pieces
from weldrel.stress.residue import Joiner

# What is held before it is summed, to bound the memory of a trip of very many files.
_SPECTRA_HELD = 200
_PIECES_HELD = 1 << 17


class _StepSums:
    """Pieces go to the step that holds their middle. They are gathered first, since small files have few each."""

    def __init__(self, km: float, step_km: float) -> None:
        self._step_km = step_km
        self._sums = np.zeros((max(1, ceil(km / step_km - 1e-9)), store.COLUMNS))
        self._waiting: list[tuple[Floats, Floats]] = []
        self._pieces = 0

    def add(self, middles: Floats, columns: Floats) -> None:
        self._waiting.append((middles, columns))
        self._pieces += len(middles)
        if self._pieces > _PIECES_HELD:
            self.sums()

    def sums(self) -> Floats:
        if self._waiting:
            middles, columns = (np.concatenate(parts, axis=-1) for parts in zip(*self._waiting, strict=True))
            steps = np.minimum((middles / self._step_km).astype(np.int64), len(self._sums) - 1)
            first = steps.min()
            last = steps.max()
            for column, values in enumerate(columns):
                self._sums[first : last + 1, column] += np.bincount(steps - first, values)
        self._waiting = []
        self._pieces = 0
        return self._sums


@dataclass
class _Unbroken:
    """Records whose samples follow one another with no gap, so that cycles span their borders.

    `recorded` and `mended` are the last value before and after the repairs. `level` is taken off the next record.
    """

    joiner: Joiner
    unrepaired: Joiner
    recorded: float | None = None
    mended: float = 0.0
    level: float = 0.0
    lowest: float = np.inf
    highest: float = -np.inf


class Joined(NamedTuple):
    """What is kept of one signal on one trip."""

    signal: store.JoinedSignal
    events: store.SignalEvents
    sample: Floats


def join_signals(counts: RecordCounts, trip: Trip) -> Iterator[Joined]:
    """Each of the recipe's signals in turn, over all the trip's records that have its gauge and are not left out."""
    laid: dict[tuple[int, str], Pieces] = {}
    for number in range(len(counts.recipe["signals"])):
        joined = _SignalJoiner(counts, trip, number)
        skipped = skipped_records(counts, trip, number)
        for place, record in enumerate(trip.records):
            signal = counts.signal(record.task, number) if number in trip.signals else None
            if record.link is Link.GAP or signal is None or record.name in skipped:
                joined.break_off()
            if signal is None:
                joined.pass_over(record, store.ABSENT_KM)
            elif record.name in skipped:
                joined.leave_out(record, signal)
            else:
                if (place, clock := signal.count.clock) not in laid:
                    motion = record.motion if clock == record.motion.name else counts.motion(record.task, number, clock)
                    laid[place, clock] = Pieces(trip, place, motion, counts.recipe["step_km"])
                joined.add(laid[place, clock], signal)
        yield joined.finish()


class _SignalJoiner:
    """Takes one signal's counts, record by record."""

    def __init__(self, counts: RecordCounts, trip: Trip, number: int) -> None:
        self._counts = counts
        self._trip = trip
        self._number = number
        self._steps = _StepSums(trip.km, counts.recipe["step_km"])
        self._checks = GaugeChecks(counts, trip, number)
        self._unbroken: _Unbroken | None = None
        self._spectra: list[Spectrum] = []
        self._findings: list[Finding] = []
        self._stretches = [np.empty((0, stretches.COLUMNS))]
        self._files = 0
        self._slope = 1.0
        self._km = self._counted_km = self._excluded_km = 0.0
        self._power = self._unplaced_power = self._excluded_power = 0.0
        self._unrepaired_power: float | None = None
        self._highest = -np.inf
        self._lowest = np.inf
        self._largest_range = 0.0

    def break_off(self) -> None:
        """No cycle spans this border."""
        if self._unbroken:
            self._spectra += self._unbroken.joiner.spectra()
            self._checks.break_off()
            self._unbroken = None

    def pass_over(self, record: TripRecord, column: int) -> None:
        borders = self._trip.borders(record)
        columns = np.zeros((store.COLUMNS, len(borders) - 1))
        columns[column] = np.diff(borders)
        self._steps.add(borders[:-1] + columns[column] / 2, columns)

    def leave_out(self, record: TripRecord, signal: ScaledCount) -> None:
        self._excluded_km += record.km
        self._excluded_power += float(signal.power(signal.count.sums.sum() + signal.count.excluded_sum))
        self.pass_over(record, store.EXCLUDED_KM)

    def add(self, pieces: Pieces, signal: ScaledCount) -> None:
        """Put a record's pieces into the trip's steps, with the cycles that span its border."""
        record = pieces.record
        count = signal.count
        cutting = pieces.cutting
        self._slope = count.slope
        if pieces.motion is not record.motion:
            # Gauges on a second clock have gaps of their own.
            own = [finding for finding in pieces.motion.findings if finding not in record.motion.findings]
            self._findings += [self._trip.located(finding, record, pieces.motion) for finding in own]
        columns = pieces.coverage(count.samples)
        if left_out := record.task["exclude_km"].get(record.task["signals"][self._number]):
            steps = excluded_steps(left_out, 0, count.samples.shape[1], record.motion.step_km)
            excluded = steps[np.arange(len(pieces.lengths)) // PIECES]
            columns[store.EXCLUDED_KM] = pieces.lengths * excluded
            self._excluded_km += float(columns[store.EXCLUDED_KM].sum())
            self._excluded_power += float(signal.power(count.excluded_sum))
            cutting = stretches.Cutting(pieces.place, pieces.motion, pieces.borders, record.clock.seed, excluded)
        columns[store.POWER] = power = self._joined_power(record, signal)
        self._power += float(power.sum())
        self._checks.add(pieces, signal, power)
        self._stretches.append(cutting.stretches(power))
        if pieces.outside is not None:
            self._unplaced_power += float(power[pieces.outside].sum())
            columns[:, pieces.outside] = 0
        self._steps.add(pieces.middles, columns)
        self._files += 1
        self._km += float(pieces.borders[-1] - pieces.borders[0])
        self._counted_km += float(columns[store.COUNTED_KM].sum())
        # A view would keep the whole count until the trip is done.
        self._spectra.append(Spectrum(count.closed[0] * abs(signal.factor), count.closed[1].copy()))
        if len(self._spectra) > _SPECTRA_HELD:
            self._spectra = [merge_spectra(self._spectra, count.slope)]
            self._stretches = [stretches.sampled(np.concatenate(self._stretches))]
        self._findings += [finding.at(record=record.name) for finding in count.findings]

    def _joined_power(self, record: TripRecord, signal: ScaledCount) -> Floats:
        """Of each piece: its own, and what its points of the residue add to the records before."""
        count = signal.count
        power = signal.power(signal.count.sums)
        unbroken = self._unbroken = self._unbroken or _Unbroken(Joiner(count.slope), Joiner(count.slope))
        if not count.residue.size:
            return power
        gains = unbroken.joiner.add(self._residue(unbroken, record, signal))
        pieces = np.minimum(count.residue[1].astype(np.int64), len(power) - 1)
        return power + np.maximum(np.bincount(pieces, gains, len(power)), -power)

    def _residue(self, unbroken: _Unbroken, record: TripRecord, signal: ScaledCount) -> Floats:
        """In MPa, at the level of the record before if the zero jumps between them and the config mends that."""
        count = signal.count
        residue = recorded = count.residue[0] * signal.factor
        if len(count.unrepaired):
            recorded = count.unrepaired[1:] * signal.factor
            power = float(signal.power(count.unrepaired[0]) + unbroken.unrepaired.add(recorded).sum())
            self._unrepaired_power = (self._unrepaired_power or 0.0) + power
        if unbroken.recorded is not None:
            self._checks.add_jump(record, float(recorded[0] - unbroken.recorded))
            jump = residue[0] - unbroken.level - unbroken.mended
            if "remove_zero_steps" in self._counts.recipe["repairs"] and abs(jump) > half_span(signal):
                unbroken.level = residue[0] - unbroken.mended
        residue = residue - unbroken.level
        unbroken.recorded = float(recorded[-1])
        unbroken.mended = float(residue[-1])
        unbroken.lowest = min(unbroken.lowest, residue.min())
        unbroken.highest = max(unbroken.highest, residue.max())
        self._lowest = min(self._lowest, unbroken.lowest)
        self._highest = max(self._highest, unbroken.highest)
        self._largest_range = max(self._largest_range, unbroken.highest - unbroken.lowest)
        return residue

    def finish(self) -> Joined:
        """The sums, and what the checks of the gauges found."""
        self.break_off()
        spectrum = merge_spectra([Spectrum(np.empty(0), np.empty(0)), *self._spectra], self._slope)
        recorded_power = self._unrepaired_power or self._power
        findings, events = self._checks.judge(recorded_power, self._counted_km, float(spectrum.cycles.sum()))
        joint = joint_of(self._counts, self._number)
        signal = store.JoinedSignal(
            findings=added_up(with_cure(finding, self._trip, joint) for finding in [*self._findings, *findings]),
            files=self._files,
            km=self._km,
            counted_km=self._counted_km,
            power=self._power,
            unplaced_power=self._unplaced_power,
            unrepaired_power=self._unrepaired_power,
            excluded_km=self._excluded_km,
            excluded_power=self._excluded_power,
            steps=self._steps.sums(),
            spectrum=np.array([spectrum.range_mpa, spectrum.cycles]),
        )
        noted = store.SignalEvents(self._highest, self._lowest, self._largest_range, recorded_power, events)
        return Joined(signal, noted, stretches.sampled(np.concatenate(self._stretches)))
