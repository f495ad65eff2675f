"""The plan of one run, frozen at its start, so that every job sees the same config and the same files."""

import base64
import json
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict

from weldrel.atomic import write_atomically
from weldrel.hashing import bytes_hash, data_hash
from weldrel.study.folder import CONFIG, PLAN
from weldrel.study.inputs import InputFile, hashed, receipted

if TYPE_CHECKING:
    from weldrel.study.config.schema import Config


class ReadingRecipe(TypedDict):
    channel: str | int
    unit: str | None
    factor: float


class SignalRecipe(TypedDict):
    """`slope` is None where it is fitted to the tests of `strength`."""

    key: str
    gauges: list[tuple[str | int, float]]
    unit: str | None
    needs_strain: bool
    modulus_mpa: float
    slope: float | None
    strength: str | None


class Recipe(TypedDict):
    """All that counting a record depends on, as plain data. `key` only names the config's entry in messages."""

    key: str
    step_km: float
    format: dict[str, Any]
    time: ReadingRecipe | None
    sample_rate_hz: float | None
    speed: ReadingRecipe | None
    distance: ReadingRecipe | None
    speed_kmh: float | None
    despike_mpa: float | None
    lowpass_hz: float | None
    signals: list[SignalRecipe]


class CountTask(TypedDict):
    key: str
    record: str
    files: list[str]
    recipe: str
    exclude_km: list[list[float]]


@dataclass(frozen=True)
class Plan:
    """`counts` and `recipes` are by load case or axle measurement; `tables` maps the config's paths to files."""

    config_base64: str
    files: dict[str, InputFile]
    tables: dict[str, str]
    recipes: dict[str, Recipe]
    counts: dict[str, list[CountTask]]
    stage_keys: dict[str, str]
    software: dict[str, str]
    note: str

    @property
    def config_bytes(self) -> bytes:
        return base64.b64decode(self.config_base64)

    @cached_property
    def config(self) -> "Config":
        # Imported here: counting jobs do not need the schema.
        from weldrel.study.config.load import parse_config

        return parse_config(self.config_bytes)

    @cached_property
    def tasks(self) -> dict[str, CountTask]:
        return {task["key"]: task for tasks in self.counts.values() for task in tasks}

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
        write_atomically(root / PLAN, json.dumps(asdict(self)).encode("ascii"))

    @classmethod
    def load(cls, root: Path) -> "Plan":
        stored = json.loads((root / PLAN).read_bytes())
        return cls(**stored | {"files": {path: InputFile(**file) for path, file in stored["files"].items()}})


def route_source(label: str) -> str:
    return f"routes.{label}"


def axle_source(axle: str, stretch: str) -> str:
    return f"axles.{axle}.damage.measured.{stretch}"
