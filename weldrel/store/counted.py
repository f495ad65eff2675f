"""A counted record on disk. It holds no names and no strength, so that it serves any study of the same bytes."""

from dataclasses import dataclass

from weldrel.base.arrays import Floats
from weldrel.store.entries import Entry


@dataclass(frozen=True)
class RecordMotion(Entry):
    """How a record ran, for the gauges on the clock that `name` stands for.

    `times` and `readings` (speed, or position) are at the borders of the pieces. `first_s` and `last_s` are the gauges'
    own, and with no `interval_s` all times are rows. A start is known to within `slack_s`. `is_local`: its dates or
    times of day carry no zone. A record that is counted `by_time` has steps of a second, and `lacks` says which channel
    of motion it was to have. `rows` are at the borders of the pieces too, and count from the file's `first_row`.
    `bookmarks` are the reader's. The rest is a `Motion`.
    """

    name: str
    km: float
    times: Floats
    readings: Floats
    first_s: float
    last_s: float
    interval_s: float | None
    slack_s: float
    epoch_s: float | None
    is_time_of_day: bool
    is_local: bool
    step_km: float
    by_time: bool
    lacks: str | None
    rows: Floats
    first_row: int
    bookmarks: list[tuple[int, int]]
    silences: Floats
    run: Floats
    posts: Floats
    fixes: Floats


@dataclass(frozen=True)
class SignalCount(Entry):
    """One signal, as the sum of `channels` (name, unit) times `weights`. Any multiple of it follows by scaling.

    `sums` are by piece. `samples` has a row each for those fed, missing and skipped in each step. `residue` has values
    and their pieces, and `closed` the ranges and cycles without it. `steps`, `totals` and `rails` are each gauge's
    `GaugeStatistics`. `tail` is the first gauge's last samples, and `before` those just before a start that was cut
    off. `events` has the columns of `signals.events`. `unrepaired` is the sum and then the residue without the
    repairs, if there are any. `burst_residues` and `bursts_apart` are those of `BurstResidues`.
    """

    clock: str
    channels: list[tuple[str, str | None]]
    weights: list[float]
    slope: float
    sums: Floats
    excluded_sum: float
    samples: Floats
    residue: Floats
    closed: Floats
    steps: Floats
    totals: Floats
    rails: Floats
    tail: Floats
    before: Floats
    events: Floats
    unrepaired: Floats
    burst_residues: Floats
    bursts_apart: float


@dataclass(frozen=True)
class Stretch(Entry):
    """Some rows of a signal, which were read again to be shown."""

    values: Floats


@dataclass(frozen=True)
class MotionLog(Entry):
    """A motion file as a `Motion` in its own time, which `epoch_s` dates."""

    run: Floats
    posts: Floats
    fixes: Floats
    silences: Floats
    epoch_s: float | None
    is_time_of_day: bool
    is_local: bool
