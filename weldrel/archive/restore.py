"""An archived run as a study again, or as a BagIt bag."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PureWindowsPath
from uuid import uuid4

from weldrel.archive.log import Archive, Run
from weldrel.archive.objects import WrongBytes, copy_checked, damaged
from weldrel.base.atomic import PARTIAL
from weldrel.base.errors import InputError
from weldrel.engine.paths import locate, mirrored


@contextmanager
def _new_folder(destination: Path) -> Iterator[Path]:
    """Filled under another name, so that a failure leaves no half of a study."""
    if destination.exists() or destination.is_symlink():
        raise InputError(f"{destination} already exists, and is never overwritten. Name a new folder.")
    partial = destination.parent / f"{PARTIAL}{uuid4().hex}"
    partial.mkdir(parents=True)
    try:
        yield partial
        partial.rename(destination)
    finally:
        shutil.rmtree(partial, ignore_errors=True)


def _fill(root: Path, run: Run, folder: Path, with_results: bool) -> list[str]:
    objects, manifest, absent = Archive(root).objects, run.manifest, []
    stored = manifest.stored
    for path, digest in (manifest.inputs | (manifest.results if with_results else {})).items():
        target = folder / mirrored(path)
        if not target.resolve().is_relative_to(folder.resolve()) or PureWindowsPath(mirrored(path)).anchor:
            raise damaged(f"run {run.id} names the path {path}, which leads out of the study")
        # A record kept by hash alone is taken from where it was, if it is still the same.
        source = objects.path(digest) if path in stored or objects.path(digest).is_file() else locate(root, path)
        try:
            if not source.is_file():
                raise WrongBytes
            copy_checked(source, target, digest)
        except WrongBytes:
            if path in stored:
                raise damaged(f"the object {digest} ({path}) is missing or altered") from None
            absent.append(f"{mirrored(path)} (SHA-256 {digest})")
    return absent


def restore(root: Path, run: Run, destination: Path, with_results: bool = True) -> list[str]:
    """Returns the records that were kept by hash alone and are no longer at hand."""
    with _new_folder(destination) as folder:
        return _fill(root, run, folder, with_results)


def export(root: Path, run: Run, destination: Path) -> list[str]:
    """The study, its manifest and the log up to it. Returns what `restore` does."""
    import bagit

    archive = Archive(root)
    with _new_folder(destination) as folder:
        absent = _fill(root, run, folder, with_results=True)
        (folder / "audit").mkdir(exist_ok=True)
        (folder / "audit" / "manifest.json").write_bytes(archive.manifest_bytes(run))
        (folder / "audit" / "log.jsonl").write_bytes(b"".join(archive.chain().lines[: run.manifest.run]))
        info = {
            "External-Identifier": run.id,
            "Weldrel-Fingerprint": run.manifest.fingerprint,
            "Weldrel-Head": run.entry_hash,
        }
        bagit.make_bag(str(folder), info, checksums=["sha256"])
    return absent
