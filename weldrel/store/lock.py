"""One writer at a time. The system frees a lock when its process dies, except on a share that has no `flock`."""

import getpass
import os
import socket
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from weldrel.base.errors import InputError
from weldrel.store.folder import WORK

_ARCHIVE_WAIT_S = 60


def user_name() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return "unknown"


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def _acquired(path: Path, wait_s: float, refusal: str) -> BaseFileLock:
    lock = FileLock(path, thread_local=False)
    note = path.with_suffix(".holder")
    try:
        with warnings.catch_warnings(action="ignore"):
            lock.acquire(timeout=wait_s)
    except Timeout:
        holder = "its holder left no name"
        with suppress(OSError):
            holder = "".join(filter(str.isprintable, note.read_text("utf-8", "replace")[:300])) or holder
        raise InputError(
            f"{refusal} ({holder}). Wait until it has finished. If that process is gone and this message stays, "
            f"as it can on a share, delete {path}."
        ) from None
    with suppress(OSError):
        note.write_text(f"{user_name()} on {socket.gethostname()}, process {os.getpid()}, since {now()}", "utf-8")
    return lock


def lock_study(root: Path) -> BaseFileLock:
    return _acquired(root / WORK / "run.lock", 0, f"Another run is in progress in {root}")


@contextmanager
def archive_lock(root: Path) -> Iterator[None]:
    """A lock of its own, since the job that archives can outlive a run that was killed."""
    lock = _acquired(root / WORK / "archive.lock", _ARCHIVE_WAIT_S, f"The archive in {root} is being written")
    try:
        yield
    finally:
        lock.release()
