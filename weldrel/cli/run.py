"""`weldrel run`."""

import os
import shutil
import subprocess
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from weldrel.archive.log import Archive
from weldrel.archive.record import current_run
from weldrel.base.errors import BAD_INPUT, INTERRUPTED, NOT_ALL_PASS, InputError
from weldrel.cli.progress import Progress
from weldrel.cli.snakemake import LOG, Call
from weldrel.config.load import config_bytes
from weldrel.config.overrides import Overrides, from_assignment
from weldrel.config.schema import Config
from weldrel.engine.batches import is_small
from weldrel.engine.folder import BATCHES, LOGS, PLAN, REPORTS, WORK
from weldrel.engine.inputs import remember
from weldrel.engine.lock import lock_study
from weldrel.engine.messages import report_problem, reported_problems
from weldrel.engine.plan import Plan
from weldrel.engine.planner import make_plan
from weldrel.engine.schedule import discard_results, discard_stale_results, start
from weldrel.stages.pipeline import PIPELINE, plan_run, run_step, schedule

_MAX_PROBLEMS = 20
_FULL_BYTES = 1 << 20
# A cluster takes any number of jobs, and its batches are sized by bytes alone.
_CLUSTER_CORES = 8


def run_study(root: Path, call: Call, settings: Sequence[str], note: str, strict: bool) -> int:
    call, given = call.without_overrides(root)
    overrides = [*given, *map(from_assignment, settings)]
    if call.only_looks:
        with TemporaryDirectory() as scratch:
            plan_run(root, overrides, call.cores)[0].save(Path(scratch), "plan.json")
            return BAD_INPUT if call.start(root, Path(scratch, "plan.json")).wait() else 0
    config_bytes(root)
    lock = lock_study(root)
    try:
        plan, config = make_plan(root, PIPELINE, overrides, note)
        if note or call.arguments or current_run(root, plan) is None:
            plan = schedule(root, plan, config, _CLUSTER_CORES if call.profile else call.cores)
            _carry_out(root, plan, config, call)
            plan = plan.with_hashes(root)
        else:
            print("Everything is up to date.")
        remember(root, plan.files.values())
        run = current_run(root, plan)
    except (InputError, OSError):
        _discard_what_no_longer_holds(root, overrides)
        raise
    except KeyboardInterrupt:
        print("\nStopped. What was counted is kept; `weldrel run` goes on from there.")
        return INTERRUPTED
    finally:
        lock.release()
    if run is None:
        print("The targets are up to date. This was not a whole run, so nothing was archived.")
        return NOT_ALL_PASS if strict else 0
    # Imported here, so that no job waits for pyarrow to load.
    from weldrel.archive.diff import tables_of
    from weldrel.cli.verdicts import print_verdicts

    all_pass = print_verdicts(config, tables_of(Archive(root), run))
    print(
        f"\nReport: {root / REPORTS[0]}\nRun {run.id}. Head of the archive's chain, to keep elsewhere: {run.entry_hash}"
    )
    return NOT_ALL_PASS if strict and not all_pass else 0


def _carry_out(root: Path, plan: Plan, config: Config, call: Call) -> None:
    start(root, PIPELINE, plan)
    progress = Progress(root, plan)
    try:
        if call.arguments or call.profile:
            _by_snakemake(root, call, progress)
        else:
            if not is_small(plan):
                counts = [f"{BATCHES}/{name}" for name, batch in plan.batches.items() if batch["due"]]
                _by_snakemake(root, replace(call, arguments=counts), progress)
            _in_this_process(root, plan, config, call.cores, progress)
    finally:
        progress.show()
        progress.clear()
    if reported_problems(root):
        raise _failure(root)


def _in_this_process(root: Path, plan: Plan, config: Config, cores: int, progress: Progress) -> None:
    """The steps that are still due. Starting a process for each would take longer than most of them do."""
    os.environ.setdefault("WELDREL_KERNEL_CACHE", str(root / WORK / "kernels"))
    batches = {f"{BATCHES}/{name}": name for name in plan.batches}
    for name, step in plan.steps.items():
        lacking = [path for path in step["inputs"] if not (root / path).exists()]
        if step["why"] and not (root / step["outputs"][-1]).exists() and set(lacking) <= set(batches):
            try:
                for path in lacking:
                    from weldrel.stages.count.work import count_batch

                    count_batch(root, plan, batches[path], 1, progress.show)
                run_step(root, plan, config, name, min(cores, 2))
            except InputError as error:
                report_problem(root, error)
            progress.show()


def _by_snakemake(root: Path, call: Call, progress: Progress) -> None:
    with (root / LOG).open("wb") as log, call.start(root, root / PLAN, log) as snakemake:
        try:
            while snakemake.poll() is None:
                progress.show()
                with suppress(subprocess.TimeoutExpired):
                    snakemake.wait(0.1)
        except KeyboardInterrupt:
            # The terminal has told Snakemake and the local jobs too. A cluster's jobs take a while to cancel.
            with suppress(subprocess.TimeoutExpired):
                snakemake.wait(60 if call.profile else 0.5)
            snakemake.kill()
            raise
    if snakemake.returncode:
        raise _failure(root)


def _discard_what_no_longer_holds(root: Path, overrides: Overrides) -> None:
    """After a failure, earlier results must not pass for current ones."""
    with suppress(InputError, OSError):
        try:
            plan = plan_run(root, overrides)[0]
        except (InputError, OSError):
            discard_results(root, PIPELINE)
        else:
            discard_stale_results(root, PIPELINE, plan)


def _failure(root: Path) -> InputError:
    if problems := reported_problems(root):
        more = [f"… and {len(problems) - _MAX_PROBLEMS} more."] if len(problems) > _MAX_PROBLEMS else []
        return InputError("\n".join(problems[:_MAX_PROBLEMS] + more))
    lines = [line for line in (root / LOG).read_text("utf-8", "replace").splitlines() if line.strip()]
    if shutil.disk_usage(root).free < _FULL_BYTES or any("No space left" in line for line in lines):
        return InputError("The disk is full: free some space and run again. The archive is intact.")
    crashes = [log.read_text("utf-8", "replace").strip() for log in sorted((root / LOGS).glob("*.log"))]
    causes = [text.splitlines()[-1] for text in crashes if "Traceback" in text]
    causes = causes or [
        " ".join(lines[i : i + 2]) for i, line in enumerate(lines) if "error" in line.lower() or "Exception" in line
    ]
    return InputError(
        f"The run stopped: {' '.join((causes or lines or ['no cause was given'])[0].split())[:500]}\n"
        f"The details are in {root / LOG}. Finished work is kept; `weldrel run` goes on from there."
    )
