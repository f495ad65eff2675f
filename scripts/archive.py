"""Makes the archive's entry for this run: its inputs, results and software, chained to the runs before."""

from pathlib import Path

from weldrel.base.files import write_atomically
from weldrel.store.archive.log import Archive
from weldrel.store.archive.record import record_run
from weldrel.store.folder import WITNESS
from weldrel.store.lock import archive_lock
from weldrel.store.plan import Plan


def run(root: Path, plan: Plan) -> None:
    with archive_lock(root):
        record_run(root, plan)
        write_atomically(root / WITNESS, Archive(root).runs()[-1].entry_hash.encode() + b"\n")
