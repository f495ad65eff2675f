"""A process of `workers.py`: `python -m weldrel.stages RECORD` loads what counts such a record, and waits for jobs.

A job is a line of JSON: a rule, its threads and its batch in the frozen plan. The answer is null, or what was wrong.
"""

import json
import os
import sys
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path

from weldrel.base.errors import InputError
from weldrel.base.process import collect_rarely, give_back_memory, keep_freed_memory
from weldrel.store.paths import locate
from weldrel.store.plan import Plan
from weldrel.workflow.jobs import batch_script, run_job


def load_ahead(root: Path, record: str) -> None:
    """Whatever fails here fails again in the job, which reports it."""
    from weldrel.io.loggers.formats import TEXT, format_of

    with suppress(Exception):
        for rule in ("count", "trips"):
            batch_script(root, rule)
        found = format_of(locate(root, record))
        import_module("weldrel.io.text.bulk" if found is TEXT else f"weldrel.io.loggers.{found.module}")


def serve(root: Path) -> None:
    # No library may read a job, or write into an answer.
    jobs = os.fdopen(os.dup(0), "rb")
    answers = os.fdopen(os.dup(1), "wb", buffering=0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    plan = cache(lambda: Plan.load(root))
    if sys.argv[1]:
        plan()
        load_ahead(root, sys.argv[1])
    for line in jobs:
        problem = None
        try:
            run_job(root, plan(), None, *json.loads(line))
        except InputError as error:
            problem = str(error) or "bad input"
        answers.write(json.dumps(problem).encode() + b"\n")
        give_back_memory()


collect_rarely()
keep_freed_memory()
serve(Path.cwd())
