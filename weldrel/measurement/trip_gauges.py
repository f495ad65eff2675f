"""Judging one signal's gauges over a whole trip, so that the way in which it was cut into files does not matter."""

from collections.abc import Iterator

import numpy as np

from weldrel.base.arrays import Floats, Integers
from weldrel.base.findings import Finding
from weldrel.base.units import RAW
from weldrel.measurement.gauge_statistics import HIGH, LOW, GaugeStatistics
from weldrel.measurement.quality import GaugeQuality, RecordStatistics
from weldrel.measurement.trip import Trip, TripRecord
from weldrel.store.record_counts import RecordCounts, ScaledCount
from weldrel.store.trips import StoredEvent
from weldrel.stress import events
from weldrel.stress.burst_damage import BurstResidues
from weldrel.stress.pieces import Pieces
from weldrel.stress.trip_events import Disturbances, TripEvent, largest

# The largest range of a record, below which the unit is probably wrong and above which steel would yield.
_PLAUSIBLE_MPA = (0.5, 500.0)
# A record this long has met enough of the line for a low stress to mean a wrong unit.
_TELLING_KM = 3.0
_SHORTEST_JUDGED_KM = 1e-6
# A frame's lowest modes are near 1 to 10 Hz.
_SLOWEST_HZ = 5.03
# These allow for anything from shunting to 350 km/h.
_SAMPLES_PER_KM = (100.0, 2e7)
_CYCLES_PER_KM = (5.0, 5e6)


def _summed_up(signal: ScaledCount) -> GaugeStatistics:
    """The signal's own steps, roughly: the gauges' levels add up, and the widest of them lends its span."""
    count = signal.count
    weights = np.array(signal.weights)[:, None]
    with np.errstate(invalid="ignore"):
        low = count.steps[:, :, LOW]
        high = count.steps[:, :, HIGH]
        middle = np.sum(weights * (low + high) / 2, axis=0)
        half = np.max(np.abs(weights) * (high - low) / 2, axis=0)
    steps = count.steps[0].copy()
    steps[:, LOW], steps[:, HIGH] = np.nan_to_num(middle - half, nan=np.inf), np.nan_to_num(middle + half, nan=-np.inf)
    return GaugeStatistics(steps, count.totals[0], count.rails[0])


def half_span(signal: ScaledCount) -> float:
    """The usual amplitude within a step, in MPa."""
    steps = _summed_up(signal).steps
    return float(np.median(np.maximum(steps[:, HIGH] - steps[:, LOW], 0))) / 2


class GaugeChecks:
    """Gathers what the counting noted of one signal's gauges, record by record, and turns it into findings."""

    def __init__(self, counts: RecordCounts, trip: Trip, number: int) -> None:
        self._recipe = counts.recipe
        self._trip = trip
        self._number = number
        self._by_gauge: dict[int, list[RecordStatistics]] = {}
        self._channels: dict[int, str] = {}
        self._combined: list[RecordStatistics] = []
        self._events: list[TripEvent] = []
        self._bursts = BurstResidues()
        self._between_bursts = 0.0
        self._ranges: list[tuple[float, TripRecord]] = []
        self._records: list[str] = []
        self._slope = 1.0
        self._samples = 0.0
        self._too_slow: Finding | None = None

    def add(self, pieces: Pieces, signal: ScaledCount, power: Floats) -> None:
        """`power` is that of a record's pieces."""
        record = pieces.record
        motion = pieces.motion
        count = signal.count
        self._slope = signal.count.slope
        self._add_events(record, signal, pieces.middles, power)
        self._add_statistics(record, signal, pieces.trip_steps)
        self._records.append(record.name)
        self._samples += float((count.samples[0] - count.samples[1]).sum())
        if count.residue.size:
            residue = count.residue[0].tolist()
            self._ranges.append(((max(residue) - min(residue)) * abs(signal.factor), record))
        if motion.interval_s and 1 / motion.interval_s < _SLOWEST_HZ and not self._too_slow:
            self._too_slow = Finding("rate_too_slow", {"rate": 1 / motion.interval_s}, record=record.name)

    def add_jump(self, record: TripRecord, size: float) -> None:
        """From the last sample of the record before to this one's first."""
        self._events.append(TripEvent(events.JUMP, record, None, record.start_km, record.clock.first_s, size, 0.0))

    def break_off(self) -> None:
        if self._bursts.pairs:
            self._between_bursts += self._bursts.gain_between(self._slope)
        self._bursts = BurstResidues()

    def _add_events(self, record: TripRecord, signal: ScaledCount, middles: Floats, power: Floats) -> None:
        if signal.count.burst_residues.size:
            self._bursts.pairs.append(signal.count.burst_residues * signal.factor)
            self._bursts.apart += float(signal.power(signal.count.bursts_apart))
        for number, row in enumerate(signal.count.events.tolist()):
            kind = int(row[events.KIND])
            size = row[events.SIZE] * signal.factor
            if kind == events.LARGEST:
                done = float(power[int(row[events.FIRST_PIECE]) : int(row[events.LAST_PIECE]) + 1].sum())
            else:
                done = float(signal.power(row[events.GAIN]))
            km = float(middles[min(int(row[events.PIECE]), len(middles) - 1)])
            size = size if kind == events.JUMP else abs(size)
            self._events.append(
                TripEvent(kind, record, number, km, row[events.TIME], size, done, row[events.FREQUENCY])
            )

    def _add_statistics(self, record: TripRecord, signal: ScaledCount, steps: Integers) -> None:
        count = signal.count
        fed = signal.count.samples[0].copy()
        if len(signal.weights) > 1 or signal.weights[0] < 0:
            self._combined.append(RecordStatistics(record.name, _summed_up(signal), fed, steps))
        for gauge, weight in enumerate(signal.weights):
            if weight:
                own = GaugeStatistics(count.steps[gauge], count.totals[gauge], count.rails[gauge]).scaled(abs(weight))
                self._by_gauge.setdefault(gauge, []).append(RecordStatistics(record.name, own, fed, steps))
                self._channels[gauge] = count.channels[gauge][0]

    def judge(self, power: float, counted_km: float, cycles: float) -> tuple[list[Finding], list[StoredEvent]]:
        """The findings, and the events that show them or are the largest. `power` is that before any repair."""
        if not self._by_gauge:
            return [], []
        step_km = self._recipe["step_km"]
        findings = []
        qualities = {gauge: GaugeQuality(records, step_km) for gauge, records in self._by_gauge.items()}
        whole = GaugeQuality(self._combined, step_km) if self._combined else next(iter(qualities.values()))
        named = Disturbances(self._events, whole, power, self._slope, self._recipe["repairs"], self._between_bursts)
        for gauge, quality in qualities.items():
            for finding in filter(named.leaves_standing, quality.findings()):
                findings.append(finding.at(details=finding.details | {"channel": self._channels[gauge]}))
                named.show(finding)
        findings += [*named.findings, *self._implausible_stress()]
        findings += [self._too_slow] if self._too_slow else self._implausible_density(power, counted_km, cycles)
        swings = largest([event for event in self._events if event.kind == events.LARGEST], events.KEPT_LARGEST)
        numbers = {record.name: number for number, record in enumerate(self._trip.records)}
        return findings, [
            StoredEvent(
                event.code,
                numbers[event.record.name],
                event.number,
                event.km,
                event.time_s if event.record.clock.interval_s else None,
                abs(event.size),
                event.power,
            )
            for event in [*swings, *named.shown]
        ]

    def _implausible_density(self, power: float, km: float, cycles: float) -> list[Finding]:
        """The net under every reader and setting: a wrong clock or speed shows here, whatever its source."""
        if km < _SHORTEST_JUDGED_KM or not power:
            return []
        samples = self._samples / km
        cycles = cycles / km
        if _SAMPLES_PER_KM[0] <= samples <= _SAMPLES_PER_KM[1] and _CYCLES_PER_KM[0] <= cycles <= _CYCLES_PER_KM[1]:
            return []
        return [Finding("implausible_density", {"samples": samples, "cycles": cycles}, record=self._records[0])]

    def _implausible_stress(self) -> Iterator[Finding]:
        if self._recipe["signals"][self._number]["unit"] == RAW or not self._ranges:
            return
        most = max(self._ranges, key=lambda pair: pair[0])
        telling = [pair for pair in self._ranges if pair[1].km >= _TELLING_KM]
        least = min(telling, key=lambda pair: pair[0], default=most)
        if most[0] > _PLAUSIBLE_MPA[1]:
            yield Finding("implausible_stress", {"stress": most[0]}, record=most[1].name)
        if 0 < least[0] < _PLAUSIBLE_MPA[0]:
            yield Finding("implausibly_low_stress", {"stress": least[0]}, record=least[1].name)
