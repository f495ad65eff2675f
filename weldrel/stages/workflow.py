"""What the rules ask of the plan. Under `weldrel run` and in a cluster's jobs that is the frozen one."""

import os
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from weldrel.base.errors import InputError
from weldrel.engine.folder import RESULTS, table_path
from weldrel.engine.plan import Plan, Step
from weldrel.engine.resources import Resources

# Set by `weldrel run`, which has made the plan: the file that holds it.
PLANNED = "WELDREL_PLAN"


class Workflow:
    def __init__(self, overrides: Mapping[str, Any], cores: int, is_main_process: bool) -> None:
        self._root = Path.cwd()
        self._plans_itself = is_main_process and PLANNED not in os.environ
        if self._plans_itself:
            from weldrel.stages.pipeline import plan_run

            self.plan = plan_run(self._root, [overrides] if overrides else [], cores)[0]
        elif is_main_process and overrides:
            raise InputError("these settings came too late. Give them with --set, --config or --configfile in full.")
        else:
            self.plan = Plan.load(self._root, os.environ[PLANNED] if is_main_process else None)
        self.resources = Resources(self.plan)

    def start(self) -> None:
        if self._plans_itself:
            from weldrel.engine.lock import lock_study
            from weldrel.engine.schedule import start
            from weldrel.stages.pipeline import PIPELINE

            self._lock = lock_study(self._root)
            start(self._root, PIPELINE, self.plan)

    def _step(self, stage: str) -> Step:
        return self.plan.steps.get(stage, Step(inputs=[], outputs=[], why=None))

    def takes(self, stage: str) -> list[str]:
        return self._step(stage)["inputs"]

    def gives(self, stage: str) -> list[str]:
        return self._step(stage)["outputs"]

    def why(self, stage: str) -> str:
        return self._step(stage)["why"] or "it is forced, or follows a rule that ran later"

    def stale_targets(self) -> dict[str, str]:
        """Each stale result that lies there, however a user may spell it, and the receipt of its rule."""
        return {
            spelling: step["outputs"][-1]
            for step in self.plan.steps.values()
            for path in (step["outputs"] if step["why"] else ())
            if path.startswith(RESULTS) and (self._root / path).exists()
            for spelling in {path, f"./{path}", os.path.normpath(path), str(self._root / path)}
        }

    def fitted_slopes(self, batch: str) -> list[str]:
        held = self.plan.batches[batch]
        recipes = {self.plan.tasks[number]["recipe"] for number in held["tasks"]}
        fitted = any(signal["slope"] is None for key in recipes for signal in self.plan.recipes[key]["signals"])
        # A count that stands holds its slope already, and must not be redone because the table is newer.
        wanted = fitted and held["due"]
        return [table_path("strength_bounds"), *self.gives("strengths")[-1:]] if wanted else []

    def records(self, batch: str) -> str:
        held = self.plan.batches[batch]
        names = ", ".join(self.plan.tasks[number]["record"] for number in held["tasks"])
        return f"{names}: {'no count is stored for these bytes and settings' if held['due'] else 'it is forced'}"

    def launch(self, rule: str, log: str, threads: int = 1, batch: str = "") -> None:
        """With no shell in between, which would trip over spaces and `&` in Python's path, and over UNC folders."""
        command = [sys.executable, "-P", "-m", "weldrel.stages", rule, str(threads), batch]
        with (self._root / log).open("wb") as file:
            if subprocess.run(command, cwd=self._root, stdin=subprocess.DEVNULL, stderr=file, check=False).returncode:
                raise InputError(f"the job failed: see {log}")
