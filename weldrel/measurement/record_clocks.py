"""What grouping needs to know of each record. It is kept in one file, so that one more trip opens no other count."""

import zlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from weldrel.base.errors import InputError
from weldrel.base.files import bytes_hash, write_atomically
from weldrel.base.zones import utc_offset_s
from weldrel.measurement.coverage import PIECES
from weldrel.store.entries import Entry, EntryFile, packed
from weldrel.store.plan import CountTask
from weldrel.store.record_counts import RecordCounts
from weldrel.workflow.batches import trips_folder

_FILE = "clocks"
# Stands in for the speed of a record that has none, only to tell whether it is too short for a trip.
_USUAL_KM_PER_S = 0.02


@dataclass(frozen=True)
class RecordClock:
    """A record's span on its own clock, as in `RecordMotion` but dated in UTC, and the numbers of the signals that it
    has.

    `digest` is that of its first signal. A very short record has none.
    `seed` is a hash of its last samples, for drawing stretches.
    """

    first_s: float
    last_s: float
    interval_s: float | None
    slack_s: float
    epoch_s: float | None
    is_time_of_day: bool
    is_local: bool
    km: float
    signals: list[int]
    digest: str | None
    seed: int


@dataclass(frozen=True)
class _Kept(Entry):
    """The stored clocks of a route's records."""

    clocks: dict[str, Any]


def digest_of(counts: RecordCounts, task: CountTask, numbers: Sequence[int]) -> str:
    """Equal for two records whose signals of these numbers are the same, in whatever format."""
    signals = filter(None, (counts.signal(task, number) for number in numbers))
    sums = b"".join(signal.power(signal.count.sums).astype(np.float32).tobytes() for signal in signals)
    return bytes_hash(sums + str(list(numbers)).encode())[:24]


def clock_of(counts: RecordCounts, task: CountTask) -> RecordClock | None:
    """None for a record that has none of the gauges."""
    if not (signals := counts.present(task)):
        return None
    first = counts.signal(task, number := signals[0])
    assert first
    motion = counts.motion(task, number, first.count.clock)
    epoch_s = motion.epoch_s
    if epoch_s is not None and motion.is_local:
        epoch_s -= utc_offset_s(counts.trip_recipe["time_zone"], epoch_s + motion.first_s)
    return RecordClock(
        first_s=motion.first_s,
        last_s=motion.last_s,
        interval_s=motion.interval_s,
        slack_s=motion.slack_s,
        epoch_s=epoch_s,
        is_time_of_day=motion.is_time_of_day,
        is_local=motion.is_local,
        km=(motion.last_s - motion.first_s) * _USUAL_KM_PER_S if motion.by_time else motion.km,
        signals=signals,
        digest=digest_of(counts, task, signals[:1]) if np.count_nonzero(first.count.sums) > PIECES else None,
        seed=zlib.crc32(np.nan_to_num(first.count.tail).tobytes(), int(motion.rows[-1]) % 2**32),
    )


def clocks_of(counts: RecordCounts) -> list[RecordClock | None]:
    """For each of the recipe's records."""
    path = trips_folder(counts.job.root, counts.job.plan, counts.recipe["key"]) / _FILE
    kept = {}
    with suppress(OSError, InputError):
        kept = _Kept.from_bytes(EntryFile(path).read(_FILE)).clocks
    keys = [bytes_hash("".join([task["key"], *task["signals"]]).encode())[:24] for task in counts.tasks]
    new = {key: clock_of(counts, task) for key, task in zip(keys, counts.tasks, strict=True) if key not in kept}
    if new:
        kept |= {key: clock and list(vars(clock).values()) for key, clock in new.items()}
        write_atomically(path, packed({_FILE: _Kept([], {key: kept[key] for key in keys})}), durable=False)
    return [kept[key] and RecordClock(*kept[key]) for key in keys]
