"""One signal along one trip: its records' counts joined into one, and summed in the trip's even steps."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import ceil
from typing import NamedTuple

import numpy as np

from weldrel.base.arrays import Flags, Floats
from weldrel.base.findings import Finding
from weldrel.measurement.counts import RecordCounts, RecordMotion, ScaledCount
from weldrel.measurement.exclusions import skipped_records
from weldrel.measurement.gauges import GaugeStatistics
from weldrel.measurement.steps import PIECES, excluded_steps
from weldrel.measurement.thresholds import MAX_SILENCE_S
from weldrel.measurement.trip import Link, Trip, TripRecord
from weldrel.measurement.trip_findings import added_up
from weldrel.stress import stretches
from weldrel.stress.damage import Spectrum, merge_spectra
from weldrel.stress.residue import Joiner
from weldrel.stress.stored_trips import (
    ABSENT_KM,
    BLIND_KM,
    COLUMNS,
    COUNTED_KM,
    EXCLUDED_KM,
    MISSING,
    POWER,
    PRESENT,
    JoinedSignal,
    SignalEvents,
)
from weldrel.stress.trip_checks import GaugeFaults, SignalChecks, SignalInRecord, usual_amplitude

# So much is held before it is summed, to bound the memory of a trip of very many files.
_SPECTRA_HELD = 200
_PIECES_HELD = 1 << 17


class SignalOnTrip(NamedTuple):
    """What is kept of one signal on one trip."""

    signal: JoinedSignal
    events: SignalEvents
    sample: Floats


def join_signals(counts: RecordCounts, trip: Trip) -> Iterator[SignalOnTrip]:
    """Join each of the recipe's signals, over all the trip's records that have its gauges and are not left out."""
    step_km = counts.recipe["step_km"]
    faults = GaugeFaults(step_km)
    pieces: dict[tuple[int, str], _Pieces] = {}
    for number in range(len(counts.recipe["signals"])):
        joiner = _SignalJoiner(counts, trip, number, faults)
        skipped = skipped_records(counts, trip, number)
        for index, record in enumerate(trip.records):
            signal = counts.signal(record.task, number) if number in trip.signals else None
            if record.link is Link.GAP or signal is None or record.name in skipped:
                joiner.break_off()
            if signal is None:
                joiner.pass_over(record, ABSENT_KM)
            elif record.name in skipped:
                joiner.leave_out(record, signal)
            else:
                key = (index, signal.count.clock)
                if key not in pieces:
                    pieces[key] = _Pieces(trip, index, record.motion_for(counts, number, signal.count), step_km)
                joiner.add(pieces[key], signal)
        yield joiner.finish()


def _with_stuck_samples(samples: Floats, gauges: Sequence[GaugeStatistics]) -> Floats:
    """Add the samples at which any gauge is stuck to those of a count that were no numbers."""
    stuck = [gauge.lost_as_flat for gauge in gauges if gauge.lost_as_flat.any()]
    if not stuck:
        return samples
    read, not_numbers, in_gaps = samples
    return np.array([read, np.minimum(not_numbers + np.max(stuck, axis=0), read), in_gaps])


class _Pieces:
    """Where the pieces of the trip's record number `index` lie along the trip. All signals on one clock share it."""

    def __init__(self, trip: Trip, index: int, motion: RecordMotion, step_km: float) -> None:
        self.index = index
        self.record = trip.records[index]
        self.motion = motion
        self.borders = trip.borders(self.record, motion)
        self.lengths = np.diff(self.borders)
        self.middles = self.borders[:-1] + self.lengths / 2
        starts = self.borders[:-1:PIECES]
        ends = np.append(starts[1:], self.borders[-1])
        self.trip_steps = ((starts + ends) / (2 * step_km)).astype(np.int64)
        self.is_standing = trip.standing_pieces(self.record, motion)
        self.outside = self._outside_the_motion(trip)
        self.cutter = self.stretch_cutter(excluded=None)
        self._blind = [(start, end) for start, end in trip.blind if start < self.borders[-1] and end > self.borders[0]]
        self._latest: tuple[bytes, Floats] | None = None

    def _outside_the_motion(self, trip: Trip) -> Flags | None:
        """Mark the pieces from before or after the time of a motion file, if there are any."""
        if trip.km_by_time is None:
            return None
        times = self.motion.times + self.record.shift_s
        outside = (times[1:] < trip.km_by_time[0, 0] - MAX_SILENCE_S) | (
            times[:-1] > trip.km_by_time[-1, 0] + MAX_SILENCE_S
        )
        return outside if outside.any() else None

    def stretch_cutter(self, excluded: Flags | None) -> stretches.StretchCutter:
        return stretches.StretchCutter(self.index, self.motion, self.borders, self.record.clock.seed, excluded)

    def coverage(self, samples: Floats) -> Floats:
        """Return the columns of a step for each piece, with those filled in that say how much was measured.

        `samples` are those of a count. They are mostly the same for all signals, so the latest result is kept.
        """
        if self._latest is None or self._latest[0] != samples.tobytes():
            columns = np.zeros((COLUMNS, len(self.lengths)))
            steps = np.arange(len(self.lengths)) // PIECES
            read, not_numbers, in_gaps = samples
            present = read - not_numbers
            lost = not_numbers + in_gaps
            pieces = np.bincount(steps)
            columns[PRESENT] = (present / pieces)[steps]
            columns[MISSING] = (lost / pieces)[steps]
            columns[COUNTED_KM] = self.lengths * (present / np.maximum(present + lost, 1))[steps]
            for start, end in self._blind:
                inside = (self.middles > start) & (self.middles < end)
                columns[BLIND_KM, inside] = self.lengths[inside]
                columns[COUNTED_KM, inside] = 0
            self._latest = samples.tobytes(), columns
        return self._latest[1].copy()


class _StepSums:
    """Adds each piece to the step that holds its middle. Pieces are gathered first, since small files have few."""

    def __init__(self, km: float, step_km: float) -> None:
        self._step_km = step_km
        self._sums = np.zeros((max(1, ceil(km / step_km - 1e-9)), COLUMNS))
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
    """Records whose samples follow each other with no gap, so that cycles span their borders."""

    joiner: Joiner
    unrepaired: Joiner
    last_recorded: float | None = None
    last_repaired: float = 0.0
    zero: float = 0.0
    """This is taken off the next record, to undo jumps of the zero between files."""
    lowest: float = np.inf
    highest: float = -np.inf


class _SignalJoiner:
    """Takes one signal's counts, record by record."""

    def __init__(self, counts: RecordCounts, trip: Trip, number: int, faults: GaugeFaults) -> None:
        """Begin the trip's signal of that number, with every sum at zero."""
        self._counts = counts
        self._trip = trip
        self._number = number
        self._steps = _StepSums(trip.km, counts.recipe["step_km"])
        self._checks = SignalChecks(counts, trip, number, faults)
        self._unbroken: _Unbroken | None = None
        self._spectra: list[Spectrum] = []
        self._findings: list[Finding] = []
        self._stretches = [np.empty((0, stretches.COLUMNS))]
        self._files = 0
        self._slope = 0.0
        self._km = 0.0
        self._counted_km = 0.0
        self._excluded_km = 0.0
        self._power = 0.0
        self._standing_power = 0.0
        self._unplaced_power = 0.0
        self._excluded_power = 0.0
        self._unrepaired_power: float | None = None
        self._highest = -np.inf
        self._lowest = np.inf
        self._largest_range = 0.0

    def break_off(self) -> None:
        """End the current count, so that no cycle spans this border."""
        if self._unbroken:
            self._spectra += self._unbroken.joiner.spectra()
            self._checks.break_off()
            self._unbroken = None

    def pass_over(self, record: TripRecord, column: int) -> None:
        """Put a record's km into the column that says why they are not counted."""
        borders = self._trip.borders(record)
        columns = np.zeros((COLUMNS, len(borders) - 1))
        columns[column] = np.diff(borders)
        self._steps.add(borders[:-1] + columns[column] / 2, columns)

    def leave_out(self, record: TripRecord, signal: ScaledCount) -> None:
        self._excluded_km += record.km
        self._excluded_power += float(signal.power(signal.count.sums.sum() + signal.count.excluded_sum))
        self.pass_over(record, EXCLUDED_KM)

    def add(self, pieces: _Pieces, signal: ScaledCount) -> None:
        """Put a record's pieces into the trip's steps, with the cycles that span its border."""
        record = pieces.record
        count = signal.count
        part = SignalInRecord(record, signal, self._counts.gauges(record.task, self._number, count), pieces.trip_steps)
        self._slope = count.slope
        if pieces.motion is not record.motion:
            # Gauges on a second clock have gaps of their own.
            own = [finding for finding in pieces.motion.findings if finding not in record.motion.findings]
            self._findings += [self._trip.located(finding, record, pieces.motion) for finding in own]
        self._findings += [finding.at(record=record.name) for finding in count.findings]

        columns = pieces.coverage(_with_stuck_samples(count.samples, part.gauges))
        cutter = pieces.cutter
        exclude_km = record.task["exclude_km"].get(record.task["signals"][self._number])
        if exclude_km:
            steps = excluded_steps(exclude_km, 0, count.samples.shape[1], record.motion.step_km)
            excluded = steps[np.arange(len(pieces.lengths)) // PIECES]
            columns[EXCLUDED_KM] = pieces.lengths * excluded
            self._excluded_km += float(columns[EXCLUDED_KM].sum())
            self._excluded_power += float(signal.power(count.excluded_sum))
            cutter = pieces.stretch_cutter(excluded)

        power = self._joined_power(part)
        columns[POWER] = power
        self._power += float(power.sum())
        self._checks.add(part, pieces.motion.interval_s, pieces.middles, power)
        self._stretches.append(cutter.stretches(power))
        if pieces.outside is not None:
            self._unplaced_power += float(power[pieces.outside].sum())
            columns[:, pieces.outside] = 0
        self._standing_power += float(columns[POWER, pieces.is_standing].sum())
        self._steps.add(pieces.middles, columns)
        self._files += 1
        self._km += float(pieces.borders[-1] - pieces.borders[0])
        self._counted_km += float(columns[COUNTED_KM].sum())
        # A view would keep the whole count alive until the trip is done.
        self._spectra.append(Spectrum(count.closed[0] * abs(signal.factor), count.closed[1].copy()))
        if len(self._spectra) > _SPECTRA_HELD:
            self._spectra = [merge_spectra(self._spectra, count.slope)]
            self._stretches = [stretches.sampled(np.concatenate(self._stretches))]

    def _joined_power(self, part: SignalInRecord) -> Floats:
        """Return each piece's own power, plus what its points of the residue add to the records before."""
        count = part.signal.count
        power = part.signal.power(count.sums)
        if self._unbroken is None:
            self._unbroken = _Unbroken(Joiner(count.slope), Joiner(count.slope))
        if not count.residue.size:
            return power
        gains = self._unbroken.joiner.add(self._residue(self._unbroken, part))
        pieces = np.minimum(count.residue[1].astype(np.int64), len(power) - 1)
        return power + np.maximum(np.bincount(pieces, gains, len(power)), -power)

    def _residue(self, unbroken: _Unbroken, part: SignalInRecord) -> Floats:
        """Return a record's residue in MPa. A jump of the zero at its start is undone, if the config asks for that."""
        signal = part.signal
        count = signal.count
        residue = count.residue[0] * signal.factor
        recorded = residue
        if len(count.unrepaired):
            recorded = count.unrepaired[1:] * signal.factor
            power = float(signal.power(count.unrepaired[0]) + unbroken.unrepaired.add(recorded).sum())
            self._unrepaired_power = (self._unrepaired_power or 0.0) + power
        if unbroken.last_recorded is not None:
            self._checks.add_jump(part.record, float(recorded[0] - unbroken.last_recorded))
            jump = residue[0] - unbroken.zero - unbroken.last_repaired
            may_undo = "remove_zero_steps" in self._counts.recipe["repairs"]
            if may_undo and abs(jump) > usual_amplitude(part.gauges, signal.weights):
                unbroken.zero = residue[0] - unbroken.last_repaired
        residue = residue - unbroken.zero
        unbroken.last_recorded = float(recorded[-1])
        unbroken.last_repaired = float(residue[-1])
        unbroken.lowest = min(unbroken.lowest, residue.min())
        unbroken.highest = max(unbroken.highest, residue.max())
        self._lowest = min(self._lowest, unbroken.lowest)
        self._highest = max(self._highest, unbroken.highest)
        self._largest_range = max(self._largest_range, unbroken.highest - unbroken.lowest)
        return residue

    def finish(self) -> SignalOnTrip:
        """Close the count, run the checks, and return the sums."""
        self.break_off()
        spectrum = merge_spectra([Spectrum(np.empty(0), np.empty(0)), *self._spectra], self._slope or 1.0)
        recorded_power = self._unrepaired_power or self._power
        findings, events = self._checks.judge(recorded_power, self._counted_km, float(spectrum.cycles.sum()))
        signal = JoinedSignal(
            findings=added_up([*self._findings, *findings]),
            files=self._files,
            slope=self._slope,
            km=self._km,
            counted_km=self._counted_km,
            power=self._power,
            standing_power=self._standing_power,
            unplaced_power=self._unplaced_power,
            unrepaired_power=self._unrepaired_power,
            excluded_km=self._excluded_km,
            excluded_power=self._excluded_power,
            steps=self._steps.sums(),
            spectrum=np.array([spectrum.range_mpa, spectrum.cycles]),
        )
        noted = SignalEvents(self._highest, self._lowest, self._largest_range, recorded_power, events)
        return SignalOnTrip(signal, noted, stretches.sampled(np.concatenate(self._stretches)))
