"""Finding the samples of a joint that a command was asked for, with their time and place."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from weldrel.base.arrays import Flags, Floats
from weldrel.base.errors import InputError, suggestion
from weldrel.config.components import ACROSS
from weldrel.config.schema import Config
from weldrel.measurement.coverage import PIECES, excluded_steps
from weldrel.measurement.trip import Trip, TripRecord
from weldrel.store.counts import Counts
from weldrel.store.paths import is_meant
from weldrel.store.plan import BatchJob, Plan
from weldrel.store.record_counts import RecordCounts
from weldrel.stress.joining import RouteTrips
from weldrel.stress.records import reading
from weldrel.workflow.pipeline import plan_run


@dataclass(frozen=True)
class Wish:
    """What the user asked to see."""

    joint: str
    route: str | None
    trip: str | None
    record: str | None
    km: tuple[float, float] | None
    component: str = ACROSS


@dataclass(frozen=True)
class Samples:
    """Successive rows of a record, before any repair. `km` are posts where the trip has them, else from its start."""

    time_s: Floats
    stress_mpa: Floats
    km: Floats
    is_wished: Flags
    is_excluded: Flags


class WishedSignal:
    """One signal of one route, whose records must have been counted."""

    def __init__(self, root: Path, wish: Wish) -> None:
        plan, self.config = plan_run(root)
        self._wish = wish
        self.number = _signal_number(self.config, wish)
        self.label = _route(plan, [name for name, case in self.config.cases.items() if case.records], wish)
        if any(map(Counts(root).lacking, plan.tasks_by_recipe[f"routes.{self.label}"])):
            raise InputError(
                f"the records of {self.label} are not counted yet, so their km are unknown. `weldrel run` counts them."
            )
        self.counts = RecordCounts(BatchJob(root, plan, "", 2), f"routes.{self.label}")

    def trips(self) -> list[Trip]:
        return [trip for trip in RouteTrips(self.counts).on_the_line() if is_meant(self._wish.trip, trip.name)]

    def none_found(self) -> InputError:
        return InputError(
            f"no trip of {self.label} has samples of {self._wish.joint} there. `weldrel show trips` lists them."
        )

    def samples(self, trip: Trip, record: TripRecord) -> Iterator[Samples]:
        """Nothing, if the record has none that were wished. The times are the trip's, unless one record was named."""
        wish = self._wish
        if not (is_meant(wish.record, record.name) and (signal := self.counts.signal(record.task, self.number))):
            return
        motion = self.counts.motion(record.task, self.number, signal.count.clock)
        along = trip.borders(record, motion)
        places = trip.post_at(along) if np.isfinite(trip.posts).all() else along
        low, high = sorted(wish.km) if wish.km else (-np.inf, np.inf)
        if places.max() < low or places.min() > high:
            return
        stretches = record.task["exclude_km"].get(record.task["signals"][self.number], ())
        row = 0
        step_rows = motion.rows[:-1:PIECES]
        excluded = excluded_steps(stretches, 0, len(step_rows), motion.step_km)
        with reading(self.counts.job, record.task, record.after_s) as opened:
            for times, (values,) in opened.samples([self.number]):
                km = np.interp(times, motion.times, places)
                steps = np.searchsorted(step_rows, np.arange(row, row + len(km)), "right") - 1
                row = row + len(km)
                times = times + record.shift_s * (wish.record is None)
                yield Samples(times, values * signal.factor, km, (km >= low) & (km <= high), excluded[steps])


def _signal_number(config: Config, wish: Wish) -> int:
    if wish.joint not in config.joints:
        raise InputError(f'there is no joint "{wish.joint}".{suggestion(wish.joint, config.joints)}')
    if (wish.joint, wish.component) not in config.signals:
        raise InputError("--component is across; for a joint with a rosette it may also be shear or along.")
    return config.signals.index((wish.joint, wish.component))


def _route(plan: Plan, labels: list[str], wish: Wish) -> str:
    named = [label for label in labels if wish.route in (None, label, label.rpartition("/")[0])]
    if not named:
        raise InputError(
            f'there is no route "{wish.route}" with records. These have some: {", ".join(labels) or "none"}.'
        )
    for label in named:
        if any(is_meant(wish.record, task["record"]) for task in plan.tasks_by_recipe[f"routes.{label}"]):
            return label
    raise InputError(f'"{wish.record}" is no record of {" or ".join(named)}. `weldrel show records` lists them.')
