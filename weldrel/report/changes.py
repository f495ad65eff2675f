"""Which results differ between two runs, as lines of text for `diff` and `rerun`."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import TypeVar

from weldrel.base.rounding import exact, factor_down, km_down, probability_up
from weldrel.tables.assessments import JointVerdict, shown_probability
from weldrel.tables.axles import RoundTrip, SectionCheck
from weldrel.tables.service import CrackCheck, InspectionPlan
from weldrel.tables.table import Tables
from weldrel.tables.toughness import DesignCtod, TransitionCurve

Key = TypeVar("Key")
Value = TypeVar("Value")


def changes(old: Mapping[Key, Value], new: Mapping[Key, Value]) -> Iterator[tuple[Key, Value | None, Value | None]]:
    """Yield each key whose value differs, with its old and its new value. An absent value is None."""
    for key in {**old, **new}:
        if old.get(key) != new.get(key):
            yield key, old.get(key), new.get(key)


def kind_of_change(old: object, new: object) -> str:
    if old is None:
        return "added"
    return "removed" if new is None else "changed"


def changed_results(old: Tables, new: Tables) -> Iterator[str]:
    """Yield a line for each verdict or headline figure that differs between two runs."""
    yield from _changed_verdicts(old, new)
    yield from _changed_inspections(old, new)
    yield from changed_figures(
        "safety factor",
        old[SectionCheck],
        new[SectionCheck],
        lambda row: (f"{row.axle}, {row.section}, {row.method}", row.safety_factor, row.verdict),
    )
    yield from changed_figures(
        "ratio to the proven vehicle", old[RoundTrip], new[RoundTrip], lambda row: (row.axle, row.ratio, row.verdict)
    )
    yield from changed_figures(
        "design CTOD in mm",
        old[DesignCtod],
        new[DesignCtod],
        lambda row: (f"{row.study}, {row.method}", row.design_ctod_mm, None),
    )
    yield from changed_figures(
        "°C at 27 J", old[TransitionCurve], new[TransitionCurve], lambda row: (row.study, row.t27j_c, None)
    )


def changed_figures(
    label: str,
    old: Iterable[Value],
    new: Iterable[Value],
    pick: Callable[[Value], tuple[str, float | None, str | None]],
) -> Iterator[str]:
    """Yield a line for each row whose figure or verdict moved. `pick` gives a row's name, figure and verdict."""

    def by_name(rows: Iterable[Value]) -> dict[str, tuple[float | None, str]]:
        return {name: (figure, verdict or "no verdict") for name, figure, verdict in map(pick, rows)}

    for name, was, now in changes(by_name(old), by_name(new)):
        before = factor_down(was[0]) if was else "none"
        after = factor_down(now[0]) if now else "none"
        line = f"{name}: {label} {before} → {after}"
        if was and now and was[1] != now[1]:
            line += f", {was[1]} → {now[1]}"
        yield line


def _changed_verdicts(old: Tables, new: Tables) -> Iterator[str]:
    """Yield a line for each joint in each assessment whose row differs."""

    def by_name(run: Tables) -> dict[str, JointVerdict]:
        return {f"{row.assessment}, {row.joint}": row for row in run[JointVerdict]}

    for name, before, after in changes(by_name(old), by_name(new)):
        if after is None:
            yield f"{name}: removed"
        elif before is None:
            yield f"{name}: added, {after.verdict or 'no verdict'}"
        else:
            yield f"{name}: {', '.join(_changed_answers(before, after)) or 'changed within the rounding'}"


def _changed_answers(before: JointVerdict, after: JointVerdict) -> Iterator[str]:
    """Name each of a joint's distance, failure probability and verdict that differs after rounding."""
    was = km_down(before.safe_allowable_km)
    now = km_down(after.safe_allowable_km)
    if was != now:
        yield f"allowable {was} → {now} km"
    was = probability_up(shown_probability(before))
    now = probability_up(shown_probability(after))
    if was != now:
        yield f"failure probability {was} → {now}"
    if before.verdict != after.verdict:
        yield f"{before.verdict or 'no verdict'} → {after.verdict or 'no verdict'}"


def _changed_inspections(old: Tables, new: Tables) -> Iterator[str]:
    """Yield a line for each plan of inspections and each count of cracks that differs."""

    def summary(run: Tables) -> dict[str, str]:
        lines = {}
        for plan in run[InspectionPlan]:
            even = f", or every {exact(plan.even_km)} km" if plan.even_km else ""
            lines[f"{plan.assessment}, {plan.joint}: inspections"] = f"{plan.inspections} ({plan.outcome}){even}"
        for check in run[CrackCheck]:
            lines[f"{check.joint}: cracks found"] = f"{check.found} in {check.frames} frames"
        return lines

    for name, before, after in changes(summary(old), summary(new)):
        yield f"{name} {before or 'none'} → {after or 'none'}"
