"""The plan of one run, frozen at its start, so that every job sees the same config and the same files."""

import base64
import json
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypedDict

from weldrel.base.atomic import write_atomically
from weldrel.base.hashing import bytes_hash, data_hash
from weldrel.engine.folder import CONFIG, PLAN
from weldrel.engine.inputs import InputFile, hashed, receipted


class ReadingRecipe(TypedDict):
    channel: str | int
    unit: str | None
    factor: float


class SignalRecipe(TypedDict):
    """`slope` is None where it is fitted to the tests of `strength`."""

    key: str
    gauges: list[tuple[str | int, float]]
    factor: float
    unit: str | None
    needs_strain: bool
    modulus_mpa: float
    slope: float | None
    strength: str | None


class MotionRecipe(TypedDict):
    """How a file tells time and place. `key` only names the config's entry in messages. `pulses` scale to km."""

    key: str
    format: dict[str, Any]
    time: ReadingRecipe | None
    sample_rate_hz: float | None
    speed: ReadingRecipe | None
    distance: ReadingRecipe | None
    pulses: ReadingRecipe | None
    latitude: str | int | None
    longitude: str | int | None


class Recipe(MotionRecipe):
    """All that counting a record depends on, as plain data. `repairs` holds those that are set."""

    step_km: float
    speed_kmh: float | None
    repairs: dict[str, Any]
    signals: list[SignalRecipe]


def is_by_time(recipe: Recipe) -> bool:
    """With no distance at hand, a record is counted in steps of time, which `segments` lays on the line."""
    return not (recipe["speed"] or recipe["distance"] or recipe["speed_kmh"])


class CountTask(TypedDict):
    """`key` stands for the record's bytes and how they are read; `signals` has a key for each of the recipe's.

    `exclude_km` goes by those keys. `trip` is the folder, where the config names trips.
    """

    key: str
    record: str
    trip: str
    files: list[str]
    recipe: str
    signals: list[str]
    exclude_km: dict[str, list[list[float]]]


class Batch(TypedDict):
    """The records of one counting job, by their place in `Plan.tasks`. One that is not `due` runs only if forced."""

    tasks: list[int]
    due: bool


class Step(TypedDict):
    """One rule's files, and why it is due."""

    inputs: list[str]
    outputs: list[str]
    why: str | None


@dataclass(frozen=True)
class Plan:
    """`tables` maps the config's paths to files. `batches` and `steps` are filled in by the schedule.

    `motion` holds, by recipe and trip, each motion record with its files.

    The config is the one with its overrides; `config_on_disk` is the hash of `config.yaml` itself.
    """

    config_base64: str
    config_on_disk: str
    files: dict[str, InputFile]
    tables: dict[str, str]
    recipes: dict[str, Recipe]
    tasks: list[CountTask]
    motion: dict[str, dict[str, dict[str, list[str]]]]
    stage_keys: dict[str, str]
    hash_only: list[str]
    software: dict[str, str]
    note: str
    batches: dict[str, Batch] = field(default_factory=dict)
    steps: dict[str, Step] = field(default_factory=dict)

    @property
    def config_bytes(self) -> bytes:
        return base64.b64decode(self.config_base64)

    @cached_property
    def tasks_by_recipe(self) -> dict[str, list[CountTask]]:
        found: dict[str, list[CountTask]] = {key: [] for key in self.recipes}
        for task in self.tasks:
            found[task["recipe"]].append(task)
        return found

    def motion_files(self, recipe: str) -> list[str]:
        return [path for records in self.motion[recipe].values() for files in records.values() for path in files]

    def bytes_of(self, task: CountTask) -> int:
        return sum(self.files[path].size for path in task["files"])

    def with_hashes(self, root: Path) -> "Plan":
        """With the hashes that jobs have computed since the plan was made."""
        return replace(self, files={path: receipted(root, file) for path, file in self.files.items()})

    def input_hashes(self, root: Path) -> dict[str, str]:
        files = {path: str(hashed(root, file).sha256) for path, file in self.files.items()}
        return {CONFIG: bytes_hash(self.config_bytes)} | files

    def fingerprint(self, root: Path) -> str:
        """One hash of the config, every input and the software."""
        return data_hash([self.input_hashes(root), self.software])

    def save(self, root: Path, path: str | None = None) -> None:
        stored = {name: getattr(self, name) for name in self.__dataclass_fields__}
        write_atomically(root / (path or PLAN), json.dumps(stored, default=vars).encode("ascii"))

    @classmethod
    def load(cls, root: Path, path: str | None = None) -> "Plan":
        stored = json.loads((root / (path or PLAN)).read_bytes())
        return cls(**stored | {"files": {path: InputFile(**file) for path, file in stored["files"].items()}})
