"""`weldrel plot`: a joint's stress in time, read from the records."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from weldrel.base.atomic import write_atomically
from weldrel.base.errors import InputError, suggestion
from weldrel.base.wording import Wording
from weldrel.cli.text import printable
from weldrel.engine.counts import Counts
from weldrel.engine.job import Job
from weldrel.engine.paths import is_meant
from weldrel.engine.plan import Plan
from weldrel.page.trace import Trace
from weldrel.signals.thinning import Thinner
from weldrel.stages.count.work import reading
from weldrel.stages.pipeline import PIPELINE, plan_run
from weldrel.stages.segments.cutting import MIN_SEGMENTS, Lengths
from weldrel.stages.segments.places import Journey
from weldrel.stages.segments.survey import Survey
from weldrel.stages.segments.trips import Link, Part

_POINTS = 300_000
_FORMS = {".html": Trace.html, ".svg": Trace.svg, ".png": Trace.png}


@dataclass(frozen=True)
class Wish:
    joint: str
    route: str | None
    trip: str | None
    record: str | None
    km: tuple[float, float] | None


def plot_joint(root: Path, wish: Wish, output: Path) -> None:
    if output.suffix.lower() not in _FORMS:
        raise InputError(f"the output {output} must end in {', '.join(_FORMS)}.")
    plan, config = plan_run(root)
    if wish.joint not in config.joints:
        raise InputError(f'there is no joint "{wish.joint}".{suggestion(wish.joint, config.joints)}')
    label, say = (
        _route(plan, [name for name, case in config.cases.items() if case.records], wish),
        Wording(config.language),
    )
    if any(map(Counts(root).lacking, plan.tasks_by_recipe[f"routes.{label}"])):
        raise InputError(
            f"the records of {label} are not counted yet, so their km are unknown. `weldrel run` counts them."
        )
    case, number = config.cases[label], list(config.joints).index(wish.joint)
    short_km = MIN_SEGMENTS * Lengths.of(config.segment_km(case), config.reliability.step_km).first
    survey = Survey(Job(root, PIPELINE, "segments", plan, config), f"routes.{label}", case, short_km)
    for journey in survey.journeys:
        thinner = Thinner(_POINTS)
        for part in journey.trip.parts:
            if is_meant(wish.trip, journey.trip.name) and is_meant(wish.record, part.record):
                for columns in _samples(root, plan, survey, journey, part, number, wish):
                    thinner.add(*columns)
        if np.isfinite((points := thinner.points())[1]).any():
            break
    else:
        raise InputError(f"no trip of {label} has samples of {wish.joint} there. `weldrel show trips` lists them.")
    km = points[2, np.isfinite(points[2])]
    title = f"{wish.joint}, {label}, {wish.record or journey.trip.name}, km {km[0]:.2f} → {km[-1]:.2f}"
    note = say("signal.zoom") + (say("signal.thinned", samples=thinner.bucket) if thinner.bucket > 2 else "")
    names = say("signal.time" if journey.trip.parts[0].course.interval_s else "signal.row"), say("signal.stress"), "km"
    write_atomically(output, _FORMS[output.suffix.lower()](Trace(title, note, names, points)))
    print(printable(f"{title}: {output}"))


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


def _samples(
    root: Path, plan: Plan, survey: Survey, journey: Journey, part: Part, number: int, wish: Wish
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Times, stresses and km: the kilometre posts where the trip has them, else from its start."""
    if isinstance(signal := survey.records.signal(part.task, number), str):
        return
    course = survey.records.course(part.task, number, signal.count)
    along = journey.borders(part, len(course.times) - 1, course)
    places = journey.post_at(along) if np.isfinite(journey.posts).all() else along
    low, high = sorted(wish.km) if wish.km else (-np.inf, np.inf)
    if places.max() < low or places.min() > high:
        return
    inside_before = part.link is not Link.GAP
    with reading(root, plan, part.task, 2, part.after_s) as passes:
        for times, (values,) in passes.samples([number]):
            km = np.interp(times, course.times, places)
            inside = (km >= low) & (km <= high)
            # The first sample of a stretch that follows a pause is preceded by a missing one, which breaks the line.
            starts = np.flatnonzero(inside & ~np.append(inside_before, inside[:-1]))
            at, inside_before = np.cumsum(inside)[starts] - 1, bool(inside[-1])
            columns = times + part.shift_s * (wish.record is None), values * signal.factor, km
            kept = [np.insert(c[inside], at, np.nan if c is columns[1] else c[starts]) for c in columns]
            if len(kept[0]):
                yield kept[0], kept[1], kept[2]
