"""The last job: results and inputs → the archive."""

from filelock import FileLock

from weldrel.archive.log import Archive
from weldrel.archive.record import record_run
from weldrel.archive.verify import WITNESS
from weldrel.atomic import write_atomically
from weldrel.stages.job import Job
from weldrel.study.folder import WORK


def run(job: Job) -> None:
    # Its own lock, since this job can outlive a run that was killed.
    with FileLock(job.root / WORK / "archive.lock"):
        record_run(job.root, job.plan)
        write_atomically(job.root / WITNESS, Archive(job.root).runs()[-1].entry_hash.encode() + b"\n")
