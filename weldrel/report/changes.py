"""What differs between the same things in two runs."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import TypeVar

from weldrel.base.rounding import exact, factor_down, km_down, probability_up
from weldrel.tables.assessments import JointVerdict, shown_probability
from weldrel.tables.axles import RoundTrip, SectionCheck
from weldrel.tables.line import RecordRow
from weldrel.tables.segments import Segment, at_joint
from weldrel.tables.service import CrackCheck, InspectionPlan
from weldrel.tables.table import Tables
from weldrel.tables.toughness import DesignCtod, TransitionCurve

Key = TypeVar("Key")
Value = TypeVar("Value")


def changes(old: Mapping[Key, Value], new: Mapping[Key, Value]) -> Iterator[tuple[Key, Value | None, Value | None]]:
    return ((key, old.get(key), new.get(key)) for key in {**old, **new} if old.get(key) != new.get(key))


def kind_of_change(old: object, new: object) -> str:
    return "added" if old is None else "removed" if new is None else "changed"


def changed_figures(
    label: str,
    old: Iterable[Value],
    new: Iterable[Value],
    pick: Callable[[Value], tuple[str, float | None, str | None]],
) -> Iterator[str]:
    """A line for each row whose figure or verdict moved. `pick` gives a row's name, figure and verdict."""
    runs = [{name: (figure, verdict) for name, figure, verdict in map(pick, rows)} for rows in (old, new)]
    for name, *states in changes(runs[0], runs[1]):
        before, after = (factor_down(state[0]) if state else "none" for state in states)
        verdicts = [state[1] or "no verdict" for state in states if state]
        yield f"{name}: {label} {before} → {after}" + (", " + " → ".join(verdicts)) * (len(set(verdicts)) > 1)


# Which verdicts and distances differ between two runs.


def changed_verdicts(old: Tables, new: Tables) -> Iterator[str]:
    was, now = ({f"{row.assessment}, {row.joint}": row for row in run[JointVerdict]} for run in (old, new))
    for name, before, after in changes(was, now):
        if before is None or after is None:
            yield f"{name}: {kind_of_change(before, after)}" + (f", {after.verdict or 'no verdict'}" if after else "")
            continue
        shown = (
            ("allowable ", km_down(before.safe_allowable_km), km_down(after.safe_allowable_km), " km"),
            ("failure probability ", *(probability_up(shown_probability(row)) for row in (before, after)), ""),
            ("", before.verdict or "no verdict", after.verdict or "no verdict", ""),
        )
        parts = [f"{label}{first} → {second}{unit}" for label, first, second, unit in shown if first != second]
        yield f"{name}: {', '.join(parts) or 'changed within the rounding'}"
    yield from _changed_inspections(old, new)


def _changed_inspections(old: Tables, new: Tables) -> Iterator[str]:
    def summary(run: Tables) -> dict[str, str]:
        plans = {
            f"{row.assessment}, {row.joint}: inspections": f"{row.inspections} ({row.outcome})"
            + (f", or every {exact(row.even_km)} km" if row.even_km else "")
            for row in run[InspectionPlan]
        }
        return plans | {f"{row.joint}: cracks found": f"{row.found} in {row.frames} frames" for row in run[CrackCheck]}

    for name, before, after in changes(summary(old), summary(new)):
        yield f"{name} {before or 'none'} → {after or 'none'}"


# How the measurements of each route differ between two runs.


_Trip = tuple[dict[str, str], float]


def _trips(tables: Tables) -> dict[str, dict[str, _Trip]]:
    """By route and trip: each file's hash, and the km. An earlier release has segments alone, a trip to a record."""
    files: dict[tuple[str, str], dict[str, str]] = {}
    km: dict[tuple[str, str], float] = {}
    for record in tables[RecordRow]:
        files.setdefault(key := (record.route, record.trip), {})[record.record] = tables.inputs.get(record.record, "")
        km[key] = km.get(key, 0.0) + (record.km or 0.0)
    recorded = {route for route, _ in files}
    for (route, _), part in {key[0]: (key, part) for key, part in tables[Segment].parts(at_joint).items()}.values():
        if route not in recorded:
            lengths = part.array(lambda row: row.end_km) - part.array(lambda row: row.start_km)
            for name in set(names := part.array(lambda row: row.record)):
                files[route, name] = {name: tables.inputs.get(name, "")}
                km[route, name] = float(lengths[names == name].sum())
    routes: dict[str, dict[str, _Trip]] = {}
    for (route, trip), held in files.items():
        routes.setdefault(route, {})[trip] = held, km[route, trip]
    return routes


def _counted(old: Mapping[str, object], new: Mapping[str, object], noun: str) -> list[str]:
    kinds = [kind_of_change(before, after) for _, before, after in changes(old, new)]
    return [f"{n} {noun}{'s' * (n > 1)} {kind}" for kind in ("added", "removed", "changed") if (n := kinds.count(kind))]


def changed_routes(old: Tables, new: Tables) -> Iterator[str]:
    for route, was, now in changes(_trips(old), _trips(new)):
        was = was or {}
        now = now or {}
        files = [{name: digest for held, _ in trips.values() for name, digest in held.items()} for trips in (was, now)]
        before, after = (exact(round(sum(km for _, km in trips.values()), 1)) for trips in (was, now))
        if (counts := _counted(files[0], files[1], "record")) or before != after:
            yield f"{route}: {', '.join([*counts, f'{before} → {after} km'])} ({', '.join(_counted(was, now, 'trip'))})"


def changed_results(old: Tables, new: Tables) -> Iterator[str]:
    """A line for each verdict or headline figure that differs between two runs."""
    yield from changed_verdicts(old, new)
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
