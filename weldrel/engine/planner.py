"""Making the plan: find the files, and key each piece of work by the content and settings that it uses."""

import base64
from collections.abc import Iterable
from pathlib import Path

from pydantic_core import to_jsonable_python

from weldrel.base.errors import InputError, Problems
from weldrel.base.hashing import bytes_hash, data_hash
from weldrel.base.listing import files_in
from weldrel.config.load import config_bytes, parse_as
from weldrel.config.overrides import Overrides, merged
from weldrel.config.schema import Config
from weldrel.engine import software
from weldrel.engine.inputs import InputFile, identify
from weldrel.engine.paths import find_records, find_table, locate, normalised
from weldrel.engine.plan import CountTask, Plan, Recipe
from weldrel.engine.recipes import Recording
from weldrel.engine.stage import Pipeline, Stage


def records_of(root: Path, recording: Recording, problems: Problems) -> list[str]:
    source, key, paths = recording.source, recording.recipe["key"], []
    for pattern in source.records or ():
        with problems.about(f"{key}.records"):
            paths += find_records(root, pattern)
    for exclusion in getattr(source, "exclude_km", ()):
        if paths and not any(_is_meant(exclusion.record, path) for path in paths):
            problems.add(f'{key}.exclude_km: "{exclusion.record}" is not one of the route\'s records.')
    return paths


def _is_meant(named: str | None, record: str) -> bool:
    return named is None or f"/{record}".endswith(f"/{normalised(named).lstrip('/')}")


def _members(root: Path, record: str) -> list[str]:
    path = locate(root, record)
    if not (path.is_dir() or path.is_file()):
        raise InputError(f"{record} is not a regular file.")
    return [f"{record}/{file.name}" for file in files_in(path)] if path.is_dir() else [record]


def make_plan(root: Path, pipeline: Pipeline, overrides: Overrides = (), note: str = "") -> tuple[Plan, Config]:
    on_disk = config_bytes(root)
    content = merged(on_disk, overrides) if overrides else on_disk
    config = parse_as(pipeline.config_model, content, content != on_disk)
    views = {stage.name: stage.view(config) for stage in pipeline.stages if stage.is_wanted(config)}
    problems, tables = Problems(), dict[str, str]()
    for key, path in (named for name, view in views.items() for named in pipeline[name].files(view)):
        with problems.about(key):
            tables |= {path: find_table(root, path)} if path else {}
    recordings = {name: list(pipeline[name].recordings(view)) for name, view in views.items()}
    found = [(each, records_of(root, each, problems)) for name in views for each in recordings[name]]
    problems.raise_any()
    members = {record: _members(root, record) for _, paths in found for record in paths}
    raw = {path for paths in members.values() for path in paths} - set(tables.values())
    files = identify(root, {path for paths in members.values() for path in paths} | set(tables.values()), raw)
    tokens = {path: files[file].token for path, file in tables.items()}

    tasks = []
    for recording, paths in found:
        numerics = _recipe_hash(recording.recipe, config, tokens)
        tasks += [_task(record, members[record], recording, numerics, files) for record in paths]
    keys: dict[str, str] = {}
    for name, view in views.items():
        stage, counted = pipeline[name], {recording.recipe["key"] for recording in recordings[name]}
        used = [
            [bytes_hash(content), {path: file.token for path, file in files.items()}]
            if stage.whole_study
            else _settings(stage, config),
            [[tables[path], tokens[path]] for _, path in stage.files(view) if path],
            [task for task in tasks if task["recipe"] in counted],
            [keys.get(earlier.name) for earlier in pipeline.before(stage)],
        ]
        keys[name] = data_hash([used, software.versions()])
    plan = Plan(
        config_base64=base64.b64encode(content).decode(),
        config_on_disk=bytes_hash(on_disk),
        files=files,
        tables=tables,
        recipes={recording.recipe["key"]: recording.recipe for recording, _ in found},
        tasks=tasks,
        stage_keys=keys,
        hash_only=sorted(raw) if config.archive.inputs == "hash" else [],
        software=software.versions(),
        note=note,
    )
    return plan, config


def _settings(stage: Stage, config: Config) -> object:
    """Of a load case, also which keys were given: it takes the others from its route."""

    def dumped(key: str) -> object:
        value: object = config
        for part in key.split("."):
            value = getattr(value, part)
        return to_jsonable_python([value, config.cases] if key == "routes" else value)

    return {key: dumped(key) for key in stage.keys}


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
    record: str, members: Iterable[str], recording: Recording, numerics: str, files: dict[str, InputFile]
) -> CountTask:
    exclusions = getattr(recording.source, "exclude_km", ())
    excluded = [[item.start_km, item.end_km] for item in exclusions if _is_meant(item.record, record)]
    # A file's suffix can choose its reader, and a folder's file names are channel names.
    content = [[files[path].token, path.removeprefix(record) or Path(path).suffix.lower()] for path in members]
    return CountTask(
        key=data_hash([numerics, content, excluded])[:32],
        record=record,
        files=list(members),
        recipe=recording.recipe["key"],
        signals=["all"],
        exclude_km=excluded,
    )
