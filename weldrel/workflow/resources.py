"""What a job asks a cluster for."""

from functools import cached_property
from pathlib import Path

from weldrel.store.plan import Plan
from weldrel.workflow.batches import FILE_BYTES, JOB_BYTES

# How far the libraries that read a whole file inflate it.
_WHOLE_FILE_MEMORY = {".mat": 12, ".xlsx": 100, ".xls": 30}
_MANY_RECORDS = 500
_THREADED_BYTES = 1 << 25
_SLOWEST_BYTES_PER_MINUTE = 300e6


class Resources:
    """Threads, memory and time for each job, by the size of what it reads."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        total = sum(file.size for file in plan.files.values())
        # Tables grow with km × joints, which is far less than a thousandth of the records' bytes.
        self.stage_memory_mb = 2000 + total // 2**20 // 1000
        self.stage_minutes = 30 + len(plan.tasks) // 100
        self.archive_minutes = 10 + int(total / (10 * _SLOWEST_BYTES_PER_MINUTE))

    def _sizes(self, batch: str) -> list[int]:
        return [self._plan.bytes_of(self._plan.tasks[number]) for number in self._plan.batches[batch]["tasks"]]

    def is_large(self, rule: str, batch: str) -> bool:
        """Whether a job is worth a process of its own."""
        if rule == "trips":
            return self._plan.trip_batches[batch]["shares"] > 1 or bool(self.large_counts)
        if rule == "signal":
            return len(self._plan.tasks) >= _MANY_RECORDS or bool(self.large_counts)
        if rule != "count":
            return False
        # The compiler's memory is never given back, and the tables of a large study need the room.
        return (
            len(self._plan.tasks) >= _MANY_RECORDS or sum(FILE_BYTES + size for size in self._sizes(batch)) >= JOB_BYTES
        )

    @cached_property
    def large_counts(self) -> list[str]:
        """The first record of each large batch that is due."""
        due = {name: batch["tasks"][0] for name, batch in self._plan.batches.items() if batch["due"]}
        return [self._plan.tasks[first]["record"] for name, first in due.items() if self.is_large("count", name)]

    def count_threads(self, batch: str, cores: int | None) -> int:
        """Batches side by side use cores best. Threads take the cores that are left; a cluster has enough."""
        if max(self._sizes(batch)) < _THREADED_BYTES:
            return 1
        due = sum(each["due"] for each in self._plan.batches.values())
        return max(1, min(4, cores // max(1, due))) if cores else 4

    def count_memory_mb(self, batch: str) -> int:
        """Streamed formats need the same at any length."""
        plan = self._plan
        inflated = (
            sum(plan.files[path].size * _WHOLE_FILE_MEMORY.get(Path(path).suffix.lower(), 0) for path in task["files"])
            for task in (plan.tasks[number] for number in plan.batches[batch]["tasks"])
        )
        return 1000 + max(inflated) // 2**20

    def count_minutes(self, batch: str) -> int:
        sizes = self._sizes(batch)
        return 10 + len(sizes) // 100 + int(sum(sizes) / _SLOWEST_BYTES_PER_MINUTE)
