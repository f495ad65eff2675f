"""Threads, memory and time for each job, by the size of what it reads."""

from pathlib import Path

from weldrel.store.plan import Plan
from weldrel.workflow.batches import FILE_BYTES, JOB_BYTES

# Libraries for these formats read a file whole, and then need so many times its size.
_WHOLE_FILE_MEMORY = {".mat": 12, ".xlsx": 100, ".xls": 30}
_MANY_RECORDS = 500
_THREADED_BYTES = 1 << 25
_MOST_THREADS = 4
_SLOWEST_BYTES_PER_MINUTE = 300e6


def memory_mb(plan: Plan, batch: str | None) -> int:
    """Return the memory for the job that counts a batch or, with no batch, for any other job."""
    if batch is None:
        # Tables grow with km × joints, which is far less than a thousandth of the records' bytes.
        return 2000 + sum(file.size for file in plan.files.values()) // 2**20 // 1000
    # Streamed formats need the same memory at any length.
    most = 0
    for task in plan.tasks_in(batch):
        sizes = [plan.files[path].size * _WHOLE_FILE_MEMORY.get(Path(path).suffix.lower(), 0) for path in task["files"]]
        most = max(most, sum(sizes))
    return 1000 + most // 2**20


def minutes(plan: Plan, batch: str | None) -> int:
    """Return the time for the job that counts a batch or, with no batch, for any other job."""
    if batch is None:
        return 30 + len(plan.tasks) // 100
    sizes = _sizes(plan, batch)
    return 10 + len(sizes) // 100 + int(sum(sizes) / _SLOWEST_BYTES_PER_MINUTE)


def archive_minutes(plan: Plan) -> int:
    """Return the time to copy every input, which is taken to go ten times as fast as counting."""
    return 10 + int(sum(file.size for file in plan.files.values()) / (10 * _SLOWEST_BYTES_PER_MINUTE))


def count_threads(plan: Plan, batch: str, cores: int | None) -> int:
    """Return the threads for counting a batch. `cores` is None on a cluster, which has enough.

    Batches side by side use the cores best, so threads take only those that are left.
    """
    if max(_sizes(plan, batch)) < _THREADED_BYTES:
        return 1
    if cores is None:
        return _MOST_THREADS
    return max(1, min(_MOST_THREADS, cores // max(1, len(plan.new_batches))))


def large_batches(plan: Plan) -> list[str]:
    """Return the new batches that are worth a process of their own."""
    # With many records every batch is: the compiler's memory is never given back, and the tables need the room.
    if len(plan.tasks) >= _MANY_RECORDS:
        return plan.new_batches
    return [name for name in plan.new_batches if sum(FILE_BYTES + size for size in _sizes(plan, name)) >= JOB_BYTES]


def needs_worker(plan: Plan, rule: str, batch: str) -> bool:
    """Tell whether a job is large enough to be worth a process of its own."""
    if rule == "count":
        return batch in large_batches(plan)
    if rule == "trips":
        return plan.trip_batches[batch]["shares"] > 1 or bool(large_batches(plan))
    if rule == "signal":
        return len(plan.tasks) >= _MANY_RECORDS or bool(large_batches(plan))
    return False


def _sizes(plan: Plan, batch: str) -> list[int]:
    return [plan.bytes_of(task) for task in plan.tasks_in(batch)]
