"""Progress and bad input. Jobs may run on other machines, so they report both to `weldrel run` through files."""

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


def report_problem(root: Path, error: Exception) -> str:
    """Leave the error's message for `weldrel run`, and return it."""
    message = system_message(error) if isinstance(error, OSError) else str(error)
    with suppress(OSError):
        write_atomically(root / PROBLEMS / f"{uuid4().hex}.txt", message.encode("utf-8", "replace"), durable=False)
    return message


def report_crash(root: Path, rule: str, cause: str, log: str) -> None:
    """Report that a job ended for a reason other than bad input."""
    report_problem(root, InputError(stopped_message(root, f"{rule}: {cause}", log)))


def stopped_message(root: Path, cause: str, log: str) -> str:
    return (
        f"The run stopped: {' '.join(cause.split())[:500]}\n"
        f"The details are in {root / log}. Finished work is kept; `weldrel run` goes on from there."
    )


def reported_problems(root: Path) -> list[str]:
    texts = sorted(path.read_text("utf-8", "replace") for path in (root / PROBLEMS).glob("*.txt"))
    return list(dict.fromkeys(line for text in texts for line in text.splitlines()))


def report_progress(root: Path, event: str, name: str, size: int = 0) -> None:
    """Report one step of progress. Each process has its own file, as sharing one is not safe on a network."""
    with suppress(OSError):
        (root / PROGRESS).mkdir(exist_ok=True)
        with (root / PROGRESS / f"{socket.gethostname()}-{os.getpid()}").open("a", encoding="ascii") as file:
            file.write(json.dumps([event, name, size]) + "\n")


class ProgressReader:
    """Gives each line that a job has reported, once."""

    def __init__(self, root: Path) -> None:
        self._folder = root / PROGRESS
        self._read: dict[Path, int] = {}

    def news(self) -> Iterator[tuple[str, str, int]]:
        for path in self._folder.glob("*"):
            with suppress(OSError, ValueError), path.open("rb") as file:
                file.seek(self._read.setdefault(path, 0))
                for line in file:
                    if line.endswith(b"\n"):
                        self._read[path] += len(line)
                        event, name, size = json.loads(line)
                        yield event, name, size
