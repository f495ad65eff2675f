"""The job that counts a batch of records. A bad record is reported, and costs no other its count."""

import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from weldrel.base.atomic import write_atomically
from weldrel.base.errors import InputError, about
from weldrel.engine.counts import Counts
from weldrel.engine.folder import BATCHES, table_path
from weldrel.engine.inputs import hashed, require_unchanged
from weldrel.engine.messages import report_problem, report_progress
from weldrel.engine.paths import locate
from weldrel.engine.plan import CountTask, Plan
from weldrel.readers.formats import library_errors, open_record
from weldrel.readers.options import Options
from weldrel.stages.count.passes import Passes, Wanted
from weldrel.stages.count.store import packed


def count_batch(root: Path, plan: Plan, name: str, threads: int) -> None:
    batch, counts, done = plan.batches[name], Counts(root), []
    for task in (plan.tasks[number] for number in batch["tasks"]):
        if not batch["due"]:
            counts.forget(task)
        try:
            if counts.lacking(task):
                count_record(root, plan, counts, task, threads)
                report_progress(root, "counted", task["record"], plan.bytes_of(task))
            done.append(task["key"])
        except InputError as error:
            report_problem(root, error)
    write_atomically(root / BATCHES / name, json.dumps(done).encode())


def _fitted_slopes(root: Path) -> dict[str, float]:
    from weldrel.stages.strengths.tables import StrengthBound
    from weldrel.tables.table import Table, from_bytes

    lines = Table(StrengthBound, from_bytes((root / table_path(StrengthBound.TABLE)).read_bytes()))
    return {line.strength: line.slope for line in lines}


def count_record(
    root: Path, plan: Plan, counts: Counts, task: CountTask, threads: int, after_s: float | None = None
) -> None:
    """The signals that it lacks. A new large record is hashed meanwhile."""
    recipe, files = plan.recipes[task["recipe"]], [plan.files[path] for path in task["files"]]
    wanted = {}
    for key in counts.lacking(task):
        signal = recipe["signals"][number := task["signals"].index(key)]
        slope = signal["slope"] or _fitted_slopes(root)[str(signal["strength"])]
        wanted[key] = Wanted(number, slope, task["exclude_km"].get(key, ()))
    with ThreadPoolExecutor(1) as hasher:
        hashing = hasher.map(lambda file: hashed(root, file), [file for file in files if not file.sha256])
        try:
            path, options = locate(root, task["record"]), Options(**recipe["format"])
            with about(task["record"]), library_errors(), open_record(path, options) as record:
                entries = Passes(record, recipe, threads, after_s).count(wanted)
            list(hashing)
        finally:
            # Also after an error: a file that is still being written is the likelier cause.
            for file in files:
                require_unchanged(root, file)
    counts.add(task, list(wanted), packed(entries))
