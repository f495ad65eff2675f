"""The plan of one run, frozen at its start, so that every job sees the same config and the same files."""

import base64
import json
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypedDict

from weldrel.base.files import bytes_hash, data_hash, write_atomically
from weldrel.io.spreadsheets.settings import Setting
from weldrel.store.folder import CONFIG, PLAN
from weldrel.store.inputs import InputFile, hashed, receipted


class ReadingRecipe(TypedDict):
    """A channel of time, speed or position."""

    channel: str | int
    unit: str | None
    factor: float


class SignalRecipe(TypedDict):
    """A stress as a weighted sum of gauges. `slope` is None where it is fitted to the tests of `strength`."""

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
    """With no distance at hand, a record is counted in steps of time, which `trips` lays on the line."""
    return not (recipe["speed"] or recipe["distance"] or recipe["speed_kmh"])


class ExclusionRecipe(TypedDict):
    """An entry of `exclude_km`."""

    start_km: float | None
    end_km: float | None
    posts: bool
    record: str | None
    trip: str | None
    joint: str | None
    track: int


class TripRecipe(TypedDict):
    """All that joining records into trips depends on, beyond their counts.

    `motion` says how to read a second file, and `offset_s` moves its clock. `start` is an ISO date. A record under
    `shortest_km` cannot be a trip of its own. `run_sheet` is a path and how to read it. `folder` is where the cache
    keeps trips of these gauges and units.
    """

    motion: MotionRecipe | None
    offset_s: float
    start: str | None
    time_zone: str | None
    exclusions: list[ExclusionRecipe]
    run_sheet: tuple[str, dict[str, Any]] | None
    shortest_km: float
    folder: str


class CountTask(TypedDict):
    """One record to count.

    `key` stands for the record's bytes and how they are read; `signals` has a key for each of the recipe's.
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


class TripBatch(TypedDict):
    """One job of the rule `trips`: of a recipe's trips, every one whose number leaves `share` over `shares`."""

    recipe: str
    share: int
    shares: int
    due: bool


class Due(TypedDict):
    """Why a stage must run, if it must.

    Then it has a `receipt` to write. `after` are the receipts that it waits for.
    """

    why: str | None
    receipt: str | None
    after: list[str]


@dataclass(frozen=True)
class Plan:
    """What one run reads, and what it has to do.

    `tables` maps the config's paths to files. The last three fields are filled in by the schedule.
    `motion` holds, by recipe and trip, each motion record with its files.

    The config is the one with its overrides; `config_on_disk` is the hash of `config.yaml` itself.
    `gauge_list` is that table as it was read, so that no job reads it again to know the joints.
    """

    config_base64: str
    config_on_disk: str
    gauge_list: list[Setting]
    files: dict[str, InputFile]
    tables: dict[str, str]
    recipes: dict[str, Recipe]
    trip_recipes: dict[str, TripRecipe]
    tasks: list[CountTask]
    motion: dict[str, dict[str, dict[str, list[str]]]]
    trip_keys: dict[str, str]
    stage_keys: dict[str, str]
    hash_only: list[str]
    software: dict[str, str]
    note: str
    batches: dict[str, Batch] = field(default_factory=dict)
    trip_batches: dict[str, TripBatch] = field(default_factory=dict)
    due: dict[str, Due] = field(default_factory=dict)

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

    def save(self, root: Path) -> None:
        stored = {name: getattr(self, name) for name in self.__dataclass_fields__}
        write_atomically(root / PLAN, json.dumps(stored, default=vars).encode("ascii"))

    @classmethod
    def load(cls, root: Path) -> "Plan":
        stored = json.loads((root / PLAN).read_bytes())
        return cls(**stored | {"files": {path: InputFile(**file) for path, file in stored["files"].items()}})


@dataclass(frozen=True)
class BatchJob:
    """What a job of `count` or `trips` is given. It knows the config only through the plan's recipes."""

    root: Path
    plan: Plan
    batch: str
    threads: int
