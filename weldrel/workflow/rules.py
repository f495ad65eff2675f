"""The object `study` of the rules: it answers their questions about the plan, and runs their scripts.

Snakemake builds the graph and decides what runs. We tell it one thing: which results are outdated by content.
"""

import os
import re
import threading
import traceback
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import Any, ClassVar

from snakemake.logging import logger

from weldrel.base.errors import InputError
from weldrel.config.schema import Config
from weldrel.store.archive.record import current_run
from weldrel.store.folder import BATCHES, FINISHED, JOINED
from weldrel.store.plan import Plan
from weldrel.workflow import resources
from weldrel.workflow.batches import with_batches
from weldrel.workflow.planner import config_of
from weldrel.workflow.results import RESULT_FILES, check_results
from weldrel.workflow.runner import JobSpec, run_job
from weldrel.workflow.study import Study
from weldrel.workflow.workers import WORKERS

# By `line` the records are counted and joined, and only `signal` may still want a worker.
_WORKERS_KEPT = {"line": 1, "assess": 0, "report": 0}
# A cluster takes any number of jobs, so its batches are sized as if for this many cores.
_CLUSTER_CORES = 8


class StudyRules:
    """Connects a study to one Snakemake workflow.

    Parsing the Snakefile reads nothing. The plan is made when Snakemake first calls an input function, by which time
    it is known whether this is a real run. Methods that take `wildcards` are such functions.
    """

    given: ClassVar[Study | None] = None
    """`weldrel run` leaves its study here. Under plain `snakemake` it is None."""

    @classmethod
    def of(cls, workflow: Any, config: Mapping[str, Any], rules: Any) -> "StudyRules":
        """Return the workflow's one instance. A module is parsed again for each `use rule`."""
        if not hasattr(workflow, "weldrel_study"):
            workflow.weldrel_study = cls(workflow, config, rules)
        return workflow.weldrel_study

    def __init__(self, workflow: Any, config: Mapping[str, Any], rules: Any) -> None:
        self._workflow = workflow
        self._snakemake_config = config
        self._rules = rules
        self._planned: tuple[Plan, Config] | None = None
        # Threads gain nothing by computing in Python side by side, and their imports could meet half done.
        self._one_at_a_time = threading.Lock()

    @property
    def plan(self) -> Plan:
        return self._plan_and_config()[0]

    @property
    def config(self) -> Config:
        return self._plan_and_config()[1]

    def _plan_and_config(self) -> tuple[Plan, Config]:
        if self._planned is None and self._workflow.is_main_process:
            self._planned = self._prepare()
        elif self._planned is None:
            # A job in a process of its own, as on a cluster, takes the plan that was saved at the start.
            plan = Plan.load(Path.cwd())
            self._planned = plan, config_of(plan)
        return self._planned

    def _prepare(self) -> tuple[Plan, Config]:
        """Make the plan, mark the outdated results in Snakemake's graph, and arrange for the start."""
        workflow = self._workflow
        study = self._study()
        with _stopping_on_error(study):
            # Snakemake has no execution settings when it only lists or draws.
            if workflow.execution_settings is not None and not workflow.dryrun and not workflow.touch:
                if workflow.execution_settings.no_hooks:
                    raise InputError("weldrel saves its plan in an onstart hook, so it cannot run with --no-hooks.")
                study.begin_real_run()
            plan, config = study.planned
            cores = _CLUSTER_CORES if workflow.non_local_exec else workflow.resource_settings.cores or 1
            plan = with_batches(study.root, plan, cores, self._forced_batch_rules())
            validity = check_results(study.root, plan, config)
            is_archived = current_run(study.root, plan) is not None and not plan.note

        # This has the effect of --forcerun, but on files that no target needs it has none.
        workflow.dag.forcefiles.update(validity.outdated)
        if not is_archived:
            workflow.dag.forcefiles.add(FINISHED)
        for name in plan.new_batches:
            records = ", ".join(task["record"] for task in plan.tasks_in(name))
            cause = "it is forced" if "count" in plan.forced else "no count is stored for these bytes and settings"
            logger.info(f"count {records}: {cause}")
        for stage, cause in validity.causes.items():
            logger.info(f"{stage}: {cause}")
        if study.is_real_run:
            self._start_before_first_job(study, plan, validity.outdated)
        return plan, config

    def _study(self) -> Study:
        """Return the study, with Snakemake's own config among its overrides."""
        study = self.given or Study(Path.cwd())
        # A module sees the command line's settings only if it asks for them.
        given = [dict(self._snakemake_config), self._workflow.config_settings.overwrite_config]
        if any(given):
            study.overrides = [*given, *study.overrides]
            vars(study).pop("planned", None)
        return study

    def _forced_batch_rules(self) -> list[str]:
        """Return which of `count` and `trips` the user has forced, under whatever name a module gave them."""
        settings = self._workflow.dag_settings
        forced = []
        for name in ("count", "trips"):
            rule = getattr(self._rules, name, None)
            if rule and (settings.forceall or rule.rule.name in settings.forcerun):
                forced.append(name)
        return forced

    def _start_before_first_job(self, study: Study, plan: Plan, outdated: Sequence[str]) -> None:
        """Register the onstart hook. In a Snakefile it would be ignored in a module, or replaced by the user's."""
        workflow = self._workflow
        users_hook = workflow.globals.get("onstart")

        def start() -> None:
            jobs = list(workflow.dag.needrun_jobs())
            with _stopping_on_error(study):
                _refuse_to_make_inputs(study, [str(path) for job in jobs for path in job.output])
                study.start(plan, outdated)
            study.on_start(plan, sum(bool(set(job.output) & set(RESULT_FILES)) for job in jobs))

        def hook(log: object) -> None:
            start()
            if users_hook:
                users_hook()

        # Behind a checkpoint, our rules join the graph only after the hooks have run.
        if workflow.scheduler is None:
            workflow.onstart(hook)
        else:
            start()

    def user_has_rule_all(self) -> bool:
        """Tell whether the main Snakefile is a user's that defines `all`. It may do so after including ours."""
        path = Path(self._workflow.main_snakefile)
        return path.is_file() and re.search(rb"^rule +all *:", path.read_bytes(), re.MULTILINE) is not None

    @staticmethod
    def folder_spellings() -> str:
        """Return a pattern for the ways in which a path may start at the study's folder."""
        folder = Path.cwd()
        spellings = [".", f"../{folder.name}", folder.as_posix()]
        # A shell keeps the path by which the user came, with its links.
        if "PWD" in os.environ and Path(os.environ["PWD"]).resolve() == folder:
            spellings.append(Path(os.environ["PWD"]).as_posix())
        return "|".join(map(re.escape, spellings))

    @staticmethod
    def result_names() -> str:
        """Return a pattern for the names of the files in `results/`."""
        return "|".join(re.escape(PurePosixPath(path).name) for path in RESULT_FILES)

    def users_files(self, wildcards: Any) -> list[str]:
        """Stand in for the user's files, in a rule that takes no table. It lists none, but has them checked by content.

        As inputs they would mislead Snakemake: their names may hold `{}`, and their time stamps mean nothing.
        """
        self._plan_and_config()
        return []

    def route_trips(self, wildcards: Any) -> list[str]:
        """Return the markers of the jobs that join the routes' trips."""
        return self._trip_markers("routes.")

    def axle_trips(self, wildcards: Any) -> list[str]:
        """Return the markers of the jobs that join the records of axles."""
        return self._trip_markers("axles.")

    def _trip_markers(self, section: str) -> list[str]:
        batches = self.plan.trip_batches
        return [f"{JOINED}/{name}" for name in batches if batches[name]["recipe"].startswith(section)]

    def counts(self, wildcards: Any) -> list[str]:
        """Return the markers of the batches that count the records of one job's route."""
        plan = self.plan
        recipe = plan.trip_batches[wildcards.share]["recipe"]
        keys = {task["key"] for task in plan.tasks_by_recipe[recipe]}
        return [
            f"{BATCHES}/{name}" for name in plan.batches if any(task["key"] in keys for task in plan.tasks_in(name))
        ]

    def has_fitted_slope(self, batch: str) -> bool:
        """Tell whether any signal of a batch is counted at a slope that is fitted to fatigue tests."""
        recipes = {task["recipe"] for task in self.plan.tasks_in(batch)}
        return any(signal["slope"] is None for key in recipes for signal in self.plan.recipes[key]["signals"])

    def count_threads(self, wildcards: Any) -> int:
        is_local = not (self._workflow.non_local_exec or self._workflow.remote_exec)
        return resources.count_threads(self.plan, wildcards.batch, self._workflow.cores if is_local else None)

    # A job that is tried again asks for more.

    def memory_mb(self, wildcards: Any, attempt: int) -> int:
        return resources.memory_mb(self.plan, wildcards.get("batch")) * attempt

    def minutes(self, wildcards: Any, attempt: int) -> int:
        return resources.minutes(self.plan, wildcards.get("batch")) * attempt

    def archive_minutes(self, wildcards: Any, attempt: int) -> int:
        return resources.archive_minutes(self.plan) * attempt

    def run(self, script: str, inputs: Any, outputs: Any, params: Any, threads: int, log: Any) -> None:
        """Run a rule's script. It runs in this process, since starting another takes longer than most stages do.

        A large job goes to a worker instead, so that several run side by side and their memory is given back.
        """
        rule = PurePosixPath(script).stem
        settings = list(params.get("settings", []))
        spec = JobSpec(rule, list(map(str, inputs)), list(map(str, outputs)), settings, str(log), threads)
        if rule in _WORKERS_KEPT:
            WORKERS.close(keep=_WORKERS_KEPT[rule])
        if self._workflow.is_main_process and resources.needs_worker(self.plan, rule, spec.batch):
            WORKERS.run(Path.cwd(), spec)
        else:
            with self._one_at_a_time:
                run_job(Path.cwd(), self.plan, self.config, spec)


def _matches(path: PurePosixPath, pattern: str) -> bool:
    return path.match(pattern) and ("**" in pattern or len(path.parts) == len(PurePosixPath(pattern).parts))


def _refuse_to_make_inputs(study: Study, outputs: Sequence[str]) -> None:
    """Refuse a run in which a user's rule is still to write a record or a table. We would assess the old one."""
    plan, config = study.planned
    patterns = [pattern for case in config.cases.values() for pattern in case.file_patterns]
    for output in outputs:
        path = PurePosixPath(Path(os.path.relpath(output, study.root)).as_posix())
        if str(path) in plan.files or any(_matches(path, pattern) for pattern in patterns):
            raise InputError(
                f"a rule of yours has yet to write {path}, which the config names as an input. weldrel looks at its "
                f"inputs before the first job, so make that file in a run of its own: snakemake --cores 1 {path}"
            )


@contextmanager
def _stopping_on_error(study: Study) -> Iterator[None]:
    """Stop Snakemake on any error, after removing the results that are no longer valid.

    Only `SystemExit` stops it. If an input function raises anything else, Snakemake goes on with the tables that exist.
    """
    try:
        yield
    except (InputError, OSError) as error:
        study.failure = error
        study.discard_after_failure()
        logger.error(f"Error: {error}")
        raise SystemExit(1) from None
    except Exception as error:
        study.failure = error
        logger.error(traceback.format_exc())
        raise SystemExit(1) from None
