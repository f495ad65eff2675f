"""Makes the rainflow counts of a batch of records. A bad record is reported, and the others are still counted."""

import json

from weldrel.base.errors import InputError
from weldrel.base.files import write_atomically
from weldrel.store.counts import Counts
from weldrel.store.folder import BATCHES
from weldrel.store.messages import report_problem, report_progress
from weldrel.store.plan import BatchJob
from weldrel.stress.counting import count_record


def run(job: BatchJob) -> None:
    counts = Counts(job.root)
    done = []
    for task in job.plan.tasks_in(job.batch):
        if "count" in job.plan.forced:
            counts.forget(task)
        try:
            if counts.lacking(task):
                count_record(job, counts, task)
                report_progress(job.root, "counted", task["record"], job.plan.bytes_of(task))
                job.log.append(f"counted {task['record']}")
            done.append(task["key"])
        except InputError as error:
            job.log.append(report_problem(job.root, error))
    write_atomically(job.root / BATCHES / job.batch, json.dumps(done).encode())
