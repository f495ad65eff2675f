"""What the rules ask of the plan, and how a rule runs its script."""

import threading
from collections.abc import Callable, Mapping
from pathlib import Path, PurePosixPath
from typing import Any, ClassVar

from weldrel.base.errors import InputError
from weldrel.config.schema import Config
from weldrel.store.folder import BATCHES, RESULTS, table_path
from weldrel.store.lock import lock_study
from weldrel.store.plan import Due, Plan
from weldrel.tables.strength import SnCurve
from weldrel.workflow.jobs import run_job
from weldrel.workflow.pipeline import PIPELINE, plan_run
from weldrel.workflow.resources import Resources
from weldrel.workflow.schedule import start
from weldrel.workflow.workers import WORKERS

_NOT_DUE = Due(why=None, receipt=None, after=[])
# By `line` the records are counted and joined, and only `signal` may still want a worker.
_WORKERS_KEPT = {"line": 1, "assess": 0, "report": 0}


class Workflow:
    """The `study` of the rules.

    `weldrel run` makes the plan, and leaves it in `planned`. Under plain `snakemake` it is made here. A cluster's job
    takes the one that was frozen at the start.
    """

    planned: ClassVar[tuple[Plan, Config] | None] = None

    def __init__(self, overrides: Mapping[str, Any], cores: int, is_main_process: bool) -> None:
        self._root = Path.cwd()
        self._plans_itself = is_main_process and self.planned is None
        self._config: Config | None = None
        if self.planned:
            if overrides:
                raise InputError(
                    "these settings came too late. Give them with --set, --config or --configfile in full."
                )
            self.plan, self._config = self.planned
        elif is_main_process:
            self.plan, self._config = plan_run(self._root, [overrides] if overrides else [], cores)
        else:
            self.plan = Plan.load(self._root)
        self.resources = Resources(self.plan)
        self._is_main_process = is_main_process
        # Threads gain nothing by computing in Python side by side, and their imports could meet half done.
        self._one_at_a_time = threading.Lock()

    def start(self) -> None:
        if self._plans_itself:
            self._lock = lock_study(self._root)
            start(self._root, PIPELINE, self.plan)

    def receipt(self, stage: str) -> list[str]:
        """One more output of a stage that is due. It is missing, which makes Snakemake run the rule."""
        receipt = self.plan.due.get(stage, _NOT_DUE)["receipt"]
        return [receipt] if receipt else []

    def receipts_before(self, stage: str) -> list[str]:
        """Of the jobs that it follows: the due stages whose tables it reads, and those that join its trips."""
        return self.plan.due.get(stage, _NOT_DUE)["after"]

    def tables_before(self, stage: str) -> list[str]:
        """All that the config calls for, up to that stage."""
        names = list(self.plan.stage_keys)
        return [
            path for name in names[: names.index(stage) if stage in names else None] for path in PIPELINE[name].outputs
        ]

    def message(self, stage: str) -> str:
        """Why it runs. Snakemake would look for wildcards in the braces of a user's names."""
        why = self.plan.due.get(stage, _NOT_DUE)["why"] or "it is forced, or follows a rule that ran later"
        return f"{stage}: {why}".replace("{", "{{").replace("}", "}}")

    def stale_targets(self) -> dict[str, str]:
        """Each stale result that lies there, however a user may spell it, and the receipt of its rule."""
        return {
            spelling: receipt
            for name in self.plan.stage_keys
            for receipt in self.receipt(name)
            for path in PIPELINE[name].outputs
            if path.startswith(RESULTS) and (self._root / path).exists()
            for spelling in {path, f"./{path}", str(Path(path)), str(self._root / path)}
        }

    def fitted_slopes(self, wildcards: Any) -> list[str]:
        """The S-N lines, if a batch is to be counted at a fitted slope."""
        held = self.plan.batches[wildcards.batch]
        recipes = {self.plan.tasks[number]["recipe"] for number in held["tasks"]}
        fitted = any(signal["slope"] is None for key in recipes for signal in self.plan.recipes[key]["signals"])
        # A count that stands holds its slope already, and must not be redone because the table is newer.
        return [table_path(SnCurve.TABLE), *self.receipt("sn_curves")] if fitted and held["due"] else []

    def records(self, wildcards: Any) -> str:
        held = self.plan.batches[wildcards.batch]
        names = ", ".join(self.plan.tasks[number]["record"] for number in held["tasks"])
        return f"{names}: {'no count is stored for these bytes and settings' if held['due'] else 'it is forced'}"

    def counts(self, wildcards: Any) -> list[str]:
        """The batches that count the records of a route."""
        tasks = self.plan.tasks
        keys = {task["key"] for task in self.plan.tasks_by_recipe[self.route(wildcards)]}
        batches = self.plan.batches.items()
        return [f"{BATCHES}/{name}" for name, held in batches if any(tasks[n]["key"] in keys for n in held["tasks"])]

    def route(self, wildcards: Any) -> str:
        return self.plan.trip_batches[wildcards.share]["recipe"]

    @staticmethod
    def per_attempt(amount: int) -> Callable[..., int]:
        """A job that is tried again asks for more."""
        return lambda wildcards, attempt: amount * attempt

    def run(self, script: str, threads: int, batch: str = "") -> None:
        """In Snakemake's own process, since starting another takes longer than most stages do.

        A large job goes to a worker, so that several run side by side and their memory is given back.
        """
        rule = PurePosixPath(script).stem
        if rule in _WORKERS_KEPT:
            WORKERS.close(_WORKERS_KEPT[rule])
        if self._is_main_process and self.resources.is_large(rule, batch):
            WORKERS.run(self._root, rule, threads, batch)
        else:
            with self._one_at_a_time:
                run_job(self._root, self.plan, self._config, rule, threads, batch)
