"""Reading a record into the counters: in one pass where distance and gauges share their rows, else in two."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from weldrel.base.arrays import Column, Floats, Integers, shortened
from weldrel.base.errors import InputError
from weldrel.base.findings import Finding
from weldrel.io.record import CLOCK, Record
from weldrel.io.stretches import Stretch
from weldrel.measurement.binding import Group, bind, recipe_for
from weldrel.measurement.clocks import is_local, is_text
from weldrel.measurement.coverage import PIECES, TIME_STEP_KM
from weldrel.measurement.distance import NOTHING, DistanceSource, MotionHasHoles, Odometer, Timetable
from weldrel.measurement.motion import MAX_SILENCE_S, Motion
from weldrel.measurement.record_motion import UNKNOWN_SPEED, Followed, follow, read_motion
from weldrel.measurement.timebase import Sampling
from weldrel.measurement.timing import TAIL, Timing, timing_of
from weldrel.store.counted import RecordMotion, SignalCount
from weldrel.store.plan import Recipe, is_by_time
from weldrel.stress.event_finder import EventFinder
from weldrel.stress.history import History
from weldrel.stress.repairer import Repairs
from weldrel.stress.signal_counter import SignalCounter, StressSignal

Feed = Callable[[Mapping[int, Column], Integers], None]


@dataclass(frozen=True)
class Wanted:
    """A signal to count: its number in the recipe, its slope and the stretches to leave out."""

    number: int
    slope: float
    exclude_km: Sequence[Sequence[float]]


@dataclass(frozen=True)
class _Travel:
    """What a pass found. `times` are at the borders of the pieces, and `span` is the gauges' own."""

    followed: Followed
    times: Floats
    span: tuple[float, float]
    gaps: list[tuple[int, int, float]]


class _Fed:
    """The rows at which pieces began, and the latest chunks."""

    def __init__(self) -> None:
        self._cuts = [np.zeros(1, np.int64)]
        self._latest = History[int]()

    def add(self, chunk: Mapping[int, Column], cuts: Integers, rows: int) -> None:
        self._cuts.append(cuts + self._latest.rows)
        self._latest.add(chunk, rows)
        self._latest.forget(self._latest.rows - TAIL)

    def tail(self, channel: int) -> Floats:
        return self._latest.get(channel, self._latest.rows - TAIL, self._latest.rows)

    @property
    def borders(self) -> Floats:
        return np.concatenate([*self._cuts, [self._latest.rows]], dtype=np.float64)


@contextmanager
def _feeding(counters: Sequence[SignalCounter], finder: EventFinder, fed: _Fed, threads: int) -> Iterator[Feed]:
    """A function that feeds a chunk to every counter and to the event finder, on these threads."""
    # One task per thread: a task per gauge would cost as much as counting it.
    shares = [range(start, len(counters), threads) for start in range(min(threads, len(counters)))]
    with ThreadPoolExecutor(len(shares)) as pool:

        def feed(chunk: Mapping[int, Column], cuts: Integers) -> None:
            def feed_share(share: range) -> None:
                # All is done to one signal before the next, while its samples are in the processor's cache.
                for number in share:
                    signal = counters[number].signal
                    samples = signal.combined(gauges := [chunk[channel][:] for channel in signal.channels])
                    finder.sum_up(number, samples)
                    counters[number].feed(gauges, samples, cuts)

            finder.add(chunk, cuts, rows := len(chunk[counters[0].signal.channels[0]]))
            others = [pool.submit(feed_share, share) for share in shares[1:]]
            feed_share(shares[0])
            for other in others:
                other.result()
            finder.search()
            fed.add(chunk, cuts, rows)

        yield feed


class RecordCounter:
    """Each clock's gauges are counted by themselves, so that no count depends on which others were wanted."""

    def __init__(
        self,
        record: Record,
        recipe: Recipe,
        threads: int,
        after_s: float | None = None,
        tell: Callable[[float], None] = lambda share: None,
    ) -> None:
        """`tell` hears what share of the record is counted."""
        self._tell = tell
        self._record = record
        self._threads = threads
        self._after_s = after_s
        self._recipe, self._lacks = recipe_for(record, recipe)
        self._step_km = TIME_STEP_KM if is_by_time(self._recipe) else recipe["step_km"]

    def count(self, wanted: Mapping[str, Wanted]) -> dict[str, RecordMotion | SignalCount | str]:
        keys = {each.number: key for key, each in wanted.items()}
        groups = bind(self._record, self._recipe, keys, absent := dict[int, str]())
        entries: dict[str, RecordMotion | SignalCount | str] = {keys[number]: why for number, why in absent.items()}
        for group in groups:
            signals = {
                keys[number]: StressSignal(*gauges, wanted[keys[number]].slope, wanted[keys[number]].exclude_km)
                for number, gauges in group.signals.items()
            }
            entries |= self._count_group(group, signals)
        return entries

    def _count_group(self, group: Group, signals: Mapping[str, StressSignal]) -> dict[str, RecordMotion | SignalCount]:
        """Count the signals that share a clock: in one pass if the distance shares it too, else in two."""
        timing = timing_of(self._record, group.time, self._recipe["key"], self._after_s)
        repairs = Repairs(**self._recipe["repairs"])
        name = group.name
        for one_pass in (self._single_pass, self._timetabled_pass)[not group.in_step :]:
            counters = {
                key: SignalCounter(signal, self._step_km, repairs, timing.rate_hz) for key, signal in signals.items()
            }
            fed = _Fed()
            finder = EventFinder(signals, self._step_km, timing.rate_hz, timing.time_of)
            with suppress(MotionHasHoles), _feeding(list(counters.values()), finder, fed, self._threads) as feed:
                travel = one_pass(group, timing, feed)
                break
        events_found = finder.finish()
        entries: dict[str, RecordMotion | SignalCount] = {name: self._record_motion(name, group, timing, travel, fed)}
        for key, signal in signals.items():
            counted = counters[key].finish(travel.gaps)
            channels = [self._record.channels[i] for i in signal.channels]
            count = counted.count
            raw = counted.unrepaired
            entries[key] = SignalCount(
                findings=counted.findings,
                clock=name,
                channels=[(channel.name, channel.unit) for channel in channels],
                weights=list(signal.weights),
                slope=signal.slope,
                sums=count.step_sums,
                excluded_sum=counted.excluded_sum,
                samples=np.array([counted.samples, counted.missing, counted.skipped]),
                residue=np.array([count.residue * counters[key].scale, count.residue_steps]),
                closed=np.array([shortened(count.spectrum.range_mpa), count.spectrum.cycles]),
                steps=np.array([watch.stored_steps() for watch in counted.statistics]),
                totals=np.array([watch.totals for watch in counted.statistics]),
                rails=np.array([watch.rails for watch in counted.statistics]),
                tail=fed.tail(signal.channels[0]),
                before=timing.passed.get(signal.channels[0], NOTHING),
                events=events_found[key],
                unrepaired=np.append(raw.power_sum, raw.residue * signal.scale) if raw else NOTHING,
                burst_residues=finder.burst_residues[key].joined(),
                bursts_apart=finder.burst_residues[key].apart,
            )
        return entries

    def samples(self, numbers: Sequence[int]) -> Iterator[tuple[Floats, list[Floats]]]:
        """The times, and these signals as they were recorded and are counted. They must share a clock."""
        (group,) = bind(self._record, self._recipe, numbers, {})
        signals = [StressSignal(*group.signals[number], slope=1) for number in numbers]
        timing = timing_of(self._record, group.time, self._recipe["key"], self._after_s)
        for times, chunk in timing.timed_chunks(self._record, group.channels, self._threads):
            yield times, [each.combined([chunk[c] for c in each.channels]) * each.scale for each in signals]

    def stretches(
        self, wanted: Collection[tuple[int, int, int]], bookmarks: Sequence[Sequence[int]]
    ) -> Iterator[tuple[tuple[int, int, int], Floats]]:
        """Each is a signal's number and the file's rows from a start to an end. The values are as they are counted."""
        for group in bind(self._record, self._recipe, sorted({number for number, _, _ in wanted}), {}):
            signals = {number: StressSignal(*gauges, slope=1) for number, gauges in group.signals.items()}
            numbers: dict[Stretch, list[int]] = {}
            for number, start, end in (each for each in wanted if each[0] in signals):
                numbers.setdefault(Stretch(tuple(signals[number].channels), start, end), []).append(number)
            for stretch, gauges in self._record.stretches(list(numbers), bookmarks):
                for number in numbers[stretch]:
                    yield (number, stretch.start, stretch.end), signals[number].combined(gauges) * signals[number].scale

    def _single_pass(self, group: Group, timing: Timing, feed: Feed) -> _Travel:
        mover = group.mover
        gauges = group.channels
        rows = 0
        odometer = Odometer(
            self._step_km / PIECES, DistanceSource(mover.scale, mover.by_position), timing.sampling, timing.scale
        )
        for chunk in timing.chunks(self._record, [*gauges, mover.channel], self._threads):
            stamps = NOTHING if timing.channel is None else chunk[timing.channel][:]
            motion = NOTHING if mover.channel is None else chunk[mover.channel][:]
            if len(motion) and not mover.by_position and np.fmin.reduce(motion) == UNKNOWN_SPEED:
                raise MotionHasHoles
            feed(chunk, odometer.advance(stamps, motion, len(chunk[gauges[0]])))
            self._tell(self._record.share_read(gauges[0], rows := rows + len(chunk[gauges[0]])))
        if len(odometer.readings) < 2:
            raise InputError("it holds no samples.")
        times = odometer.times + timing.offset_s
        return _Travel(Followed(odometer, np.empty((0, 2)), []), times, (times[0], times[-1]), odometer.gaps)

    def _timetabled_pass(self, group: Group, timing: Timing, feed: Feed) -> _Travel:
        """First find when each step begins, and then cut the gauges at those times."""
        followed = follow(self._record, group.mover, self._step_km / PIECES, self._recipe["key"], self._after_s)
        odometer = followed.odometer
        sampling = timing.sampling or Sampling(1.0, np.inf)
        timetable = Timetable(odometer.step_times, sampling)
        pieces = 0
        times = odometer.times
        timing.passed.clear()
        rows = 0
        for stamps, chunk in timing.timed_chunks(self._record, group.channels, self._threads):
            feed(chunk, cuts := timetable.advance(stamps))
            pieces += len(cuts)
            self._tell(self._record.share_read(group.channels[0], rows := rows + len(stamps)))
        first = timetable.first
        last = timetable.last
        total = len(odometer.step_times)
        if not (first <= times[-1] and last >= times[0]):
            raise InputError(
                f"its gauges ({first:.10g} to {last:.10g} s) and its speed or distance channel ({times[0]:.10g} to "
                f"{times[-1]:.10g} s) cover different times. Are they from one run?"
            )
        feed(dict.fromkeys(group.channels, NOTHING), np.zeros(total - pieces, np.int64))
        gaps = timetable.gaps
        if first - times[0] > 2 * sampling.interval_s:
            gaps.insert(0, (0, int(np.searchsorted(odometer.step_times, first)), first - times[0]))
        if times[-1] - last > 2 * sampling.interval_s:
            gaps.append((pieces, total, times[-1] - last))
        if timing.sampling and (outside := max(times[0] - first, 0) + max(last - times[-1], 0)) > MAX_SILENCE_S:
            followed.findings.append(Finding("outside_motion", {"seconds": outside}))
        return _Travel(followed, times, (first, last), gaps)

    @cached_property
    def _motion(self) -> tuple[Motion, list[Finding]]:
        """Of the channels of motion that the counting pass does not follow."""
        recipe = self._recipe
        if not (recipe["pulses"] or recipe["latitude"] is not None or (recipe["speed"] and recipe["distance"])):
            return Motion(), []
        motion, _, findings = read_motion(self._record, recipe)
        return motion, findings if is_by_time(recipe) else [each for each in findings if each.code == "stray_fixes"]

    def _record_motion(self, name: str, group: Group, timing: Timing, travel: _Travel, fed: _Fed) -> RecordMotion:
        """What is stored of a record beside its signals: its clock, its distance and its findings."""
        record = self._record
        odometer = travel.followed.odometer
        (motion, of_motion) = self._motion
        findings = [*record.findings, *timing.findings, *travel.followed.findings, *odometer.findings(), *of_motion]
        if gaps := travel.gaps:
            km = gaps[0][0] // PIECES * self._step_km
            findings.append(Finding("time_gap", {"count": len(gaps), "seconds": sum(gap[2] for gap in gaps), "km": km}))
        names = [channel.name for channel in record.channels]
        if is_text(record) and len(set(names)) < len(names):
            findings.append(Finding("duplicate_channel", {"channel": min(n for n in names if names.count(n) > 1)}))
        base = timing.base
        is_clock = base.channel is not None and record.channels[base.channel].unit == CLOCK
        # A header may give the start in whole seconds only.
        is_rough = bool(base.epoch_s) and not is_clock and ((base.epoch_s or 0) + base.start_s) % 1 == 0
        return RecordMotion(
            findings=findings,
            name=name,
            km=odometer.km,
            times=travel.times,
            readings=odometer.readings if group.mover.by_position else odometer.readings[[0, -1]],
            first_s=float(travel.span[0]),
            last_s=float(travel.span[1]),
            interval_s=timing.sampling.interval_s if timing.sampling else None,
            slack_s=max(timing.slack_s, float(is_rough)),
            epoch_s=base.epoch_s,
            is_time_of_day=is_clock and base.epoch_s is None,
            is_local=is_local(record, base),
            step_km=self._step_km,
            by_time=is_by_time(self._recipe),
            lacks=self._lacks,
            rows=fed.borders,
            first_row=timing.first_row,
            bookmarks=record.bookmarks,
            silences=travel.followed.silences if len(travel.followed.silences) else motion.silences,
            run=motion.run,
            posts=motion.posts,
            fixes=motion.fixes,
        )
