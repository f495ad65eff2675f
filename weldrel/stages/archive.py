"""The last job: results and inputs → the archive."""

from pathlib import Path

from filelock import FileLock

from weldrel.archive.log import Archive
from weldrel.archive.record import record_run
from weldrel.base.atomic import write_atomically
from weldrel.engine.folder import WITNESS, WORK
from weldrel.engine.plan import Plan


def run(root: Path, plan: Plan) -> None:
    # Its own lock, since this job can outlive a run that was killed.
    with FileLock(root / WORK / "archive.lock"):
        record_run(root, plan)
        write_atomically(root / WITNESS, Archive(root).runs()[-1].entry_hash.encode() + b"\n")
