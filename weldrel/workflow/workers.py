"""Processes that take large jobs, one after another.

Starting one and loading the kernels takes about a second. So they start while Snakemake does, and serve until the
records are done with. Each ends when its input closes, and so does not outlive a run that is killed.
"""

import atexit
import json
import os
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryFile

from weldrel.base.errors import InputError
from weldrel.workflow.messages import report_crash, reported_problems


class _Worker:
    """With no shell in between, which would trip over spaces and `&` in Python's path, and over UNC folders."""

    def __init__(self, root: Path, first_record: str) -> None:
        self._errors = TemporaryFile()  # noqa: SIM115
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "weldrel.workflow", first_record],
            cwd=root,
            env=os.environ | {"PYTHONIOENCODING": "utf-8"},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
        )

    def ask(self, job: Sequence[object]) -> bytes:
        """Its answer, which is empty if it has died."""
        assert self._process.stdin and self._process.stdout
        with suppress(OSError):
            self._process.stdin.write(json.dumps(job).encode() + b"\n")
            self._process.stdin.flush()
        return self._process.stdout.readline()

    def last_words(self) -> tuple[str, int]:
        """Of one that has died: what it wrote as errors, and its exit code."""
        code = self._process.wait()
        self._errors.seek(0)
        return self._errors.read().decode(errors="replace").strip(), code

    def close(self) -> None:
        """It is idle, so it has nothing to finish."""
        self._process.kill()
        with suppress(OSError):
            self._process.communicate()
        self._errors.close()


class Workers:
    """Those that are idle. Snakemake decides how many jobs run at once."""

    def __init__(self) -> None:
        self._idle: list[_Worker] = []
        atexit.register(self.close)

    def start(self, root: Path, first_records: Sequence[str]) -> None:
        """One for each of these records, whose reader it loads ahead."""
        self._idle += [_Worker(root, record) for record in first_records]

    def run(self, root: Path, rule: str, threads: int, batch: str) -> None:
        try:
            worker = self._idle.pop()
        except IndexError:
            worker = _Worker(root, "")
        if answer := worker.ask([rule, threads, batch]):
            self._idle.append(worker)
            if problem := json.loads(answer):
                raise InputError(problem)
            return
        said, code = worker.last_words()
        worker.close()
        if not reported_problems(root):
            report_crash(root, rule, said.rpartition("\n")[2] or f"its process ended with code {code}")
        raise InputError(said)

    def close(self, keep: int = 0) -> None:
        with suppress(IndexError):
            while len(self._idle) > keep:
                self._idle.pop().close()


WORKERS = Workers()
