"""The samples around events: each joint's own, and its neighbours' at the same instant."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from weldrel.base.files import data_hash
from weldrel.store.counted import RecordMotion
from weldrel.store.plan import CountTask
from weldrel.store.record_counts import RecordCounts
from weldrel.stress import events
from weldrel.stress.route_events import ListedEvent
from weldrel.tables.signal import Waveform
from weldrel.tables.table import each


def waveforms_of(counts: RecordCounts, listed: Sequence[ListedEvent], joints: Sequence[str]) -> list[Waveform]:
    """Of the largest swings, and of the largest event of each kind of finding."""
    tasks = {task["record"]: task for task in counts.tasks}
    drawn = [event for event in listed if event.rank == 1 or event.row.kind == "largest"]
    by_record: dict[str, list[_Trace]] = {}
    for event in drawn:
        task = event.record.task or tasks[event.record.name]
        for trace in _traces(counts, task, event, joints):
            by_record.setdefault(data_hash([task["key"], task["signals"]]), []).append(trace)
    rows = [row for traces in by_record.values() for row in _read(counts, traces)]
    return sorted(rows, key=lambda row: (joints.index(row.joint), row.event))


@dataclass(frozen=True)
class _Trace:
    """A row of `waveforms` that still lacks its samples. `span` is their signal, and their rows in the file."""

    row: Waveform
    task: CountTask
    motion: RecordMotion
    span: tuple[int, int, int]
    factor: float


def _traces(counts: RecordCounts, task: CountTask, event: ListedEvent, joints: Sequence[str]) -> Iterator[_Trace]:
    """The event's own signal, and for the largest of its kind the neighbours on the same clock."""
    own = counts.signal(task, event.signal)
    assert own
    motion = counts.motion(task, event.signal, own.count.clock)
    before, rows = events.rows_shown(motion.interval_s and 1 / motion.interval_s)
    at = 0 if event.number is None else int(own.count.events[event.number, events.ROW])
    start = motion.first_row + max(at - before, 0)
    neighbours = events.nearest(event.signal, task["signals"][: len(joints)]) if event.rank == 1 else []
    for number in [event.signal, *neighbours]:
        if (signal := counts.signal(task, number)) and signal.count.clock == own.count.clock:
            row = Waveform(
                route=event.row.route,
                joint=event.row.joint,
                event=event.row.event,
                gauge=joints[number],
                rows_before=min(at, before),
                interval_s=motion.interval_s,
                stress_mpa=[],
            )
            yield _Trace(row, task, motion, (number, start, start + rows), signal.factor)


def _read(counts: RecordCounts, traces: Sequence[_Trace]) -> Iterator[Waveform]:
    """Of one record, which is opened at most once."""
    read = counts.stretches(traces[0].task, traces[0].motion, [trace.span for trace in traces])
    for trace, values in zip(traces, read, strict=True):
        yield replace(trace.row, stress_mpa=each(values * trace.factor))
