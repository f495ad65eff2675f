"""`weldrel run`."""

import os
import shutil
import signal
import threading
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, redirect_stderr, suppress
from pathlib import Path

from weldrel.base.errors import BAD_INPUT, INTERRUPTED, NOT_ALL_PASS, InputError
from weldrel.cli.progress import Progress
from weldrel.cli.snakemake import Call
from weldrel.config.gauge_list import naming_rows
from weldrel.config.load import config_bytes
from weldrel.config.overrides import Overrides, from_assignment
from weldrel.config.schema import Config
from weldrel.store.archive.log import Archive
from weldrel.store.archive.record import current_run
from weldrel.store.folder import REPORTS, SNAKEMAKE_LOG
from weldrel.store.inputs import remember
from weldrel.store.lock import lock_study
from weldrel.store.plan import Plan
from weldrel.workflow.messages import reported_problems, stopped_message
from weldrel.workflow.pipeline import PIPELINE, plan_run, schedule
from weldrel.workflow.planner import make_plan
from weldrel.workflow.resources import Resources
from weldrel.workflow.schedule import discard_results, discard_stale_results, start
from weldrel.workflow.workers import WORKERS

_MAX_PROBLEMS = 20
_FULL_BYTES = 1 << 20
# A cluster takes any number of jobs, and its batches are sized by bytes alone.
_CLUSTER_CORES = 8
_STOPPED = "\nStopped. What was counted is kept; `weldrel run` goes on from there."


def run_study(root: Path, call: Call, settings: Sequence[str], note: str, strict: bool) -> int:
    """Plan the run, have Snakemake carry it out, and print the verdicts. Returns the exit code."""
    call, given = call.without_overrides(root)
    overrides = [*given, *map(from_assignment, settings)]
    if call.only_looks:
        return 0 if call.succeeds(root, *plan_run(root, overrides, call.cores)) else BAD_INPUT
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
        print(_STOPPED)
        return INTERRUPTED
    finally:
        lock.release()
    if run is None:
        print("The targets are up to date. This was not a whole run, so nothing was archived.")
        return NOT_ALL_PASS if strict else 0
    # Imported here, so that no job waits for pyarrow to load.
    from weldrel.cli.since_signed import print_loss_since_signed
    from weldrel.cli.verdicts import print_verdicts
    from weldrel.store.archive.tables import tables_of

    print_loss_since_signed(Archive(root), run)
    all_pass = print_verdicts(config, tables_of(Archive(root), run))
    print(
        f"\nReport: {root / REPORTS[0]}\nRun {run.id}. Head of the archive's chain, to keep elsewhere: {run.entry_hash}"
    )
    return NOT_ALL_PASS if strict and not all_pass else 0


def _carry_out(root: Path, plan: Plan, config: Config, call: Call) -> None:
    start(root, PIPELINE, plan)
    if not call.profile:
        WORKERS.start(root, Resources(plan).large_counts[: call.cores])
    with (
        closing(WORKERS),
        Progress(root, plan, call.forced).shown(),
        (root / SNAKEMAKE_LOG).open("w", encoding="utf-8", errors="replace", buffering=1) as log,
        redirect_stderr(log),
        _stopping_on_ctrl_c(at_once=not call.profile),
    ):
        succeeded = call.succeeds(root, plan, config)
    if reported_problems(root) or not succeeded:
        raise InputError(naming_rows(str(_failure(root)), config, plan.gauge_list))


@contextmanager
def _stopping_on_ctrl_c(at_once: bool) -> Iterator[None]:
    """Snakemake would wait for a job in its threads. Every file is written whole or not at all, so none need end.

    On a cluster it gets the time to cancel its jobs.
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
    lines = [line for line in (root / SNAKEMAKE_LOG).read_text("utf-8", "replace").splitlines() if line.strip()]
    if shutil.disk_usage(root).free < _FULL_BYTES or any("No space left" in line for line in lines):
        return InputError("The disk is full: free some space and run again. The archive is intact.")
    causes = [
        " ".join(lines[i : i + 2]) for i, line in enumerate(lines) if "error" in line.lower() or "Exception" in line
    ]
    return InputError(stopped_message(root, (causes or lines or ["no cause was given"])[0]))
