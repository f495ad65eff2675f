"""What the cache keeps of a counted record, and access to those of one route.

A stored count holds no name of a file or a joint, and no S-N constant. So it serves any study of the same bytes.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Generic, TypeVar

import numpy as np

from weldrel.base.arrays import Floats
from weldrel.base.errors import InputError, about
from weldrel.base.files import data_hash
from weldrel.base.findings import Finding
from weldrel.io.options import TableOptions
from weldrel.io.record import Channel
from weldrel.io.spreadsheets.run_sheet import read_trip_names, spellings_meant
from weldrel.measurement.channels import weight_of
from weldrel.measurement.gauges import GaugeStatistics
from weldrel.measurement.motion import Motion
from weldrel.store.counts import Counts
from weldrel.store.entries import EntryFile, packed, storable
from weldrel.store.folder import COUNTS
from weldrel.store.inputs import require_unchanged
from weldrel.store.paths import locate
from weldrel.store.plan import BatchJob, CountTask

T = TypeVar("T")

_OPEN_FILES = 2000
# About 30 MB. An entry takes as much room as `_OVERHEAD` numbers, beside its own.
_NUMBERS_HELD = 4_000_000
_OVERHEAD = 1000


@storable
@dataclass(frozen=True)
class RecordMotion:
    """The time and the distance of one record, for the gauges that share one clock."""

    clock: str
    """The name of this entry."""
    findings: list[Finding]
    km: float
    step_km: float
    by_time: bool
    """The record has no distance of its own, so its steps last a second each."""
    lacks: str | None
    """Which channel of motion the record was to have, as a message."""
    times: Floats
    """The time at each border of its pieces. With no `interval_s`, all times are row numbers."""
    rows: Floats
    """The row at each border, counted from `first_row`."""
    readings: Floats
    """The position at each border, or the speed at the first and the last."""
    first_row: int
    bookmarks: list[tuple[int, int]]
    """Where the reader can start again, to fetch a stretch."""
    first_s: float
    last_s: float
    """The times of the gauges' first and last sample."""
    interval_s: float | None
    slack_s: float
    """The start is known to within this."""
    epoch_s: float | None
    """The Unix time at which its clock reads 0."""
    is_time_of_day: bool
    is_local: bool
    """Its dates or times of day carry no zone."""
    other_channels: Motion
    """What the channels of motion say that were not used to cut the pieces, and where the speed was silent."""


@storable
@dataclass(frozen=True)
class CountedGauge:
    """One gauge of a signal: its number there, its channel's name and unit, and the weight it was counted with."""

    gauge: int
    channel: str
    unit: str | None
    weight: float


@storable
@dataclass(frozen=True)
class SignalCount:
    """The rainflow count of one signal in one record. Any multiple of the signal follows from it by scaling.

    A signal is a weighted sum of gauges. Its "power" is `Σ count·range^slope`.
    """

    findings: list[Finding]
    clock: str
    gauges: list[str]
    """The names of the entries with its gauges' statistics. They lie in the same file, and signals share them."""
    terms: list[CountedGauge]
    slope: float
    sums: Floats
    """The power of each piece."""
    excluded_sum: float
    samples: Floats
    """Three rows, by step: the samples that were read, those of them that were no numbers, and those lost in gaps."""
    residue: Floats
    """Two rows: the reversals that closed no cycle, and their pieces."""
    closed: Floats
    """Two rows: the ranges and the numbers of the closed cycles."""
    tail: Floats
    """The first gauge's last samples."""
    before: Floats
    """Its samples just before a start that was cut off."""
    events: Floats
    """A row for each event, with the columns of `stress/events.py`."""
    unrepaired: Floats
    """The power and then the residue without the repairs. It is empty if there are none."""
    burst_residues: Floats
    bursts_apart: float
    """See `BurstResidues`."""

    @property
    def largest_term(self) -> CountedGauge:
        return max(self.terms, key=lambda term: abs(term.weight))


@dataclass(frozen=True)
class ScaledCount:
    """A stored count, with what turns it into the MPa of today's config."""

    count: SignalCount
    factor: float
    weights: list[float]
    """For each gauge, the MPa that one unit of its channel adds to the signal."""

    def power(self, values: np.ndarray | float) -> np.ndarray:
        """Scale sums of `count·range^slope`, so that their ranges are in MPa."""
        if abs(self.factor) == 1:
            return np.asarray(values)
        slope = self.count.slope
        with np.errstate(over="ignore", invalid="ignore"):
            scaled = values * np.float64(abs(self.factor)) ** slope
        if not np.isfinite(scaled).all():
            raise InputError(f"stress ranges to the power {slope:g} overflow. Check the unit and the factor.")
        return np.asarray(scaled)


class _Recent(Generic[T]):
    """The entries that were read last. All are dropped once they grow too large."""

    def __init__(self) -> None:
        self.entries: dict[Hashable, T] = {}
        self._numbers = 0

    def add(self, key: Hashable, entry: T, numbers: int) -> None:
        self._numbers += numbers + _OVERHEAD
        if self._numbers > _NUMBERS_HELD:
            self.entries = {}
            self._numbers = 0
        self.entries[key] = entry


class RecordCounts:
    """The stored counts of one recipe's records. A signal is known by its number in the recipe."""

    def __init__(self, job: BatchJob, key: str) -> None:
        self.job = job
        self.recipe = job.plan.recipes[key]
        self.trip_recipe = job.plan.trip_recipes[key]
        self.tasks = job.plan.tasks_by_recipe[key]
        self.motion_files = job.plan.motion[key]
        self._counts = Counts(job.root)
        self._open = lru_cache(_OPEN_FILES)(lambda name: EntryFile(job.root / COUNTS / name))
        self._signals = _Recent[ScaledCount]()
        self._gauges = _Recent[GaugeStatistics]()
        self._weights: dict[object, float] = {}

    @cached_property
    def named_in_sheet(self) -> set[str]:
        """Each way in which a row of the run sheet may spell a record."""
        if not self.trip_recipe["run_sheet"]:
            return set()
        configured, options = self.trip_recipe["run_sheet"]
        name = self.job.plan.tables[configured]
        with about(name):
            trips = read_trip_names(locate(self.job.root, name), TableOptions(**options))
        require_unchanged(self.job.root, self.job.plan.files[name])
        return {spelling for trip in trips for spelling in spellings_meant(trip)}

    def joint_of(self, number: int) -> str | None:
        """Name the joint of a signal. An axle's signal has none."""
        key = self.recipe["signals"][number]["key"]
        return key.removeprefix("joints.") if key.startswith("joints.") else None

    def _file_with(self, task: CountTask, key: str) -> EntryFile:
        return self._open(self._counts.name(task, key))

    def why_absent(self, task: CountTask, number: int) -> str:
        key = task["signals"][number]
        return self._file_with(task, key).why_absent(key)

    def present(self, task: CountTask) -> list[int]:
        """List the signals whose gauges the record has."""
        return [number for number, key in enumerate(task["signals"]) if key in self._file_with(task, key)]

    def signal(self, task: CountTask, number: int) -> ScaledCount | None:
        """Return a signal's count in one record, or None if the record lacks one of its gauges."""
        key = task["signals"][number]
        signal = self._signals.entries.get((task["key"], key, number))
        if signal:
            return signal
        file = self._file_with(task, key)
        if key not in file:
            return None
        count = file.read(key, SignalCount)
        weights = [self._weight_today(task, number, term) for term in count.terms]
        signal = ScaledCount(count, self.factor(task, number, count.largest_term), weights)
        self._signals.add((task["key"], key, number), signal, 2 * len(count.sums))
        return signal

    def gauges(self, task: CountTask, number: int, count: SignalCount) -> list[GaugeStatistics]:
        """Return the statistics of a signal's gauges in one record."""
        gauges = []
        for name in count.gauges:
            gauge = self._gauges.entries.get((task["key"], name))
            if gauge is None:
                gauge = self._file_with(task, task["signals"][number]).read(name, GaugeStatistics)
                self._gauges.add((task["key"], name), gauge, 9 * len(gauge.steps))
            gauges.append(gauge)
        return gauges

    def motion(self, task: CountTask, number: int, clock: str) -> RecordMotion:
        """Return how the record ran, by the clock of that signal."""
        return self._file_with(task, task["signals"][number]).read(clock, RecordMotion)

    def factor(self, task: CountTask, number: int, term: CountedGauge) -> float:
        """Return the factor that turns a stored count into MPa, from one of its terms."""
        return self._weight_today(task, number, term) / term.weight

    def _weight_today(self, task: CountTask, number: int, term: CountedGauge) -> float:
        key = (number, term.gauge, term.channel, term.unit)
        if key not in self._weights:
            with about(task["record"]):
                signal = self.recipe["signals"][number]
                self._weights[key] = weight_of(Channel(term.channel, term.unit), signal, term.gauge)
        return self._weights[key]

    def count_if_lacking(self, task: CountTask, after_s: float | None) -> None:
        """Count a record again, for what only its trip reveals: an overlap, or an exclusion by post."""
        if self._counts.lacking(task):
            # Imported here, since it loads the compiled kernels.
            from weldrel.stress.counting import count_record

            count_record(self.job, self._counts, task, after_s)

    def without_start(self, task: CountTask, after_s: float, km: float) -> CountTask:
        """Count a record without its rows up to that time, which cover `km`. Returns the task of that count."""
        moved = {
            key: [[start - km, end - km] for start, end in stretches] for key, stretches in task["exclude_km"].items()
        }
        trimmed = task | {"key": data_hash([task["key"], after_s])[:32], "exclude_km": moved}
        self.count_if_lacking(trimmed, after_s)
        return trimmed

    def cached(
        self, task: CountTask, keys: list[str], kind: type[T], read: Callable[[list[str]], dict[str, T]]
    ) -> list[T]:
        """Return other entries that are kept beside a record's counts. `read` makes those that are not there yet."""
        lacking = self._counts.lacking(task | {"signals": keys})
        if lacking:
            self._counts.add(task, lacking, packed(read(lacking)))
        return [self._file_with(task, key).read(key, kind) for key in keys]
