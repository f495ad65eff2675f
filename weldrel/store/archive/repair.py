"""Repairing an archive from a mirror. A file is taken only if a hash that is already here vouches for it."""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import count
from pathlib import Path

from weldrel.base.errors import InputError
from weldrel.base.files import bytes_hash
from weldrel.store.archive.log import Archive, entry_line
from weldrel.store.archive.manifest import Manifest
from weldrel.store.archive.objects import Keep, WrongBytes, copy_checked
from weldrel.store.archive.signatures import signatures_of, store
from weldrel.store.archive.verify import damaged_results, results_are_newer, witnessed_head
from weldrel.store.folder import ARCHIVE, RESULTS
from weldrel.store.lock import archive_lock, lock_study


def repair(root: Path, source: Path, head: str | None, keep: Keep) -> Iterator[str]:
    """Repair the study from the mirror in `source`, and yield each file's name as it is repaired.

    `keep` is given every file before it is replaced. What cannot be repaired is left as it is.
    """
    archive = Archive(root)
    copy = Archive(source)
    if not copy.folder.is_dir() or copy.folder.resolve() == archive.folder.resolve():
        raise InputError(f"{source} holds no second copy of the archive. `weldrel mirror` makes one.")
    running = lock_study(root)
    try:
        with archive_lock(root):
            # A journal that does not fit a damaged log may fit the repaired one.
            if not archive.has_stranded_journal():
                archive.prepare()
            for name in _repair_log(root, archive, copy, head, keep):
                yield f"{ARCHIVE}/{name}"
            archive.prepare(keep)
            yield from _repair_objects_and_signatures(archive, copy, keep)
            yield from _repair_results(root, archive, keep)
    finally:
        running.release()


def shortfall_of_copy(root: Path, source: Path) -> str | None:
    """Return a sentence if the mirror lacks the run that the study's results come from, and else None."""
    ours = Archive(root).chain().runs
    theirs = Archive(source).chain().runs
    if not ours or not theirs:
        return None
    ending = f"it ends with run {theirs[-1].id} of {theirs[-1].manifest.time}"
    our_heads = {run.manifest.run: run.entry_hash for run in ours}
    if any(our_heads.get(run.manifest.run, run.entry_hash) != run.entry_hash for run in theirs):
        return f"The copy holds another history than this study: {ending}."
    if results_are_newer(root, ours):
        return (
            f"The copy is older than the results: {ending}. {RESULTS}/ is from a later run, and was left as it is. "
            "`weldrel run` computes today's results and archives them."
        )
    if theirs[-1].manifest.run < ours[-1].manifest.run:
        return f"The copy is older than the results: {ending}. `weldrel mirror` brings it up to date."
    return None


def _repair_objects_and_signatures(archive: Archive, copy: Archive, keep: Keep) -> Iterator[str]:
    """Take from the copy each object and signature that is missing or altered here, and sound there."""
    runs = archive.chain().runs
    uses = {digest: path for run in runs for path, digest in run.manifest.stored.items()}
    for digest, use in uses.items():
        if not archive.objects.is_sound(digest):
            with suppress(WrongBytes, FileNotFoundError):
                copy_checked(copy.objects.path(digest), archive.objects.path(digest), digest, keep)
                yield f"{ARCHIVE}/objects/{digest[:2]}/{digest} ({use})"
    for signatures in signatures_of(copy, runs).values():
        for signature in signatures:
            if store(archive, signature, keep):
                yield f"{ARCHIVE}/signatures/{signature.name}"


def _repair_results(root: Path, archive: Archive, keep: Keep) -> Iterator[str]:
    """Put back the last run's results. Newer results stay: an old pass must never take the place of today's fail."""
    chain = archive.chain()
    if not chain.runs or chain.damage or results_are_newer(root, chain.runs):
        return
    for name in damaged_results(root, chain.runs[-1]):
        digest = chain.runs[-1].manifest.results[name]
        if re.fullmatch(rf"{RESULTS}/\w+\.\w+", name):
            with suppress(WrongBytes, FileNotFoundError):
                copy_checked(archive.objects.path(digest), root / name, digest, keep)
                yield name


def _is_manifest_of(number: int, data: bytes) -> bool:
    try:
        return Manifest.from_bytes(data).run == number
    except (ValueError, TypeError):
        return False


def _repair_log(root: Path, archive: Archive, copy: Archive, head: str | None, keep: Keep) -> list[str]:
    """Build the log anew from the manifests on both sides, and return the files that this changed.

    Nothing is written unless the new log's last entry is a known one.
    """
    log = archive.read("log.jsonl")
    heads = b" ".join([archive.read("HEAD"), witnessed_head(root).encode(), (head or "").lower().encode()])
    # Every hash that the study, or the user, still knows. A manifest that one of them names is vouched for.
    named = {digest.decode() for digest in re.findall(rb"[0-9a-f]{64}", log + b" " + heads)}
    named |= set(map(bytes_hash, log.splitlines(keepends=True)))
    copied = {run.manifest.run: run for run in copy.chain().runs}
    manifests: list[bytes] = []
    lines: list[bytes] = []
    for number in count(1):
        own = archive.read(archive.manifest_name(number))
        before = lines[-1] if lines else None
        theirs = copy.manifest_bytes(copied[number]) if number in copied else b""
        entries = {data: entry_line(number, data, before) for data in (own, theirs) if _is_manifest_of(number, data)}
        vouched = [data for data, line in entries.items() if bytes_hash(line) in named or bytes_hash(data) in named]
        is_logged = f'{{"run": {number}, '.encode() in log
        # A run of which nothing is left here comes back if it continues this very chain.
        continues = theirs in entries and bytes_hash(entries[theirs]) == copied[number].entry_hash
        if vouched:
            manifest = vouched[0]
        elif own in entries:
            manifest = own
        elif own or is_logged:
            # The run existed, and neither side has a manifest of it that can be trusted.
            return []
        elif continues:
            manifest = theirs
        else:
            break
        manifests.append(manifest)
        lines.append(entries[manifest])
    if not lines:
        return []
    last = bytes_hash(lines[-1])
    stated = re.fullmatch(rb"(\d{1,9}) [0-9a-f]{64}\n", archive.read("HEAD"))
    # Without this, a repaired HEAD would hide that the last runs are lost on both sides.
    is_whole = not stated or int(stated[1]) <= len(lines)
    is_the_copys = len(lines) in copied and copied[len(lines)].entry_hash == last
    is_known = last.encode() in archive.read("HEAD") or (is_whole and (is_the_copys or last.encode() in heads))
    return archive.rewrite(manifests, lines, keep) if is_known else []
