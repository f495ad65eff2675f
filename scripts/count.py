"""Makes the rainflow counts of a batch of records. A bad record is reported, and costs no other its count."""

import json

from weldrel.base.errors import InputError
from weldrel.base.files import write_atomically
from weldrel.store.counts import Counts
from weldrel.store.folder import BATCHES
from weldrel.store.plan import BatchJob
from weldrel.stress.records import count_record
from weldrel.workflow.messages import report_problem, report_progress


def run(job: BatchJob) -> None:
    batch = job.plan.batches[job.batch]
    counts = Counts(job.root)
    done = []
    for task in (job.plan.tasks[number] for number in batch["tasks"]):
        if not batch["due"]:
            # A batch that is not due runs only if it is forced.
            counts.forget(task)
        try:
            if counts.lacking(task):
                count_record(job, counts, task)
                report_progress(job.root, "counted", task["record"], job.plan.bytes_of(task))
            done.append(task["key"])
        except InputError as error:
            report_problem(job.root, error)
    write_atomically(job.root / BATCHES / job.batch, json.dumps(done).encode())
