"""Making the plan: find the files, and key each piece of work by the content and settings that it uses."""

import base64
from pathlib import Path

from weldrel.base.errors import Problems
from weldrel.base.files import bytes_hash, data_hash
from weldrel.config.load import config_bytes, parse_as
from weldrel.config.overrides import Overrides, merged
from weldrel.config.schema import Config
from weldrel.config.views import dumped
from weldrel.store import software
from weldrel.store.inputs import identify, require_unchanged
from weldrel.store.paths import find_table
from weldrel.store.plan import Plan
from weldrel.workflow.gauge_list import GaugeList
from weldrel.workflow.stage import Pipeline
from weldrel.workflow.tasks import files_of, members_of, tasks_of


def make_plan(root: Path, pipeline: Pipeline, overrides: Overrides = (), note: str = "") -> tuple[Plan, Config]:
    """Read the config, find and identify every file that it names, and give each record and stage its key."""
    on_disk = config_bytes(root)
    content = merged(on_disk, overrides) if overrides else on_disk
    gauge_list = GaugeList(root)
    config = parse_as(content, gauge_list.read, content != on_disk)
    stages = [stage for stage in pipeline.stages if stage.is_wanted(config)]
    problems = Problems()
    tables: dict[str, str] = {}
    for key, path in dict.fromkeys(named for stage in stages for named in stage.files(config)):
        with problems.about(key):
            tables |= {path: find_table(root, path)} if path else {}
    recordings = {each.recipe["key"]: each for stage in stages for each in stage.recordings(config)}
    found = {key: files_of(root, recording, problems) for key, recording in recordings.items()}
    problems.raise_any()

    members = {record: members_of(root, record) for held in found.values() for record in held.paths}
    raw = {path for paths in members.values() for path in paths} - set(tables.values())
    files = identify(root, raw | set(tables.values()), raw)
    if gauge_list.file:
        require_unchanged(root, gauge_list.file)
    tokens = {path: files[file].token for path, file in tables.items()}
    tasks = {key: tasks_of(recordings[key], held, members, files, config, tokens) for key, held in found.items()}
    motion = {
        key: {trip: {path: members[path] for path in paths} for trip, paths in held.motion.items()}
        for key, held in found.items()
    }
    trip_keys = {}
    for key, recording in recordings.items():
        logs = [
            [path, files[path].token] for of_trip in motion[key].values() for log in of_trip.values() for path in log
        ]
        sheet = recording.trip_recipe["run_sheet"]
        trip_keys[key] = data_hash([recording.trip_recipe, tasks[key], logs, sheet and tokens[sheet[0]]])[:16]

    keys: dict[str, str] = {}
    for stage in stages:
        if stage.whole_study:
            settings: object = [bytes_hash(content), {path: file.token for path, file in files.items()}]
        else:
            settings = dumped(stage.view(config))
        used = [
            settings,
            [[tables[path], tokens[path]] for _, path in stage.files(config) if path],
            [trip_keys[recording.recipe["key"]] for recording in stage.recordings(config)],
            [keys.get(earlier.name) for earlier in pipeline.before(stage)],
        ]
        keys[stage.name] = data_hash([used, software.versions()])

    plan = Plan(
        config_base64=base64.b64encode(content).decode(),
        config_on_disk=bytes_hash(on_disk),
        gauge_list=gauge_list.settings,
        files=files,
        tables=tables,
        recipes={key: recording.recipe for key, recording in recordings.items()},
        trip_recipes={key: recording.trip_recipe for key, recording in recordings.items()},
        tasks=[task for own in tasks.values() for task in own],
        motion=motion,
        trip_keys=trip_keys,
        stage_keys=keys,
        hash_only=sorted(raw) if config.archive.inputs == "hash" else [],
        software=software.versions(),
        note=note,
    )
    return plan, config
