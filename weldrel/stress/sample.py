"""Each signal's sample of stretches on one route, and the damage that it shows to be lost between samples.

The stretches are drawn from the trips' own samples, read from the records, and analysed once.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from weldrel.base.arrays import Floats
from weldrel.base.errors import InputError, about
from weldrel.base.files import data_hash, write_atomically
from weldrel.base.findings import Finding
from weldrel.base.process import map_ahead
from weldrel.io.loggers.formats import format_of
from weldrel.measurement.counts import CountedGauge, RecordCounts, RecordMotion
from weldrel.store.entries import EntryFile, packed, storable
from weldrel.store.folder import STRETCHES
from weldrel.store.paths import locate
from weldrel.store.plan import CountTask, stresses_of
from weldrel.store.software import counting_version
from weldrel.stress import stretches
from weldrel.stress.stored_trips import StoredTrip
from weldrel.stress.stretches import RESTORED, StretchAnalysis
from weldrel.stress.thresholds import WARNED_PEAK_LOSS
from weldrel.tables.segments import STATED_LOSS

# The libraries of other formats hold a whole file, or may not be safe on two threads.
_THREADED_FORMATS = {"text", "parquet", "tdms", "mdf"}
# No more rows are read of one stretch. One that holds a stop can be very long.
_LONGEST_ROWS = 1 << 16
# Speeds that differ by less than this share move a spectrum by less than a band.
_SAME_SPEED = 0.03


@dataclass(frozen=True)
class SampledStretch:
    """An analysed stretch that stands for `weight` of its signal's damage."""

    weight: float
    speed_kmh: float
    ratios: Floats
    """The damage of each form over that as counted."""
    analysis: StretchAnalysis


class _Drawn(NamedTuple):
    """A stretch that was drawn: rows of one signal in one file, their power, and the power that they stand for."""

    signal: int
    task: CountTask
    start: int
    end: int
    power: float
    stands_for: float
    speed_kmh: float

    @property
    def key(self) -> str:
        return f"{self.task['key']} {self.task['signals'][self.signal]} {self.start} {self.end}"


@storable
@dataclass(frozen=True)
class _Analysed:
    """What the cache keeps of a stretch."""

    slope: float
    term: CountedGauge
    """The signal's largest, from which its scale to MPa follows."""
    whole: bool
    """False if only the start of a long stretch was analysed."""
    analysis: StretchAnalysis | None


def samples_of(counts: RecordCounts, stored: Sequence[StoredTrip]) -> list[list[SampledStretch]]:
    """Return each signal's sample. Only the stretches that the last run did not draw are read from the records."""
    drawn = _joined(_drawn(counts, [trip for trip in stored if not trip.trip.is_duplicate]))
    path = counts.job.root / STRETCHES / data_hash(counts.recipe["key"])[:16]
    known = _read_cache(path)
    lacking = [stretch for stretch in drawn if stretch.key not in known]
    if lacking:
        known |= _analysed(counts, lacking)
        # An entry for each signal, since an entry is encoded in one piece.
        entries: dict[str, dict[str, _Analysed]] = {}
        for stretch in drawn:
            entries.setdefault(f"{counting_version()} {stretch.signal}", {})[stretch.key] = known[stretch.key]
        write_atomically(path, packed(entries), durable=False)
    samples: list[list[SampledStretch]] = [[] for _ in stresses_of(counts.recipe)]
    for stretch in drawn:
        own = known[stretch.key]
        if own.analysis:
            span_mpa = own.analysis.span * abs(counts.factor(stretch.task, stretch.signal, own.term))
            ratios = own.analysis.damage_ratios(stretch.power / span_mpa**own.slope if own.whole else 0.0, own.slope)
            samples[stretch.signal].append(SampledStretch(stretch.stands_for, stretch.speed_kmh, ratios, own.analysis))
    totals = [sum(stretch.weight for stretch in sample) or 1.0 for sample in samples]
    return [
        [replace(stretch, weight=stretch.weight / total) for stretch in sample]
        for sample, total in zip(samples, totals, strict=True)
    ]


def _read_cache(path: Path) -> dict[str, _Analysed]:
    """Read the analyses of the last run, unless another version of the code made them."""
    known: dict[str, _Analysed] = {}
    with suppress(OSError, InputError):
        file = EntryFile(path)
        for key in file:
            if key.startswith(counting_version()):
                known |= file.read(key, dict)
    return known


def _drawn(counts: RecordCounts, trips: Sequence[StoredTrip]) -> Iterator[_Drawn]:
    """Draw each signal's sample for the route from the samples of its trips."""
    tasks = {task["record"]: task for task in counts.tasks}
    by_trip = [trip.samples() for trip in trips]
    for signal in stresses_of(counts.recipe) if trips else ():
        own = [samples[signal] for samples in by_trip]
        trip_numbers = np.repeat(np.arange(len(own)), [len(each) for each in own])
        sample = stretches.sampled(np.column_stack([np.concatenate(own), trip_numbers]))
        for row, stands_for in zip(sample.tolist(), stretches.powers_stood_for(sample).tolist(), strict=True):
            record = trips[int(row[-1])].trip.records[int(row[stretches.RECORD])]
            rows = int(row[stretches.START]), int(row[stretches.END])
            task = record.task or tasks[record.name]
            yield _Drawn(signal, task, *rows, row[stretches.POWER], stands_for, row[stretches.SPEED_KMH])


def _joined(drawn: Iterable[_Drawn]) -> list[_Drawn]:
    """Join neighbours that each stand only for themselves, so that a large event is not cut in two."""
    joined: list[_Drawn] = []
    for each in sorted(drawn, key=lambda each: (each.signal, each.task["record"], each.start)):
        last = joined[-1] if joined else each
        follows = (last.signal, last.task, last.end) == (each.signal, each.task, each.start)
        is_alike = not abs(each.speed_kmh - last.speed_kmh) > _SAME_SPEED * last.speed_kmh
        is_certain = last.stands_for == last.power and each.stands_for == each.power
        if follows and is_alike and is_certain and each.end - last.start <= _LONGEST_ROWS:
            joined[-1] = last._replace(end=each.end, power=last.power + each.power, stands_for=last.power + each.power)
        else:
            joined.append(each)
    return joined


def _analysed(counts: RecordCounts, lacking: Sequence[_Drawn]) -> dict[str, _Analysed]:
    """Read and analyse these stretches, record by record, on the job's threads."""
    by_record: dict[tuple[str, ...], list[_Drawn]] = {}
    for each in lacking:
        by_record.setdefault((each.task["key"], *each.task["signals"]), []).append(each)
    formats = set()
    for record in (own[0].task["record"] for own in by_record.values()):
        with about(record):
            formats.add(format_of(locate(counts.job.root, record)).module)
    threads = counts.job.threads if formats <= _THREADED_FORMATS else 1
    done = map_ahead(lambda drawn: dict(_of_record(counts, drawn)), by_record.values(), threads)
    return {key: analysed for of_record in done for key, analysed in of_record.items()}


def _of_record(counts: RecordCounts, drawn: Sequence[_Drawn]) -> Iterator[tuple[str, _Analysed]]:
    """Analyse the stretches of one record. Any repairs start some rows early, so that filters settle."""
    # Imported here: these load the compiled kernels.
    from weldrel.stress.counting import reading
    from weldrel.stress.repairs import Repairs
    from weldrel.stress.stretch_analysis import analyse_recorded

    task = drawn[0].task
    repairs = Repairs(**counts.recipe["repairs"])
    motions: dict[str, RecordMotion] = {}
    signals = {}
    for number in {stretch.signal for stretch in drawn}:
        signal = counts.signal(task, number)
        assert signal
        clock = signal.count.clock
        if clock not in motions:
            motions[clock] = counts.motion(task, number, clock)
        signals[number] = (signal.count.slope, signal.count.largest_term, motions[clock].interval_s)
    wanted: dict[tuple[int, int, int], _Drawn] = {}
    for stretch in drawn:
        _, _, interval_s = signals[stretch.signal]
        early = min(stretches.usual_rows(interval_s), stretch.start) if repairs.change_samples else 0
        wanted[stretch.signal, stretch.start - early, min(stretch.end, stretch.start + _LONGEST_ROWS)] = stretch
    with reading(counts.job, task, None) as record:
        for (number, start, end), values in record.stretches(wanted, next(iter(motions.values())).bookmarks):
            stretch = wanted[number, start, end]
            slope, term, interval_s = signals[number]
            analysis = analyse_recorded(values, stretch.start - start, interval_s and 1 / interval_s, slope, repairs)
            yield stretch.key, _Analysed(slope, term, end == stretch.end, analysis)


def loss_of(sample: Sequence[SampledStretch]) -> float:
    """Return the share of the damage that lies between samples: `1 − counted / that of the band-limited signal`."""
    restored = sum(each.weight * float(each.ratios[RESTORED]) for each in sample)
    return max(1 - sum(each.weight for each in sample) / restored, 0.0) if restored else 0.0


def upsampled_by(sample: Sequence[SampledStretch]) -> float | None:
    """Return the ratio by which records were upsampled, if those hold at least half of a loss that is worth stating."""

    def lost(each: SampledStretch) -> float:
        return each.weight * (float(each.ratios[RESTORED]) - 1)

    upsampled = [each for each in sample if each.analysis.upsampled_by > 1]
    if not upsampled or loss_of(sample) < STATED_LOSS or 2 * sum(map(lost, upsampled)) < sum(map(lost, sample)):
        return None
    return max(upsampled, key=lost).analysis.upsampled_by


def missed_peaks_findings(sample: Sequence[SampledStretch]) -> list[Finding]:
    loss = loss_of(sample)
    if loss < STATED_LOSS:
        return []
    code = "peaks_missed" if loss >= WARNED_PEAK_LOSS else "few_peaks_missed"
    ratio = upsampled_by(sample)
    if ratio:
        return [Finding(code, {"loss": round(loss, 2), "wording": "upsampled", "ratio": ratio})]
    return [Finding(code, {"loss": round(loss, 2), "config": "restore_peaks: true"})]
