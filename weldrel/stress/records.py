"""Opening one of the plan's records, to count it or to fetch stretches of it."""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

from weldrel.base.errors import about
from weldrel.io.loggers.formats import library_errors, open_record
from weldrel.io.options import Options
from weldrel.store.counts import Counts
from weldrel.store.entries import packed
from weldrel.store.folder import table_path
from weldrel.store.inputs import hashed, require_unchanged
from weldrel.store.paths import locate
from weldrel.store.plan import BatchJob, CountTask
from weldrel.stress.record_counter import RecordCounter, Wanted
from weldrel.workflow.messages import report_progress

_TELL_EVERY_S = 0.5


def _fitted_slopes(root: Path) -> dict[str, float]:
    from weldrel.tables.strength import SnCurve
    from weldrel.tables.table import Table, from_bytes

    curves = Table(SnCurve, from_bytes((root / table_path(SnCurve.TABLE)).read_bytes()))
    return {curve.strength: curve.slope for curve in curves}


@contextmanager
def reading(job: BatchJob, task: CountTask, after_s: float | None) -> Iterator[RecordCounter]:
    """The record from that time on. It must still be the file that was planned."""
    recipe = job.plan.recipes[task["recipe"]]
    path = locate(job.root, task["record"])
    tell = _teller(job.root, task["record"], job.plan.bytes_of(task))
    try:
        with about(task["record"]), library_errors(), open_record(path, Options(**recipe["format"])) as record:
            yield RecordCounter(record, recipe, job.threads, after_s, tell)
    finally:
        # Also after an error: a file that is still being written is the likelier cause.
        for name in task["files"]:
            require_unchanged(job.root, job.plan.files[name])


def _teller(root: Path, record: str, size: int) -> Callable[[float], None]:
    """Takes the share of a record that is read, and passes it on now and then."""
    told = time.monotonic()

    def tell(share: float) -> None:
        nonlocal told
        if time.monotonic() - told > _TELL_EVERY_S:
            told = time.monotonic()
            report_progress(root, "reading", record, int(min(share, 0.99) * size))

    return tell


def count_record(job: BatchJob, counts: Counts, task: CountTask, after_s: float | None = None) -> None:
    """Count and store the signals that it lacks. A new large record is hashed meanwhile."""
    recipe = job.plan.recipes[task["recipe"]]
    wanted = {}
    for key in counts.lacking(task):
        signal = recipe["signals"][number := task["signals"].index(key)]
        slope = signal["slope"] or _fitted_slopes(job.root)[str(signal["strength"])]
        wanted[key] = Wanted(number, slope, task["exclude_km"].get(key, ()))
    unhashed = [file for path in task["files"] if not (file := job.plan.files[path]).sha256]
    with ThreadPoolExecutor(1) as hasher:
        hashing = hasher.map(lambda file: hashed(job.root, file), unhashed)
        with reading(job, task, after_s) as record:
            entries = record.count(wanted)
        list(hashing)
    counts.add(task, list(wanted), packed(entries))
