"""Identifying the user's files by their content, without reading them on every run.

A file's signature is its size, modification time, change time and inode. If that is as before, so is its hash.
Keys in the cache are built on a file's token, which is normally its hash. A large file of a size never seen before is
certainly new, so its hashing is left to the job that reads it anyway, and its token is made from its signature.
"""

import json
import os
import time
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from weldrel.base.errors import InputError
from weldrel.base.files import data_hash, file_hash, write_atomically
from weldrel.store.change_time import change_time_ns
from weldrel.store.folder import WORK
from weldrel.store.paths import locate, locate_text

DEFER_FROM_BYTES = 1 << 26
_CACHE = f"{WORK}/hashes.json"
_HASHED_BY_JOBS = f"{WORK}/hashed"


@dataclass(frozen=True)
class InputFile:
    """One of the user's files, as it was when the plan was made."""

    path: str
    size: int
    signature: str
    token: str
    sha256: str | None


def _signature(path: str) -> tuple[int, int | None, str]:
    """Return a file's size, its change time and its signature."""
    status = os.stat(path)
    changed_ns = change_time_ns(path, status)
    return status.st_size, changed_ns, f"{status.st_size}-{status.st_mtime_ns}-{changed_ns}-{status.st_ino}"


def _let_settle(changed_ns: int) -> None:
    """Wait out the current tick of the file system's clock. An edit within that tick would leave no trace."""
    tick = 2.0 if changed_ns % 10**9 == 0 else 0.02
    if 0 <= (age := time.time() - changed_ns / 1e9) < tick:
        time.sleep(tick - age)


def changed(path: str) -> InputError:
    return InputError(f"{path} changed during the run, so nothing was recorded. Run again once it is complete.")


def require_unchanged(root: Path, file: InputFile) -> None:
    with suppress(FileNotFoundError, NotADirectoryError):
        if _signature(locate_text(root, file.path))[2] == file.signature:
            return
    raise changed(file.path)


def _entries(path: Path) -> dict[str, list[str]]:
    """Read stored hashes, as signature → [token, hash]. A damaged file gives none, which only costs time."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        stored = json.loads(path.read_bytes())
        if stored["check"] == data_hash(stored["entries"]):
            return dict(stored["entries"])
    return {}


def _store(path: Path, files: Iterable[InputFile]) -> None:
    entries = {file.signature: [file.token, file.sha256] for file in files if file.sha256}
    if entries != _entries(path):
        write_atomically(path, json.dumps({"entries": entries, "check": data_hash(entries)}).encode())


def identify(root: Path, paths: Iterable[str], deferrable: set[str]) -> dict[str, InputFile]:
    """Give each file its token and hash. Only those in `deferrable` may be left for a job to hash."""
    known = _entries(root / _CACHE)
    for path in (root / _HASHED_BY_JOBS).glob("*.json"):
        known |= _entries(path)
    sizes = {int(signature.partition("-")[0]) for signature in known}
    tokens = {sha256: token for token, sha256 in known.values()}

    def identify_new(path: str, size: int, changed_ns: int | None, signature: str) -> InputFile:
        if changed_ns is not None:
            _let_settle(changed_ns)
            if path in deferrable and size >= DEFER_FROM_BYTES and size not in sizes:
                return InputFile(path, size, signature, data_hash(signature), None)
        sha256 = file_hash(locate(root, path))
        file = InputFile(path, size, signature, tokens.get(sha256, sha256), sha256)
        require_unchanged(root, file)
        return file

    seen = {path: _signature(locate_text(root, path)) for path in sorted(set(paths))}
    files = {
        path: InputFile(path, size, signature, *known[signature])
        for path, (size, changed_ns, signature) in seen.items()
        if signature in known and changed_ns is not None
    }
    with ThreadPoolExecutor(min(16, os.cpu_count() or 1)) as pool:
        new = pool.map(lambda path: identify_new(path, *seen[path]), [path for path in seen if path not in files])
        files |= {file.path: file for file in new}
    return {path: files[path] for path in seen}


def remember(root: Path, files: Iterable[InputFile]) -> None:
    """Keep these hashes for the next plan. Only for the holder of the study's lock."""
    _store(root / _CACHE, files)
    for path in (root / _HASHED_BY_JOBS).glob("*.json"):
        path.unlink()


def with_known_hash(root: Path, file: InputFile) -> InputFile:
    """Return the file with its hash, if a job has computed that meanwhile."""
    if file.sha256:
        return file
    entry = _entries(root / _HASHED_BY_JOBS / f"{file.token}.json").get(file.signature)
    return replace(file, sha256=entry[1]) if entry else file


def hashed(root: Path, file: InputFile) -> InputFile:
    """Return the file with its hash. The first job to ask computes it, and stores it for the others."""
    file = with_known_hash(root, file)
    if file.sha256:
        return file
    file = replace(file, sha256=file_hash(locate(root, file.path)))
    require_unchanged(root, file)
    _store(root / _HASHED_BY_JOBS / f"{file.token}.json", [file])
    return file
