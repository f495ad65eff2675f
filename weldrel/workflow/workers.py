"""Worker processes, which run the large jobs one after another.

Starting one and loading the kernels takes about a second, so they start while Snakemake does. A worker reads a job as
a line of JSON, and answers with null or with what was wrong. It ends when its input closes, so it cannot outlive a
run that is killed.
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
from weldrel.store.paths import locate
from weldrel.store.plan import Plan
from weldrel.workflow.messages import report_crash, reported_problems
from weldrel.workflow.runner import JobSpec, load_batch_script, run_job


class _Worker:
    """One process. No shell starts it: that would trip over `&` in Python's path, and over UNC folders."""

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

    def last_words(self) -> tuple[str, int]:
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
        """Have an idle worker, or else a new one, run the job."""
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
        said, code = worker.last_words()
        worker.close()
        if not reported_problems(root):
            cause = said.rpartition("\n")[2] or f"its process ended with code {code}"
            report_crash(root, job.rule, cause, job.log)
        raise InputError(said)

    def close(self, keep: int = 0) -> None:
        with suppress(IndexError):
            while len(self._idle) > keep:
                self._idle.pop().close()


WORKERS = Workers()


def _load_ahead(root: Path, record: str) -> None:
    """Load the kernels and the record's reader. Whatever fails here fails again in the job, which reports it."""
    from weldrel.io.loggers.formats import TEXT, format_of

    with suppress(Exception):
        for rule in ("count", "trips"):
            load_batch_script(root, rule)
        found = format_of(locate(root, record))
        import_module("weldrel.io.text.bulk" if found is TEXT else f"weldrel.io.loggers.{found.module}")


def _serve(root: Path, first_record: str) -> None:
    """Be a worker: run jobs until the input closes."""
    collect_rarely()
    keep_freed_memory()
    # The two streams get new handles, so that no library can read a job or write into an answer.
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
