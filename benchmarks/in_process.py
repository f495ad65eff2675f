"""Running a study's jobs one after another in this process, for tests and simulations that run thousands of them.

Starting Snakemake for each would take longer than the jobs do. What a job reads and writes still comes from the rules.
"""

from collections.abc import Iterator
from contextlib import chdir
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from weldrel.base.errors import InputError
from weldrel.config.schema import Config
from weldrel.store.folder import BATCHES, JOINED, SNAKEFILE
from weldrel.store.messages import reported_problems
from weldrel.store.plan import Plan
from weldrel.workflow.pipeline import plan_run
from weldrel.workflow.results import check_results
from weldrel.workflow.runner import JobSpec, run_job
from weldrel.workflow.study import Study

_COMPANIONS = ("psn", "axles", "toughness")
_TRIPS = {"route_trips": "routes.", "axle_trips": "axles."}


@cache
def stages() -> dict[str, JobSpec]:
    """Read each stage's rule, in the Snakefile's order. An input function is listed by its name."""
    from snakemake.api import SnakemakeApi
    from snakemake.settings.types import OutputSettings, ResourceSettings

    with TemporaryDirectory() as folder, chdir(folder), SnakemakeApi(OutputSettings(keep_logger=False)) as api:
        rules = api.workflow(ResourceSettings(cores=1), snakefile=Path(SNAKEFILE))._workflow.rules
    found = {}
    for rule in rules:
        if "settings" in rule.params.keys():  # noqa: SIM118
            inputs = [each.__name__ if callable(each) else str(each) for each in rule.input]
            outputs = list(map(str, rule.output))
            found[rule.name] = JobSpec(rule.name, inputs, outputs, list(rule.params.settings), str(rule.log))
    return found


def batch_job(rule: str, batch: str) -> JobSpec:
    folder = BATCHES if rule == "count" else JOINED
    return JobSpec(rule, [], [f"{folder}/{batch}"], [], f"logs/{rule}-{batch}.log")


def stage_jobs(plan: Plan, config: Config) -> Iterator[JobSpec]:
    """Yield the job of each stage that the config has something for, with its input functions resolved."""
    tables: list[str] = []
    for name, stage in stages().items():
        if name != "report" and not getattr(config, name if name in _COMPANIONS else "strengths"):
            continue
        inputs = [path for path in stage.inputs if path.startswith("results/")]
        for function in set(stage.inputs) & set(_TRIPS):
            batches = plan.trip_batches.items()
            inputs += [f"{JOINED}/{batch}" for batch, held in batches if held["recipe"].startswith(_TRIPS[function])]
        yield JobSpec(name, list(tables) if name == "report" else inputs, stage.outputs, stage.settings, stage.log)
        tables += stage.outputs


def compute(root: Path, until: str = "report") -> list[str]:
    """Run the stages up to that one, without the archive. Returns their names."""
    plan, config = plan_run(root)
    Study(root).start(plan, check_results(root, plan, config).outdated)
    done = []
    for job in stage_jobs(plan, config):
        if job.rule == ("line" if config.strengths else "axles"):
            _count_and_join(root, plan, config)
        run_job(root, plan, config, job)
        done.append(job.rule)
        if job.rule == until:
            break
    return done


def _count_and_join(root: Path, plan: Plan, config: Config) -> None:
    for batch in plan.new_batches:
        run_job(root, plan, config, batch_job("count", batch))
    problems = reported_problems(root)
    if problems:
        raise InputError("\n".join(problems))
    for name, share in plan.trip_batches.items():
        if share["is_new"]:
            run_job(root, plan, config, batch_job("trips", name))
