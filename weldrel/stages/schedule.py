"""What the Snakefile asks: which work is due, judged by content alone. Nothing is written before `start`."""

import atexit
import os
import shutil
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import IO, ClassVar
from uuid import uuid4

from filelock import BaseFileLock, FileLock, Timeout

from weldrel.archive.record import current_run
from weldrel.atomic import sweep_partials
from weldrel.errors import InputError
from weldrel.study.folder import PROBLEMS, REPORTS, RESULTS, WORK, count_path, table_path
from weldrel.study.inputs import remember
from weldrel.study.plan import Plan
from weldrel.study.schemas import SCHEMAS
from weldrel.study.stamps import stamped_outputs

ARCHIVING = "archive"
_WHOLE_FILE_MEMORY = {
    ".raw": 60,
    ".dat": 60,
    ".bin": 6,
    ".mat": 12,
    ".rsp": 8,
    ".rpc": 8,
    ".drv": 8,
    ".tim": 8,
    ".xlsx": 100,
}
_FAR_FUTURE = 2**32
_SMALL_BYTES = 1 << 28
_SLOWEST_BYTES_PER_MINUTE = 300e6


def lock_study(root: Path) -> BaseFileLock:
    """The system frees this lock when its process dies, so it never needs removing by hand."""
    lock = FileLock(root / WORK / "run.lock", thread_local=False)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(f"Another run is in progress in {root}. Wait until it has finished.") from None
    return lock


def discard_results(root: Path, keep: Iterable[str] = ()) -> None:
    """Only files that weldrel writes. Earlier ones stay in the archive."""
    for path in {*REPORTS, *map(table_path, SCHEMAS)} - set(keep):
        (root / path).unlink(missing_ok=True)


def discard_stale_results(root: Path, plan: Plan) -> None:
    # Once for each stage, since removing one's tables makes those that read them stale.
    for _ in plan.stage_keys:
        discard_results(
            root, [path for stage, key in plan.stage_keys.items() for path in stamped_outputs(root, stage, key) or ()]
        )


class Schedule:
    # `weldrel run` plans and locks before it calls Snakemake in the same process, and leaves its schedule here.
    handed_over: ClassVar["Schedule | None"] = None

    def __init__(self, root: Path, plan: Plan, lock: BaseFileLock | None = None, deciding: bool = True) -> None:
        self.root, self.plan, self._lock, self._deciding = root, plan, lock, deciding
        self.trigger = f"{WORK}/due/{uuid4().hex}"
        self.due_stages: list[str] = []
        self._current: set[str] = set()

    @classmethod
    def for_snakemake(cls, is_main_process: bool) -> "Schedule":
        root = Path.cwd()
        if not is_main_process:
            return cls(root, Plan.load(root), deciding=False)
        if cls.handed_over:
            return cls.handed_over
        from weldrel.study.planner import make_plan

        return cls(root, make_plan(root))

    @cached_property
    def _marker(self) -> IO[bytes]:
        marker = NamedTemporaryFile(prefix="weldrel-")  # noqa: SIM115
        os.utime(marker.name, (_FAR_FUTURE, _FAR_FUTURE))
        atexit.register(marker.close)
        return marker

    @property
    def newest_file(self) -> list[str]:
        """A file newer than any result, outside the study. Nothing else makes Snakemake redo existing outputs."""
        return [self._marker.name] if self._deciding else []

    def has(self, stage: str) -> bool:
        return stage in self.plan.stage_keys

    def is_due(self, stage: str, inputs: Iterable[str]) -> bool:
        """Ask in the order of the work: a stage is due when it is stale or when a table that it reads is."""
        if not self._deciding or not (self.has(stage) or stage == ARCHIVING):
            return False
        if stage == ARCHIVING:
            due = current_run(self.root, self.plan) is None or bool(self.plan.note or self.due_stages)
        else:
            outputs = stamped_outputs(self.root, stage, self.plan.stage_keys[stage])
            due = outputs is None or any(path.startswith(RESULTS) and path not in self._current for path in inputs)
            self._current.update(() if due else outputs or ())
        self.due_stages += [stage] * due
        return due

    def counts(self, section: str) -> list[str]:
        sources = [tasks for source, tasks in self.plan.counts.items() if source.startswith(f"{section}.")]
        return sorted({count_path(task["key"]) for tasks in sources for task in tasks})

    @cached_property
    def uncounted(self) -> set[str]:
        return {key for key in self.plan.tasks if not (self.root / count_path(key)).is_file()}

    def waits_for_slope(self, key: str) -> bool:
        signals = self.plan.recipes[self.plan.tasks[key]["recipe"]]["signals"]
        return key in self.uncounted and any(signal["slope"] is None for signal in signals)

    def record_bytes(self, key: str) -> int:
        return sum(self.plan.files[path].size for path in self.plan.tasks[key]["files"])

    def is_small(self, key: str) -> bool:
        return self.record_bytes(key) < _SMALL_BYTES

    def count_threads(self, key: str, cores: int | None) -> int:
        """Records side by side use cores best. Threads take the cores that are left."""
        if self.record_bytes(key) < _SMALL_BYTES // 8:
            return 1
        return max(1, min(4, cores // max(1, len(self.uncounted)))) if cores else 1 if self.is_small(key) else 4

    def count_memory_mb(self, key: str) -> int:
        """Streamed formats need the same at any length. Some libraries read a whole file, and inflate it."""
        files = [self.plan.files[path] for path in self.plan.tasks[key]["files"]]
        return (
            1000 + sum(file.size * _WHOLE_FILE_MEMORY.get(Path(file.path).suffix.lower(), 0) for file in files) // 2**20
        )

    def count_minutes(self, key: str) -> int:
        return 10 + int(self.record_bytes(key) / _SLOWEST_BYTES_PER_MINUTE)

    @cached_property
    def _total_bytes(self) -> int:
        return sum(file.size for file in self.plan.files.values())

    @property
    def stage_memory_mb(self) -> int:
        """Tables grow with km × joints, which is far less than a thousandth of the records' bytes."""
        return 2000 + self._total_bytes // 2**20 // 1000

    @property
    def stage_minutes(self) -> int:
        return 30 + len(self.plan.tasks) // 100

    @property
    def archive_minutes(self) -> int:
        return 10 + int(self._total_bytes / (10 * _SLOWEST_BYTES_PER_MINUTE))

    def start(self) -> None:
        """Take the lock, clear away what is stale or half written, and freeze the plan for the jobs."""
        self._lock = self._lock or lock_study(self.root)
        work = self.root / WORK
        # It has done its work, and Snakemake would now take it for clock skew.
        os.utime(self._marker.name, (0, 0))
        discard_results(self.root, keep=self._current)
        for folder in (self.root / PROBLEMS, work / "due", work / "logs"):
            shutil.rmtree(folder, ignore_errors=True)
        sweep_partials(self.root / RESULTS, work, *(folder for folder in work.iterdir() if folder.is_dir()))
        remember(self.root, self.plan.files.values())
        self.plan.save(self.root)
