"""Files: writing them so that they are whole or absent whenever the process dies, listing them, and hashing them."""

import hashlib
import json
import os
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from uuid import uuid4

from weldrel.base.errors import InputError

PARTIAL = ".partial-"
# On Windows a virus scanner holds each new file for a moment.
_RETRIES_S = (0.05, 0.2, 0.5)


def _move(partial: Path, path: Path) -> None:
    """Rename a finished file or folder to its path, trying again while something holds it."""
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
    """Give a temporary path beside `path`, which takes its place if the block ends without an error.

    If `durable`, the file is flushed to the disk first.
    """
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
    """Give a temporary folder to fill, which becomes `destination` if the block ends without an error."""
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
    """Remove the temporary files that a killed process left. The caller must hold the folders' lock."""
    for folder in folders:
        for partial in folder.glob(f"{PARTIAL}*"):
            if partial.is_dir():
                shutil.rmtree(partial, ignore_errors=True)
            else:
                partial.unlink(missing_ok=True)


# Which files in a folder are the user's.


def is_litter(name: str) -> bool:
    """Tell whether a file is hidden, or is one that Office, Windows or macOS leaves beside the real ones."""
    return name.startswith((".", "~$")) or name.lower() in ("thumbs.db", "desktop.ini")


def files_in(folder: Path) -> list[Path]:
    """List a folder's files in the order of their names, without litter."""
    return sorted((path for path in folder.iterdir() if path.is_file() and not is_litter(path.name)), key=str)


def companion_of(path: Path) -> Path | None:
    """Find the other file of a TAFFmat pair, which has its samples in `.DAT` and their description in `.HDR`."""
    other = {".dat": ".hdr", ".hdr": ".dat"}.get(path.suffix.lower())
    if other is None:
        return None
    spellings = [other.upper(), other] if path.suffix.isupper() else [other, other.upper()]
    for suffix in spellings:
        if path.with_suffix(suffix).is_file():
            return path.with_suffix(suffix)
    return None


def is_second_of_pair(path: Path) -> bool:
    """Tell whether a file is the header of a TAFFmat pair, which is not a record of its own."""
    return path.suffix.lower() == ".hdr" and companion_of(path) is not None


# SHA-256 of files and of plain data.


def file_hash(path: Path) -> str:
    digest = hashlib.sha256()
    buffer = bytearray(1 << 20)
    with path.open("rb", buffering=0) as file:
        while size := file.readinto(buffer):
            digest.update(memoryview(buffer)[:size])
    return digest.hexdigest()


def bytes_hash(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def data_hash(data: Any) -> str:
    """Hash plain data as JSON. The order of keys counts, since it is the order of the rows in the results."""
    return bytes_hash(json.dumps(data, separators=(",", ":")).encode("ascii"))
