"""Keeping a second copy of the archive.

It lies in `archive/` of its folder, so that every audit command works there.
"""

from dataclasses import dataclass
from pathlib import Path

from weldrel.base.errors import InputError
from weldrel.base.files import is_litter
from weldrel.store.archive.log import JOURNAL, Archive
from weldrel.store.archive.objects import Keep, WrongBytes, copy_checked, damaged
from weldrel.store.archive.signatures import FOLDER, signatures_of, store
from weldrel.store.folder import ARCHIVE, CONFIG
from weldrel.store.lock import archive_lock

_PARTS_OF_AN_ARCHIVE = {"FORMAT", "HEAD", "log.jsonl", JOURNAL, "objects", "runs", FOLDER}


@dataclass
class Copied:
    """How much one `mirror` copied. `size` is in bytes."""

    runs: int = 0
    files: int = 0
    size: int = 0
    signatures: int = 0


def holder_of(path: Path) -> Path:
    """Return the folder that holds `archive/`, also if the user names `archive/` itself."""
    return path.parent if path.name == ARCHIVE and (path / "FORMAT").is_file() else path


def mirror(root: Path, destination: Path, keep: Keep) -> Copied:
    """Copy what the mirror lacks. `keep` is given each damaged file of the mirror before it is replaced.

    A run's files go first and its entry last, so the copy is a whole archive at every moment.
    """
    source = Archive(root)
    copy = Archive(destination)
    copied = Copied()
    if copy.folder.resolve().is_relative_to(source.folder.resolve()) or (destination / CONFIG).exists():
        raise InputError(f"{destination} is a study, or lies in its archive. Name a folder on another disk or share.")
    if not destination.parent.is_dir():
        raise InputError(f"there is no folder {destination.parent}. Is that disk or share connected?")
    runs = source.runs()
    if not runs:
        raise InputError("no run has been archived yet. `weldrel run` makes one.")
    if copy.folder.is_dir() and not copy.read("FORMAT"):
        names = {path.name for path in copy.folder.iterdir() if not is_litter(path.name)}
        if foreign := sorted(names - _PARTS_OF_AN_ARCHIVE):
            raise InputError(f"{copy.folder} holds other things, such as {foreign[0]}. Name a new folder.")
    with archive_lock(destination):
        held = _runs_held(root, destination)
        copy.prepare(keep)
        seen: set[str] = set()
        for run in runs:
            for path, digest in run.manifest.stored.items():
                if digest in seen:
                    continue
                seen.add(digest)
                if size := _copy_object(source, copy, digest, f"{path} in run {run.id}", keep):
                    copied.files += 1
                    copied.size += size
            if run.manifest.run > held:
                copy.append(source.manifest_bytes(run))
                copied.runs += 1
        for signatures in signatures_of(source, runs).values():
            copied.signatures += sum(store(copy, signature, keep) for signature in signatures)
    return copied


def _runs_held(root: Path, destination: Path) -> int:
    """Count the study's runs that the mirror has. Refuse a mirror that has any other run, or is damaged."""
    ours = Archive(root).runs()
    theirs = Archive(destination).chain()
    for other in theirs.runs:
        if other.manifest.run > len(ours):
            continue
        own = ours[other.manifest.run - 1]
        if own.entry_hash != other.entry_hash:
            raise InputError(
                f"the history in {destination} has diverged: it has run {other.id} where this study has run {own.id}. "
                "Nothing was copied. Find out which is right, or mirror to a new folder."
            )
    if theirs.damage:
        raise InputError(
            f"the copy in {destination} is damaged: {theirs.damage[0]}. Nothing was copied. "
            f'Mend it: weldrel -C "{destination}" verify --repair-from "{root}"'
        )
    if len(theirs.runs) > len(ours):
        raise InputError(
            f"the history in {destination} has diverged: it has {len(theirs.runs)} runs, and this study only "
            f'{len(ours)}. Nothing was copied. To get them back: weldrel verify --repair-from "{destination}"'
        )
    return len(theirs.runs)


def _copy_object(source: Archive, copy: Archive, digest: str, use: str, keep: Keep) -> int:
    """Copy one object, and return the bytes copied. One that is there with the right size is left to `verify`."""
    own = source.objects.path(digest)
    other = copy.objects.path(digest)
    if other.is_file() and (
        not own.is_file() or own.stat().st_size == other.stat().st_size or copy.objects.is_sound(digest)
    ):
        return 0
    try:
        if not own.is_file():
            raise WrongBytes
        copy_checked(own, other, digest, keep)
    except WrongBytes:
        raise damaged(f"the object {digest} ({use}) is missing or altered") from None
    return own.stat().st_size
