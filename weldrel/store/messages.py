"""Passing progress and errors from the jobs to `weldrel run`. They go through files, as a job may run elsewhere."""

import json
import os
import socket
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from uuid import uuid4

from weldrel.base.errors import InputError, system_message
from weldrel.base.files import write_atomically
from weldrel.store.folder import PROBLEMS, PROGRESS


def report_problem(root: Path, error: Exception, log: str = "") -> str:
    """Write an error's message to a file that `weldrel run` will print, and return the message.

    If the error ends a job, give that job's `log`. The report is then withdrawn when the job is tried again.
    """
    message = system_message(error) if isinstance(error, OSError) else str(error)
    path = _problem_file(root, log or uuid4().hex)
    with suppress(OSError):
        write_atomically(path, message.encode("utf-8", "replace"), durable=False)
    return message


def withdraw_problem(root: Path, log: str) -> None:
    """Remove what an earlier attempt at a job has reported. A job is known by its log."""
    with suppress(OSError):
        _problem_file(root, log).unlink()


def _problem_file(root: Path, name: str) -> Path:
    return root / PROBLEMS / f"{Path(name).stem}.txt"


def report_crash(root: Path, rule: str, cause: str, log: str) -> None:
    """Report that a job ended for a reason other than bad input."""
    report_problem(root, InputError(stopped_message(root, f"{rule}: {cause}", log)), log)


def stopped_message(root: Path, cause: str, log: str) -> str:
    """Write the message for a run that has crashed: the cause on one line, and where its log is."""
    return (
        f"The run stopped: {' '.join(cause.split())[:500]}\n"
        f"The details are in {root / log}. Finished work is kept; `weldrel run` goes on from there."
    )


def reported_problems(root: Path) -> list[str]:
    """Return the lines of all messages that this run's jobs have reported, without repeats."""
    texts = sorted(path.read_text("utf-8", "replace") for path in (root / PROBLEMS).glob("*.txt"))
    return list(dict.fromkeys(line for text in texts for line in text.splitlines()))


def report_progress(root: Path, event: str, name: str, size: int = 0) -> None:
    """Report one step of progress: what happened, to which record or stage, and how many bytes that covers.

    Each process appends to its own file, since sharing one is not safe on a network file system.
    """
    with suppress(OSError):
        (root / PROGRESS).mkdir(exist_ok=True)
        with (root / PROGRESS / f"{socket.gethostname()}-{os.getpid()}").open("a", encoding="ascii") as file:
            file.write(json.dumps([event, name, size]) + "\n")


class ProgressReader:
    """Follows the jobs' progress files as they grow."""

    def __init__(self, root: Path) -> None:
        self._folder = root / PROGRESS
        self._bytes_read: dict[Path, int] = {}

    def news(self) -> Iterator[tuple[str, str, int]]:
        """Yield the event, name and size of each step that was reported since the last call."""
        for path in self._folder.glob("*"):
            with suppress(OSError, ValueError), path.open("rb") as file:
                file.seek(self._bytes_read.setdefault(path, 0))
                for line in file:
                    # A line without its end is still being written.
                    if line.endswith(b"\n"):
                        self._bytes_read[path] += len(line)
                        event, name, size = json.loads(line)
                        yield event, name, size
