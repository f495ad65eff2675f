"""Keeping a copy of what is about to be replaced or removed, where it may be the only one.

Copies go to `set-aside/TIME/`, under their paths in the study. That folder is the user's: weldrel only adds to it.
"""

import glob
from collections.abc import Iterable
from datetime import UTC, datetime
from itertools import count
from pathlib import Path

from weldrel.base.errors import InputError
from weldrel.base.files import file_hash, files_in
from weldrel.store.archive.log import Archive
from weldrel.store.archive.objects import WrongBytes, copy_checked
from weldrel.store.folder import REPORTS, RESULTS
from weldrel.store.stamps import written_by_stages

SET_ASIDE = "set-aside"


class SetAside:
    """The copies that one command makes. Their folder appears with the first of them."""

    def __init__(self, root: Path) -> None:
        self._root = root
        self.folder: Path | None = None
        self.names: list[str] = []

    def keep(self, path: Path) -> None:
        """Copy a file of the study, if it exists. The copy is checked and on disk when this returns."""
        if not path.is_file():
            return
        name = path.relative_to(self._root).as_posix()
        if name in self.names:
            return
        if self.folder is None:
            self.folder = self._new_folder()
        try:
            copy_checked(path, self.folder / name, file_hash(path))
        except WrongBytes:
            raise InputError(f"{name} changed while it was being set aside. Close it, and try again.") from None
        self.names.append(name)

    def _new_folder(self) -> Path:
        time = f"{datetime.now(UTC):%Y-%m-%dT%H%M%SZ}"
        candidates = (self._root / SET_ASIDE / (time if number == 1 else f"{time}-{number}") for number in count(1))
        return next(folder for folder in candidates if not folder.exists())

    @property
    def summary(self) -> str:
        """For the user: what was kept, and where."""
        what = self.names[0] if len(self.names) == 1 else f"{len(self.names)} files"
        return f"Set aside: {what}, in {self.folder}"


def set_aside_results(root: Path, paths: Iterable[str]) -> str | None:
    """Call this before removing or replacing results. Returns a sentence for the user if anything was set aside.

    `paths` start at the study's folder; those outside `results/` or absent are ignored. A file is set aside unless
    the archive holds it, it was set aside before, or it is a table that an unfinished run left and can make again.
    If the report is not in the archive, neither is its run. Then the rest of `results/` goes along, since those
    tables are the evidence for that report.
    """
    threatened = {path for path in paths if path.startswith(f"{RESULTS}/") and (root / path).is_file()}
    if not threatened:
        return None
    archive = Archive(root)
    archived = {digest for run in archive.chain().runs for digest in run.manifest.results.values()}

    def is_archived(digest: str) -> bool:
        return digest in archived and archive.objects.is_sound(digest)

    computed = written_by_stages(root)
    report = root / REPORTS[0]
    is_unarchived_run = report.is_file() and not is_archived(file_hash(report))
    if is_unarchived_run:
        present = (f"{RESULTS}/{path.name}" for path in files_in(root / RESULTS))
        threatened |= {path for path in present if path.endswith(".parquet") or path in REPORTS}

    aside = SetAside(root)
    for path in sorted(threatened):
        digest = file_hash(root / path)
        is_intermediate = not is_unarchived_run and path not in REPORTS and computed.get(path) == digest
        if not (is_intermediate or is_archived(digest) or _was_set_aside(root, path, digest)):
            aside.keep(root / path)
    return f"Some results are not in the archive. {aside.summary}" if aside.names else None


def _was_set_aside(root: Path, path: str, digest: str) -> bool:
    size = (root / path).stat().st_size
    copies = (root / SET_ASIDE).glob(f"*/{glob.escape(path)}")
    return any(copy.stat().st_size == size and file_hash(copy) == digest for copy in copies)
