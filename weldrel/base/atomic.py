"""Writing a file or a folder so that it is either whole or absent, whenever the process dies."""

import os
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from uuid import uuid4

from weldrel.base.errors import InputError

PARTIAL = ".partial-"
# On Windows a virus scanner holds each new file for a moment.
_RETRIES_S = (0.05, 0.2, 0.5)


def _move(partial: Path, path: Path) -> None:
    for pause in _RETRIES_S:
        with suppress(PermissionError):
            partial.replace(path)
            return
        time.sleep(pause)
    try:
        partial.replace(path)
    except PermissionError as error:
        raise PermissionError(error.errno, error.strerror, str(path)) from error


@contextmanager
def replacing(path: Path, durable: bool = True) -> Iterator[Path]:
    """A temporary path beside `path`, which takes its place once the block has ended well."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{PARTIAL}{uuid4().hex}")
    try:
        yield partial
        if durable:
            with partial.open("r+b") as file:
                os.fsync(file.fileno())
        _move(partial, path)
    finally:
        partial.unlink(missing_ok=True)


def write_atomically(path: Path, data: bytes, durable: bool = True) -> None:
    with replacing(path, durable) as partial:
        partial.write_bytes(data)


@contextmanager
def new_folder(destination: Path) -> Iterator[Path]:
    """Filled under another name, which it keeps until the block has ended well."""
    if destination.exists() or destination.is_symlink():
        raise InputError(f"{destination} already exists, and is never overwritten. Name a new folder.")
    partial = destination.parent / f"{PARTIAL}{uuid4().hex}"
    partial.mkdir(parents=True)
    try:
        yield partial
        _move(partial, destination)
    finally:
        shutil.rmtree(partial, ignore_errors=True)


def sweep_partials(*folders: Path) -> None:
    """Remove what a killed process left. Only for the holder of the folders' lock."""
    for partial in (partial for folder in folders for partial in folder.glob(f"{PARTIAL}*")):
        if partial.is_dir():
            shutil.rmtree(partial, ignore_errors=True)
        else:
            partial.unlink(missing_ok=True)
