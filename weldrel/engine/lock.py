"""One run at a time in a study."""

from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from weldrel.base.errors import InputError
from weldrel.engine.folder import WORK


def lock_study(root: Path) -> BaseFileLock:
    """The system frees this lock when its process dies, so it never needs removing by hand."""
    lock = FileLock(root / WORK / "run.lock", thread_local=False)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(f"Another run is in progress in {root}. Wait until it has finished.") from None
    return lock
