"""Finding the samples of a joint that a command was asked for, with their time and place."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from weldrel.base.arrays import Flags, Floats
from weldrel.base.errors import InputError, suggestion
from weldrel.config.components import ACROSS
from weldrel.config.schema import Config
from weldrel.measurement.counts import RecordCounts
from weldrel.measurement.steps import PIECES, excluded_steps
from weldrel.measurement.trip import Trip, TripRecord
from weldrel.store.counts import Counts
from weldrel.store.paths import is_meant
from weldrel.store.plan import BatchJob, Plan
from weldrel.stress.counting import reading
from weldrel.stress.joining import RouteTrips
from weldrel.workflow.pipeline import plan_run


@dataclass(frozen=True)
class Selection:
    """Which samples the user asked for."""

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
    is_selected: Flags
    is_excluded: Flags


class SelectedSignal:
    """One signal of one route, whose records must have been counted."""

    def __init__(self, root: Path, selection: Selection) -> None:
        plan, self.config = plan_run(root)
        self._selection = selection
        self.number = _signal_number(self.config, selection)
        self.label = _route(plan, [name for name, case in self.config.cases.items() if case.records], selection)
        if any(map(Counts(root).lacking, plan.tasks_by_recipe[f"routes.{self.label}"])):
            raise InputError(
                f"the records of {self.label} are not counted yet, so their km are unknown. `weldrel run` counts them."
            )
        self.counts = RecordCounts(BatchJob(root, plan, "", 2), f"routes.{self.label}")

    def trips(self) -> list[Trip]:
        return [trip for trip in RouteTrips(self.counts).on_the_line() if is_meant(self._selection.trip, trip.name)]

    def none_found(self) -> InputError:
        return InputError(
            f"no trip of {self.label} has samples of {self._selection.joint} there. `weldrel show trips` lists them."
        )

    def samples(self, trip: Trip, record: TripRecord) -> Iterator[Samples]:
        """Read a record's samples, if any are selected. The times are the trip's, unless one record was named."""
        selection = self._selection
        signal = self.counts.signal(record.task, self.number) if is_meant(selection.record, record.name) else None
        if not signal:
            return
        motion = self.counts.motion(record.task, self.number, signal.count.clock)
        along = trip.borders(record, motion)
        places = trip.timeline.post_at(along) if np.isfinite(trip.timeline.posts).all() else along
        low, high = sorted(selection.km) if selection.km else (-np.inf, np.inf)
        if places.max() < low or places.min() > high:
            return
        stretches = record.task["exclude_km"].get(record.task["signals"][self.number], ())
        row = 0
        step_rows = motion.rows[:-1:PIECES]
        excluded = excluded_steps(stretches, 0, len(step_rows), motion.step_km)
        with reading(self.counts.job, record.task, record.after_s) as opened:
            for times, values in opened.samples(self.number):
                km = np.interp(times, motion.times, places)
                steps = np.searchsorted(step_rows, np.arange(row, row + len(km)), "right") - 1
                row += len(km)
                if selection.record is None:
                    times = times + record.shift_s
                yield Samples(times, values * signal.factor, km, (km >= low) & (km <= high), excluded[steps])


def _signal_number(config: Config, selection: Selection) -> int:
    if selection.joint not in config.joints:
        raise InputError(f'there is no joint "{selection.joint}".{suggestion(selection.joint, config.joints)}')
    if (selection.joint, selection.component) not in config.signals:
        raise InputError("--component is across; for a joint with a rosette it may also be shear or along.")
    return config.signals.index((selection.joint, selection.component))


def _route(plan: Plan, labels: list[str], selection: Selection) -> str:
    named = [label for label in labels if selection.route in (None, label, label.rpartition("/")[0])]
    if not named:
        raise InputError(
            f'there is no route "{selection.route}" with records. These have some: {", ".join(labels) or "none"}.'
        )
    for label in named:
        if any(is_meant(selection.record, task["record"]) for task in plan.tasks_by_recipe[f"routes.{label}"]):
            return label
    raise InputError(f'"{selection.record}" is no record of {" or ".join(named)}. `weldrel show records` lists them.')
