"""From a recording in the config to its files, and to a counting task for each record."""

import glob
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from weldrel.base.errors import InputError, Problems
from weldrel.base.files import companion_of, data_hash, files_in
from weldrel.config.routes import Load
from weldrel.config.schema import Config
from weldrel.store import software
from weldrel.store.inputs import InputFile
from weldrel.store.paths import find_records, is_meant, locate, locate_text
from weldrel.store.plan import CountTask, ExclusionRecipe, Recipe, SignalRecipe, is_by_time
from weldrel.workflow.recipes import Recording


@dataclass
class FoundFiles:
    """Records and motion files, by trip folder. With no `trips` in the config, that folder is ""."""

    records: dict[str, list[str]] = field(default_factory=dict)
    motion: dict[str, list[str]] = field(default_factory=dict)

    @property
    def paths(self) -> list[str]:
        return [path for paths in (*self.records.values(), *self.motion.values()) for path in paths]


def files_of(root: Path, recording: Recording, problems: Problems) -> FoundFiles:
    """Find a recording's records and motion files."""
    source = recording.source
    key = recording.recipe["key"]
    found = FoundFiles()
    load = source if isinstance(source, Load) else Load()
    for trip in _trip_folders(root, load, key, problems):
        if load.motion:
            with problems.about(f"{key}.motion.file"):
                found.motion[trip] = _inside(root, trip, load.motion.file)
        for pattern in source.records or ():
            with problems.about(f"{key}.records"):
                paths = [path for path in _inside(root, trip, pattern) if path not in found.motion.get(trip, ())]
                found.records.setdefault(trip, []).extend(paths or _inside(root, trip, pattern))
    for exclusion in load.exclude_km:
        if found.paths and not any(is_meant(exclusion.record, path) for path in found.paths):
            problems.add(f'{key}.exclude_km: "{exclusion.record}" is not one of the route\'s records.')
    return found


def _trip_folders(root: Path, load: Load, key: str, problems: Problems) -> list[str]:
    folders = []
    for pattern in load.trips or ():
        with problems.about(f"{key}.trips"):
            if not (matches := [path for path in find_records(root, pattern) if locate(root, path).is_dir()]):
                raise InputError(f"{pattern} matches no folder. Files go under records.")
            folders += matches
    return list(dict.fromkeys(folders)) if load.trips else [""]


def _inside(root: Path, folder: str, pattern: str) -> list[str]:
    if not folder:
        return find_records(root, pattern)
    is_literal = locate(root, f"{folder}/{pattern}").exists()
    return find_records(root, f"{folder if is_literal else glob.escape(folder)}/{pattern}")


def members_of(root: Path, record: str) -> list[str]:
    """List the files that a record consists of: itself, a pair, or all in its folder."""
    if not record.lower().endswith((".dat", ".hdr")) and os.path.isfile(locate_text(root, record)):
        return [record]
    path = locate(root, record)
    if path.is_file():
        return [record, *([record.removesuffix(path.suffix) + other.suffix] if (other := companion_of(path)) else [])]
    if not path.is_dir():
        raise InputError(f"{record} is not a regular file.")
    return [f"{record}/{file.name}" for file in files_in(path)]


def tasks_of(
    recording: Recording,
    found: FoundFiles,
    members: Mapping[str, list[str]],
    files: Mapping[str, InputFile],
    config: Config,
    tokens: Mapping[str, str],
) -> list[CountTask]:
    """Make a task for each record. Keys hold no names, so renaming a file, a route or a joint counts nothing again."""
    recipe = recording.recipe
    tasks = []
    numerics = data_hash([{**recipe, "key": None, "signals": None}, software.counting_version()])
    signals = [_signal_key(signal, recipe, config, tokens) for signal in recipe["signals"]]
    exclusions = [item for item in recording.trip_recipe["exclusions"] if is_known_when_counting(item, recipe)]
    for trip, record in ((trip, record) for trip, records in found.records.items() for record in records):
        # A file's suffix can choose its reader, and a folder's file names are channel names.
        content = [
            [
                files[path].token,
                path.removeprefix(record) if path.startswith(f"{record}/") else os.path.splitext(path)[1].lower(),
            ]
            for path in members[record]
        ]
        task = CountTask(
            key=data_hash([numerics, content])[:32],
            record=record,
            trip=trip,
            files=members[record],
            recipe=recipe["key"],
            signals=signals,
            exclude_km={},
        )
        if meant := [item for item in exclusions if is_meant(item["record"], record)]:
            task = excluding(
                task,
                [
                    [[item["start_km"] or 0.0, item["end_km"] or 0.0] for item in meant if is_for(item, signal)]
                    for signal in recipe["signals"]
                ],
            )
        tasks.append(task)
    return tasks


def _signal_key(signal: SignalRecipe, recipe: Recipe, config: Config, tokens: Mapping[str, str]) -> str:
    """Hash what a signal's count depends on. A mere scale is left out, unless a repair has a threshold in MPa."""
    strength = config.strengths[signal["strength"]] if signal["strength"] else None
    fit = strength and [
        tokens[str(strength.tests)],
        strength.model_dump(mode="json", exclude={"tests", "design_curve", "miner", "stress_limit"}),
        software.fitting_version(),
    ]
    counted: object = {**signal, "key": None, "strength": None, "part_of": None}
    if "despike_mpa" not in recipe["repairs"]:
        several = [signal["gauges"], signal["unit"], signal["modulus_mpa"], signal["needs_strain"]]
        counted = [signal["slope"], several if len(signal["gauges"]) > 1 else signal["gauges"][0][0]]
    return data_hash([counted, fit])[:16]


def is_known_when_counting(exclusion: ExclusionRecipe, recipe: Recipe) -> bool:
    """Tell whether an exclusion can act on a record alone. The others need its trip or the line."""
    return exclusion["start_km"] is not None and not (exclusion["posts"] or exclusion["trip"] or is_by_time(recipe))


def is_for(exclusion: ExclusionRecipe, signal: SignalRecipe) -> bool:
    """Tell whether an exclusion applies to a signal. That of a joint also applies to the levels of its gauges."""
    return exclusion["joint"] is None or f"joints.{exclusion['joint']}" in (signal["key"], *signal["part_of"])


def excluding(task: CountTask, stretches: list[list[list[float]]]) -> CountTask:
    """Return the task that also leaves out these stretches of each signal."""
    signals = []
    excluded = {}
    for key, more in zip(task["signals"], stretches, strict=True):
        signals.append(data_hash([key, more])[:16] if more else key)
        if together := [*task["exclude_km"].get(key, ()), *more]:
            excluded[signals[-1]] = together
    return task | {"signals": signals, "exclude_km": excluded}
