"""Making the plan: find the files, and key each piece of work by the content and settings that it uses."""

import base64
from pathlib import Path

from pydantic_core import to_jsonable_python

from weldrel.base.errors import Problems
from weldrel.base.hashing import bytes_hash, data_hash
from weldrel.config.load import config_bytes, parse_as
from weldrel.config.overrides import Overrides, merged
from weldrel.config.schema import Config
from weldrel.engine import software
from weldrel.engine.inputs import identify
from weldrel.engine.paths import find_table
from weldrel.engine.plan import Plan
from weldrel.engine.stage import Pipeline, Stage
from weldrel.engine.tasks import files_of, members_of, tasks_of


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
    found = [(each, files_of(root, each, problems)) for name in views for each in recordings[name]]
    problems.raise_any()
    members = {record: members_of(root, record) for _, held in found for record in held.paths}
    raw = {path for paths in members.values() for path in paths} - set(tables.values())
    files = identify(root, {path for paths in members.values() for path in paths} | set(tables.values()), raw)
    tokens = {path: files[file].token for path, file in tables.items()}

    tasks = [task for recording, held in found for task in tasks_of(recording, held, members, files, config, tokens)]
    motion = {
        recording.recipe["key"]: {trip: {path: members[path] for path in paths} for trip, paths in held.motion.items()}
        for recording, held in found
    }
    moving = {
        key: [[path, files[path].token] for records in trips.values() for paths in records.values() for path in paths]
        for key, trips in motion.items()
    }
    keys: dict[str, str] = {}
    for name, view in views.items():
        stage, counted = pipeline[name], {recording.recipe["key"] for recording in recordings[name]}
        used = [
            [bytes_hash(content), {path: file.token for path, file in files.items()}]
            if stage.whole_study
            else _settings(stage, config),
            [[tables[path], tokens[path]] for _, path in stage.files(view) if path],
            [task for task in tasks if task["recipe"] in counted],
            [moving[key] for key in sorted(counted)],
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
        motion=motion,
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
