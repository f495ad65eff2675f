"""The stored counts of one set of records, scaled to what the config asks today."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np

from weldrel.base.arrays import Floats
from weldrel.base.errors import InputError, about
from weldrel.base.hashing import data_hash
from weldrel.engine.counts import Counted
from weldrel.engine.plan import CountTask, MotionRecipe, is_by_time
from weldrel.engine.software import counting_version
from weldrel.readers.record import Channel
from weldrel.signals.coverage import TIME_STEP_KM
from weldrel.stages.count.binding import weights_of
from weldrel.stages.count.store import Course, MotionLog, SignalCount, Stretch, entry_of, packed

_MOTION = "motion"


@dataclass(frozen=True)
class Scaled:
    """A count, the factor that makes its values MPa, and the same for each gauge alone."""

    count: SignalCount
    factor: float
    weights: list[float]

    def power(self, values: np.ndarray | float) -> np.ndarray:
        with np.errstate(over="ignore", invalid="ignore"):
            scaled = values * np.float64(abs(self.factor)) ** self.count.slope
        if not np.isfinite(scaled).all():
            raise InputError(
                f"stress ranges to the power {self.count.slope:g} overflow. Check the unit and the factor."
            )
        return np.asarray(scaled)


class Records:
    """`step_km` is the step that they were counted in."""

    def __init__(self, counted: Counted, threads: int) -> None:
        self._counted, self._threads = counted, threads
        self.recipe, self.tasks = counted.plan.recipes[counted.key], counted.plan.tasks_by_recipe[counted.key]
        self.motion = counted.plan.motion[counted.key]
        self.by_time = is_by_time(self.recipe)
        self.step_km = TIME_STEP_KM if self.by_time else self.recipe["step_km"]
        self._weights: dict[object, list[float]] = {}

    def signal(self, task: CountTask, number: int) -> Scaled | str:
        """Text says why the record lacks it."""
        key = task["signals"][number]
        if isinstance(entry := entry_of(self._counted.counts.path(task, key), key), str):
            return entry
        count = SignalCount.from_bytes(entry)
        if (known := (number, *map(tuple, count.channels))) not in self._weights:
            with about(task["record"]):
                channels = [Channel(*channel) for channel in count.channels]
                self._weights[known] = weights_of(channels, self.recipe["signals"][number])
        weights = self._weights[known]
        wanted, counted = max(zip(weights, count.weights, strict=True), key=lambda pair: abs(pair[1]))
        return Scaled(count, wanted / counted, weights)

    def course(self, task: CountTask, number: int, count: SignalCount) -> Course:
        entry = entry_of(self._counted.counts.path(task, task["signals"][number]), count.course)
        assert isinstance(entry, bytes)
        return Course.from_bytes(entry)

    def first_signal(self, task: CountTask) -> tuple[int, Scaled] | None:
        signals = ((number, self.signal(task, number)) for number in range(len(task["signals"])))
        return next(((number, signal) for number, signal in signals if isinstance(signal, Scaled)), None)

    def ensure_counted(self, task: CountTask, after_s: float | None) -> None:
        """What only the trips reveal, an overlap or an excluded post, costs that record a second reading, once."""
        if self._counted.counts.lacking(task):
            # Imported here, since it loads the compiled kernels.
            from weldrel.stages.count.work import count_record

            count_record(self._counted.root, self._counted.plan, self._counted.counts, task, self._threads, after_s)

    def stretches(self, task: CountTask, after_s: float | None, wanted: Sequence[tuple[int, int, int]]) -> list[Floats]:
        """Each is a signal's number, a first row and a number of rows. The record is read for those not yet kept."""
        keys = [data_hash([task["signals"][number], start, rows])[:16] for number, start, rows in wanted]
        if lacking := self._counted.counts.lacking(task | {"signals": keys}):
            from weldrel.stages.count.work import keep_stretches

            keep_stretches(self._counted, task, after_s, {key: wanted[keys.index(key)] for key in lacking})
        entries = (entry_of(self._counted.counts.path(task, key), key) for key in keys)
        return [Stretch.from_bytes(cast(bytes, entry)).values for entry in entries]

    def motion_log(self, files: Sequence[str], recipe: MotionRecipe, read: Callable[[], MotionLog]) -> MotionLog:
        """Kept like a count, so that it is read once."""
        content = [[self._counted.plan.files[path].token, path] for path in files]
        task = self.tasks[0] | {"key": data_hash([content, recipe, counting_version()])[:32], "signals": [_MOTION]}
        if self._counted.counts.lacking(task):
            self._counted.counts.add(task, [_MOTION], packed({_MOTION: read()}))
        return MotionLog.from_bytes(cast(bytes, entry_of(self._counted.counts.path(task, _MOTION), _MOTION)))

    def without_start(self, task: CountTask, after_s: float, km: float) -> CountTask:
        """The record without its rows up to that time, which cover `km`."""
        moved = {key: [[a - km, b - km] for a, b in stretches] for key, stretches in task["exclude_km"].items()}
        trimmed = task | {"key": data_hash([task["key"], after_s])[:32], "exclude_km": moved}
        self.ensure_counted(trimmed, after_s)
        return trimmed
