"""Records in batches: starting a job costs as much as counting a hundred small files."""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from math import ceil
from pathlib import Path
from uuid import uuid4

from weldrel.store.folder import BATCHES
from weldrel.store.plan import Batch, Plan

MAX_BYTES = 1 << 30
# What opening a file costs, and what starting a job does, in bytes that take as long to count.
FILE_BYTES = 1 << 19
JOB_BYTES = 1 << 25


def batches_of(root: Path, plan: Plan, uncounted: Sequence[int], cores: int) -> dict[str, Batch]:
    """New batches for the uncounted tasks. The others stay with the job that counted them, for `--forcerun`."""
    counted = {task["key"]: number for number, task in enumerate(plan.tasks)}
    for number in uncounted:
        counted.pop(plan.tasks[number]["key"], None)
    batches = {}
    for receipt in sorted((root / BATCHES).glob("*")):
        with suppress(OSError, ValueError, TypeError):
            if tasks := [counted.pop(key) for key in json.loads(receipt.read_bytes()) if key in counted]:
                batches[receipt.name] = Batch(tasks=tasks, due=False)
    run = uuid4().hex[:8]
    groups = enumerate(_grouped(plan, uncounted, cores), 1)
    return batches | {f"{run}-{number}": Batch(tasks=tasks, due=True) for number, tasks in groups}


def _grouped(plan: Plan, tasks: Sequence[int], cores: int) -> Iterator[list[int]]:
    """Of about equal weight, and as many as keep every core busy to the end."""
    weights = [FILE_BYTES + plan.bytes_of(plan.tasks[number]) for number in tasks]
    total = sum(weights)
    jobs = min(cores * ceil(total / cores / MAX_BYTES), max(1, total // JOB_BYTES))
    groups: dict[int, list[int]] = {}
    before = 0
    for number, weight in zip(tasks, weights, strict=True):
        groups.setdefault((before + weight // 2) * jobs // total, []).append(number)
        before += weight
    yield from groups.values()
