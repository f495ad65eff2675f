"""Which records continue one another, by their clocks and, where they overlap, by their samples."""

import datetime
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from itertools import pairwise

import numpy as np

from weldrel.base.findings import Finding
from weldrel.base.hashing import bytes_hash
from weldrel.engine.plan import CountTask
from weldrel.signals.coverage import PIECES
from weldrel.stages.count.store import Course
from weldrel.stages.segments.records import Records, Scaled

# After a longer pause, the next file begins another trip.
MAX_GAP_S = 1800.0
DAY_S = 86_400.0
_USUAL_KM_PER_S = 0.02


class Link(Enum):
    """How a record stands to the one before. `RESTART`: its clock does not tell."""

    JOINED, GAP, RESTART, APART = auto(), auto(), auto(), auto()


@dataclass
class Part:
    """A record in its trip. `shift_s` brings its times onto the trip's clock; `after_s` cuts off an overlap."""

    task: CountTask
    course: Course
    shift_s: float = 0.0
    link: Link = Link.APART
    after_s: float | None = None
    start_km: float = 0.0
    km: float = 0.0

    @property
    def record(self) -> str:
        return self.task["record"]

    @property
    def first_s(self) -> float:
        return self.course.first_s + self.shift_s

    @property
    def last_s(self) -> float:
        return self.course.last_s + self.shift_s

    @property
    def interval_s(self) -> float:
        return self.course.interval_s or 1.0


@dataclass
class Trip:
    """`epoch_s` dates its clock. `may_continue`: nothing shows that it is not the rest of the trip before."""

    name: str
    parts: list[Part]
    epoch_s: float | None = None
    may_continue: bool = False
    is_duplicate: bool = False
    findings: list[Finding] = field(default_factory=list)

    @property
    def date(self) -> datetime.date | None:
        days = None if self.epoch_s is None else (self.epoch_s + self.parts[0].first_s) // DAY_S
        return datetime.date(1970, 1, 1) + datetime.timedelta(days) if days and 0 < days < 100_000 else None

    @property
    def km(self) -> float:
        return self.parts[-1].start_km + self.parts[-1].km


def find_trips(records: Records, short_km: float) -> list[Trip]:
    """A record under `short_km` whose clock restarts cannot be a trip, and is taken to go on from the one before."""
    folders: dict[str, list[Part]] = {}
    parts, copies = _without_copies(records)
    for part in parts:
        folders.setdefault(part.task["trip"], []).append(part)
    return [trip for folder, held in folders.items() for trip in _trips(records, folder, held, short_km)] + copies


def _without_copies(records: Records) -> tuple[list[Part], list[Trip]]:
    """By what was counted, so that a copy in another format is caught as well."""
    found = []
    for task in records.tasks:
        if first := records.first_signal(task):
            sums = first[1].power(first[1].count.sums)
            content = bytes_hash(sums.astype(np.float32).tobytes()) if np.count_nonzero(sums) > PIECES else None
            found.append((Part(task, records.course(task, first[0], first[1].count)), content))
    parts, copies, seen = list[Part](), [], dict[str, list[Part]]()
    for part, content in found:
        alike = seen.setdefault(content, []) if content else []
        # A signal that repeats itself, as on a test rig, is no copy where the clock runs on.
        runs_on = parts and _continues(parts[-1], part, _epoch(part) - _epoch(parts[-1]))
        original = None if runs_on else next((other for other in alike if _same(records, other, part)), None)
        if original:
            finding = Finding("duplicate_record", {"other": original.record}, record=part.record)
            copies.append(Trip(part.record, [part], part.course.epoch_s, is_duplicate=True, findings=[finding]))
        else:
            alike.append(part)
            parts.append(part)
    return parts, copies


def _same(records: Records, one: Part, other: Part) -> bool:
    def sums(part: Part, number: int) -> bytes | None:
        signal = records.signal(part.task, number)
        return signal.power(signal.count.sums).astype(np.float32).tobytes() if isinstance(signal, Scaled) else None

    return all(sums(one, number) == sums(other, number) for number in range(len(one.task["signals"])))


def _epoch(part: Part) -> float:
    return part.course.epoch_s or 0.0


def _continues(before: Part, after: Part, shift_s: float = 0.0) -> bool:
    gap = after.first_s + shift_s - before.last_s
    return bool(before.course.interval_s) and 0.25 * before.interval_s < gap <= 1.75 * before.interval_s


def _in_order(parts: Sequence[Part], by_date: bool) -> list[Part]:
    """Sets the shifts. By their clocks where these advance from file to file, else by name."""
    origin, days = min(map(_epoch, parts)), 0.0
    for before, part in zip([None, *parts], parts, strict=False):
        days += DAY_S * bool(
            before and part.course.is_time_of_day and part.course.first_s + days < before.first_s - DAY_S / 2
        )
        part.shift_s = (_epoch(part) - origin) * by_date + days
    timed = sorted(parts, key=lambda part: part.first_s)
    advance = all(b.first_s > (a.first_s + a.last_s) / 2 and b.last_s > a.last_s for a, b in pairwise(timed))
    return timed if advance or (by_date and all(part.course.epoch_s is not None for part in parts)) else list(parts)


def _trips(records: Records, folder: str, parts: Sequence[Part], short_km: float) -> Iterator[Trip]:
    # A header's date may be that of the export. It is passed over if the files fit together better without it.
    fits = [sum(_continues(*pair) for pair in pairwise(_in_order(parts, by_date))) for by_date in (False, True)]
    ordered = _in_order(parts, fits[1] >= fits[0])
    trip = _begun(folder, ordered[0])

    def is_short(part: Part) -> bool:
        return ((part.last_s - part.first_s) * _USUAL_KM_PER_S if records.by_time else part.course.km) < short_km

    links = [_link(records, before, part) for before, part in pairwise(ordered)]
    moved = 0.0
    for (before, part), link in zip(pairwise(ordered), links, strict=True):
        part.link, part.shift_s = link, part.shift_s + moved
        if not folder and (link is Link.APART or (link is Link.RESTART and not (is_short(before) or is_short(part)))):
            yield trip
            part.shift_s, moved = part.shift_s - moved, 0.0
            trip = _begun(folder, part)
            trip.may_continue = link is Link.RESTART
            continue
        if link is Link.RESTART:
            step = before.last_s + before.interval_s - part.first_s
            part.shift_s, moved = part.shift_s + step, moved + step
            trip.findings.append(Finding("order_by_name", {"count": 1}, record=part.record))
        elif link is Link.APART:
            part.link = Link.GAP
        trip.parts.append(part)
    yield trip


def _begun(folder: str, part: Part) -> Trip:
    epoch_s = part.course.epoch_s
    return Trip(folder or part.record, [part], None if epoch_s is None else epoch_s - part.shift_s)


def _link(records: Records, before: Part, part: Part) -> Link:
    gap, slack = part.first_s - before.last_s, max(before.course.slack_s, part.course.slack_s)
    if not (before.course.interval_s and part.course.interval_s):
        return Link.RESTART
    advances = part.first_s > before.first_s and part.last_s > before.last_s + before.interval_s / 2
    if _continues(before, part) or (
        advances and gap <= 0.25 * before.interval_s and _drop_overlap(records, before, part)
    ):
        return Link.JOINED
    if advances and abs(gap - before.interval_s) <= slack:
        return Link.JOINED
    return Link.RESTART if gap <= 0 else Link.GAP if gap <= MAX_GAP_S else Link.APART


def _drop_overlap(records: Records, before: Part, part: Part) -> bool:
    """True if the record repeats the end of the one before. It is then counted from there on."""
    after_s, times = round(before.last_s - part.shift_s, 9), part.course.times
    km = float(np.interp(after_s, times, np.arange(len(times)))) * records.step_km / PIECES
    task = records.without_start(part.task, after_s, km)
    for number in range(len(task["signals"])):
        earlier, later = records.signal(before.task, number), records.signal(task, number)
        if isinstance(earlier, Scaled) and isinstance(later, Scaled):
            rows = min(len(earlier.count.tail), len(later.count.before))
            if not (rows and np.allclose(earlier.count.tail[-rows:], later.count.before[-rows:], 1e-6, 0, True)):
                return False
            part.task, part.after_s, part.course = task, after_s, records.course(task, number, later.count)
            return True
    return False
