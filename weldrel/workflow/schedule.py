"""Which work is due, judged by content alone. Nothing is written before `start`."""

import json
import shutil
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path

from weldrel.base.errors import Problems
from weldrel.base.files import sweep_partials, write_atomically
from weldrel.config.schema import Config
from weldrel.store.counts import Counts
from weldrel.store.folder import JOINED, KEYS, PROBLEMS, PROGRESS, RESULTS, TRIPS, WORK
from weldrel.store.inputs import remember
from weldrel.store.joins import sweep_trips, trip_batches_of
from weldrel.store.plan import Due, Plan
from weldrel.store.stamps import read_stamp, stamped_outputs
from weldrel.workflow.batches import batches_of
from weldrel.workflow.stage import Pipeline, Stage

ARCHIVING = "archive"
_DUE = f"{WORK}/due"
_NAMED = 20


def scheduled(root: Path, pipeline: Pipeline, plan: Plan, config: Config, cores: int, archived: bool) -> Plan:
    """The plan with its batches, and with what is due. `archived`: the archive's last run is this one already."""
    counts = Counts(root)
    lacking = {(task["key"], *task["signals"]): n for n, task in enumerate(plan.tasks) if counts.lacking(task)}
    batches = batches_of(root, plan, list(lacking.values()), cores)
    trip_batches = trip_batches_of(root, plan, {key for key, *_ in lacking}, cores)
    due: dict[str, Due] = {}
    for name, key in plan.stage_keys.items():
        stage = pipeline[name]
        earlier = {other.name: due[other.name]["receipt"] for other in pipeline.before(stage) if other.name in due}
        why = _why(root, stage, plan, config, [other for other, receipt in earlier.items() if receipt])
        recipes = {recording.recipe["key"] for recording in stage.recordings(config)}
        after = [receipt for receipt in earlier.values() if receipt]
        after += [f"{JOINED}/{batch}" for batch, held in trip_batches.items() if held["recipe"] in recipes]
        due[name] = Due(why=why, receipt=_receipt(root, name, key) if why else None, after=after)
    after = [receipt for stage in due.values() if (receipt := stage["receipt"])]
    due[ARCHIVING] = Due(why=None, receipt=None, after=after)
    if after or plan.note or not archived:
        receipt = _receipt(root, ARCHIVING, list(plan.stage_keys.values())[-1])
        due[ARCHIVING] = Due(why="this run is not in the archive yet", receipt=receipt, after=after)
    return replace(plan, batches=batches, trip_batches=trip_batches, due=due)


def _receipt(root: Path, stage: str, key: str) -> str:
    """A due rule has one more output, named by its key. That file is missing, so Snakemake runs the rule."""
    paths = (f"{_DUE}/{stage}-{key[:16]}-{attempt}" for attempt in count(1))
    return next(path for path in paths if not (root / path).exists())


def _why(root: Path, stage: Stage, plan: Plan, config: Config, due_before: Sequence[str]) -> str | None:
    key = plan.stage_keys[stage.name]
    stamp = read_stamp(root, stage.name)
    if not due_before and stamped_outputs(root, stage.name, key) is not None:
        return None
    now = sources_of(stage, plan, config)
    then = stamp["sources"] if stamp else {}
    causes = [f"{path} is {'edited' if path in then else 'new'}" for path in now if now[path] != then.get(path)]
    causes += [f"{path} is gone" for path in then if path not in now]
    if len(causes) > _NAMED:
        causes[_NAMED:] = [f"{len(causes) - _NAMED} more files"]
    if due_before:
        causes.append(f"it follows {', '.join(due_before)}")
    if stamp is None or stamp["key"] == key:
        return "; ".join(causes) or "its tables are missing or altered"
    return "; ".join(causes) or "its settings or the software changed"


def sources_of(stage: Stage, plan: Plan, config: Config) -> dict[str, str]:
    """The user's files that a stage rests on directly, with their tokens."""
    paths = [plan.tables[path] for _, path in stage.files(config) if path]
    for recording in stage.recordings(config):
        paths += [path for task in plan.tasks_by_recipe[recording.recipe["key"]] for path in task["files"]]
        paths += plan.motion_files(recording.recipe["key"])
    return {path: plan.files[path].token for path in paths}


def discard_results(root: Path, pipeline: Pipeline, keep: Iterable[str] = ()) -> None:
    """Only files that weldrel writes. Earlier ones stay in the archive, or are set aside."""
    paths = sorted({path for stage in pipeline.stages for path in stage.outputs} - set(keep))
    pipeline.before_discarding(root, paths)
    problems = Problems()
    for path in paths:
        try:
            (root / path).unlink(missing_ok=True)
        except PermissionError:
            problems.add(
                f"{path} is out of date and cannot be replaced. If it is open in Excel or elsewhere, close it."
            )
    problems.raise_any()


def discard_stale_results(root: Path, pipeline: Pipeline, plan: Plan) -> None:
    """`plan` is scheduled."""
    standing = [pipeline[name] for name in plan.stage_keys if not plan.due[name]["why"]]
    discard_results(root, pipeline, [path for stage in standing for path in stage.outputs])


def start(root: Path, pipeline: Pipeline, plan: Plan) -> None:
    """Clear away what is stale or half written, and freeze the plan. Only for the holder of the study's lock."""
    work = root / WORK
    discard_stale_results(root, pipeline, plan)
    for folder in (PROBLEMS, PROGRESS, _DUE):
        shutil.rmtree(root / folder, ignore_errors=True)
    sweep_partials(
        root / RESULTS, work, *(folder for folder in work.iterdir() if folder.is_dir()), *(root / TRIPS).glob("*")
    )
    remember(root, plan.files.values())
    sweep_trips(root, plan)
    write_atomically(root / KEYS, json.dumps(plan.stage_keys).encode())
    plan.save(root)
