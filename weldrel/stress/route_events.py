"""The events that are listed for each joint on a route, their waveforms, and the joint's extreme stresses."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from weldrel.base.arrays import Floats
from weldrel.base.files import data_hash
from weldrel.config.schema import Config
from weldrel.measurement.counts import RecordCounts, RecordMotion
from weldrel.measurement.timeline import Positions
from weldrel.measurement.trip import JoinedRecord
from weldrel.store.plan import CountTask
from weldrel.stress import events
from weldrel.stress.stored_trips import SignalEvents, StoredEvent, StoredTrip
from weldrel.tables.signal import Event, Extremes, Waveform
from weldrel.tables.table import each

# An event's speed is the mean over this distance.
_SPEED_OVER_KM = 0.05
# So many other joints are drawn beside an event's own.
_NEIGHBOURS = 3


@dataclass(frozen=True)
class ListedEvent:
    """A row of `events`, with what is needed to fetch its waveform. `rank` counts from 1 within its kind."""

    row: Event
    signal: int
    record: JoinedRecord
    number: int | None
    rank: int


class RouteEvents:
    """The events of all trips of one route. Copies of records are left out."""

    def __init__(self, label: str, stored: Sequence[StoredTrip], positions: Positions) -> None:
        self._label = label
        self._stored = stored
        self._positions = positions
        self._signals = {number: trip.events() for number, trip in enumerate(stored) if not trip.trip.is_duplicate}

    def _by_trip(self, signal: int) -> dict[int, SignalEvents]:
        return {trip: signals[signal] for trip, signals in self._signals.items()}

    def listed(self, signal: int, joint: str) -> Iterator[ListedEvent]:
        """List the route's largest swings, and then the events of all findings by kind and size."""
        trips = self._by_trip(signal)
        total_power = sum(own.power for own in trips.values()) or 1.0
        found = [(trip, event) for trip, own in trips.items() for event in own.events]
        found.sort(key=lambda pair: (pair[1].code != "largest", pair[1].code, -pair[1].size))
        ranks: dict[str, int] = {}
        listed = 0
        for trip, event in found:
            rank = ranks.get(event.code, 0) + 1
            ranks[event.code] = rank
            if event.code != "largest" or rank <= events.KEPT_LARGEST:
                listed += 1
                row = self._row(joint, listed, trip, event, total_power)
                yield ListedEvent(row, signal, self._stored[trip].trip.records[event.record], event.number, rank)

    def _row(self, joint: str, number: int, trip: int, event: StoredEvent, total_power: float) -> Event:
        post, landmark = self._positions.describe(trip, event.km)
        speed = float(self._positions.speed_kmh(trip, event.km - _SPEED_OVER_KM / 2, event.km + _SPEED_OVER_KM / 2))
        return Event(
            route=self._label,
            record=self._stored[trip].trip.records[event.record].name,
            joint=joint,
            event=number,
            kind=event.code,
            km=event.km,
            time_s=event.time_s,
            range_mpa=event.size,
            damage_share=min(event.power / total_power, 1.0),
            trip=self._stored[trip].trip.name,
            line_km=post,
            landmark=landmark,
            speed_kmh=speed if np.isfinite(speed) else None,
        )

    def extremes(self, signal: int, name: str, config: Config) -> Iterator[Extremes]:
        """Make the joint's row of `extremes`, unless it has no samples."""
        trips = [own for own in self._by_trip(signal).values() if np.isfinite(own.highest)]
        if not trips:
            return
        joint = config.joints[name]
        high = max(own.highest for own in trips)
        low = min(own.lowest for own in trips)
        mean = None if joint.static_mpa is None else joint.static_mpa + (high + low) / 2
        limit = None
        diagram = config.strengths[joint.strength].stress_limit
        if mean is not None and diagram:
            means, amplitudes = np.array(diagram).T
            limit = float(np.interp(mean, means, amplitudes, left=0, right=0))
        yield Extremes(
            route=self._label,
            joint=name,
            max_mpa=high,
            min_mpa=low,
            largest_range_mpa=max(own.largest_range for own in trips),
            mean_mpa=mean,
            amplitude_mpa=(high - low) / 2,
            limit_mpa=limit,
        )


@dataclass(frozen=True)
class _WantedWaveform:
    """A row of `waveforms` that still lacks its samples."""

    row: Waveform
    task: CountTask
    motion: RecordMotion
    span: tuple[int, int, int]
    """The signal's number, the first row in the file, and the end row."""
    factor: float


def waveforms_of(counts: RecordCounts, listed: Sequence[ListedEvent], joints: Sequence[str]) -> list[Waveform]:
    """Fetch the samples around the largest swings, and around the largest event of each kind of finding."""
    tasks = {task["record"]: task for task in counts.tasks}
    by_record: dict[str, list[_WantedWaveform]] = {}
    for event in listed:
        if event.rank == 1 or event.row.kind == "largest":
            task = event.record.task or tasks[event.record.name]
            wanted = by_record.setdefault(data_hash([task["key"], task["signals"]]), [])
            wanted += _wanted_waveforms(counts, task, event, joints)
    rows = [row for wanted in by_record.values() for row in _read(counts, wanted)]
    return sorted(rows, key=lambda row: (joints.index(row.joint), row.event))


def neighbours(number: int, keys: list[str]) -> list[int]:
    """Pick the signals that are drawn beside one: its nearest in the config, leaving out those with the same key."""
    others = {keys[number]: number}
    for distance in range(1, len(keys)):
        for other in (number - distance, number + distance):
            if 0 <= other < len(keys):
                others.setdefault(keys[other], other)
        if len(others) > _NEIGHBOURS:
            break
    return sorted(list(others.values())[1 : _NEIGHBOURS + 1])


def _wanted_waveforms(
    counts: RecordCounts, task: CountTask, event: ListedEvent, joints: Sequence[str]
) -> Iterator[_WantedWaveform]:
    """List the event's own signal and, for the largest event of its kind, the neighbours on the same clock."""
    own = counts.signal(task, event.signal)
    assert own
    motion = counts.motion(task, event.signal, own.count.clock)
    before, rows = events.rows_shown(motion.interval_s and 1 / motion.interval_s)
    at = 0 if event.number is None else int(own.count.events[event.number, events.ROW])
    start = motion.first_row + max(at - before, 0)
    others = neighbours(event.signal, task["signals"][: len(joints)]) if event.rank == 1 else []
    for number in [event.signal, *others]:
        signal = counts.signal(task, number)
        if signal and signal.count.clock == own.count.clock:
            row = Waveform(
                route=event.row.route,
                joint=event.row.joint,
                event=event.row.event,
                gauge=joints[number],
                rows_before=min(at, before),
                interval_s=motion.interval_s,
                stress_mpa=[],
            )
            yield _WantedWaveform(row, task, motion, (number, start, start + rows), signal.factor)


def _read(counts: RecordCounts, wanted: Sequence[_WantedWaveform]) -> Iterator[Waveform]:
    """Fill in the waveforms of one record. They are cached, so the record is opened at most once."""
    task = wanted[0].task
    keys = [data_hash([task["signals"][own.span[0]], *own.span[1:]])[:16] for own in wanted]

    def read_record(lacking: list[str]) -> dict[str, Floats]:
        # Imported here, since it loads the compiled kernels.
        from weldrel.stress.counting import reading

        spans = {wanted[keys.index(key)].span: key for key in lacking}
        with reading(counts.job, task, None) as record:
            return {spans[span]: values for span, values in record.stretches(spans, wanted[0].motion.bookmarks)}

    for own, values in zip(wanted, counts.cached(task, keys, np.ndarray, read_record), strict=True):
        yield replace(own.row, stress_mpa=each(values * own.factor))
