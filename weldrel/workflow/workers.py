"""Worker processes for the large jobs. Each worker runs one job at a time.

Starting a worker and loading the kernels takes about a second, so workers start while Snakemake does. A worker reads
a job as a line of JSON. It answers with null for success, or with the message of an `InputError`. It exits when its
standard input closes, so it does not linger after a run is killed.
"""

import atexit
import json
import os
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict
from functools import cache
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryFile

from weldrel.base.errors import InputError
from weldrel.base.process import collect_rarely, give_back_memory, keep_freed_memory
from weldrel.store.messages import report_crash, reported_problems
from weldrel.store.paths import locate
from weldrel.store.plan import Plan
from weldrel.workflow.runner import JobSpec, load_batch_script, run_job


class _Worker:
    """One worker process. It is started without a shell, which would fail on `&` in a path or in a UNC folder."""

    def __init__(self, root: Path, first_record: str) -> None:
        self._errors = TemporaryFile()  # noqa: SIM115
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "weldrel.workflow.workers", first_record],
            cwd=root,
            env=os.environ | {"PYTHONIOENCODING": "utf-8"},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
        )

    def ask(self, job: JobSpec) -> bytes:
        """Send it a job and wait for the answer, which is empty if the process has died."""
        assert self._process.stdin and self._process.stdout
        with suppress(OSError):
            self._process.stdin.write(json.dumps(asdict(job)).encode() + b"\n")
            self._process.stdin.flush()
        return self._process.stdout.readline()

    def error_and_exit_code(self) -> tuple[str, int]:
        """Return the error output and the exit code of a process that has died."""
        code = self._process.wait()
        self._errors.seek(0)
        return self._errors.read().decode(errors="replace").strip(), code

    def close(self) -> None:
        """End the process. It is idle, so it has nothing to finish."""
        self._process.kill()
        with suppress(OSError):
            self._process.communicate()
        self._errors.close()


class Workers:
    """The pool of idle workers. Snakemake decides how many jobs run at once."""

    def __init__(self) -> None:
        self._idle: list[_Worker] = []
        atexit.register(self.close)

    def start(self, root: Path, first_records: Sequence[str]) -> None:
        """Start a worker for each of these records. It loads that record's reader while it waits."""
        self._idle += [_Worker(root, record) for record in first_records]

    def run(self, root: Path, job: JobSpec) -> None:
        """Run a job in an idle worker, or in a new one if none is idle. Raise `InputError` if it fails."""
        try:
            worker = self._idle.pop()
        except IndexError:
            worker = _Worker(root, "")
        answer = worker.ask(job)
        if answer:
            self._idle.append(worker)
            if problem := json.loads(answer):
                raise InputError(problem)
            return
        # The worker has died. If it could not report why, its last line of error output is the best guess.
        error_output, code = worker.error_and_exit_code()
        worker.close()
        if not reported_problems(root):
            cause = error_output.rpartition("\n")[2] or f"its process ended with code {code}"
            report_crash(root, job.rule, cause, job.log)
        raise InputError(error_output)

    def close(self, keep: int = 0) -> None:
        """End all idle workers but `keep`, to free their memory."""
        with suppress(IndexError):
            while len(self._idle) > keep:
                self._idle.pop().close()


WORKERS = Workers()


def _load_ahead(root: Path, record: str) -> None:
    """Load the kernels and the record's reader. Errors are ignored: the job meets them again and reports them."""
    from weldrel.io.loggers.formats import TEXT, format_of

    with suppress(Exception):
        for rule in ("count", "trips"):
            load_batch_script(root, rule)
        found = format_of(locate(root, record))
        import_module("weldrel.io.text.bulk" if found is TEXT else f"weldrel.io.loggers.{found.module}")


def _serve(root: Path, first_record: str) -> None:
    """Run the jobs that arrive on the standard input, until it closes. This is a worker's main loop."""
    collect_rarely()
    keep_freed_memory()
    # Jobs and answers use private copies of stdin and stdout, so that a library which prints cannot disturb them.
    jobs = os.fdopen(os.dup(0), "rb")
    answers = os.fdopen(os.dup(1), "wb", buffering=0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    if first_record:
        _load_ahead(root, first_record)
    # The plan is saved only when the run starts, which is before the first job.
    plan = cache(lambda: Plan.load(root))
    for line in jobs:
        problem = None
        try:
            run_job(root, plan(), None, JobSpec(**json.loads(line)))
        except InputError as error:
            problem = str(error) or "bad input"
        answers.write(json.dumps(problem).encode() + b"\n")
        give_back_memory()


if __name__ == "__main__":
    _serve(Path.cwd(), sys.argv[1])
