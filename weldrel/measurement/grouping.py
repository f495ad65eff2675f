"""Sorting records into trips, by their clocks and, where they overlap, by their samples.

`groups_of` goes by the clocks alone, and is cheap. A group is one trip, unless `trips_of` finds that an overlap does
not repeat the samples before it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from weldrel.base.errors import InputError
from weldrel.base.findings import Finding
from weldrel.io.spreadsheets.run_sheet import spellings_of
from weldrel.measurement.counts import RecordCounts, RecordMotion
from weldrel.measurement.record_clocks import RecordClock, clock_of, digest_of
from weldrel.measurement.steps import PIECES
from weldrel.measurement.thresholds import MAX_TRIP_PAUSE_S, SAME_RUN_KM, TIME_GAP_INTERVALS
from weldrel.measurement.trip import DAY_S, Link, Trip, TripRecord

# The distances of two records are compared at this many times, if they overlap for this long.
_COMPARED_TIMES = 200
_SHORTEST_SAME_RUN_S = 10.0


@dataclass(frozen=True)
class LoggerRun:
    """Records of one logger that follow each other, and the numbers of that logger's signals."""

    records: list[TripRecord]
    signals: list[int]

    @property
    def span(self) -> tuple[float, float]:
        """Its start and end, in Unix time if the records have dates."""
        epoch_s = _epoch(self.records[0])
        return epoch_s + self.records[0].first_s, epoch_s + self.records[-1].last_s


@dataclass(frozen=True)
class Group:
    """The runs of loggers that measured at once. A copy of a record is a group of its own, and names its `original`."""

    runs: list[LoggerRun]
    original: str | None = None

    @property
    def records(self) -> list[TripRecord]:
        return [record for run in self.runs for record in run.records]

    @property
    def folder(self) -> str:
        return self.runs[0].records[0].task["trip"]


def groups_of(counts: RecordCounts, clocks: Sequence[RecordClock | None]) -> list[Group]:
    """Group the records by their clocks. Copies of records come last."""
    records = [TripRecord(task, clock) for task, clock in zip(counts.tasks, clocks, strict=True) if clock]
    records, copies = _without_copies(counts, records)
    _refuse_records_within_others(counts, records)
    folders: dict[str, list[TripRecord]] = {}
    for record in records:
        folders.setdefault(record.task["trip"], []).append(record)
    groups = []
    for folder, held in folders.items():
        loggers = [_runs_of(counts, held, signals) for signals in loggers_of(held)]
        if folder:
            groups.append(Group([run for runs in loggers for run in runs]))
        else:
            groups += _at_once(loggers)
    return groups + copies


def loggers_of(records: Sequence[TripRecord]) -> list[list[int]]:
    """List the signals of each logger. Two records that share no signal are from different loggers."""
    kinds = {frozenset(record.clock.signals) for record in records}
    if len(kinds) == 1:
        return [records[0].clock.signals]
    loggers: list[set[int]] = []
    for signal in sorted(frozenset().union(*kinds)):
        for logger in loggers:
            own = [kind for kind in kinds if signal in kind or kind & logger]
            if all(one & other for one in own for other in own):
                logger.add(signal)
                break
        else:
            loggers.append({signal})
    return [sorted(logger) for logger in loggers]


def _runs_of(counts: RecordCounts, records: Sequence[TripRecord], signals: list[int]) -> list[LoggerRun]:
    """Put one logger's records in order, and split them wherever a new trip begins."""
    own = set(signals)
    ordered = _in_order([replace(record) for record in records if not own.isdisjoint(record.clock.signals)])
    runs = [LoggerRun([ordered[0]], signals)]
    for before, record in pairwise(ordered):
        record.link = _link(before, record)
        if _begins_a_trip(counts, before, record):
            runs.append(LoggerRun([], signals))
        runs[-1].records.append(record)
    for run in runs:
        _start_clock_at_first(run.records)
    return runs


def _at_once(loggers: Sequence[Sequence[LoggerRun]]) -> list[Group]:
    """Group the runs that overlap in time. That cannot be told for a logger whose clock restarts with each run."""
    if len(loggers) == 1:
        return [Group([run]) for run in loggers[0]]
    timed: list[LoggerRun] = []
    restarting: list[LoggerRun] = []
    for runs in loggers:
        if all(run.span[1] <= later.span[0] for run, later in pairwise(runs)):
            timed += runs
        else:
            restarting += runs
    groups: list[Group] = []
    end_s = -np.inf
    for run in sorted(timed, key=lambda run: run.span):
        if run.span[0] >= end_s:
            groups.append(Group([]))
        groups[-1].runs.append(run)
        end_s = max(end_s, run.span[1])
    return groups + [Group([run]) for run in restarting]


def _without_copies(counts: RecordCounts, records: Sequence[TripRecord]) -> tuple[list[TripRecord], list[Group]]:
    """Set the copies of records apart. They are known by their counts, so a copy in another format is caught too."""
    kept: list[TripRecord] = []
    copies = []
    by_first_signal: dict[str | None, list[TripRecord]] = {}
    digests: dict[str, str] = {}

    def digest(record: TripRecord) -> str:
        if record.name not in digests:
            digests[record.name] = digest_of(counts, record.task, record.clock.signals)
        return digests[record.name]

    for record in records:
        alike = by_first_signal.get(record.clock.digest, [])
        original = None
        # A signal that repeats itself, as on a test rig, is no copy where the clock runs on.
        if alike and not _continues(kept[-1], record, _epoch(record) - _epoch(kept[-1])):
            original = next((other for other in alike if digest(other) == digest(record)), None)
        if original is None:
            kept.append(record)
            if record.clock.digest:
                by_first_signal.setdefault(record.clock.digest, []).append(record)
        elif original.name.startswith(record.name.rpartition(".")[0] + " "):
            # "run - Copy.csv" sorts before "run.csv", but a run sheet names the latter.
            for listed in (kept, alike):
                listed[[each.name for each in listed].index(original.name)] = record
            copies.append(Group([LoggerRun([original], original.clock.signals)], record.name))
        else:
            copies.append(Group([LoggerRun([record], record.clock.signals)], original.name))
    return kept, copies


def _refuse_records_within_others(counts: RecordCounts, records: Sequence[TripRecord]) -> None:
    """Check each record that lies within the time of another one with the same gauges."""
    longest: dict[int, TripRecord] = {}
    for record in sorted(records, key=lambda each: (_epoch(each) + each.clock.first_s, -each.clock.last_s)):
        end_s = _epoch(record) + record.clock.last_s
        around = {id(longest[number]): longest[number] for number in record.clock.signals if number in longest}
        for other in around.values():
            if end_s <= _epoch(other) + other.clock.last_s + other.interval_s:
                _refuse_one_run(counts, other, record)
        for number in record.clock.signals:
            if number not in longest or end_s > _epoch(longest[number]) + longest[number].clock.last_s:
                longest[number] = record


def _refuse_one_run(counts: RecordCounts, one: TripRecord, other: TripRecord) -> None:
    """Refuse two records that overlap in time and are the same run, such as a raw and a filtered export.

    Clocks alone do not prove that, as they may restart with each trip or bear the date of an export. So the distance
    must agree too. Where it is not measured, each row must carry its date.
    """
    clocks = [one.clock, other.clock]
    starts = [_epoch(record) + record.clock.first_s for record in (one, other)]
    if min(starts) < DAY_S or not all(clock.interval_s for clock in clocks):
        return
    end_s = min(_epoch(record) + record.clock.last_s for record in (one, other))
    times = np.linspace(max(starts), end_s, _COMPARED_TIMES)
    if times[-1] - times[0] < _SHORTEST_SAME_RUN_S:
        return
    km = []
    for record in (one, other):
        motion = _first_motion(counts, record)
        pieces = np.interp(times - _epoch(record), motion.times, np.arange(len(motion.times)))
        km.append((pieces - pieces[0]) * motion.step_km / PIECES)
    is_measured = np.abs(km[0] - np.linspace(0, km[0][-1], len(times))).max() > SAME_RUN_KM
    is_stamped = all(clock.first_s >= 1 for clock in clocks) and one.task["trip"] == other.task["trip"]
    if (is_measured or is_stamped) and np.abs(km[0] - km[1]).max() <= SAME_RUN_KM:
        key = counts.recipe["key"]
        raise InputError(
            f"{one.name} and {other.name} hold the same gauges at the same time, with different samples. If one is a "
            f"filtered copy or an excerpt, leave it out of {key}.records. If they are two runs whose clock was not "
            f"set, put each in a folder, and name the folders in {key}.trips."
        )


def _epoch(record: TripRecord) -> float:
    return record.clock.epoch_s or 0.0


def _continues(before: TripRecord, after: TripRecord, shift_s: float = 0.0) -> bool:
    """Tell whether one record's first sample comes one interval after the other's last."""
    gap = after.first_s + shift_s - before.last_s
    return bool(before.clock.interval_s) and 0.25 * before.interval_s < gap <= TIME_GAP_INTERVALS * before.interval_s


def _in_order(records: Sequence[TripRecord]) -> list[TripRecord]:
    """Order the records. The dates in their heads may be those of an export, and are ignored if they fit worse."""
    fits = [sum(_continues(*pair) for pair in pairwise(_sorted(records, by_date))) for by_date in (False, True)]
    return _sorted(records, fits[1] >= fits[0])


def _sorted(records: Sequence[TripRecord], by_date: bool) -> list[TripRecord]:
    """Sort by the clocks if these advance from file to file, and else keep the order of the names. Sets `shift_s`."""
    origin = min(map(_epoch, records))
    days = 0.0
    for before, record in zip([None, *records], records, strict=False):
        if before and record.clock.is_time_of_day and record.clock.first_s + days < before.first_s - DAY_S / 2:
            days += DAY_S
        record.shift_s = days + (_epoch(record) - origin if by_date else 0.0)
    timed = sorted(records, key=lambda record: record.first_s)
    advance = all(b.first_s > (a.first_s + a.last_s) / 2 and b.last_s > a.last_s for a, b in pairwise(timed))
    is_dated = by_date and all(record.clock.epoch_s is not None for record in records)
    return timed if advance or is_dated else list(records)


def _link(before: TripRecord, record: TripRecord, may_overlap: bool = True) -> Link:
    """Tell how a record follows the one before, by their clocks."""
    if not (before.clock.interval_s and record.clock.interval_s):
        return Link.RESTART
    if _continues(before, record):
        return Link.JOINED
    gap = record.first_s - before.last_s
    if record.first_s > before.first_s and record.last_s > before.last_s + before.interval_s / 2:
        if may_overlap and gap <= 0.25 * before.interval_s:
            return Link.OVERLAP
        if abs(gap - before.interval_s) <= max(before.clock.slack_s, record.clock.slack_s):
            return Link.JOINED
    if gap <= 0:
        return Link.RESTART
    return Link.GAP if gap <= MAX_TRIP_PAUSE_S else Link.APART


def is_short(counts: RecordCounts, record: TripRecord) -> bool:
    return record.clock.km < counts.trip_recipe["shortest_km"]


def _begins_a_trip(counts: RecordCounts, before: TripRecord, record: TripRecord) -> bool:
    """Tell whether a record begins a new trip. Within a trip's folder, none does.

    Elsewhere a short record whose clock restarts goes on from the one before, unless the run sheet lists it.
    """
    if record.task["trip"]:
        return False
    if record.link is Link.RESTART:
        is_listed = not counts.named_in_sheet.isdisjoint(spellings_of(record.name))
        return is_listed or not (is_short(counts, before) or is_short(counts, record))
    return record.link is Link.APART


def _start_clock_at_first(records: Sequence[TripRecord]) -> None:
    """Make the first record's clock the trip's, so that it does not depend on other trips."""
    first_shift_s = records[0].shift_s
    for record in records:
        record.shift_s = round(record.shift_s - first_shift_s, 9)


def trips_of(counts: RecordCounts, group: Group) -> list[Trip]:
    """Make a group's trips: one for each logger. Those that measured at once get the same name."""
    trips = [trip for run in group.runs for trip in _trips_of_run(counts, run)]
    if group.original:
        trips[0].is_duplicate = True
        trips[0].findings.append(Finding("duplicate_record", {"other": group.original}, record=trips[0].name))
        return trips
    for trip in trips:
        if group.folder or sum(other.signals == trip.signals for other in trips) == 1:
            trip.name = group.folder or trips[0].name
    return trips


def _trips_of_run(counts: RecordCounts, run: LoggerRun) -> Iterator[Trip]:
    """Cut off the overlaps of a run, and lay its restarting clocks end to end."""
    records = [replace(record) for record in run.records]
    for record in records:
        record.motion = _first_motion(counts, record)
    parts = [[records[0]]]
    for before, record in pairwise(records):
        if record.link is Link.OVERLAP:
            if _drop_overlap(counts, before, record):
                record.link = Link.JOINED
            else:
                _refuse_one_run(counts, before, record)
                record.link = _link(before, record, False)
            if _begins_a_trip(counts, before, record):
                parts.append([])
        parts[-1].append(record)
    for part in parts:
        _start_clock_at_first(part)
        trip = Trip(part[0].name, part, run.signals)
        moved_s = 0.0
        for before, record in pairwise(part):
            record.shift_s += moved_s
            if record.link is Link.RESTART:
                step_s = before.last_s + before.interval_s - record.first_s
                record.shift_s += step_s
                moved_s += step_s
                trip.findings.append(Finding("order_by_name", {"count": 1}, record=record.name))
            elif record.link is Link.APART:
                record.link = Link.GAP
        yield trip


def _first_motion(counts: RecordCounts, record: TripRecord) -> RecordMotion:
    number = record.clock.signals[0]
    signal = counts.signal(record.task, number)
    assert signal
    return counts.motion(record.task, number, signal.count.clock)


def _drop_overlap(counts: RecordCounts, before: TripRecord, record: TripRecord) -> bool:
    """If the record repeats the end of the one before, count it from there on and return True."""
    shared = [number for number in record.clock.signals if number in before.clock.signals]
    if not shared:
        return False
    after_s = round(before.last_s - record.shift_s, 9)
    times = record.motion.times
    km = float(np.interp(after_s, times, np.arange(len(times)))) * record.motion.step_km / PIECES
    task = counts.without_start(record.task, after_s, km)
    earlier = counts.signal(before.task, shared[0])
    later = counts.signal(task, shared[0])
    clock = clock_of(counts, task)
    assert earlier and later and clock
    rows = min(len(earlier.count.tail), len(later.count.before))
    if not (rows and np.allclose(earlier.count.tail[-rows:], later.count.before[-rows:], 1e-6, 0, equal_nan=True)):
        return False
    record.task = task
    record.after_s = after_s
    record.clock = replace(clock, km=record.clock.km)
    record.motion = _first_motion(counts, record)
    return True
