"""Reading a study's plan and results without running it, for the commands and the API."""

from pathlib import Path
from typing import Any

from weldrel.base.errors import InputError, suggestion
from weldrel.config.overrides import Overrides
from weldrel.config.schema import Config
from weldrel.store.archive.record import current_run
from weldrel.store.folder import table_path
from weldrel.store.plan import Plan
from weldrel.tables.registry import TABLES
from weldrel.workflow.batches import with_batches
from weldrel.workflow.planner import make_plan, parse_config

__all__ = ["is_current", "parse_config", "plan_run", "read_result"]


def plan_run(root: Path, overrides: Overrides = (), cores: int = 1) -> tuple[Plan, Config]:
    """Make the plan, with batches for the records and trips that the cache lacks. Nothing is written."""
    plan, config = make_plan(root, overrides)
    return with_batches(root, plan, cores), config


def is_current(root: Path) -> bool:
    """Tell whether `results/` holds the last archived run, and its config, files and software are unchanged."""
    try:
        return current_run(root, make_plan(root)[0]) is not None
    except InputError:
        return False


def read_result(root: Path, name: str) -> Any:
    """Read a result table as an Arrow table."""
    import pyarrow as pa

    from weldrel.tables.table import from_bytes

    if name not in TABLES:
        raise InputError(f'there is no table "{name}".{suggestion(name, TABLES)} The tables are {", ".join(TABLES)}.')
    path = root / table_path(name)
    if not path.is_file():
        raise InputError(f"there is no {table_path(name)}. `weldrel run` writes the tables that the config calls for.")
    try:
        return from_bytes(path.read_bytes())
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{table_path(name)} is damaged. `weldrel run` writes it again.") from error
