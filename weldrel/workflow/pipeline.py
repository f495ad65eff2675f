"""The registered stages, given to the engine."""

import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

from weldrel.base.errors import InputError, suggestion
from weldrel.config.load import parse_as
from weldrel.config.overrides import Overrides
from weldrel.config.schema import Config
from weldrel.io.spreadsheets.settings import Setting
from weldrel.stages import STAGES
from weldrel.store.archive.record import current_run
from weldrel.store.archive.set_aside import set_aside_results
from weldrel.store.folder import table_path
from weldrel.store.plan import Plan
from weldrel.tables.registry import TABLES
from weldrel.workflow.planner import make_plan
from weldrel.workflow.schedule import scheduled
from weldrel.workflow.stage import Pipeline


def _set_aside_and_say(root: Path, paths: Sequence[str]) -> None:
    if notice := set_aside_results(root, paths):
        print(notice, file=sys.stderr)


PIPELINE = Pipeline([import_module(f"weldrel.stages.{name}").STAGE for name in STAGES], _set_aside_and_say)


def parse_config(content: bytes, listed: Sequence[Setting] = ()) -> Config:
    """`listed` is its gauge list, as a plan or an archived run holds it."""
    return parse_as(content, lambda _: listed)


def schedule(root: Path, plan: Plan, config: Config, cores: int = 1) -> Plan:
    return scheduled(root, PIPELINE, plan, config, cores, archived=current_run(root, plan) is not None)


def plan_run(root: Path, overrides: Overrides = (), cores: int = 1) -> tuple[Plan, Config]:
    plan, config = make_plan(root, PIPELINE, overrides)
    return schedule(root, plan, config, cores), config


def is_current(root: Path) -> bool:
    try:
        return current_run(root, make_plan(root, PIPELINE)[0]) is not None
    except InputError:
        return False


def read_result(root: Path, name: str) -> Any:
    """As an Arrow table."""
    import pyarrow as pa

    from weldrel.tables.table import from_bytes

    if name not in (known := TABLES):
        raise InputError(f'there is no table "{name}".{suggestion(name, known)} The tables are {", ".join(known)}.')
    path = root / table_path(name)
    if not path.is_file():
        raise InputError(f"there is no {table_path(name)}. `weldrel run` writes the tables that the config calls for.")
    try:
        return from_bytes(path.read_bytes())
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{table_path(name)} is damaged. `weldrel run` writes it again.") from error
