"""Making the plan: find the files, and key each piece of work by the content and settings that it uses."""

import base64
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from weldrel.errors import InputError, Problems
from weldrel.hashing import bytes_hash, data_hash
from weldrel.listing import files_in
from weldrel.study import software
from weldrel.study.config.base import Recorded
from weldrel.study.config.load import read_config
from weldrel.study.config.schema import Config
from weldrel.study.inputs import InputFile, identify
from weldrel.study.paths import find_file, find_records, locate, normalised
from weldrel.study.plan import CountTask, Plan, Recipe
from weldrel.study.recipes import recorded_sources

# The sections of the config that each stage reads. A stage's files are those named in its sections.
_SETTINGS: dict[str, dict[str, Any]] = {
    "strengths": {"strengths": True, "reliability": {"confidence"}},
    "segments": {"joints": True, "routes": True, "reliability": {"segment_km", "step_km"}},
    "loads": {"joints": True, "routes": True, "reliability": {"segment_km", "step_km", "confidence"}},
    "assess": {
        "strengths": True,
        "joints": True,
        "routes": True,
        "assessments": True,
        "fleet": True,
        "reliability": True,
    },
    "psn": {"psn": True},
    "axles": {"axles": True, "reliability": {"step_km"}},
    "toughness": {"toughness": True},
}


def named_tables(config: Config) -> Iterator[tuple[str, str]]:
    """Every input that is not a record: its key in the config, and its path."""
    named = [(f"strengths.{name}.tests", strength.tests) for name, strength in config.strengths.items()]
    for label, case in config.cases.items():
        named += [(f"routes.{label}.damages", case.damages), (f"routes.{label}.histograms", case.histograms)]
    named += [("fleet", config.fleet.ledger if config.fleet else None)]
    named += [(f"psn.{name}.tests", psn.tests) for name, psn in config.psn.items()]
    for name, axle in config.axles.items():
        if axle.damage:
            named += [(f"axles.{name}.damage.line", axle.damage.line)]
            stretches = axle.damage.measured.items()
            named += [(f"axles.{name}.damage.measured.{label}.histogram", part.histogram) for label, part in stretches]
    named += [
        (f"toughness.{name}.scatter", item.scatter.tests) for name, item in config.toughness.items() if item.scatter
    ]
    return ((key, path) for key, path in named if path)


def find_inputs(root: Path, config: Config, problems: Problems) -> tuple[dict[str, str], dict[str, list[str]]]:
    """The tables' files by configured path, and the records by source. What is missing goes to `problems`."""
    tables, records = {}, {}
    for key, path in named_tables(config):
        with problems.about(key):
            if not locate(root, found := find_file(root, path)).is_file():
                raise InputError(f"{found} is not a file.")
            tables[path] = found
    for source, recipe in recorded_sources(config):
        paths: list[str] = []
        for pattern in source.records or ():
            with problems.about(f"{recipe['key']}.records"):
                paths += find_records(root, pattern)
        records[recipe["key"]] = paths
        for exclusion in getattr(source, "exclude_km", ()):
            if paths and not any(_is_meant(exclusion.record, path) for path in paths):
                problems.add(f'{recipe["key"]}.exclude_km: "{exclusion.record}" is not one of the route\'s records.')
    return tables, records


def _is_meant(named: str | None, record: str) -> bool:
    return named is None or f"/{record}".endswith(f"/{normalised(named).lstrip('/')}")


def _members(root: Path, record: str) -> list[str]:
    path = locate(root, record)
    if not (path.is_dir() or path.is_file()):
        raise InputError(f"{record} is not a regular file.")
    return [f"{record}/{file.name}" for file in files_in(path)] if path.is_dir() else [record]


def make_plan(root: Path, note: str = "") -> Plan:
    config, content = read_config(root)
    problems = Problems()
    tables, records = find_inputs(root, config, problems)
    problems.raise_any()
    members = {record: _members(root, record) for paths in records.values() for record in paths}
    raw = {path for paths in members.values() for path in paths}
    files = identify(root, raw | set(tables.values()), deferrable=raw - set(tables.values()))

    recipes, counts = {}, {}
    for source, recipe in recorded_sources(config):
        recipes[recipe["key"]] = recipe
        numerics = _recipe_hash(recipe, config, {path: files[found].token for path, found in tables.items()})
        counts[recipe["key"]] = [
            _task(record, members[record], source, recipe, numerics, files) for record in records[recipe["key"]]
        ]

    everything = [bytes_hash(content), {path: file.token for path, file in files.items()}, software.versions()]
    stage_keys = {"report": data_hash(everything)}
    for stage, sections in _SETTINGS.items():
        if getattr(config, stage if stage in Config.model_fields else "strengths"):
            tokens = [
                files[tables[path]].token for key, path in named_tables(config) if key.partition(".")[0] in sections
            ]
            tasks = [tasks for key, tasks in counts.items() if key.partition(".")[0] in sections]
            stage_keys[stage] = data_hash(
                [config.model_dump(mode="json", include=sections), tokens, tasks, software.versions()]
            )
    plan = Plan(
        base64.b64encode(content).decode(), files, tables, recipes, counts, stage_keys, software.versions(), note
    )
    vars(plan)["config"] = config
    return plan


def _recipe_hash(recipe: Recipe, config: Config, tokens: dict[str, str]) -> str:
    """Without names, so that renaming a route or a joint counts nothing again."""
    signals = []
    for signal in recipe["signals"]:
        strength = config.strengths[signal["strength"]] if signal["strength"] else None
        fit = strength and [
            tokens[str(strength.tests)],
            strength.model_dump(mode="json", exclude={"tests", "design_curve"}),
        ]
        signals.append({**signal, "key": None, "strength": fit and [fit, software.fitting_version()]})
    return data_hash([{**recipe, "key": None, "signals": signals}, software.counting_version()])


def _task(
    record: str, members: list[str], source: Recorded, recipe: Recipe, numerics: str, files: dict[str, InputFile]
) -> CountTask:
    excluded = [
        [item.start_km, item.end_km] for item in getattr(source, "exclude_km", ()) if _is_meant(item.record, record)
    ]
    # A file's suffix can choose its reader, and a folder's file names are channel names.
    content = [[files[path].token, path.removeprefix(record) or Path(path).suffix.lower()] for path in members]
    key = data_hash([numerics, content, excluded])[:32]
    return CountTask(key=key, record=record, files=members, recipe=recipe["key"], exclude_km=excluded)
