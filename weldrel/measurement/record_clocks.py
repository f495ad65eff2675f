"""What grouping needs to know of each record. It is kept in one file, so that one more trip opens no other count."""

import zlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from weldrel.base.errors import InputError
from weldrel.base.files import bytes_hash, write_atomically
from weldrel.base.zones import utc_offset_s
from weldrel.measurement.counts import RecordCounts
from weldrel.measurement.steps import PIECES
from weldrel.store.entries import EntryFile, packed, storable
from weldrel.store.plan import CountTask
from weldrel.workflow.batches import trips_folder

_FILE = "clocks"
# Stands in for the speed of a record that has none, only to tell whether it is too short for a trip.
_USUAL_KM_PER_S = 0.02


@storable
@dataclass(frozen=True)
class RecordClock:
    """A record's span of time. The fields are those of `RecordMotion`, but `epoch_s` is always in UTC."""

    first_s: float
    last_s: float
    interval_s: float | None
    slack_s: float
    epoch_s: float | None
    is_time_of_day: bool
    is_local: bool
    km: float
    signals: list[int]
    """The numbers of the signals that it has."""
    digest: str | None
    """A hash of its first signal's damage, to find copies. A very short record has none."""
    seed: int
    """A hash of its last samples, for drawing stretches at random."""


def digest_of(counts: RecordCounts, task: CountTask, numbers: Sequence[int]) -> str:
    """Hash the damage of some signals. Two copies of a record get the same hash, whatever their formats."""
    signals = filter(None, (counts.signal(task, number) for number in numbers))
    sums = b"".join(signal.power(signal.count.sums).astype(np.float32).tobytes() for signal in signals)
    return bytes_hash(sums + str(list(numbers)).encode())[:24]


def clock_of(counts: RecordCounts, task: CountTask) -> RecordClock | None:
    """Read one record's clock from its count. A record that has none of the gauges gives None."""
    signals = counts.present(task)
    if not signals:
        return None
    first = counts.signal(task, signals[0])
    assert first
    motion = counts.motion(task, signals[0], first.count.clock)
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
    """Return the clock of each of the recipe's records."""
    path = trips_folder(counts.job.root, counts.job.plan, counts.recipe["key"]) / _FILE
    known = {}
    with suppress(OSError, InputError):
        known = EntryFile(path).read(_FILE, dict)
    keys = [bytes_hash("".join([task["key"], *task["signals"]]).encode())[:24] for task in counts.tasks]
    new = {key: clock_of(counts, task) for key, task in zip(keys, counts.tasks, strict=True) if key not in known}
    if new:
        known |= new
        write_atomically(path, packed({_FILE: {key: known[key] for key in keys}}), durable=False)
    return [known[key] for key in keys]
