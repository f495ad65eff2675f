"""The stored counts of one set of records, scaled to what the config asks today."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from weldrel.base.arrays import Floats
from weldrel.base.errors import InputError, about
from weldrel.base.files import data_hash
from weldrel.io.options import TableOptions
from weldrel.io.record import Channel
from weldrel.io.spreadsheets.run_sheet import read_trip_names, spellings_meant
from weldrel.measurement.binding import weights_of
from weldrel.store.counted import MotionLog, RecordMotion, SignalCount, Stretch
from weldrel.store.counts import Counts
from weldrel.store.entries import EntryFile, packed
from weldrel.store.folder import COUNTS
from weldrel.store.inputs import require_unchanged
from weldrel.store.paths import locate
from weldrel.store.plan import BatchJob, CountTask, MotionRecipe
from weldrel.store.software import counting_version

_MOTION = "motion"
_OPEN_FILES = 2000
# About 50 MB of counts. One takes as much room as so many pieces, beside its own.
_PIECES_HELD = 2_000_000
_PIECES_OVERHEAD = 500


@dataclass(frozen=True)
class ScaledCount:
    """A count, the factor that makes its values MPa, and the same for each gauge alone."""

    count: SignalCount
    factor: float
    weights: list[float]

    def power(self, values: np.ndarray | float) -> np.ndarray:
        """Sums of `count·range^slope`, with the ranges in MPa."""
        if abs(self.factor) == 1:
            return np.asarray(values)
        with np.errstate(over="ignore", invalid="ignore"):
            scaled = values * np.float64(abs(self.factor)) ** self.count.slope
        if not np.isfinite(scaled).all():
            raise InputError(
                f"stress ranges to the power {self.count.slope:g} overflow. Check the unit and the factor."
            )
        return np.asarray(scaled)


class RecordCounts:
    """The counts of the recipe `key`. A signal is known by its number in the recipe.

    Whatever reads a raw record is imported only when it is needed, since it loads the compiled kernels.
    """

    def __init__(self, job: BatchJob, key: str) -> None:
        self.job = job
        self._counts = Counts(job.root)
        self._file = lru_cache(_OPEN_FILES)(self._open)
        self.recipe = job.plan.recipes[key]
        self.trip_recipe = job.plan.trip_recipes[key]
        self.tasks = job.plan.tasks_by_recipe[key]
        self.motion_files = job.plan.motion[key]
        self._latest: dict[tuple[str, str, int], ScaledCount] = {}
        self._held_pieces = 0
        self._weights: dict[object, list[float]] = {}

    @cached_property
    def named_in_sheet(self) -> set[str]:
        """Each way in which a row of the run sheet may spell a record."""
        if not (sheet := self.trip_recipe["run_sheet"]):
            return set()
        with about(name := self.job.plan.tables[sheet[0]]):
            trips = read_trip_names(locate(self.job.root, name), TableOptions(**sheet[1]))
        require_unchanged(self.job.root, self.job.plan.files[name])
        return {spelling for trip in trips for spelling in spellings_meant(trip)}

    def _holding(self, task: CountTask, key: str) -> EntryFile:
        return self._file(self._counts.name(task, key))

    def _open(self, name: str) -> EntryFile:
        return EntryFile(self.job.root / COUNTS / name)

    def why_absent(self, task: CountTask, number: int) -> str:
        return self._holding(task, task["signals"][number]).why_absent(task["signals"][number])

    def present(self, task: CountTask) -> list[int]:
        """The signals whose gauges the record has."""
        return [number for number, key in enumerate(task["signals"]) if key in self._holding(task, key)]

    def signal(self, task: CountTask, number: int) -> ScaledCount | None:
        """None if the record lacks its gauge. The latest are kept, since a trip asks for each several times."""
        key = task["signals"][number]
        if held := self._latest.get((task["key"], key, number)):
            return held
        if key not in (file := self._holding(task, key)):
            return None
        count = SignalCount.from_bytes(file.read(key))
        signal = ScaledCount(count, *self.scaling(task, number, count.channels, count.weights))
        self._held_pieces += len(count.sums) + _PIECES_OVERHEAD
        if self._held_pieces > _PIECES_HELD:
            self._latest = {}
            self._held_pieces = 0
        self._latest[task["key"], key, number] = signal
        return signal

    def scaling(
        self, task: CountTask, number: int, channels: Sequence[tuple[str, str | None]], counted: Sequence[float]
    ) -> tuple[float, list[float]]:
        """For a signal that was `counted` with these weights: the factor that makes it MPa, and today's weights."""
        if (known := (number, *map(tuple, channels))) not in self._weights:
            with about(task["record"]):
                self._weights[known] = weights_of([Channel(*each) for each in channels], self.recipe["signals"][number])
        weights = self._weights[known]
        wanted, largest = max(zip(weights, counted, strict=True), key=lambda pair: abs(pair[1]))
        return wanted / largest, weights

    def motion(self, task: CountTask, number: int, clock: str) -> RecordMotion:
        """How the record ran, by the clock of that signal."""
        return RecordMotion.from_bytes(self._holding(task, task["signals"][number]).read(clock))

    def count_again(self, task: CountTask, after_s: float | None) -> None:
        """What only the trip reveals, an overlap or an excluded post, costs that record a second reading, once."""
        if self._counts.lacking(task):
            from weldrel.stress.records import count_record

            count_record(self.job, self._counts, task, after_s)

    def without_start(self, task: CountTask, after_s: float, km: float) -> CountTask:
        """The record without its rows up to that time, which cover `km`."""
        moved = {key: [[a - km, b - km] for a, b in stretches] for key, stretches in task["exclude_km"].items()}
        trimmed = task | {"key": data_hash([task["key"], after_s])[:32], "exclude_km": moved}
        self.count_again(trimmed, after_s)
        return trimmed

    def stretches(self, task: CountTask, motion: RecordMotion, wanted: Sequence[tuple[int, int, int]]) -> list[Floats]:
        """Each is a signal's number and the file's rows from a start to an end. Those not yet kept are read."""
        keys = [data_hash([task["signals"][number], start, end])[:16] for number, start, end in wanted]
        if lacking := self._counts.lacking(task | {"signals": keys}):
            from weldrel.stress.records import reading

            spans = {wanted[keys.index(key)]: key for key in lacking}
            with reading(self.job, task, None) as record:
                read = dict(record.stretches(spans, motion.bookmarks))
            self._counts.add(task, lacking, packed({key: Stretch([], read[span]) for span, key in spans.items()}))
        return [Stretch.from_bytes(self._holding(task, key).read(key)).values for key in keys]

    def motion_log(self, files: Sequence[str], recipe: MotionRecipe, read: Callable[[], MotionLog]) -> MotionLog:
        """A motion file is kept like a count, so that it is read once."""
        content = [[self.job.plan.files[path].token, path] for path in files]
        task = self.tasks[0] | {"key": data_hash([content, recipe, counting_version()])[:32], "signals": [_MOTION]}
        if self._counts.lacking(task):
            self._counts.add(task, [_MOTION], packed({_MOTION: read()}))
        return MotionLog.from_bytes(self._holding(task, _MOTION).read(_MOTION))
