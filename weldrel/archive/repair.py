"""Mending an archive from a copy. A file is taken only if a hash that is already here vouches for it."""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import count
from pathlib import Path

from weldrel.archive.log import Archive, entry_line
from weldrel.archive.manifest import Manifest
from weldrel.archive.objects import WrongBytes, copy_checked
from weldrel.archive.signatures import signatures_of, store
from weldrel.archive.verify import damaged_results
from weldrel.base.errors import InputError
from weldrel.base.hashing import bytes_hash
from weldrel.engine.folder import ARCHIVE, RESULTS, WITNESS
from weldrel.engine.lock import archive_lock, lock_study


def repair(root: Path, source: Path, head: str | None) -> Iterator[str]:
    """Names each file as it is mended. What cannot be mended is left as it is."""
    archive, copy = Archive(root), Archive(source)
    if not copy.folder.is_dir() or copy.folder.resolve() == archive.folder.resolve():
        raise InputError(f"{source} holds no second copy of the archive. `weldrel mirror` makes one.")
    running = lock_study(root)
    try:
        with archive_lock(root):
            archive.prepare()
            yield from (f"{ARCHIVE}/{name}" for name in _mend_log(root, archive, copy, head))
            yield from _mend_files(root, archive, copy)
    finally:
        running.release()


def _mend_files(root: Path, archive: Archive, copy: Archive) -> Iterator[str]:
    runs = archive.chain().runs
    for digest, use in {digest: path for run in runs for path, digest in run.manifest.stored.items()}.items():
        if not archive.objects.is_sound(digest):
            with suppress(WrongBytes, FileNotFoundError):
                copy_checked(copy.objects.path(digest), archive.objects.path(digest), digest)
                yield f"{ARCHIVE}/objects/{digest[:2]}/{digest} ({use})"
    for signature in (each for own in signatures_of(copy, runs).values() for each in own):
        if store(archive, signature):
            yield f"{ARCHIVE}/signatures/{signature.name}"
    for name in damaged_results(root, runs[-1]) if runs and not archive.chain().damage else ():
        digest = runs[-1].manifest.results[name]
        if re.fullmatch(rf"{RESULTS}/\w+\.\w+", name):
            with suppress(WrongBytes, FileNotFoundError):
                copy_checked(archive.objects.path(digest), root / name, digest)
                yield name


def _is_manifest_of(number: int, data: bytes) -> bool:
    try:
        return Manifest.from_bytes(data).run == number
    except (ValueError, TypeError):
        return False


def _mend_log(root: Path, archive: Archive, copy: Archive, head: str | None) -> list[str]:
    """The log is built anew from the manifests on both sides, and written only if its last entry is a known one."""
    witness = (root / WITNESS).read_bytes() if (root / WITNESS).is_file() else b""
    heads, log = archive.read("HEAD") + witness + (head or "").lower().encode(), archive.read("log.jsonl")
    named = {digest.decode() for digest in re.findall(rb"[0-9a-f]{64}", log + b" " + heads.replace(b"\n", b" "))}
    named |= set(map(bytes_hash, log.splitlines(keepends=True)))
    copied = {run.manifest.run: run for run in copy.chain().runs}
    manifests, lines = list[bytes](), list[bytes]()
    for number in count(1):
        own, before = archive.read(archive.manifest_name(number)), lines[-1] if lines else None
        theirs = copy.manifest_bytes(copied[number]) if number in copied else b""
        entries = {data: entry_line(number, data, before) for data in (own, theirs) if _is_manifest_of(number, data)}
        vouched = [data for data, line in entries.items() if bytes_hash(line) in named or bytes_hash(data) in named]
        is_logged = f'{{"run": {number}, '.encode() in log
        # A run of which nothing is left here comes back if it continues this very chain.
        continues = theirs in entries and bytes_hash(entries[theirs]) == copied[number].entry_hash
        fitting = vouched or [theirs] * (continues and own in (b"", theirs) and (own == theirs or not is_logged))
        if not (fitting := fitting or [own] * (own in entries)):
            if own or is_logged:
                return []
            break
        manifests.append(fitting[0])
        lines.append(entries[fitting[0]])
    if not lines:
        return []
    last, stated = bytes_hash(lines[-1]), re.fullmatch(rb"(\d{1,9}) [0-9a-f]{64}\n", archive.read("HEAD"))
    # Without this, a mended HEAD would hide that the last runs are lost on both sides.
    is_whole = not stated or int(stated[1]) <= len(lines)
    is_the_copys = len(lines) in copied and copied[len(lines)].entry_hash == last
    is_known = last.encode() in archive.read("HEAD") or (is_whole and (is_the_copys or last.encode() in heads))
    return archive.rewrite(manifests, lines) if is_known else []
