"""`weldrel run`."""

import io
import os
import shutil
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, redirect_stderr, suppress
from pathlib import Path

from weldrel.base.errors import BAD_INPUT, INTERRUPTED, NOT_ALL_PASS, InputError
from weldrel.cli.progress import Progress
from weldrel.cli.snakemake import Call
from weldrel.config.gauge_list import naming_rows
from weldrel.config.load import config_bytes
from weldrel.config.overrides import from_assignment
from weldrel.store.archive.log import Archive, Run
from weldrel.store.archive.record import current_run
from weldrel.store.folder import REPORTS, SNAKEMAKE_LOG
from weldrel.store.inputs import remember
from weldrel.store.messages import reported_problems, stopped_message
from weldrel.workflow.batches import with_batches
from weldrel.workflow.resources import large_batches
from weldrel.workflow.study import Study
from weldrel.workflow.workers import WORKERS

_MAX_PROBLEMS = 20
_FULL_BYTES = 1 << 20
_STOPPED = "\nStopped. What was counted is kept; `weldrel run` goes on from there."


def run_study(root: Path, call: Call, settings: Sequence[str], note: str, strict: bool) -> int:
    """Have Snakemake bring the results up to date, and print the verdicts. Returns the exit code."""
    call, overrides = call.without_overrides(root)
    study = Study(root.absolute(), [*overrides, *map(from_assignment, settings)], note)
    # With any argument, only Snakemake knows whether it is to run or just to look.
    is_plain = not call.arguments and not call.profile
    try:
        if is_plain:
            # A folder that is no study must not get a lock file.
            config_bytes(root)
            study.begin_real_run()
        if is_plain and not note and current_run(root, study.planned[0]):
            print("Everything is up to date.")
        else:
            succeeded = _run_snakemake(study, call)
            if not study.is_real_run:
                return 0 if succeeded else BAD_INPUT
        plan = study.planned[0].with_hashes(root)
        remember(root, plan.files.values())
        run = current_run(root, plan)
    except (InputError, OSError):
        study.discard_after_failure()
        raise
    except KeyboardInterrupt:
        print(_STOPPED)
        return INTERRUPTED
    finally:
        study.release_lock()
    if run is None:
        print("The targets are up to date. This was not a whole run, so nothing was archived.")
        return NOT_ALL_PASS if strict else 0
    all_pass = _print_outcome(root, study, run)
    return NOT_ALL_PASS if strict and not all_pass else 0


def _run_snakemake(study: Study, call: Call) -> bool:
    """Run Snakemake and show the progress. A real run that fails raises the cause; a mere look only returns False."""
    if not call.profile:
        _start_workers(study, call.cores)
    captured = io.StringIO()
    with ExitStack() as stack:
        stack.enter_context(closing(WORKERS))
        stack.enter_context(redirect_stderr(captured))
        stack.enter_context(_stopping_on_ctrl_c(at_once=not call.profile))
        study.on_start = lambda plan, stages: stack.enter_context(Progress(study.root, plan, stages).shown())
        succeeded = call.run(study)
    if study.failure:
        raise study.failure
    if not study.is_real_run:
        sys.stderr.write(captured.getvalue())
        return succeeded
    with suppress(OSError):
        (study.root / SNAKEMAKE_LOG).write_text(captured.getvalue(), "utf-8", "replace")
    problems = reported_problems(study.root) if study.has_started else []
    if problems or not succeeded:
        plan, config = study.planned
        raise InputError(naming_rows(_failure(study.root, problems, captured.getvalue()), config, plan.gauge_list))
    return True


def _start_workers(study: Study, cores: int) -> None:
    """Start a worker for each large batch now, so that it loads the kernels while Snakemake starts."""
    try:
        plan = with_batches(study.root, study.planned[0], cores)
    except (InputError, OSError):
        # Snakemake meets the same error, once it is known whether this is a real run.
        if study.is_real_run:
            raise
        return
    WORKERS.start(study.root, [plan.tasks_in(batch)[0]["record"] for batch in large_batches(plan)[:cores]])


@contextmanager
def _stopping_on_ctrl_c(at_once: bool) -> Iterator[None]:
    """End the process on Ctrl-C, where Snakemake would wait for its jobs. Files are written whole or not at all.

    Unless it is to stop `at_once`, Snakemake first gets the time to cancel a cluster's jobs.
    """
    pressed = threading.Event()

    def stop(*_: object) -> None:
        if at_once or pressed.is_set():
            os.write(1, f"{_STOPPED}\n".encode())
            os._exit(INTERRUPTED)
        pressed.set()
        raise KeyboardInterrupt

    before = signal.signal(signal.SIGINT, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
    if pressed.is_set():
        raise KeyboardInterrupt


def _failure(root: Path, problems: list[str], output: str) -> str:
    """Say why a run failed: by the problems that its jobs reported, or else by Snakemake's output."""
    if len(problems) > _MAX_PROBLEMS:
        problems = [*problems[:_MAX_PROBLEMS], f"… and {len(problems) - _MAX_PROBLEMS} more."]
    if problems:
        return "\n".join(problems)
    if shutil.disk_usage(root).free < _FULL_BYTES or "No space left" in output:
        return "The disk is full: free some space and run again. The archive is intact."
    lines = [line for line in output.splitlines() if line.strip()]
    for number, line in enumerate(lines):
        if "error" in line.lower() or "Exception" in line:
            return stopped_message(root, " ".join(lines[number : number + 2]), SNAKEMAKE_LOG)
    return stopped_message(root, lines[0] if lines else "no cause was given", SNAKEMAKE_LOG)


def _print_outcome(root: Path, study: Study, run: Run) -> bool:
    """Print the verdicts of a whole run, and tell whether all of them are passes."""
    # Imported here, so that no job waits for pyarrow to load.
    from weldrel.cli.since_signed import print_loss_since_signed
    from weldrel.cli.verdicts import print_verdicts
    from weldrel.store.archive.tables import tables_of

    archive = Archive(root)
    print_loss_since_signed(archive, run)
    all_pass = print_verdicts(study.planned[1], tables_of(archive, run))
    print(f"\nReport: {root / REPORTS[0]}")
    print(f"Run {run.id}. Head of the archive's chain, to keep elsewhere: {run.entry_hash}")
    return all_pass
