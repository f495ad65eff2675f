"""A second copy of the archive. It lies in `archive/` of its folder, so that every audit command works there too."""

from dataclasses import dataclass
from pathlib import Path

from weldrel.archive.log import Archive
from weldrel.archive.objects import WrongBytes, damaged
from weldrel.archive.signatures import signatures_of, store
from weldrel.base.errors import InputError
from weldrel.engine.folder import ARCHIVE, CONFIG
from weldrel.engine.lock import archive_lock


@dataclass
class Copied:
    runs: int = 0
    files: int = 0
    size: int = 0
    signatures: int = 0


def holder_of(path: Path) -> Path:
    """The folder that holds `archive/`, if the user names that itself."""
    return path.parent if path.name == ARCHIVE and (path / "FORMAT").is_file() else path


def mirror(root: Path, destination: Path) -> Copied:
    """A run's files go first and its entry last, so the copy is a whole archive at every moment."""
    source, copy, copied = Archive(root), Archive(destination), Copied()
    if copy.folder.resolve().is_relative_to(source.folder.resolve()) or (destination / CONFIG).exists():
        raise InputError(f"{destination} is a study, or lies in its archive. Name a folder on another disk or share.")
    if not destination.parent.is_dir():
        raise InputError(f"there is no folder {destination.parent}. Is that disk or share connected?")
    if not (runs := source.runs()):
        raise InputError("no run has been archived yet. `weldrel run` makes one.")
    with archive_lock(destination):
        held = _runs_held(root, destination)
        copy.prepare()
        seen: set[str] = set()
        for run in runs:
            for path, digest in run.manifest.stored.items():
                if digest not in seen and (size := _copy_object(source, copy, digest, f"{path} in run {run.id}")):
                    copied.files, copied.size = copied.files + 1, copied.size + size
                seen.add(digest)
            if run.manifest.run > held:
                copy.append(source.manifest_bytes(run))
                copied.runs += 1
        copied.signatures = sum(store(copy, each) for own in signatures_of(source, runs).values() for each in own)
    return copied


def _runs_held(root: Path, destination: Path) -> int:
    ours, theirs = Archive(root).runs(), Archive(destination).chain()
    for own, other in ((ours[run.manifest.run - 1], run) for run in theirs.runs if run.manifest.run <= len(ours)):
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


def _copy_object(source: Archive, copy: Archive, digest: str, use: str) -> int:
    """The bytes copied. One that is there with the right size is not read: that is the work of `verify`."""
    own, other = source.objects.path(digest), copy.objects.path(digest)
    if other.is_file() and (
        not own.is_file() or own.stat().st_size == other.stat().st_size or copy.objects.is_sound(digest)
    ):
        return 0
    try:
        if not own.is_file():
            raise WrongBytes
        copy.objects.put_file(own, digest)
    except WrongBytes:
        raise damaged(f"the object {digest} ({use}) is missing or altered") from None
    return own.stat().st_size
