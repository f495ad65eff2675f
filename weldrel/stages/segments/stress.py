"""One signal along one trip: its records' counts joined into one, and what is wrong with its gauges."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from weldrel.base.arrays import Floats
from weldrel.base.findings import Finding
from weldrel.fatigue.damage import Spectrum, merge_spectra
from weldrel.fatigue.residue import Joiner
from weldrel.signals import events
from weldrel.signals.burst_damage import BurstResidues
from weldrel.signals.coverage import PIECES, excluded_steps
from weldrel.signals.quality import Inspection, Watched
from weldrel.signals.track import MAX_SILENCE_S
from weldrel.signals.units import RAW
from weldrel.signals.watch import HIGH, LOW, Watch
from weldrel.stages.count.store import Course
from weldrel.stages.segments import steps as column
from weldrel.stages.segments.places import Journey
from weldrel.stages.segments.records import Records, Scaled
from weldrel.stages.segments.sightings import Diagnosis, Sighted, largest
from weldrel.stages.segments.steps import Steps
from weldrel.stages.segments.trips import Link, Part

_PLAUSIBLE_MPA = (0.5, 500.0)
# A record this long has met enough of the line for a low stress to mean a wrong unit.
_TELLING_KM, _SHORTEST_JUDGED_KM = 3.0, 1e-6
_SPECTRA_HELD = 200
# A frame's lowest modes are near 1 to 10 Hz. The limits for each km allow for anything from shunting to 350 km/h.
_SLOWEST_HZ, _SAMPLES_PER_KM, _CYCLES_PER_KM = 5.03, (100.0, 2e7), (5.0, 5e6)


@dataclass
class TripStress:
    """Damages are `Σ count·range^slope`. `unplaced` is the part done while nothing told the speed."""

    records: list[str] = field(default_factory=list)
    lacking: dict[str, str] = field(default_factory=dict)
    km: float = 0.0
    counted_km: float = 0.0
    damage: float = 0.0
    unplaced: float = 0.0
    excluded_km: float = 0.0
    excluded_damage: float = 0.0
    unrepaired: float | None = None
    highest: float = -np.inf
    lowest: float = np.inf
    largest_range: float = 0.0
    shown: list[Sighted] = field(default_factory=list)
    spectra: list[Spectrum] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)


@dataclass
class _Chain:
    """Of the records joined so far: the last value as recorded and as mended, and the level that is taken off."""

    last: float | None = None
    mended: float = 0.0
    level: float = 0.0
    lowest: float = np.inf
    highest: float = -np.inf
    unrepaired: Joiner | None = None


def _summed_up(signal: Scaled) -> Watch:
    """The signal's own steps, roughly: the gauges' levels add up, and the widest of them lends its span."""
    count, weights = signal.count, np.array(signal.weights)[:, None]
    with np.errstate(invalid="ignore"):
        low, high = count.steps[:, :, LOW], count.steps[:, :, HIGH]
        middle, half = np.sum(weights * (low + high) / 2, axis=0), np.max(np.abs(weights) * (high - low) / 2, axis=0)
    steps = count.steps[0].copy()
    steps[:, LOW], steps[:, HIGH] = np.nan_to_num(middle - half, nan=np.inf), np.nan_to_num(middle + half, nan=-np.inf)
    return Watch(steps, count.totals[0], count.rails[0])


def _half_span(signal: Scaled) -> float:
    steps = _summed_up(signal).steps
    return float(np.median(np.maximum(steps[:, HIGH] - steps[:, LOW], 0))) / 2


class Follower:
    """`onto` are the steps to fill, each with the km at which the trip starts in them."""

    def __init__(self, records: Records, journey: Journey, number: int, onto: Sequence[tuple[Steps, float]]) -> None:
        self._records, self._journey, self._number, self._onto = records, journey, number, onto
        self._joiner: Joiner | None = None
        self._chain = _Chain()
        self._sighted: list[Sighted] = []
        self._bursts, self._between_bursts = BurstResidues(), 0.0
        self._whole: list[Watched] = []
        self._slope = 1.0
        self._watched: dict[int, list[Watched]] = {}
        self._names: dict[int, str] = {}
        self._largest: list[tuple[float, Part]] = []
        self._result, self._samples = TripStress(), 0.0
        self._slowest: tuple[float, str] | None = None

    def follow(self, skipped: set[str]) -> TripStress:
        """`skipped` are records that the config leaves out for this signal."""
        result, step_km = self._result, self._records.recipe["step_km"]
        for part in self._journey.trip.parts:
            signal = self._records.signal(part.task, self._number)
            if part.link is Link.GAP or isinstance(signal, str) or part.record in skipped:
                self._close()
            if isinstance(signal, str):
                result.lacking[part.record] = signal
                self._pass_over(part, column.ABSENT_KM)
            elif part.record in skipped:
                result.excluded_km += part.km
                result.excluded_damage += float(signal.power(signal.count.sums.sum() + signal.count.excluded_sum))
                self._pass_over(part, column.EXCLUDED_KM)
            else:
                self._add(part, signal)
        self._close()
        inspections = {gauge: Inspection(parts, step_km) for gauge, parts in self._watched.items()}
        if inspections:
            whole = Inspection(self._whole, step_km) if self._whole else next(iter(inspections.values()))
            damage, repairs = result.unrepaired or result.damage, self._records.recipe["repairs"]
            diagnosis = Diagnosis(self._sighted, whole, damage, self._slope, repairs, self._between_bursts)
            for gauge, inspection in inspections.items():
                for finding in filter(diagnosis.stands, inspection.findings()):
                    result.findings.append(finding.at(details=finding.details | {"channel": self._names[gauge]}))
                    diagnosis.show(finding)
            swings = [each for each in self._sighted if each.kind == events.LARGEST]
            result.shown = [*largest(swings, events.KEPT_LARGEST), *diagnosis.shown]
            result.findings += diagnosis.findings
        result.findings += [*self._implausible(), *self._implausibly_sampled()]
        return result

    def _fill(self, middles: Floats, columns: Floats) -> None:
        for steps, start_km in self._onto:
            steps.add(start_km + middles, columns)

    def _pass_over(self, part: Part, why: int) -> None:
        borders = self._journey.borders(part, len(part.course.times) - 1, part.course)
        columns = np.zeros((column.COLUMNS, len(borders) - 1))
        columns[why] = np.diff(borders)
        self._fill(borders[:-1] + columns[why] / 2, columns)

    def _close(self) -> None:
        if self._joiner:
            self._result.spectra += self._joiner.spectra()
            if self._bursts.pairs:
                self._between_bursts += self._bursts.gain_between(self._slope)
            self._joiner, self._chain, self._bursts = None, _Chain(), BurstResidues()

    def _course(self, part: Part, signal: Scaled) -> Course:
        """Gauges on a second clock have gaps of their own."""
        if signal.count.course == part.course.name:
            return part.course
        course = self._records.course(part.task, self._number, signal.count)
        self._result.findings += [
            located(finding, self._journey, part, course)
            for finding in course.findings
            if finding not in part.course.findings
        ]
        return course

    def _add(self, part: Part, signal: Scaled) -> None:
        count, result, course = signal.count, self._result, self._course(part, signal)
        pieces = len(count.sums)
        borders = self._journey.borders(part, pieces, course)
        lengths = borders[1:] - borders[:-1]
        middles, steps = borders[:-1] + lengths / 2, np.arange(pieces) // PIECES
        columns = np.zeros((column.COLUMNS, pieces))
        columns[column.DAMAGE] = signal.power(count.sums)
        self._joiner = self._joiner or Joiner(count.slope)
        residue, self._slope = count.residue[0] * signal.factor, count.slope
        if len(residue):
            residue = self._continued(part, signal, residue)
            at = np.minimum(count.residue[1].astype(np.int64), pieces - 1)
            columns[column.DAMAGE] += np.maximum(
                np.bincount(at, self._joiner.add(residue), pieces), -columns[column.DAMAGE]
            )
            self._largest.append((float(residue.max() - residue.min()), part))
        fed, missing, skipped = count.samples
        present, lost, shares = fed - missing, missing + skipped, np.bincount(steps)
        columns[column.PRESENT], columns[column.MISSING] = (present / shares)[steps], (lost / shares)[steps]
        columns[column.COUNTED_KM] = lengths * (present / np.maximum(present + lost, 1))[steps]
        if stretches := part.task["exclude_km"].get(part.task["signals"][self._number]):
            columns[column.EXCLUDED_KM] = lengths * excluded_steps(stretches, 0, len(fed), self._records.step_km)[steps]
            result.excluded_km += float(columns[column.EXCLUDED_KM].sum())
            result.excluded_damage += float(signal.power(count.excluded_sum))
        for start, end in self._journey.blind:
            if start < borders[-1] and end > borders[0]:
                inside = (middles > start) & (middles < end)
                columns[column.BLIND_KM, inside], columns[column.COUNTED_KM, inside] = lengths[inside], 0
        result.damage += float(columns[column.DAMAGE].sum())
        self._sight(part, signal, middles, columns[column.DAMAGE])
        if (run := self._journey.run) is not None:
            times = course.times + part.shift_s
            outside = (times[1:] < run[0, 0] - MAX_SILENCE_S) | (times[:-1] > run[-1, 0] + MAX_SILENCE_S)
            result.unplaced += float(columns[column.DAMAGE, outside].sum())
            columns[:, outside] = 0
        self._fill(middles, columns)
        result.records.append(part.record)
        self._samples += float(present.sum())
        if course.interval_s and 1 / course.interval_s < _SLOWEST_HZ:
            self._slowest = self._slowest or (1 / course.interval_s, part.record)
        result.km += float(borders[-1] - borders[0])
        result.counted_km += float(columns[column.COUNTED_KM].sum())
        # A view would keep the whole count, with its waveforms, until the route is done.
        result.spectra.append(Spectrum(count.closed[0] * abs(signal.factor), count.closed[1].copy()))
        if len(result.spectra) > _SPECTRA_HELD:
            result.spectra = [merge_spectra(result.spectra, count.slope)]
        result.findings += [finding.at(record=part.record) for finding in count.findings]
        self._watch(part, signal, borders)

    def _continued(self, part: Part, signal: Scaled, residue: Floats) -> Floats:
        """The residue, at the level of the record before if the zero jumps between them and the config mends that."""
        chain, result, count, repairs = self._chain, self._result, signal.count, self._records.recipe["repairs"]
        raw = count.unrepaired[1:] * signal.factor if len(count.unrepaired) else residue
        if len(count.unrepaired):
            chain.unrepaired = chain.unrepaired or Joiner(count.slope)
            joined = float(signal.power(count.unrepaired[0]) + chain.unrepaired.add(raw).sum())
            result.unrepaired = (result.unrepaired or 0.0) + joined
        if chain.last is not None:
            jump = float(raw[0] - chain.last)
            self._sighted.append(Sighted(events.JUMP, part, None, part.start_km, part.course.first_s, jump, 0.0))
            if "remove_zero_steps" in repairs and abs(residue[0] - chain.level - chain.mended) > _half_span(signal):
                chain.level = residue[0] - chain.mended
        residue = residue - chain.level
        chain.last, chain.mended = float(raw[-1]), float(residue[-1])
        chain.lowest, chain.highest = min(chain.lowest, residue.min()), max(chain.highest, residue.max())
        result.lowest, result.highest = min(result.lowest, chain.lowest), max(result.highest, chain.highest)
        result.largest_range = max(result.largest_range, chain.highest - chain.lowest)
        return residue

    def _sight(self, part: Part, signal: Scaled, middles: Floats, damage: Floats) -> None:
        rows, last = signal.count.events.tolist(), len(middles) - 1
        if signal.count.burst_residues.size:
            self._bursts.pairs.append(signal.count.burst_residues * signal.factor)
            self._bursts.apart += float(signal.power(signal.count.bursts_apart))
        for number, row in enumerate(rows):
            kind, size = int(row[events.KIND]), row[events.SIZE] * signal.factor
            if kind == events.LARGEST:
                done = float(damage[int(row[events.FIRST_PIECE]) : int(row[events.LAST_PIECE]) + 1].sum())
            else:
                done = float(signal.power(row[events.GAIN]))
            km, size = float(middles[min(int(row[events.PIECE]), last)]), size if kind == events.JUMP else abs(size)
            self._sighted.append(Sighted(kind, part, number, km, row[events.TIME], size, done, row[events.FREQUENCY]))

    def _watch(self, part: Part, signal: Scaled, borders: Floats) -> None:
        count = signal.count
        starts = borders[:-1:PIECES]
        places = ((starts + np.append(starts[1:], borders[-1])) / (2 * self._records.recipe["step_km"])).astype(
            np.int64
        )
        if len(signal.weights) > 1 or signal.weights[0] < 0:
            self._whole.append(Watched(part.record, _summed_up(signal), count.samples[0].copy(), places))
        for gauge, weight in enumerate(signal.weights):
            if weight:
                watch = Watch(count.steps[gauge], count.totals[gauge], count.rails[gauge]).scaled(abs(weight))
                self._watched.setdefault(gauge, []).append(Watched(part.record, watch, count.samples[0].copy(), places))
                self._names[gauge] = count.channels[gauge][0]

    def _implausibly_sampled(self) -> Iterator[Finding]:
        """The net under every reader and setting: a wrong clock or speed shows here, whatever its source."""
        result = self._result
        if self._slowest:
            yield Finding("rate_too_slow", {"rate": self._slowest[0]}, record=self._slowest[1])
        elif result.counted_km >= _SHORTEST_JUDGED_KM and result.damage:
            samples = self._samples / result.counted_km
            cycles = sum(float(spectrum.cycles.sum()) for spectrum in result.spectra) / result.counted_km
            if not (
                _SAMPLES_PER_KM[0] <= samples <= _SAMPLES_PER_KM[1] and _CYCLES_PER_KM[0] <= cycles <= _CYCLES_PER_KM[1]
            ):
                yield Finding("implausible_density", {"samples": samples, "cycles": cycles}, record=result.records[0])

    def _implausible(self) -> Iterator[Finding]:
        if self._records.recipe["signals"][self._number]["unit"] != RAW and self._largest:
            most = max(self._largest, key=lambda pair: pair[0])
            least = min(
                (pair for pair in self._largest if pair[1].km >= _TELLING_KM), key=lambda pair: pair[0], default=most
            )
            if most[0] > _PLAUSIBLE_MPA[1]:
                yield Finding("implausible_stress", {"stress": most[0]}, record=most[1].record)
            if 0 < least[0] < _PLAUSIBLE_MPA[0]:
                yield Finding("implausibly_low_stress", {"stress": least[0]}, record=least[1].record)


def located(finding: Finding, journey: Journey, part: Part, course: Course) -> Finding:
    """A record's finding with its km along the trip."""
    if "km" not in finding.details:
        return finding.at(record=part.record)
    km = part.start_km + finding.details["km"]
    if journey.run is not None and finding.code == "time_gap":
        km = journey.borders(part, len(course.times) - 1, course)[round(finding.details["km"] / journey.piece_km)]
    return finding.at(record=part.record, details=finding.details | {"km": float(km)})
