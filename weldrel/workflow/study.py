"""One run of a study: its plan, its lock, and what happens when it starts or fails."""

import re
import shutil
import sys
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TextIO

from filelock import BaseFileLock

from weldrel.base.errors import InputError
from weldrel.base.files import sweep_partials
from weldrel.config.overrides import Overrides
from weldrel.config.schema import Config
from weldrel.store.folder import LOGS, PROBLEMS, PROGRESS, RESULTS, TRIPS, WORK
from weldrel.store.inputs import remember
from weldrel.store.lock import lock_study
from weldrel.store.plan import Plan
from weldrel.workflow.batches import sweep_trips
from weldrel.workflow.planner import make_plan
from weldrel.workflow.results import RESULT_FILES, check_results, discard_results

_BATCH_LOG = re.compile(r"(count|trips)-([0-9a-f]{8,16}-[0-9a-f-]+)\.log")


@dataclass
class Study:
    """A study's folder with what the user asked of this run. Nothing is read until `planned` is asked for."""

    root: Path
    overrides: Overrides = ()
    note: str = ""
    on_start: Callable[[Plan, int], None] = lambda plan, stages: None
    """Is told the plan and the number of stages to run, just before the first job."""
    is_real_run: bool = False
    """False as long as Snakemake may only be looking, as in a dry run."""
    has_started: bool = False
    failure: Exception | None = None
    """The error that stopped Snakemake before any job ran."""
    # The stream as it is before Snakemake's own output is captured.
    _stderr: TextIO = field(default_factory=lambda: sys.stderr, init=False)
    _lock: BaseFileLock | None = field(default=None, init=False)

    @cached_property
    def planned(self) -> tuple[Plan, Config]:
        """The plan, still without batches, and the config."""
        return make_plan(self.root, self.overrides, self.note)

    def begin_real_run(self) -> None:
        """Take the study's lock. From now on this run may write and remove files."""
        if self._lock is None:
            self._lock = lock_study(self.root)
        self.is_real_run = True

    def release_lock(self) -> None:
        if self._lock is not None:
            self._lock.release()
            self._lock = None

    def start(self, plan: Plan, outdated: Collection[str]) -> None:
        """Clear away what is outdated or half written, and save the plan for the jobs."""
        self._discard(outdated)
        work = self.root / WORK
        work.mkdir(exist_ok=True)
        for folder in (PROBLEMS, PROGRESS):
            shutil.rmtree(self.root / folder, ignore_errors=True)
        cache_folders = [folder for folder in work.iterdir() if folder.is_dir()]
        sweep_partials(self.root / RESULTS, work, *cache_folders, *(self.root / TRIPS).glob("*"))
        sweep_trips(self.root, plan)
        for log in (self.root / LOGS).glob("*.log"):
            match = _BATCH_LOG.fullmatch(log.name)
            if match and match[2] not in plan.batches and match[2] not in plan.trip_batches:
                log.unlink()
        remember(self.root, plan.files.values())
        plan.save(self.root)
        self.has_started = True

    def discard_after_failure(self) -> None:
        """Remove the results that are not valid now, so that none can pass for current. A dry run removes nothing."""
        if not self.is_real_run:
            return
        outdated = RESULT_FILES
        # After a slip in an override, the results of `config.yaml` itself still hold.
        for overrides in (self.overrides, ()):
            with suppress(InputError, OSError):
                outdated = check_results(self.root, *make_plan(self.root, overrides)).outdated
                break
        with suppress(InputError, OSError):
            self._discard(outdated)

    def _discard(self, paths: Collection[str]) -> None:
        notice = discard_results(self.root, paths)
        if notice:
            print(notice, file=self._stderr)
