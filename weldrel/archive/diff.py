"""What changed between two runs, in an engineer's words."""

from collections.abc import Iterator, Mapping
from typing import Any

from weldrel.archive.log import Archive, Run
from weldrel.readers.text.source import sniff_encoding
from weldrel.rounding import exact, factor_down, km_down, probability_up
from weldrel.study.config.document import parse_yaml
from weldrel.study.folder import CONFIG, table_path
from weldrel.study.tables import Row, from_bytes

_COMPANIONS = {
    "axle_design": (("axle", "section", "method"), "safety_factor", "safety factor"),
    "axle_damage": (("axle",), "ratio", "ratio to the proven vehicle"),
    "toughness": (("study", "method"), "design_ctod_mm", "design CTOD in mm"),
}


class Difference:
    def __init__(self, archive: Archive, old: Run, new: Run) -> None:
        self._archive, self._old, self._new = archive, old.manifest, new.manifest
        self._runs = self._old, self._new

    def sections(self) -> dict[str, list[str]]:
        software = [
            f"{name}: {old or 'none'} → {new or 'none'}"
            for name, old, new in _changes(self._old.software, self._new.software)
        ]
        return {
            "Inputs": [*self._routes(), *_files(self._old.inputs, self._new.inputs)],
            "Settings": list(self._settings()),
            "Software": software,
            "Results": [*self._verdicts(), *self._companions(), *self._tables()],
        }

    def _table(self, results: Mapping[str, str], name: str) -> Any:
        digest = results.get(table_path(name))
        return from_bytes(self._archive.objects.read(digest)) if digest else None

    def _keyed(self, name: str, keys: tuple[str, ...]) -> list[dict[Any, Row]]:
        tables = [self._table(run.results, name) for run in self._runs]
        return [
            {tuple(row[key] for key in keys): row for row in table.to_pylist()} if table else {} for table in tables
        ]

    def _routes(self) -> Iterator[str]:
        measured: list[dict[str, dict[str, tuple[str, float]]]] = [{}, {}]
        for run, routes in zip(self._runs, measured, strict=True):
            if table := self._table(run.results, "segments"):
                for row in (
                    table.group_by(["route", "record"], use_threads=False).aggregate([("end_km", "max")]).to_pylist()
                ):
                    routes.setdefault(row["route"], {})[row["record"]] = (
                        run.inputs.get(row["record"], ""),
                        row["end_km_max"],
                    )
        for route, old, new in _changes(*measured):
            old, new = old or {}, new or {}
            kinds = [_kind(before, after) for _, before, after in _changes(old, new)]
            counts = [
                f"{n} record{'s' * (n > 1)} {kind}"
                for kind in ("added", "removed", "changed")
                if (n := kinds.count(kind))
            ]
            before, after = (exact(round(sum(km for _, km in records.values()), 1)) for records in (old, new))
            yield f"{route}: {', '.join(counts)}, {before} → {after} km"

    def _settings(self) -> Iterator[str]:
        contents = [self._archive.objects.read(run.inputs[CONFIG]) for run in self._runs]
        old, new = (
            dict(_flattened(parse_yaml(data.decode(sniff_encoding(data)).lstrip("\ufeff")).data, ""))
            for data in contents
        )
        for key, before, after in _changes(old, new):
            yield f"{key}: {'not set' if before is None else before} → {'not set' if after is None else after}"

    def _verdicts(self) -> Iterator[str]:
        for (assessment, joint), old, new in _changes(*self._keyed("assessments", ("assessment", "joint"))):
            if old is None or new is None:
                yield f"{assessment}, {joint}: {_kind(old, new)}" + (
                    f", {new['verdict'] or 'no verdict'}" if new else ""
                )
                continue
            shown = [
                (label, style(old[column]), style(new[column]), unit)
                for label, column, style, unit in (
                    ("allowable ", "safe_allowable_km", km_down, " km"),
                    ("failure probability ", "failure_probability", probability_up, ""),
                    ("", "verdict", lambda verdict: verdict or "no verdict", ""),
                )
            ]
            parts = [f"{label}{before} → {after}{unit}" for label, before, after, unit in shown if before != after]
            yield f"{assessment}, {joint}: {', '.join(parts) or 'changed within the rounding'}"

    def _companions(self) -> Iterator[str]:
        for name, (keys, column, label) in _COMPANIONS.items():
            for key, old, new in _changes(*self._keyed(name, keys)):
                before, after = (factor_down(row[column]) if row else "none" for row in (old, new))
                verdicts = [row.get("verdict") or "no verdict" for row in (old, new) if row]
                yield f"{', '.join(key)}: {label} {before} → {after}" + (
                    ", " + " → ".join(verdicts) if len(set(verdicts)) > 1 else ""
                )

    def _tables(self) -> Iterator[str]:
        if names := [path.rpartition("/")[2] for path, _, _ in _changes(self._old.results, self._new.results)]:
            yield f"files that differ: {', '.join(names)}"


def _changes(old: Mapping[Any, Any], new: Mapping[Any, Any]) -> Iterator[tuple[Any, Any, Any]]:
    return ((key, old.get(key), new.get(key)) for key in {**old, **new} if old.get(key) != new.get(key))


def _kind(old: object, new: object) -> str:
    return "added" if old is None else "removed" if new is None else "changed"


def _files(old: Mapping[str, str], new: Mapping[str, str]) -> Iterator[str]:
    return (f"{path}: {_kind(before, after)}" for path, before, after in _changes(old, new))


def _flattened(data: Any, key: str) -> Iterator[tuple[str, Any]]:
    if isinstance(data, dict):
        for name, value in data.items():
            yield from _flattened(value, f"{key}.{name}" if key else name)
    elif isinstance(data, list):
        for number, value in enumerate(data, 1):
            yield from _flattened(value, f"{key}[{number}]")
    else:
        yield key, data
