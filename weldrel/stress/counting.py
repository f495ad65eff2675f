"""Counting one record: each gauge is read and monitored once, and each signal is a weighted sum of those gauges.

The record is read in one pass if its distance shares the gauges' rows, and else in two.
"""

import time
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from weldrel.base.arrays import NOTHING, Column, Floats, Integers, shortened
from weldrel.base.errors import InputError, about
from weldrel.base.files import data_hash
from weldrel.base.findings import Finding
from weldrel.base.history import History
from weldrel.io.loggers.formats import library_errors, open_record
from weldrel.io.options import Options
from weldrel.io.record import Record
from weldrel.io.stretches import Stretch
from weldrel.measurement.channels import ClockGroup, bind, recipe_for
from weldrel.measurement.clocks import (
    TAIL,
    NothingToCount,
    Sampling,
    Timing,
    is_local,
    is_text,
    shows_clock_times,
    timing_of,
)
from weldrel.measurement.counts import CountedGauge, RecordMotion, SignalCount
from weldrel.measurement.false_speeds import SpeedCheck
from weldrel.measurement.gauge_monitor import GaugeMonitor, compact
from weldrel.measurement.motion import Motion
from weldrel.measurement.motion_channels import UNKNOWN_SPEED, FollowedChannel, follow, read_motion
from weldrel.measurement.odometer import MotionHasHoles, Odometer, TimeGap, Timetable
from weldrel.measurement.steps import PIECES, TIME_STEP_KM, Cuts, RowBorders, Stretches
from weldrel.measurement.thresholds import MAX_SILENCE_S
from weldrel.store.counts import Counts
from weldrel.store.entries import packed
from weldrel.store.folder import table_path
from weldrel.store.inputs import hashed, require_unchanged
from weldrel.store.messages import report_progress
from weldrel.store.paths import locate
from weldrel.store.plan import BatchJob, CountTask, Recipe, is_by_time
from weldrel.stress.event_finder import EventFinder
from weldrel.stress.repairs import Repairs
from weldrel.stress.signal_counter import Signal, SignalCounter

T = TypeVar("T")

_PROGRESS_EVERY_S = 0.5


class WantedSignal(NamedTuple):
    """A signal to count, by its number in the recipe."""

    number: int
    slope: float
    exclude_km: Stretches


def count_record(job: BatchJob, counts: Counts, task: CountTask, after_s: float | None = None) -> None:
    """Count and store the signals that the cache lacks for one record. A new, large record is hashed meanwhile."""
    recipe = job.plan.recipes[task["recipe"]]
    wanted = {}
    for key in counts.lacking(task):
        number = task["signals"].index(key)
        signal = recipe["signals"][number]
        slope = signal["slope"] or _fitted_slopes(job.root)[str(signal["strength"])]
        wanted[key] = WantedSignal(number, slope, task["exclude_km"].get(key, ()))
    unhashed = [job.plan.files[path] for path in task["files"] if not job.plan.files[path].sha256]
    with ThreadPoolExecutor(1) as hasher:
        hashing = hasher.map(lambda file: hashed(job.root, file), unhashed)
        with reading(job, task, after_s) as record:
            entries = record.count(wanted)
        list(hashing)
    counts.add(task, list(wanted), packed(entries))


def _fitted_slopes(root: Path) -> dict[str, float]:
    from weldrel.tables.strength import SnCurve
    from weldrel.tables.table import Table, from_bytes

    curves = Table(SnCurve, from_bytes((root / table_path(SnCurve.TABLE)).read_bytes()))
    return {curve.strength: curve.slope for curve in curves}


@contextmanager
def reading(job: BatchJob, task: CountTask, after_s: float | None) -> Iterator["RecordCounter"]:
    """Open a record from that time on, and check afterwards that it is still the file that was planned."""
    recipe = job.plan.recipes[task["recipe"]]
    path = locate(job.root, task["record"])
    reported_at = time.monotonic()

    def on_progress(share: float) -> None:
        nonlocal reported_at
        if time.monotonic() - reported_at > _PROGRESS_EVERY_S:
            reported_at = time.monotonic()
            report_progress(job.root, "reading", task["record"], int(min(share, 0.99) * job.plan.bytes_of(task)))

    try:
        with about(task["record"]), library_errors(), open_record(path, Options(**recipe["format"])) as record:
            yield RecordCounter(record, recipe, job.threads, after_s, on_progress)
    finally:
        # Also after an error: a file that is still being written is the likelier cause.
        for name in task["files"]:
            require_unchanged(job.root, job.plan.files[name])


class _Gauge:
    """One channel with its monitor. Signals share it, unless they exclude different stretches."""

    def __init__(self, channel: int, exclude_km: Stretches, step_km: float) -> None:
        self.channel = channel
        self.monitor = GaugeMonitor(exclude_km, step_km)
        # The signals that are this gauge alone.
        self.own_signals: list[int] = []
        self.is_in_a_sum = False
        self.samples = NOTHING
        self.is_complete = True


class _Counters:
    """The monitors, the counters and the event finder of the signals on one clock."""

    def __init__(
        self, clock: str, signals: Mapping[str, Signal], step_km: float, repairs: Repairs, timing: Timing, threads: int
    ) -> None:
        """Make a counter for each signal, and one monitor for each gauge, however many signals share it."""
        self.counters = [SignalCounter(signal, step_km, repairs, timing.rate_hz) for signal in signals.values()]
        self.finder = EventFinder(signals, step_km, timing.rate_hz, timing.time_of)
        self.gauges: dict[str, _Gauge] = {}
        self.gauge_names: list[list[str]] = []
        self.piece_rows = RowBorders()
        self.latest = History[int]()
        self.pool = ThreadPoolExecutor(max(threads - 1, 1))
        self._threads = threads
        self._pieces = 0
        self._sums: list[int] = []
        for number, signal in enumerate(signals.values()):
            excluding = data_hash(signal.exclude_km)[:16] if signal.exclude_km else ""
            names = [f"{clock} gauge {channel} {excluding}" for channel in signal.channels]
            for name, channel in zip(names, signal.channels, strict=True):
                if name not in self.gauges:
                    self.gauges[name] = _Gauge(channel, signal.exclude_km, step_km)
                self.gauges[name].is_in_a_sum |= len(names) > 1
            if len(names) == 1:
                self.gauges[names[0]].own_signals.append(number)
            else:
                self._sums.append(number)
            self.gauge_names.append(names)

    def feed(self, chunk: Mapping[int, Column], piece_rows: Integers, rows: int) -> None:
        """Take one chunk of so many rows, in which new pieces begin at `piece_rows`."""
        cuts = Cuts(piece_rows, rows, self._pieces)
        self.finder.add(chunk, piece_rows, rows)
        self._on_threads(lambda gauge: self._feed_gauge(gauge, chunk, cuts), list(self.gauges.values()))
        self._on_threads(lambda number: self._feed_sum(number, cuts), self._sums)
        self.finder.search()
        self._pieces += len(piece_rows)
        self.piece_rows.add(piece_rows, rows)
        self.latest.add(chunk, rows)
        self.latest.forget(self.latest.rows - TAIL)

    def _feed_gauge(self, gauge: _Gauge, chunk: Mapping[int, Column], cuts: Cuts) -> None:
        """Monitor a gauge, and count its own signals at once, while its samples are in the processor's cache."""
        samples = chunk[gauge.channel][:]
        gauge.is_complete = gauge.monitor.watch(samples, cuts)
        if gauge.is_in_a_sum:
            gauge.samples = samples
        for number in gauge.own_signals:
            self.finder.sum_up(number, samples)
            self.counters[number].feed(samples, cuts, gauge.is_complete)

    def _feed_sum(self, number: int, cuts: Cuts) -> None:
        gauges = [self.gauges[name] for name in self.gauge_names[number]]
        samples = self.counters[number].signal.combined([gauge.samples for gauge in gauges])
        self.finder.sum_up(number, samples)
        self.counters[number].feed(samples, cuts, all(gauge.is_complete for gauge in gauges))

    def _on_threads(self, work: Callable[[T], None], items: Sequence[T]) -> None:
        """Give each thread one share of the items. A task for each item would cost as much as its work."""

        def do_share(first: int) -> None:
            for item in items[first :: self._threads]:
                work(item)

        others = [self.pool.submit(do_share, first) for first in range(1, min(self._threads, len(items)))]
        do_share(0)
        for other in others:
            other.result()


@dataclass(frozen=True)
class _Travel:
    """What a pass over a record found of its time and distance."""

    followed: FollowedChannel
    times: Floats
    """At the borders of the pieces."""
    span: tuple[float, float]
    """The times of the gauges' first and last sample."""
    gaps: list[TimeGap]


class RecordCounter:
    """An open record. Each clock's gauges are counted by themselves, so no count depends on what else is wanted."""

    def __init__(
        self,
        record: Record,
        recipe: Recipe,
        threads: int,
        after_s: float | None = None,
        on_progress: Callable[[float], None] = lambda share: None,
    ) -> None:
        self._record = record
        self._threads = threads
        self._after_s = after_s
        self._on_progress = on_progress
        self._recipe, self._lacks = recipe_for(record, recipe)
        self._step_km = TIME_STEP_KM if is_by_time(self._recipe) else recipe["step_km"]

    def count(self, wanted: Mapping[str, WantedSignal]) -> dict[str, object]:
        """Return the cache's entries: the signals under their keys, and their gauges and clocks."""
        keys = {signal.number: key for key, signal in wanted.items()}
        absent: dict[int, str] = {}
        groups = bind(self._record, self._recipe, keys, absent)
        entries: dict[str, object] = {keys[number]: why for number, why in absent.items()}
        for group in groups:
            signals = {}
            for number, gauges in group.signals.items():
                key = keys[number]
                signals[key] = Signal(gauges.channels, gauges.weights, wanted[key].slope, wanted[key].exclude_km)
            try:
                entries |= self._count_group(group, signals)
            except NothingToCount as error:
                entries |= dict.fromkeys(signals, str(error))
        return entries

    def samples(self, number: int) -> Iterator[tuple[Floats, Floats]]:
        """Read one signal before any repair, in chunks of times and values. The values are in its count's unit."""
        (group,) = bind(self._record, self._recipe, [number], {})
        signal = Signal(group.signals[number].channels, group.signals[number].weights)
        timing = timing_of(self._record, group.time, self._recipe["key"], self._after_s)
        for times, chunk in timing.timed_chunks(self._record, group.channels, self._threads):
            yield times, signal.combined([chunk[channel] for channel in signal.channels]) * signal.scale

    def stretches(
        self, wanted: Collection[tuple[int, int, int]], bookmarks: Sequence[Sequence[int]]
    ) -> Iterator[tuple[tuple[int, int, int], Floats]]:
        """Read stretches in the same unit. Each is given as a signal's number, a first row and an end row."""
        for group in bind(self._record, self._recipe, sorted({number for number, _, _ in wanted}), {}):
            signals = {number: Signal(gauges.channels, gauges.weights) for number, gauges in group.signals.items()}
            numbers: dict[Stretch, list[int]] = {}
            for number, start, end in wanted:
                if number in signals:
                    numbers.setdefault(Stretch(tuple(signals[number].channels), start, end), []).append(number)
            for stretch, gauges in self._record.stretches(list(numbers), bookmarks):
                for number in numbers[stretch]:
                    yield (number, stretch.start, stretch.end), signals[number].combined(gauges) * signals[number].scale

    def _count_group(self, group: ClockGroup, signals: Mapping[str, Signal]) -> dict[str, object]:
        """Count the signals that share a clock. If the one-pass way meets a hole in the speed, start again."""
        timing = timing_of(self._record, group.time, self._recipe["key"], self._after_s)
        repairs = Repairs(**self._recipe["repairs"])
        ways = [self._in_one_pass, self._in_two_passes] if group.in_step else [self._in_two_passes]
        for read in ways:
            counters = _Counters(group.name, signals, self._step_km, repairs, timing, self._threads)
            with suppress(MotionHasHoles), counters.pool:
                travel = read(group, timing, counters)
                break
        entries: dict[str, object] = {group.name: self._record_motion(group, timing, travel, counters)}
        entries |= {name: compact(gauge.monitor.finish()) for name, gauge in counters.gauges.items()}
        events = counters.finder.finish()
        latest = counters.latest
        for key, counter, gauge_names in zip(signals, counters.counters, counters.gauge_names, strict=True):
            signal = counter.signal
            counted = counter.finish(travel.gaps)
            count = counted.count
            raw = counted.unrepaired
            channels = [self._record.channels[index] for index in signal.channels]
            terms = [CountedGauge(n, own.name, own.unit, signal.weights[n]) for n, own in enumerate(channels)]
            entries[key] = SignalCount(
                findings=counted.findings,
                clock=group.name,
                gauges=gauge_names,
                terms=terms,
                slope=signal.slope,
                sums=count.step_sums,
                excluded_sum=counted.excluded_sum,
                samples=counted.samples,
                residue=np.array([count.residue * signal.scale, count.residue_steps]),
                closed=np.array([shortened(count.spectrum.range_mpa), count.spectrum.cycles]),
                tail=latest.get(signal.channels[0], latest.rows - TAIL, latest.rows),
                before=timing.passed.get(signal.channels[0], NOTHING),
                events=events[key],
                unrepaired=np.append(raw.power_sum, raw.residue * signal.scale) if raw else NOTHING,
                burst_residues=counters.finder.burst_residues[key].joined(),
                bursts_apart=counters.finder.burst_residues[key].apart,
            )
        return entries

    def _in_one_pass(self, group: ClockGroup, timing: Timing, counters: _Counters) -> _Travel:
        """Read the distance and the gauges together."""
        source = group.distance
        odometer = Odometer(self._step_km / PIECES, source, timing.sampling, timing.scale)
        speeds = SpeedCheck(source.scale, timing.sampling.interval_s if timing.sampling else 1.0)
        channels = group.channels
        done = 0
        for chunk in timing.chunks(self._record, [*channels, source.channel], self._threads):
            rows = len(chunk[channels[0]])
            stamps = NOTHING if timing.channel is None else chunk[timing.channel][:]
            motion = NOTHING if source.channel is None else chunk[source.channel][:]
            if len(motion) and not source.by_position:
                speeds.add(motion, stamps, timing.scale)
                if speeds.is_too_fast or np.fmin.reduce(motion) == UNKNOWN_SPEED:
                    raise MotionHasHoles
            counters.feed(chunk, odometer.advance(stamps, motion, rows), rows)
            done += rows
            self._on_progress(self._record.share_read(channels[0], done))
        if done < 2:
            raise NothingToCount
        if speeds.false_speeds():
            raise MotionHasHoles
        times = odometer.times + timing.offset_s
        return _Travel(FollowedChannel(odometer, np.empty((0, 2)), []), times, (times[0], times[-1]), odometer.gaps)

    def _in_two_passes(self, group: ClockGroup, timing: Timing, counters: _Counters) -> _Travel:
        """First find when each piece begins, and then cut the gauges at those times."""
        followed = follow(self._record, group.distance, self._step_km / PIECES, self._recipe["key"], self._after_s)
        piece_times = followed.odometer.piece_times
        sampling = timing.sampling or Sampling(1.0, np.inf)
        timetable = Timetable(piece_times, sampling)
        timing.passed.clear()
        channels = group.channels
        done = 0
        for stamps, chunk in timing.timed_chunks(self._record, channels, self._threads):
            counters.feed(chunk, timetable.advance(stamps), len(stamps))
            done += len(stamps)
            self._on_progress(self._record.share_read(channels[0], done))

        times = followed.odometer.times
        first_s = timetable.first_s
        last_s = timetable.last_s
        if not (first_s <= times[-1] and last_s >= times[0]):
            raise InputError(
                f"its gauges ({first_s:.10g} to {last_s:.10g} s) and its speed or distance channel ({times[0]:.10g} "
                f"to {times[-1]:.10g} s) cover different times. Are they from one run?"
            )
        # The pieces that were run after the gauges' last sample are empty.
        counters.feed(dict.fromkeys(channels, NOTHING), np.zeros(len(piece_times) - timetable.pieces, np.int64), 0)
        gaps = timetable.gaps
        if first_s - times[0] > 2 * sampling.interval_s:
            gaps.insert(0, TimeGap(0, int(np.searchsorted(piece_times, first_s)), first_s - times[0]))
        if times[-1] - last_s > 2 * sampling.interval_s:
            gaps.append(TimeGap(timetable.pieces, len(piece_times), times[-1] - last_s))
        outside_s = max(times[0] - first_s, 0) + max(last_s - times[-1], 0)
        if timing.sampling and outside_s > MAX_SILENCE_S:
            followed.findings.append(Finding("outside_motion", {"seconds": outside_s}))
        return _Travel(followed, times, (first_s, last_s), gaps)

    @cached_property
    def _other_channels(self) -> tuple[Motion, list[Finding]]:
        """The channels of motion that are not used to cut the pieces, and their findings."""
        recipe = self._recipe
        if not (recipe["pulses"] or recipe["latitude"] is not None or (recipe["speed"] and recipe["distance"])):
            return Motion(), []
        motion, _, findings = read_motion(self._record, recipe)
        if not is_by_time(recipe):
            # The counting pass has made the findings on the speed itself.
            findings = [finding for finding in findings if finding.code == "stray_fixes"]
        return motion, findings

    def _record_motion(self, group: ClockGroup, timing: Timing, travel: _Travel, counters: _Counters) -> RecordMotion:
        """Gather what is stored of a record beside its signals: its clock, its distance and its findings."""
        record = self._record
        followed = travel.followed
        odometer = followed.odometer
        motion, motion_findings = self._other_channels
        if len(followed.silences):
            motion = replace(motion, silences=followed.silences)
        findings = [*record.findings, *timing.findings, *followed.findings, *odometer.findings(), *motion_findings]
        if travel.gaps:
            km = travel.gaps[0].first_piece // PIECES * self._step_km
            seconds = sum(gap.seconds for gap in travel.gaps)
            findings.append(Finding("time_gap", {"count": len(travel.gaps), "seconds": seconds, "km": km}))
        names = [channel.name for channel in record.channels]
        if is_text(record) and len(set(names)) < len(names):
            findings.append(Finding("duplicate_channel", {"channel": min(n for n in names if names.count(n) > 1)}))
        base = timing.base
        is_clock = shows_clock_times(record, base)
        # A file's head may give the start in whole seconds only.
        is_rough = bool(base.epoch_s) and not is_clock and ((base.epoch_s or 0) + base.start_s) % 1 == 0
        return RecordMotion(
            clock=group.name,
            findings=findings,
            km=odometer.km,
            step_km=self._step_km,
            by_time=is_by_time(self._recipe),
            lacks=self._lacks,
            times=travel.times,
            rows=counters.piece_rows.borders(),
            readings=odometer.readings if group.distance.by_position else odometer.readings[[0, -1]],
            first_row=timing.first_row,
            bookmarks=record.bookmarks,
            first_s=float(travel.span[0]),
            last_s=float(travel.span[1]),
            interval_s=timing.sampling.interval_s if timing.sampling else None,
            slack_s=max(timing.slack_s, float(is_rough)),
            epoch_s=base.epoch_s,
            is_time_of_day=is_clock and base.epoch_s is None,
            is_local=is_local(record, base),
            other_channels=motion,
        )
