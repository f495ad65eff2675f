"""Which work is due, judged by content alone. Nothing is written before `start`."""

import shutil
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path

from weldrel.base.atomic import sweep_partials
from weldrel.base.errors import Problems
from weldrel.config.schema import Config
from weldrel.engine.batches import batches_of
from weldrel.engine.counts import Counts
from weldrel.engine.folder import BATCHES, LOGS, PROBLEMS, PROGRESS, RESULTS, WITNESS, WORK
from weldrel.engine.inputs import remember
from weldrel.engine.plan import Plan, Step
from weldrel.engine.stage import Pipeline, Stage
from weldrel.engine.stamps import read_stamp, stamped_outputs

ARCHIVING = "archive"
_DUE = f"{WORK}/due"
_NAMED = 20


def scheduled(root: Path, pipeline: Pipeline, plan: Plan, config: Config, cores: int, archived: bool) -> Plan:
    """The plan with its batches and steps. `archived` says that the archive's last run is this one already."""
    counts = Counts(root)
    lacking = {(task["key"], *task["signals"]): n for n, task in enumerate(plan.tasks) if counts.lacking(task)}
    batches = batches_of(root, plan, list(lacking.values()), cores)
    steps: dict[str, Step] = {}
    for name, key in plan.stage_keys.items():
        stage = pipeline[name]
        earlier = {other.name: steps[other.name] for other in pipeline.before(stage) if other.name in steps}
        recipes = {recording.recipe["key"] for recording in stage.recordings(stage.view(config))}
        keys = {task["key"] for task in plan.tasks if task["recipe"] in recipes}
        own = [batch for batch, held in batches.items() if any(plan.tasks[n]["key"] in keys for n in held["tasks"])]
        why = _why(root, stage, plan, config, [other for other, step in earlier.items() if step["why"]])
        inputs = [*(path for step in earlier.values() for path in step["outputs"]), *(f"{BATCHES}/{b}" for b in own)]
        steps[name] = Step(inputs=inputs, outputs=[*stage.outputs, *_receipt(root, name, key, why)], why=why)
    is_due = not archived or plan.note or any(step["why"] for step in steps.values())
    why = "this run is not in the archive yet" if is_due else None
    steps[ARCHIVING] = Step(
        inputs=[path for step in steps.values() for path in step["outputs"]],
        outputs=[WITNESS, *_receipt(root, ARCHIVING, list(plan.stage_keys.values())[-1], why)],
        why=why,
    )
    return replace(plan, batches=batches, steps=steps)


def _receipt(root: Path, stage: str, key: str, why: str | None) -> list[str]:
    """A due rule has one more output, named by its key. That file is missing, so Snakemake runs the rule."""
    paths = (f"{_DUE}/{stage}-{key[:16]}-{attempt}" for attempt in count(1))
    return [next(path for path in paths if not (root / path).exists())] if why else []


def _why(root: Path, stage: Stage, plan: Plan, config: Config, due_before: Sequence[str]) -> str | None:
    key, stamp = plan.stage_keys[stage.name], read_stamp(root, stage.name)
    if not due_before and stamped_outputs(root, stage.name, key) is not None:
        return None
    now, then = sources_of(stage, plan, config), stamp["sources"] if stamp else {}
    causes = [f"{path} is {'edited' if path in then else 'new'}" for path in now if now[path] != then.get(path)]
    causes += [f"{path} is gone" for path in then if path not in now]
    causes = [*causes[:_NAMED], *[f"{len(causes) - _NAMED} more files"] * (len(causes) > _NAMED)]
    causes += [f"it follows {', '.join(due_before)}"] * bool(due_before)
    if stamp is None or stamp["key"] == key:
        return "; ".join(causes) or "its tables are missing or altered"
    return "; ".join(causes) or "its settings or the software changed"


def sources_of(stage: Stage, plan: Plan, config: Config) -> dict[str, str]:
    """The user's files that a stage rests on directly, with their tokens."""
    view = stage.view(config)
    paths = [plan.tables[path] for _, path in stage.files(view) if path]
    for recording in stage.recordings(view):
        paths += [path for task in plan.tasks_by_recipe[recording.recipe["key"]] for path in task["files"]]
        paths += plan.motion_files(recording.recipe["key"])
    return {path: plan.files[path].token for path in paths}


def discard_results(root: Path, pipeline: Pipeline, keep: Iterable[str] = ()) -> None:
    """Only files that weldrel writes. Earlier ones stay in the archive."""
    problems = Problems()
    for path in sorted({path for stage in pipeline.stages for path in stage.outputs} - set(keep)):
        try:
            (root / path).unlink(missing_ok=True)
        except PermissionError:
            problems.add(
                f"{path} is out of date and cannot be replaced. If it is open in Excel or elsewhere, close it."
            )
    problems.raise_any()


def discard_stale_results(root: Path, pipeline: Pipeline, plan: Plan) -> None:
    """`plan` has its steps."""
    discard_results(
        root, pipeline, [path for step in plan.steps.values() if not step["why"] for path in step["outputs"]]
    )


def start(root: Path, pipeline: Pipeline, plan: Plan) -> None:
    """Clear away what is stale or half written, and freeze the plan. Only for the holder of the study's lock."""
    work = root / WORK
    discard_stale_results(root, pipeline, plan)
    for folder in (PROBLEMS, PROGRESS, _DUE, LOGS):
        shutil.rmtree(root / folder, ignore_errors=True)
    sweep_partials(root / RESULTS, work, *(folder for folder in work.iterdir() if folder.is_dir()))
    remember(root, plan.files.values())
    plan.save(root)
