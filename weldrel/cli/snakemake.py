"""Calling Snakemake in this process, with its output in a log and our progress on the screen."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import chdir, contextmanager, suppress
from pathlib import Path
from typing import TextIO

from weldrel.errors import InputError
from weldrel.stages.schedule import Schedule
from weldrel.study.folder import WORK, bundled, count_path, stamp_path

LOG = f"{WORK}/snakemake.log"
# With these Snakemake only prints, and its output is what the user asked for.
_LOOKING = {
    "-n",
    "-np",
    "-pn",
    "--dry-run",
    "--dryrun",
    "--lint",
    "--dag",
    "--rulegraph",
    "--filegraph",
    "--summary",
    "-S",
}
_LOOKING |= {"--detailed-summary", "-D", "--list", "--list-rules", "-l", "--help", "-h", "--version", "-v"}


def only_looks(arguments: list[str]) -> bool:
    return not _LOOKING.isdisjoint(arguments)


def call_snakemake(schedule: Schedule, cores: int, profile: str | None, arguments: list[str]) -> bool:
    settings = ["--cores", str(cores)]
    if profile:
        folder = bundled("profiles/slurm") if profile == "slurm" else Path(profile).resolve()
        if not folder.is_dir():
            raise InputError(f"there is no profile folder {folder}. Give slurm, or a folder with a Snakemake profile.")
        settings = ["--local-cores", str(cores), "--profile", str(folder)]
    settings += [
        "--workflow-profile",
        str(bundled("profiles/default")),
        "--keep-going",
        "--snakefile",
        str(bundled("Snakefile")),
    ]
    from snakemake.cli import main

    Schedule.handed_over = schedule
    try:
        with chdir(schedule.root):
            main([*settings, *arguments])
    except SystemExit as ending:
        return not ending.code
    finally:
        # Snakemake leaves a timer running, which the process would wait for at its exit.
        for thread in threading.enumerate():
            if isinstance(thread, threading.Timer):
                thread.cancel()
    return True


@contextmanager
def quietly(schedule: Schedule) -> Iterator[None]:
    """At the level of file descriptors, since Snakemake's children write there too."""
    sys.stdout.flush()
    screen = [os.dup(1), os.dup(2)]
    finished = threading.Event()
    with (
        (schedule.root / LOG).open("wb") as log,
        open(screen[0], "w", encoding=sys.stdout.encoding, errors="backslashreplace", closefd=False) as out,
    ):
        reporter = threading.Thread(target=_report_progress, args=(schedule, finished, out))
        reporter.start()
        for descriptor in (1, 2):
            os.dup2(log.fileno(), descriptor)
        try:
            yield
        finally:
            finished.set()
            reporter.join()
            for descriptor, stream in enumerate((sys.stdout, sys.stderr), 1):
                with suppress(OSError):
                    stream.flush()
                os.dup2(screen[descriptor - 1], descriptor)
    for descriptor in screen:
        os.close(descriptor)


def _report_progress(schedule: Schedule, finished: threading.Event, out: TextIO) -> None:
    plan = schedule.plan
    watched = {
        count_path(key): f"counted {task['record']}" for key, task in plan.tasks.items() if key in schedule.uncounted
    }
    records = len(watched)
    watched |= {stamp_path(stage): f"computed {stage}" for stage in plan.stage_keys}

    def identity(path: str) -> tuple[int, int] | None:
        with suppress(OSError):
            status = (schedule.root / path).stat()
            return status.st_ino, status.st_mtime_ns
        return None

    before, done, last = {path: identity(path) for path in watched}, 0, False
    while not last:
        last = finished.wait(0.2 if len(before) < 100 else 1.0)
        for path in [path for path in before if identity(path) not in (None, before[path])]:
            del before[path]
            done += 1
            total = max(done, records + len(set(schedule.due_stages) & set(plan.stage_keys)))
            with suppress(OSError):
                print(f"[{done}/{total}] {watched[path]}", file=out, flush=True)
