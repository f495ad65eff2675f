"""What changed between two runs, in an engineer's words."""

from collections.abc import Iterator
from typing import Any

from weldrel.config.load import document_of
from weldrel.report.changes import changed_results, changed_routes, changes, kind_of_change
from weldrel.report.gauge_list import changed_settings
from weldrel.store.archive.log import Archive, Run
from weldrel.store.archive.tables import tables_of
from weldrel.store.folder import CONFIG


def difference(archive: Archive, old: Run, new: Run) -> dict[str, list[str]]:
    """Lines that say what changed, under their headings."""
    tables = (tables_of(archive, old), tables_of(archive, new))
    before = old.manifest
    after = new.manifest
    settings = [
        dict(_flattened(document_of(archive.objects.read(run.inputs[CONFIG])).data, "")) for run in (before, after)
    ]
    differing = [path.rpartition("/")[2] for path, _, _ in changes(before.results, after.results)]
    results = list(changed_results(*tables))
    if differing:
        results.append(f"files that differ: {', '.join(differing)}")
    return {
        "Inputs": [
            *changed_routes(*tables),
            *changed_settings(*tables),
            *(f"{path}: {kind_of_change(*hashes)}" for path, *hashes in changes(before.inputs, after.inputs)),
        ],
        "Settings": [
            f"{key}: {' → '.join('not set' if value is None else str(value) for value in values)}"
            for key, *values in changes(*settings)
        ],
        "Software": [
            f"{name}: {was or 'none':.16} → {now or 'none':.16}"
            for name, was, now in changes(before.software, after.software)
        ],
        "Results": results,
    }


def _flattened(data: Any, key: str) -> Iterator[tuple[str, Any]]:
    """Each value of a config with its key, spelled as `--set` spells it."""
    if isinstance(data, dict):
        for name, value in data.items():
            yield from _flattened(value, f"{key}.{name}" if key else name)
    elif isinstance(data, list):
        for number, value in enumerate(data, 1):
            yield from _flattened(value, f"{key}[{number}]")
    else:
        yield key, data
