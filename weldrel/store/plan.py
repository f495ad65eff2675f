"""The plan of one run, frozen at its start, so that every job sees the same config and the same files."""

import base64
import json
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypedDict
from uuid import uuid4

from weldrel.base.files import bytes_hash, data_hash, write_atomically
from weldrel.io.spreadsheets.settings import Setting
from weldrel.store.folder import CONFIG, PLAN, PLAN_ID
from weldrel.store.inputs import InputFile, hashed, with_known_hash


class ReadingRecipe(TypedDict):
    """A channel of time, speed or position."""

    channel: str | int
    unit: str | None
    factor: float


class SignalRecipe(TypedDict):
    """A stress as a weighted sum of gauges. `slope` is None where it is fitted to the tests of `strength`.

    Each gauge of a sum is also a signal by itself, for its level. `part_of` then has the keys of those sums.
    """

    key: str
    gauges: list[tuple[str | int, float]]
    factor: float
    unit: str | None
    needs_strain: bool
    modulus_mpa: float
    slope: float | None
    strength: str | None
    part_of: list[str]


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


def stresses_of(recipe: Recipe) -> range:
    """Return the numbers of the signals that are assessed. The gauges of sums follow them."""
    return range(sum(not signal["part_of"] for signal in recipe["signals"]))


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
    exclude_stands: bool
    has_sound_gauges: bool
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
    """The records of one counting job, by their numbers in `Plan.tasks`. One that is not new has run before."""

    tasks: list[int]
    is_new: bool


class TripBatch(TypedDict):
    """One job of the rule `trips`. Of a recipe's trips, it takes number `share` and then every `shares`-th."""

    recipe: str
    share: int
    shares: int
    is_new: bool


@dataclass(frozen=True)
class Plan:
    """What one run reads: the config, every file that it names, and how the records are to be counted."""

    config_base64: str
    """The config with its overrides."""
    config_on_disk: str
    """The hash of `config.yaml` itself."""
    gauge_list: list[Setting]
    """That table as it was read, so that no job reads it again to know the joints."""
    files: dict[str, InputFile]
    tables: dict[str, str]
    """For each table or picture as the config spells it, its name in `files`."""
    recipes: dict[str, Recipe]
    trip_recipes: dict[str, TripRecipe]
    tasks: list[CountTask]
    motion: dict[str, dict[str, dict[str, list[str]]]]
    """By recipe and trip, each motion record with its files."""
    trip_keys: dict[str, str]
    """By recipe, a hash of all that its trips depend on."""
    hash_only: list[str]
    """The files of which the archive keeps only the hash."""
    software: dict[str, str]
    note: str
    id: str = field(default_factory=lambda: uuid4().hex)
    batches: dict[str, Batch] = field(default_factory=dict)
    trip_batches: dict[str, TripBatch] = field(default_factory=dict)
    forced: list[str] = field(default_factory=list)
    """Which of the rules `count` and `trips` must ignore the cache."""

    @property
    def config_bytes(self) -> bytes:
        return base64.b64decode(self.config_base64)

    @cached_property
    def tasks_by_recipe(self) -> dict[str, list[CountTask]]:
        found: dict[str, list[CountTask]] = {key: [] for key in self.recipes}
        for task in self.tasks:
            found[task["recipe"]].append(task)
        return found

    @property
    def new_batches(self) -> list[str]:
        return [name for name, batch in self.batches.items() if batch["is_new"]]

    def tasks_in(self, batch: str) -> list[CountTask]:
        return [self.tasks[number] for number in self.batches[batch]["tasks"]]

    def files_of(self, recipe: str) -> list[str]:
        """Return the files of a recipe's records and motion logs. There are none if the plan has no such recipe."""
        paths = [path for task in self.tasks_by_recipe.get(recipe, ()) for path in task["files"]]
        for logs in self.motion.get(recipe, {}).values():
            for files in logs.values():
                paths += files
        return paths

    def bytes_of(self, task: CountTask) -> int:
        return sum(self.files[path].size for path in task["files"])

    def with_hashes(self, root: Path) -> "Plan":
        """Add the hashes that jobs have computed since the plan was made."""
        return replace(self, files={path: with_known_hash(root, file) for path, file in self.files.items()})

    def input_hashes(self, root: Path) -> dict[str, str]:
        """Return the SHA-256 of the config and of every file, computing any that is still unknown."""
        files = {path: str(hashed(root, file).sha256) for path, file in self.files.items()}
        return {CONFIG: bytes_hash(self.config_bytes)} | files

    def fingerprint(self, root: Path) -> str:
        """Return one hash of the config, every input and the software."""
        return data_hash([self.input_hashes(root), self.software])

    def save(self, root: Path) -> None:
        stored = {name: getattr(self, name) for name in self.__dataclass_fields__}
        write_atomically(root / PLAN_ID, self.id.encode())
        write_atomically(root / PLAN, json.dumps(stored, default=vars).encode("ascii"))

    @classmethod
    def load(cls, root: Path) -> "Plan":
        stored = json.loads((root / PLAN).read_bytes())
        stored["files"] = {path: InputFile(**file) for path, file in stored["files"].items()}
        return cls(**stored)

    def is_latest(self, root: Path) -> bool:
        """Tell whether no other run has started since this plan was saved."""
        return (root / PLAN_ID).read_bytes() == self.id.encode()


@dataclass(frozen=True)
class BatchJob:
    """What a job of `count` or `trips` is given. It knows the config only through the plan's recipes."""

    root: Path
    plan: Plan
    batch: str
    threads: int
    log: list[str] = field(default_factory=list)
    """The lines of the job's log."""
