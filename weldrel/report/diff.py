"""What changed between two archived runs, in an engineer's words: inputs, settings, software and results."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from weldrel.base.rounding import exact
from weldrel.config.load import document_of
from weldrel.report.changes import changed_results, changes, kind_of_change
from weldrel.store.archive.log import Archive, Run
from weldrel.store.archive.tables import tables_of
from weldrel.store.folder import CONFIG
from weldrel.tables.line import RecordRow
from weldrel.tables.report import ListedSetting
from weldrel.tables.segments import Segment, at_joint
from weldrel.tables.table import Tables


@dataclass
class _MeasuredTrip:
    """The hash of each of a trip's files, and the km that they cover."""

    files: dict[str, str] = field(default_factory=dict)
    km: float = 0.0


def difference(archive: Archive, old: Run, new: Run) -> dict[str, list[str]]:
    """Return lines that say what changed, under their headings."""
    old_tables = tables_of(archive, old)
    new_tables = tables_of(archive, new)

    inputs = [*_changed_routes(old_tables, new_tables), *_changed_gauge_list(old_tables, new_tables)]
    for path, was, now in changes(old.manifest.inputs, new.manifest.inputs):
        inputs.append(f"{path}: {kind_of_change(was, now)}")

    settings = []
    for key, was, now in changes(_settings(archive, old), _settings(archive, new)):
        settings.append(f"{key}: {'not set' if was is None else was} → {'not set' if now is None else now}")

    software = []
    for name, was, now in changes(old.manifest.software, new.manifest.software):
        software.append(f"{name}: {was or 'none':.16} → {now or 'none':.16}")

    results = list(changed_results(old_tables, new_tables))
    differing = [path.rpartition("/")[2] for path, _, _ in changes(old.manifest.results, new.manifest.results)]
    if differing:
        results.append(f"files that differ: {', '.join(differing)}")
    return {"Inputs": inputs, "Settings": settings, "Software": software, "Results": results}


def _settings(archive: Archive, run: Run) -> dict[str, Any]:
    config = document_of(archive.objects.read(run.manifest.inputs[CONFIG]))
    return dict(_flattened(config.data, ""))


def _flattened(data: Any, key: str) -> Iterator[tuple[str, Any]]:
    """Yield each value of a config with its key, spelt as `--set` spells it."""
    if isinstance(data, dict):
        for name, value in data.items():
            yield from _flattened(value, f"{key}.{name}" if key else name)
    elif isinstance(data, list):
        for number, value in enumerate(data, 1):
            yield from _flattened(value, f"{key}[{number}]")
    else:
        yield key, data


def _changed_gauge_list(old: Tables, new: Tables) -> Iterator[str]:
    """Yield a line for each joint of the gauge list that came or went, and for each changed cell of the others."""
    before = {(row.joint, row.key): row.value for row in old[ListedSetting]}
    after = {(row.joint, row.key): row.value for row in new[ListedSetting]}
    for (joint, key), was, now in changes(before, after):
        if key == "joint":
            yield f"gauge list: {joint}: {kind_of_change(was, now)}"
        elif (joint, "joint") in before and (joint, "joint") in after:
            yield f"gauge list: {joint}: {key} {was or 'not set'} → {now or 'not set'}"


def _changed_routes(old: Tables, new: Tables) -> Iterator[str]:
    """Yield a line for each route whose records or measured distance differ."""

    def files(trips: Mapping[str, _MeasuredTrip]) -> dict[str, str]:
        return {name: digest for trip in trips.values() for name, digest in trip.files.items()}

    def km(trips: Mapping[str, _MeasuredTrip]) -> str:
        return exact(round(sum(trip.km for trip in trips.values()), 1))

    for route, was, now in changes(_trips_by_route(old), _trips_by_route(new)):
        was = was or {}
        now = now or {}
        records = _count_changes(files(was), files(now), "record")
        if records or km(was) != km(now):
            summary = ", ".join([*records, f"{km(was)} → {km(now)} km"])
            yield f"{route}: {summary} ({', '.join(_count_changes(was, now, 'trip'))})"


def _trips_by_route(tables: Tables) -> dict[str, dict[str, _MeasuredTrip]]:
    """Collect each route's trips by name. Where a run has segments but no table of records, each file is a trip."""
    routes: dict[str, dict[str, _MeasuredTrip]] = {}
    for record in tables[RecordRow]:
        trip = routes.setdefault(record.route, {}).setdefault(record.trip, _MeasuredTrip())
        trip.files[record.record] = tables.inputs.get(record.record, "")
        trip.km += record.km or 0.0
    # One joint's segments stand for the route.
    segments_by_route = {route: part for (route, _), part in tables[Segment].parts(at_joint).items()}
    for route, segments in segments_by_route.items():
        if route in routes:
            continue
        lengths = segments.array(lambda row: row.end_km) - segments.array(lambda row: row.start_km)
        names = segments.array(lambda row: row.record)
        routes[route] = {
            name: _MeasuredTrip({name: tables.inputs.get(name, "")}, float(lengths[names == name].sum()))
            for name in set(names)
        }
    return routes


def _count_changes(old: Mapping[str, object], new: Mapping[str, object], noun: str) -> list[str]:
    """Count what was added, removed and changed, as in "2 records added"."""
    kinds = [kind_of_change(before, after) for _, before, after in changes(old, new)]
    counts = []
    for kind in ("added", "removed", "changed"):
        count = kinds.count(kind)
        if count:
            counts.append(f"{count} {noun}{'s' if count > 1 else ''} {kind}")
    return counts
