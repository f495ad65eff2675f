"""From the counted gauges of every load case to their model, and from that to what each joint's count lacks."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import exp

import numpy as np

from weldrel.base.arrays import Flags, Floats, Integers, number_combinations, sums_by
from weldrel.base.findings import Finding
from weldrel.config.routes import Case
from weldrel.measurement.gauge_levels import CaseLevels, GaugeFit, runs_of_falls
from weldrel.measurement.spells import Visits
from weldrel.measurement.thresholds import LOST_GAIN, RUNNING_KMH
from weldrel.measurement.timeline import Positions
from weldrel.store.plan import SignalRecipe
from weldrel.stress.segments import Steps
from weldrel.stress.stored_trips import BLIND_KM, COUNTED_KM, POWER, JoinedSignal, StoredTrip
from weldrel.stress.visits import VisitCutter
from weldrel.tables.segments import GaugeLevel

# A gauge has a level on a visit of which it counted this share, and shows its gain on this share of a place.
_COUNTED_SHARE = 0.3
_TELLING_SHARE = 0.6
# The table `gauges` gives the range that does a gauge's damage in this many cycles a km.
_CYCLES_PER_KM = 1000


@dataclass(frozen=True)
class Shortfall:
    """What one signal's count lacks in each step of each trip in turn, by the model of the gauges."""

    weak_power: Floats
    missing_km: Floats
    missing_power: Floats

    def plus(self, other: "Shortfall", weight: float) -> "Shortfall":
        """Add that of another stress at the same joint, whose power weighs so much."""
        weak_power = self.weak_power + weight * other.weak_power
        return Shortfall(weak_power, self.missing_km, self.missing_power + weight * other.missing_power)


class CaseGauges:
    """The gauges of one load case, by visit. A gauge is any signal that has a single channel.

    Loggers that ran at once have a trip each, and their visits to one place are one visit here.
    """

    def __init__(
        self,
        label: str,
        case: Case,
        signals: Sequence[SignalRecipe],
        stored: Sequence[StoredTrip],
        positions: Positions,
        compared_km: float,
        step_km: float,
    ) -> None:
        """Cut the trips into visits of `compared_km`, and work out each gauge's `levels` on them."""
        self.label = label
        self._signals = signals
        self._trips = [each.trip for each in stored]
        self._positions = positions
        self._numbers = [number for number, signal in enumerate(signals) if len(signal["gauges"]) == 1]
        self._channels = [str(signals[number]["gauges"][0][0]) for number in self._numbers]
        self._names = list(dict.fromkeys(trip.name for trip in self._trips))

        first = [trip.signal(self._numbers[0]) for trip in stored]
        steps = Steps.of_signals(first, self._trips, step_km)
        self._cutter = VisitCutter(steps, positions, compared_km)
        self._trip_of_step, start_km, end_km = steps.extents()
        self._step_km = end_km - start_km
        self._is_real = ~steps.is_duplicate[self._trip_of_step]
        self._firsts, merged = self._merge_loggers()
        self._visit_of_step = merged[self._cutter.visit_of_step]
        self._km = np.zeros(len(self._firsts))
        np.maximum.at(self._km, merged, self._cutter.end_km - self._cutter.start_km)

        self._slopes = np.empty((len(self._numbers), 1))
        self._power, self._counted_km = np.empty((2, len(self._numbers), len(self._km)))
        for row, number in enumerate(self._numbers):
            own = first if row == 0 else [trip.signal(number) for trip in stored]
            self._slopes[row] = max(signal.slope for signal in own)
            self._power[row], self._counted_km[row] = self._by_visit(own)
        has_level = (self._counted_km >= _COUNTED_SHARE * self._km) & (self._power > 0) & (self._counted_km > 0)
        levels = np.log(np.where(has_level, self._power, np.nan) / np.where(has_level, self._counted_km, 1))
        confirmed = np.isin(self._channels, [str(channel) for channel in case.sound_gauges])
        route = label.partition("/")[0] if case.share < 1 else label
        visits = self._visits(compared_km)
        self.levels = CaseLevels(route, visits, levels / self._slopes, self._channels, confirmed, bool(case.is_range))

    def _merge_loggers(self) -> tuple[Integers, Integers]:
        """Number all loggers' visits in the order of travel. Return a logger's visit for each, and the numbers."""
        cutter = self._cutter
        numbers = {name: number for number, name in enumerate(self._names)}
        names = np.array([numbers[trip.name] for trip in self._trips])[cutter.trip]
        _, own_place = number_combinations(cutter.trip, cutter.track, cutter.direction, cutter.number)
        # A trip may come to one place several times.
        order = np.argsort(own_place, kind="stable")
        turn = np.empty(len(order), np.int64)
        turn[order] = np.arange(len(order)) - np.searchsorted(own_place[order], own_place[order])
        firsts, merged = number_combinations(names, cutter.track, cutter.direction, cutter.number, turn)
        in_order = np.lexsort((cutter.start_km[firsts], names[firsts]))
        self._trip_of_visit = names[firsts[in_order]]
        return firsts[in_order], np.argsort(in_order)[merged]

    def _visits(self, compared_km: float) -> Visits:
        cutter = self._cutter
        track, direction, number = (values[self._firsts] for values in (cutter.track, cutter.direction, cutter.number))
        kmh = cutter.speed_kmh[self._firsts]
        _, places = number_combinations(track, number, direction)
        _, stretches = number_combinations(track, number)
        return Visits(
            trip=self._trip_of_visit,
            direction=direction,
            place=np.where(track > 0, places, -1),
            stretch=np.where(track > 0, stretches, -1),
            log_speed=np.log(np.where(kmh > 0, kmh, 1.0)),
            is_telling=(self._km >= _TELLING_SHARE * compared_km) & ~(kmh < RUNNING_KMH),
        )

    def _by_visit(self, signals: Sequence[JoinedSignal]) -> tuple[Floats, Floats]:
        """Return the power and the counted km of each visit, from a signal on each trip."""
        values = np.concatenate([signal.steps for signal in signals])
        power, km = (sums_by(self._visit_of_step, values[:, column] * self._is_real) for column in (POWER, COUNTED_KM))
        return power, km

    def _gauges_of(self, number: int) -> list[tuple[int, float]]:
        """List the rows of a signal's gauges, each with the size of its weight."""
        signal = self._signals[number]
        if number in self._numbers:
            return [(self._numbers.index(number), 1.0)]
        rows = {
            self._channels[row]: row
            for row, own in enumerate(self._numbers)
            if signal["key"] in self._signals[own]["part_of"]
        }
        return [(rows[str(channel)], abs(weight * signal["factor"])) for channel, weight in signal["gauges"] if weight]

    # What each signal lacks

    def shortfall(self, fit: GaugeFit, number: int, signals: Sequence[JoinedSignal]) -> Shortfall:
        """Work out what the signal of that number lacks. `signals` has it on each trip."""
        slope = max(signal.slope for signal in signals)
        power, counted_km = self._by_visit(signals)
        rate = power / np.maximum(counted_km, 1e-9)
        rows, weights = map(np.array, zip(*self._gauges_of(number), strict=True))
        own = (self._power[rows] / np.maximum(self._counted_km[rows], 1e-9)) ** (1 / self._slopes[rows])
        expected = np.exp(fit.expected[rows])
        # The stress that does a damage is a norm of the signal, so a sum can gain no more than its gauges do.
        gained = weights @ np.where(fit.falls[rows] > 0, np.maximum(np.nan_to_num(expected - own), 0), 0)
        raised = np.where(gained > 0, (rate ** (1 / slope) + gained) ** slope, rate)

        # Where it was counted, the signal shows how its damage goes with the root sum of squares of its gauges.
        guide = np.linalg.norm(weights[:, None] * expected, axis=0) ** slope
        is_guide = np.isfinite(guide) & (counted_km > 0)
        scale = np.sum((raised * counted_km)[is_guide]) / np.sum(
            (guide * counted_km)[is_guide] + 1e-300, initial=1e-300
        )
        missing_rate = (scale * guide)[self._visit_of_step]

        values = np.concatenate([signal.steps for signal in signals])
        missing_km = self._step_km - values[:, COUNTED_KM] - values[:, BLIND_KM]
        # A step's km and those of its pieces differ a little even where all was counted.
        is_missing = (missing_km > self._step_km / 2) & (missing_rate > 0) & self._stands_for(number)
        weak_power = (raised - rate)[self._visit_of_step] * values[:, COUNTED_KM]
        return Shortfall(weak_power, missing_km * is_missing, np.where(is_missing, missing_km * missing_rate, 0.0))

    def _stands_for(self, number: int) -> Flags:
        """Mark the steps that were to have a signal: those of its own logger, or of the first if no logger has it."""
        chosen: dict[str, int] = {}
        for index, trip in enumerate(self._trips):
            if trip.name not in chosen or number in trip.signals:
                chosen[trip.name] = index
        return np.isin(self._trip_of_step, list(chosen.values())) & self._is_real

    # Findings and the table

    def findings(self, fit: GaugeFit, numbers: Sequence[int]) -> list[Finding]:
        """Report the faults of the gauges of one joint's signals."""
        rows = {self._channels[row]: row for number in numbers for row, _ in self._gauges_of(number)}
        return [finding for row in rows.values() for finding in self._faults(fit, row)]

    def _faults(self, fit: GaugeFit, row: int) -> Iterator[Finding]:
        """Report one gauge's falls, and the trips on which it shows only noise but has no level to be raised to."""
        channel = self._signals[self._numbers[row]]["gauges"][0][0]
        details = {"channel": str(channel), "channels": json.dumps([channel], ensure_ascii=False)}
        falls = fit.falls[row] * (self._counted_km[row] > 0)
        runs = runs_of_falls(falls, self._trip_of_visit)
        if runs:
            first = self._firsts[runs[0][0]]
            gain = exp(-falls.max())
            place = {"factor": gain, "length": float(self._km[falls > 0].sum()), "km": self._cutter.start_km[first]}
            trip = int(self._cutter.trip[first])
            code = "gauge_lost" if gain < LOST_GAIN else "gauge_weak"
            yield self._positions.with_post(trip, Finding(code, details | place, record=self._trips[trip].name))
        raised = {self._names[self._trip_of_visit[start]] for start, _ in runs}
        for each in self._trips:
            if self._numbers[row] in each.only_noise and each.name not in raised and not self.levels.confirmed[row]:
                yield Finding("gauge_only_noise", details, record=each.name)

    def rows(self, fit: GaugeFit) -> Iterator[GaugeLevel]:
        """Make the rows of the table `gauges`."""
        trips = self._trip_of_visit
        real = {trip.name for trip in self._trips if not trip.is_duplicate}
        for channel in dict.fromkeys(self._channels):
            row = self._channels.index(channel)
            slope = self._slopes[row, 0]
            expected = np.where(fit.falls[row] > 0, fit.expected[row], fit.predicted[row])
            km = self._km * np.isfinite(expected)
            measured = _ranges(sums_by(trips, self._power[row]), sums_by(trips, self._counted_km[row]), slope)
            predicted = _ranges(sums_by(trips, km * np.exp(slope * np.nan_to_num(expected))), sums_by(trips, km), slope)
            for name, level, expected_level in zip(self._names, measured, predicted, strict=True):
                if name in real:
                    yield GaugeLevel(
                        route=self.label, channel=channel, trip=name, level=level, expected_level=expected_level
                    )


def _ranges(power: Floats, km: Floats, slope: float) -> list[float | None]:
    pairs = zip(power.tolist(), km.tolist(), strict=True)
    return [(own / length / _CYCLES_PER_KM) ** (1 / slope) if length > 0 else None for own, length in pairs]
