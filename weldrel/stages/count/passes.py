"""Reading a record into the counters: in one pass where distance and gauges share their rows, else in two."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from weldrel.base.errors import InputError
from weldrel.base.findings import Finding
from weldrel.engine.plan import Recipe
from weldrel.readers.record import Record
from weldrel.signals.distance import NOTHING, Motion, MotionHasHoles, Odometer, Timetable
from weldrel.signals.tally import Mapper, Repairs, StressSignal, Tallied, Tally
from weldrel.signals.timebase import Sampling
from weldrel.signals.units import RAW
from weldrel.stages.count.binding import Group, bind
from weldrel.stages.count.store import RecordCount
from weldrel.stages.count.timing import Timing, timing_of

# Speed may come far more slowly than stress. Only a longer silence than this is worth a finding.
_MOTION_GAP_S = 5.0
_PLAUSIBLE_MPA = (0.5, 500.0)


@contextmanager
def _mapper(threads: int) -> Iterator[Mapper]:
    if threads == 1:
        yield map
        return
    with ThreadPoolExecutor(threads) as pool:

        def each(work: Callable[[Any], Any], families: Sequence[Any]) -> Iterable[Any]:
            # One task per thread: a task per gauge would cost as much as counting it.
            return pool.map(
                lambda share: [work(family) for family in share], [families[i::threads] for i in range(threads)]
            )

        yield each


class Passes:
    def __init__(self, record: Record, recipe: Recipe, slopes: Sequence[float], repairs: Repairs, threads: int) -> None:
        self._record, self._recipe, self._slopes, self._repairs, self._threads = (
            record,
            recipe,
            slopes,
            repairs,
            threads,
        )
        self._binding = bind(record, recipe)
        self._motion = Motion(self._binding.motion_scale, self._binding.by_position)
        self._findings: list[Finding] = []

    def count(self) -> RecordCount:
        timings = [timing_of(self._record, group.time, self._recipe["key"]) for group in self._binding.groups]
        self._findings = [finding for timing in timings for finding in timing.findings]
        with _mapper(self._threads) as each:
            if self._binding.in_step:
                with suppress(MotionHasHoles):
                    return self._assemble(*self._single_pass(self._binding.groups[0], timings[0], each))
            odometer, span = self._follow_motion()
            tallied: dict[int, Tallied] = {}
            for group, timing in zip(self._binding.groups, timings, strict=True):
                tallied |= self._timetabled_pass(group, timing, odometer, span, each)
        return self._assemble(odometer, tallied)

    def _tally(self, group: Group, timing: Timing) -> Tally:
        signals = [StressSignal(weights, self._slopes[number]) for number, weights in group.signals.items()]
        return Tally(signals, self._recipe["step_km"], self._repairs, timing.rate_hz)

    def _finish(self, group: Group, tally: Tally, gaps: list[tuple[int, int, float]]) -> dict[int, Tallied]:
        self._note_gaps("time_gap", gaps)
        return dict(zip(group.signals, tally.finish(gaps), strict=True))

    def _note_gaps(self, code: str, gaps: list[tuple[int, int, float]]) -> None:
        if gaps:
            seconds, km = sum(gap[2] for gap in gaps), gaps[0][0] * self._recipe["step_km"]
            self._findings.append(Finding(code, {"count": len(gaps), "seconds": seconds, "km": km}))

    def _single_pass(self, group: Group, timing: Timing, each: Mapper) -> tuple[Odometer, dict[int, Tallied]]:
        odometer = Odometer(self._recipe["step_km"], self._motion, timing.sampling, timing.scale)
        tally, gauges, motion = self._tally(group, timing), group.channels, self._binding.motion
        for chunk in timing.chunks(self._record, [*gauges, motion], self._threads):
            stamps = NOTHING if timing.channel is None else chunk[timing.channel]
            cuts = odometer.advance(stamps, NOTHING if motion is None else chunk[motion], len(chunk[gauges[0]]))
            tally.feed(chunk, cuts, each)
        return odometer, self._finish(group, tally, odometer.gaps)

    def _follow_motion(self) -> tuple[Odometer, tuple[float, float]]:
        """The odometer after the whole record, and the times between which it knew the motion."""
        timing = timing_of(self._record, self._binding.motion_time, self._recipe["key"])
        sampling = timing.sampling and Sampling(
            timing.sampling.interval_s, max(_MOTION_GAP_S, 2 * timing.sampling.interval_s)
        )
        odometer, motion = Odometer(self._recipe["step_km"], self._motion, sampling), self._binding.motion
        read = self._binding.groups[0].channels[0] if motion is None else motion
        first, last, holes = np.inf, -np.inf, 0
        for times, chunk in timing.timed_chunks(self._record, [read], self._threads):
            known = np.isfinite(chunk[read]) | (motion is None)
            times, holes = times[known], holes + int((~known).sum())
            if len(times):
                odometer.advance(times, NOTHING if motion is None else chunk[read][known], len(times))
                first, last = min(first, times[0]), times[-1]
        if first > last:
            raise InputError(
                f'the channel "{self._record.channels[read].name}" holds no values, so it gives no distance.'
            )
        if holes:
            self._findings.append(Finding("motion_interpolated", {"count": holes}))
        self._note_gaps("motion_gap", odometer.gaps)
        return odometer, (float(first), float(last))

    def _timetabled_pass(
        self, group: Group, timing: Timing, odometer: Odometer, span: tuple[float, float], each: Mapper
    ) -> dict[int, Tallied]:
        sampling = timing.sampling or Sampling(1.0, np.inf)
        timetable, tally, steps = Timetable(odometer.step_times, sampling), self._tally(group, timing), 0
        for times, chunk in timing.timed_chunks(self._record, group.channels, self._threads):
            cuts = timetable.advance(times)
            tally.feed(chunk, cuts, each)
            steps += len(cuts)
        first, last, total = timetable.first, timetable.last, len(odometer.step_times)
        if not (first < span[1] and last > span[0]):
            raise InputError(
                "its gauges and its speed or distance channel cover different times. Are they from one run?"
            )
        tally.feed(dict.fromkeys(group.channels, NOTHING), np.zeros(total - steps, np.int64))
        gaps = timetable.gaps
        if first - span[0] > 2 * sampling.interval_s:
            gaps.insert(0, (0, int(np.searchsorted(odometer.step_times, first)), first - span[0]))
        if span[1] - last > 2 * sampling.interval_s:
            gaps.append((steps, total, span[1] - last))
        if timing.sampling and (outside := max(span[0] - first, 0) + max(last - span[1], 0)) > _MOTION_GAP_S:
            self._findings.append(Finding("outside_motion", {"seconds": outside}))
        return self._finish(group, tally, gaps)

    def _assemble(self, odometer: Odometer, by_number: dict[int, Tallied]) -> RecordCount:
        tallied = [by_number[number] for number in range(len(by_number))]
        general = [*self._record.findings, *self._findings, *odometer.findings()]
        names = [channel.name for channel in self._record.channels]
        if (
            twice := sorted({name for name in names if names.count(name) > 1})
            if self._record.format in ("text", "xlsx")
            else []
        ):
            general.append(Finding("duplicate_channel", {"channel": twice[0]}))
        if self._repairs.lowpass_hz:
            general.append(Finding("filtered", {"hz": self._repairs.lowpass_hz}))
        general += [Finding("excluded_km", {"start": start, "end": end}) for start, end in self._repairs.exclude_km]
        findings: list[tuple[int | None, Finding]] = [(None, finding) for finding in general]
        for number, signal in enumerate(tallied):
            for channel, finding in signal.findings:
                findings.append(
                    (
                        number,
                        finding.at(details=finding.details | ({} if channel is None else {"channel": names[channel]})),
                    )
                )
            ranges = signal.count.spectrum.range_mpa
            is_checked = self._recipe["signals"][number]["unit"] != RAW and len(ranges) > 0
            if is_checked and not _PLAUSIBLE_MPA[0] <= ranges[-1] <= _PLAUSIBLE_MPA[1]:
                code = "implausible_stress" if ranges[-1] > _PLAUSIBLE_MPA[1] else "implausibly_low_stress"
                findings.append((number, Finding(code, {"stress": float(ranges[-1])})))
        return RecordCount(
            km=odometer.km,
            sums=np.column_stack([signal.count.step_sums for signal in tallied]),
            present=np.column_stack([signal.present for signal in tallied]),
            missing=np.column_stack([signal.missing for signal in tallied]),
            spectra=[signal.count.spectrum for signal in tallied],
            findings=findings,
        )
