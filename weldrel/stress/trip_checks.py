"""The findings on one signal over one trip: its gauges' faults, its disturbances, and whether it is plausible."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from weldrel.base.arrays import Floats, Integers
from weldrel.base.findings import Finding
from weldrel.base.units import RAW
from weldrel.measurement.counts import RecordCounts, ScaledCount
from weldrel.measurement.gauges import HIGH, LOW, GaugeInRecord, GaugeStatistics, gauge_faults, scaled_fault
from weldrel.measurement.thresholds import (
    CYCLES_PER_KM,
    PLAUSIBLE_RANGE_MPA,
    SAMPLES_PER_KM,
    SHORTEST_TRIP_KM,
    SLOWEST_RATE_HZ,
    TELLING_KM,
)
from weldrel.measurement.trip import Trip, TripRecord
from weldrel.stress import events, thresholds
from weldrel.stress.events import BurstResidues
from weldrel.stress.residue import power_sum
from weldrel.stress.stored_trips import StoredEvent

_EVENTS_LISTED = 50
# The level is compared over this many steps on each side of a jump.
_STEPS_AROUND_A_JUMP = 20
# The kind of event that shows a finding. The others are shown by their record's largest swing.
_SHOWN_BY = {
    "spike": events.SPIKE,
    "dropout": events.HOLE,
    "overflow": events.HOLE,
    "dead_channel": events.FLAT,
    "short_flat": events.FLAT,
}


def step_extremes(gauges: Sequence[GaugeStatistics], weights: Sequence[float]) -> tuple[Floats, Floats]:
    """Approximate a signal's lowest and highest value in each step, from those of its gauges.

    That is the weighted sum of their midpoints ± the largest weighted half-range. An empty step gets ∞ and −∞.
    """
    column = np.array(weights)[:, None]
    low = np.array([gauge.steps[:, LOW] for gauge in gauges])
    high = np.array([gauge.steps[:, HIGH] for gauge in gauges])
    with np.errstate(invalid="ignore"):
        middle = np.sum(column * (low + high) / 2, axis=0)
        half = np.max(np.abs(column) * (high - low) / 2, axis=0)
    is_known = np.isfinite(middle)
    return np.where(is_known, middle - half, np.inf), np.where(is_known, middle + half, -np.inf)


def usual_amplitude(gauges: Sequence[GaugeStatistics], weights: Sequence[float]) -> float:
    """Return half of a signal's usual span within a step, in MPa."""
    low, high = step_extremes(gauges, weights)
    return float(np.median(np.maximum(high - low, 0))) / 2


@dataclass(frozen=True)
class SignalInRecord:
    """A signal's count in one of a trip's records, with its gauges."""

    record: TripRecord
    signal: ScaledCount
    gauges: list[GaugeStatistics]
    trip_steps: Integers
    """For each of the record's steps, the trip's step that it lies in."""


@dataclass(frozen=True)
class _Part:
    """What the checks keep of a `SignalInRecord`. They drop the count, which a long trip could not hold."""

    record: TripRecord
    gauge_names: list[str]
    gauges: list[GaugeStatistics]
    weights: list[float]
    trip_steps: Integers


class GaugeFaults:
    """The faults of a trip's gauges. Each gauge is judged once, however many signals it is part of."""

    def __init__(self, step_km: float) -> None:
        self._step_km = step_km
        self._judged: dict[object, list[Finding]] = {}

    def of(self, parts: Sequence[_Part], gauge: int) -> list[Finding]:
        """Return the faults of a signal's gauge of that number, with their sizes in the MPa that it adds."""
        weight = abs(parts[0].weights[gauge])
        # Records may hold a gauge in different units. All are brought to that of the first.
        factors = [abs(part.weights[gauge]) / weight for part in parts]
        key = (*factors, *((part.record.name, part.gauge_names[gauge]) for part in parts))
        if key not in self._judged:
            in_records = [
                GaugeInRecord(part.record.name, part.gauges[gauge].scaled(factor), part.trip_steps)
                for part, factor in zip(parts, factors, strict=True)
            ]
            self._judged[key] = gauge_faults(in_records, self._step_km)
        return [scaled_fault(fault, weight) for fault in self._judged[key]]


class _Envelope:
    """A signal's lowest and highest value in each step of its trip in which it moves."""

    def __init__(self, parts: Sequence[_Part], step_km: float) -> None:
        self._parts = parts
        self._step_km = step_km

    @cached_property
    def _steps(self) -> tuple[Integers, Floats, Floats]:
        """The numbers of those steps, and the two values."""
        steps = np.concatenate([part.trip_steps for part in self._parts])
        starts = np.flatnonzero(np.diff(steps, prepend=-1))
        lows, highs = zip(*(step_extremes(part.gauges, part.weights) for part in self._parts), strict=True)
        low = np.minimum.reduceat(np.concatenate(lows), starts)
        high = np.maximum.reduceat(np.concatenate(highs), starts)
        moves = high > low
        return steps[starts][moves], low[moves], high[moves]

    @cached_property
    def usual_span(self) -> float:
        _, low, high = self._steps
        return float(np.median(high - low)) if len(low) else 0.0

    def stays_shifted(self, km: float, jump: float) -> bool:
        """Tell whether the level still shows a jump for a kilometre or so on either side of it."""
        if abs(jump) <= self.usual_span / 2:
            return False
        steps, low, high = self._steps
        middles = (low + high) / 2
        at = int(np.searchsorted(steps, km // self._step_km))
        before = middles[max(at - _STEPS_AROUND_A_JUMP, 0) : at]
        after = middles[at + 1 : at + 1 + _STEPS_AROUND_A_JUMP]
        if min(len(before), len(after)) < 3:
            return False
        return bool((np.median(after) - np.median(before)) / jump > 0.5)

    def points(self, jumps: Sequence[tuple[float, float]] = ()) -> Floats:
        """Return each step's lowest and highest value in turn, with these jumps (km, size) taken out."""
        steps, low, high = self._steps
        for km, size in jumps:
            after = steps > km // self._step_km
            at = steps == km // self._step_km
            low = low - size * (after | (at & (size < 0)))
            high = high - size * (after | (at & (size > 0)))
        return np.column_stack([low, high]).ravel()


@dataclass(frozen=True)
class _TripEvent:
    """An event of a record's count, in MPa and along the trip. A jump at a record's start has no `number`."""

    kind: int
    record: TripRecord
    number: int | None
    km: float
    time_s: float
    size: float
    power: float
    hz: float = 0.0
    code: str = "largest"


def _largest(found: Sequence[_TripEvent], count: int) -> list[_TripEvent]:
    return sorted(found, key=lambda event: -abs(event.size))[:count]


class _Disturbances:
    """Names the bursts, the hum and the zero steps of one signal on one trip, each with its share of the damage."""

    def __init__(
        self, found: Sequence[_TripEvent], envelope: _Envelope, power: float, slope: float, repairs: Mapping[str, Any]
    ) -> None:
        """`power` is that of the trip before any repair."""
        self._events = found
        self._envelope = envelope
        self._repairs = repairs
        self._power = power or 1.0
        self._slope = slope
        self.findings: list[Finding] = []
        # The events whose waveforms show the findings.
        self.shown: list[_TripEvent] = []

    def _of_kind(self, kind: int) -> list[_TripEvent]:
        return [event for event in self._events if event.kind == kind]

    def _report(self, code: str, found: Sequence[_TripEvent], cure: str | None, **more: float | str) -> None:
        """Add a finding. Its `cure` is a line of the config, or None if the config repairs it already."""
        (worst,) = _largest(found, 1)
        share = round(min(sum(event.power for event in found) / self._power, 1), 2)
        details: dict[str, Any] = {"count": len(found), "size": abs(worst.size), "km": worst.km, "share": share} | more
        if cure:
            details["config"] = cure
        elif cure is None:
            code = f"{code}_repaired"
        self.findings.append(Finding(code, details, record=worst.record.name))
        self.shown += [replace(event, code=code) for event in _largest(found, _EVENTS_LISTED)]

    def find_bursts(self, power_between: float) -> None:
        """Report bursts. Each was weighed within its frame, and `power_between` is what they add together."""
        found = [*self._of_kind(events.BURST), *self._of_kind(events.JOLT)]
        bursts = [event for event in found if event.size > self._envelope.usual_span / 2]
        power = sum(event.power for event in bursts)
        is_high = any(event.size > thresholds.BURST_SPANS * self._envelope.usual_span for event in bursts)
        if is_high or power > thresholds.BURST_SHARE * self._power:
            scale = max(1 + power_between / (power or np.inf), 0)
            bursts = [replace(event, power=event.power * scale) for event in bursts]
            is_removed = "remove_bursts" in self._repairs
            # The repair would take out the real shocks too.
            if sum(event.power for event in bursts if event.kind == events.JOLT) > power / 4:
                self._report("burst", bursts, "", wording="removed" if is_removed else "shocks")
            else:
                self._report("burst", bursts, None if is_removed else "remove_bursts: true")

    def find_hum(self) -> None:
        notched = self._repairs.get("notch_hz", [])
        for hz in sorted({event.hz for event in self._of_kind(events.HUM)}):
            found = [event for event in self._of_kind(events.HUM) if event.hz == hz]
            power = sum(event.power for event in found)
            if power <= thresholds.HUM_SHARE * self._power:
                continue
            cure = None
            is_notched = any(abs(hz / other - 1) < 0.02 for other in notched)
            if not is_notched and self._repairs.get("lowpass_hz", hz) >= hz / 2:
                cure = f"notch_hz: {[*notched, round(hz, 1)]}" if notched else f"notch_hz: {hz:.3g}"
            self._report("hum", [replace(_largest(found, 1)[0], power=power)], cure, hz=hz)

    def find_zero_steps(self) -> None:
        envelope = self._envelope
        jumps = [event for event in self._of_kind(events.JUMP) if envelope.stays_shifted(event.km, event.size)]
        if not jumps:
            return
        without = envelope.points([(event.km, event.size) for event in jumps])
        gain = max(power_sum(envelope.points(), self._slope) - power_sum(without, self._slope), 0.0)
        sizes = np.abs([event.size for event in jumps])
        jumps = [replace(event, power=gain * share) for event, share in zip(jumps, sizes / sizes.sum(), strict=True)]
        is_repaired = "remove_zero_steps" in self._repairs or "highpass_hz" in self._repairs
        self._report("zero_step", jumps, None if is_repaired else "remove_zero_steps: true")

    def explains(self, fault: Finding) -> bool:
        """Tell whether a disturbance that was named, or a repair, accounts for a gauge's fault."""
        named = {finding.code.removesuffix("_repaired") for finding in self.findings}
        if fault.code == "spike":
            is_single = any(event.size > fault.details["size"] / 2 for event in self._of_kind(events.SPIKE))
            return "remove_bursts" in self._repairs or ("burst" in named and not is_single)
        if fault.code == "drift":
            return "zero_step" in named or "highpass_hz" in self._repairs
        if fault.code == "low_sample_rate":
            can_restore = fault.details["per_cycle"] >= thresholds.RESTORED_SAMPLES_PER_CYCLE
            return bool(named) or (can_restore and "restore_peaks" in self._repairs)
        return False

    def show(self, fault: Finding) -> None:
        """Pick the event whose waveform best shows a gauge's fault."""
        in_record = [event for event in self._events if event.record.name == fault.record and event.number is not None]
        for kind in (_SHOWN_BY.get(fault.code), events.LARGEST):
            fitting = [event for event in in_record if event.kind == kind]
            if fitting:
                self.shown.append(replace(_largest(fitting, 1)[0], code=fault.code))
                return


class SignalChecks:
    """Gathers what the counting noted of one signal, record by record, and turns it into findings."""

    def __init__(self, counts: RecordCounts, trip: Trip, number: int, faults: GaugeFaults) -> None:
        self._recipe = counts.recipe
        self._trip = trip
        self._number = number
        self._faults = faults
        self._parts: list[_Part] = []
        self._channels: list[str] = []
        self._events: list[_TripEvent] = []
        self._bursts = BurstResidues()
        self._power_between_bursts = 0.0
        self._ranges: list[tuple[float, TripRecord]] = []
        self._slope = 1.0
        self._samples = 0.0
        self._too_slow: Finding | None = None

    def add(self, part: SignalInRecord, interval_s: float | None, middles: Floats, power: Floats) -> None:
        """Take one record. `middles` are the trip's km at its pieces, and `power` is theirs."""
        record = part.record
        signal = part.signal
        count = signal.count
        self._slope = count.slope
        self._parts.append(_Part(record, count.gauges, part.gauges, signal.weights, part.trip_steps))
        self._channels = [term.channel for term in count.terms]
        self._samples += float((count.samples[0] - count.samples[1]).sum())
        self._add_events(record, signal, middles, power)
        if count.burst_residues.size:
            self._bursts.pairs.append(count.burst_residues * signal.factor)
            self._bursts.apart += float(signal.power(count.bursts_apart))
        if count.residue.size:
            self._ranges.append((float(np.ptp(count.residue[0])) * abs(signal.factor), record))
        if interval_s and 1 / interval_s < SLOWEST_RATE_HZ and not self._too_slow:
            self._too_slow = Finding("rate_too_slow", {"rate": 1 / interval_s}, record=record.name)

    def _add_events(self, record: TripRecord, signal: ScaledCount, middles: Floats, power: Floats) -> None:
        for number, row in enumerate(signal.count.events.tolist()):
            kind = int(row[events.KIND])
            size = row[events.SIZE] * signal.factor
            if kind != events.JUMP:
                size = abs(size)
            if kind == events.LARGEST:
                own_power = float(power[int(row[events.FIRST_PIECE]) : int(row[events.LAST_PIECE]) + 1].sum())
            else:
                own_power = float(signal.power(row[events.GAIN]))
            km = float(middles[min(int(row[events.PIECE]), len(middles) - 1)])
            self._events.append(
                _TripEvent(kind, record, number, km, row[events.TIME], size, own_power, row[events.FREQUENCY])
            )

    def add_jump(self, record: TripRecord, size: float) -> None:
        """Note the step from the last sample of the record before to this one's first."""
        self._events.append(_TripEvent(events.JUMP, record, None, record.start_km, record.clock.first_s, size, 0.0))

    def break_off(self) -> None:
        """Note a gap, which no cycle spans."""
        if self._bursts.pairs:
            self._power_between_bursts += self._bursts.gain_between(self._slope)
        self._bursts = BurstResidues()

    def judge(self, power: float, counted_km: float, cycles: float) -> tuple[list[Finding], list[StoredEvent]]:
        """Return the findings, and the events that show them or are the largest. `power` is that before any repair."""
        if not self._parts:
            return [], []
        envelope = _Envelope(self._parts, self._recipe["step_km"])
        disturbances = _Disturbances(self._events, envelope, power, self._slope, self._recipe["repairs"])
        disturbances.find_bursts(self._power_between_bursts)
        disturbances.find_hum()
        disturbances.find_zero_steps()
        findings = []
        for gauge, channel in enumerate(self._channels):
            for fault in self._faults.of(self._parts, gauge) if self._parts[0].weights[gauge] else ():
                if not disturbances.explains(fault):
                    findings.append(fault.at(details=fault.details | {"channel": channel}))
                    disturbances.show(fault)
        findings += [*disturbances.findings, *self._implausible_stress()]
        if self._too_slow:
            findings.append(self._too_slow)
        elif power and counted_km >= 1e-6 and self._trip.km >= SHORTEST_TRIP_KM:
            findings += self._implausible_density(self._samples / counted_km, cycles / counted_km)
        swings = _largest([event for event in self._events if event.kind == events.LARGEST], events.KEPT_LARGEST)
        return findings, self._stored([*swings, *disturbances.shown])

    def _stored(self, found: Sequence[_TripEvent]) -> list[StoredEvent]:
        numbers = {record.name: number for number, record in enumerate(self._trip.records)}
        return [
            StoredEvent(
                code=event.code,
                record=numbers[event.record.name],
                number=event.number,
                km=event.km,
                time_s=event.time_s if event.record.clock.interval_s else None,
                size=abs(event.size),
                power=event.power,
            )
            for event in found
        ]

    def _implausible_density(self, samples: float, cycles: float) -> Iterator[Finding]:
        """Check the samples and the cycles per km. A wrong clock or speed shows here, whatever its source."""
        if not (SAMPLES_PER_KM[0] <= samples <= SAMPLES_PER_KM[1] and CYCLES_PER_KM[0] <= cycles <= CYCLES_PER_KM[1]):
            first = self._parts[0].record.name
            yield Finding("implausible_density", {"samples": samples, "cycles": cycles}, record=first)

    def _implausible_stress(self) -> Iterator[Finding]:
        """Check each record's largest range, which shows a wrong unit."""
        if self._recipe["signals"][self._number]["unit"] == RAW or not self._ranges or self._trip.km < SHORTEST_TRIP_KM:
            return
        most = max(self._ranges, key=lambda pair: pair[0])
        telling = [pair for pair in self._ranges if pair[1].km >= TELLING_KM]
        least = min(telling, key=lambda pair: pair[0], default=most)
        if most[0] > PLAUSIBLE_RANGE_MPA[1]:
            yield Finding("implausible_stress", {"stress": most[0]}, record=most[1].name)
        if 0 < least[0] < PLAUSIBLE_RANGE_MPA[0]:
            yield Finding("implausibly_low_stress", {"stress": least[0]}, record=least[1].name)
