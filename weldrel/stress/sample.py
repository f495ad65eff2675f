"""Each signal's sample of stretches on one route: drawn from the trips', read from the records, and analysed once."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from weldrel.base.arrays import Floats
from weldrel.base.errors import InputError, about
from weldrel.base.files import data_hash, write_atomically
from weldrel.base.process import map_ahead
from weldrel.io.loggers.formats import format_of
from weldrel.store.entries import Entry, EntryFile, packed
from weldrel.store.folder import STRETCHES
from weldrel.store.paths import locate
from weldrel.store.plan import CountTask
from weldrel.store.record_counts import RecordCounts
from weldrel.store.trips import StoredTrip
from weldrel.stress import stretches
from weldrel.stress.bands import StretchAnalysis

_ENTRY = "analyses"
# The libraries of other formats hold a whole file, or may not be safe on two threads.
_THREADED_FORMATS = {"text", "parquet", "tdms", "mdf"}
# No more rows are read of one stretch. One that holds a stop can be very long.
_LONGEST_ROWS = 1 << 16
# Speeds that differ by less than this share move a spectrum by less than a band.
_SAME_SPEED = 0.03


@dataclass(frozen=True)
class SampledStretch:
    """It stands for `weight` of the signal's damage. `ratios` are the damage of each form over that as counted."""

    weight: float
    speed_kmh: float
    ratios: Floats
    analysis: StretchAnalysis


class _Drawn(NamedTuple):
    """The file's rows of one signal, the power that they add, and the power that they stand for."""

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


class _Analysed(NamedTuple):
    """`weights` are those of the gauges in `analysis`. It covers only the start of a stretch that is not `whole`."""

    slope: float
    channels: list[Any]
    weights: list[float]
    whole: bool
    analysis: StretchAnalysis | None


@dataclass(frozen=True)
class _Kept(Entry):
    """By their keys, the plain fields of each `_Analysed` and the sizes of its arrays, which lie in `values`."""

    notes: dict[str, Any]
    values: Floats


def samples_of(counts: RecordCounts, stored: Sequence[StoredTrip]) -> list[list[SampledStretch]]:
    """For each signal. Only stretches that the last run did not draw are read."""
    drawn = _joined(_drawn(counts, [trip for trip in stored if not trip.trip.is_duplicate]))
    path = counts.job.root / STRETCHES / data_hash(counts.recipe["key"])[:16]
    known: dict[str, _Analysed] = {}
    # A ValueError is that of a file in the layout of another version.
    with suppress(OSError, InputError, ValueError):
        known = _unpacked(_Kept.from_bytes(EntryFile(path).read(_ENTRY)))
    if lacking := [each for each in drawn if each.key not in known]:
        known |= _analysed(counts, lacking)
        write_atomically(path, packed({_ENTRY: _kept({each.key: known[each.key] for each in drawn})}), durable=False)
    samples: list[list[SampledStretch]] = [[] for _ in counts.recipe["signals"]]
    for each in drawn:
        if analysis := (own := known[each.key]).analysis:
            span_mpa = analysis.span * abs(counts.scaling(each.task, each.signal, own.channels, own.weights)[0])
            ratios = analysis.damage_ratios(each.power / span_mpa**own.slope if own.whole else 0.0, own.slope)
            samples[each.signal].append(SampledStretch(each.stands_for, each.speed_kmh, ratios, analysis))
    totals = [sum(each.weight for each in sample) or 1.0 for sample in samples]
    return [
        [replace(each, weight=each.weight / total) for each in sample]
        for sample, total in zip(samples, totals, strict=True)
    ]


def _drawn(counts: RecordCounts, trips: Sequence[StoredTrip]) -> Iterator[_Drawn]:
    tasks = {task["record"]: task for task in counts.tasks}
    by_trip = [trip.samples() for trip in trips]
    for signal in range(len(counts.recipe["signals"]) if trips else 0):
        own = [samples[signal] for samples in by_trip]
        trip_numbers = np.repeat(np.arange(len(own)), [len(each) for each in own])
        sample = stretches.sampled(np.column_stack([np.concatenate(own), trip_numbers]))
        for row, stands_for in zip(sample.tolist(), stretches.powers_stood_for(sample).tolist(), strict=True):
            record = trips[int(row[-1])].records[int(row[stretches.RECORD])]
            rows = int(row[stretches.START]), int(row[stretches.END])
            task = record.task or tasks[record.name]
            yield _Drawn(signal, task, *rows, row[stretches.POWER], stands_for, row[stretches.SPEED_KMH])


def _joined(drawn: Iterable[_Drawn]) -> list[_Drawn]:
    """Neighbours that each stand only for themselves are one stretch, so that a large event is not cut in two."""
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
    """Record by record, on the job's threads."""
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
    """The route's repairs are made first. They begin some rows early, for their filters to settle."""
    # Imported here: these load the compiled kernels.
    from weldrel.stress.records import reading
    from weldrel.stress.repairer import Repairer, Repairs
    from weldrel.stress.stretch_analysis import analyse, with_originals
    from weldrel.stress.upsampling import find_upsampling

    task = drawn[0].task
    asked = Repairs(**counts.recipe["repairs"])
    repairs = replace(asked, restore_peaks=False)
    is_repaired = repairs != Repairs()
    signals = {number: counts.signal(task, number) for number in {each.signal for each in drawn}}
    held = {number: signal.count for number, signal in signals.items() if signal}
    clocks = {count.clock: number for number, count in held.items()}
    motions = {clock: counts.motion(task, number, clock) for clock, number in clocks.items()}
    wanted: dict[tuple[int, int, int], _Drawn] = {}
    for each in drawn:
        usual = stretches.usual_rows(motions[held[each.signal].clock].interval_s)
        early = min(usual, each.start) if is_repaired else 0
        wanted[each.signal, each.start - early, min(each.end, each.start + _LONGEST_ROWS)] = each
    with reading(counts.job, task, None) as record:
        for (number, start, end), values in record.stretches(wanted, next(iter(motions.values())).bookmarks):
            each = wanted[number, start, end]
            count = held[number]
            is_finite = np.isfinite(values)
            rate_hz = 1 / interval_s if (interval_s := motions[count.clock].interval_s) else None
            forms = [values[is_finite]]
            # Sought before the repairs, since a filter would blur the pattern.
            if upsampling := find_upsampling(forms[0]):
                forms.append(upsampling.band_limited(forms[0]))
            if is_repaired:
                early = int(is_finite[: each.start - start].sum())
                forms = [Repairer(repairs, rate_hz, 1.0).whole(form)[early:] for form in forms]
            analysis = analyse(forms[0], rate_hz, count.slope, asked.restore_peaks)
            if analysis and upsampling:
                analysis = with_originals(analysis, forms[1], upsampling.ratio, count.slope)
            yield each.key, _Analysed(count.slope, count.channels, count.weights, end == each.end, analysis)


def _kept(analysed: dict[str, _Analysed]) -> _Kept:
    notes = {}
    arrays = [np.empty(0)]
    for key, (*plain, analysis) in analysed.items():
        notes[key] = [plain, None]
        if analysis:
            arrays += [analysis.ranges, analysis.powers, analysis.variances]
            sizes = len(analysis.ranges), len(analysis.variances)
            notes[key] = [plain, [analysis.span, analysis.rows, analysis.rate_hz, analysis.upsampled_by, *sizes]]
    return _Kept([], notes, np.concatenate(arrays))


def _unpacked(kept: _Kept) -> dict[str, _Analysed]:
    analysed = {}
    at = 0
    values = kept.values
    for key, ((slope, channels, weights, whole), noted) in kept.notes.items():
        analysis = None
        if noted:
            span, rows, rate_hz, upsampled_by, forms, bands = noted
            own = values[at : at + 2 * forms + bands]
            at = at + 2 * forms + bands
            ranges = own[:forms]
            powers = own[forms : 2 * forms]
            variances = own[2 * forms :]
            analysis = StretchAnalysis(span, rows, rate_hz, ranges, powers, variances, upsampled_by)
        analysed[key] = _Analysed(slope, channels, weights, whole, analysis)
    return analysed
