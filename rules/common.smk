"""The schedule, and the few words that the rules are written in.

Snakemake's own reasons to rerun (times, params, code) are switched off here and in profiles/default.
A stage whose content has changed gets the output of `mark_due` as one more input; all other inputs are ancient.
"""

import sys
from pathlib import Path

from snakemake.exceptions import WorkflowError

from weldrel.errors import InputError
from weldrel.stages.schedule import Schedule
from weldrel.study.folder import WORK, table_path

try:
    schedule = Schedule.for_snakemake(workflow.is_main_process)
except InputError as error:
    raise WorkflowError(str(error)) from None

# Not the `script:` directive: it leaves the interpreter's path unquoted, and imports Snakemake into every job.
PYTHON = sys.executable
SCRIPTS = str(Path(workflow.basedir) / "scripts")
LOGS = f"{WORK}/logs"


def tables(*names):
    return [table_path(name) for name in names]


def reading(stage, *sources):
    files = [str(file) for source in sources for file in source]
    if schedule.is_due(stage, files):
        return [*files, schedule.trigger]
    return [ancient(file) for file in files]


def per_attempt(amount):
    return lambda wildcards, attempt: amount * attempt


onstart:
    try:
        schedule.start()
    except InputError as error:
        raise WorkflowError(str(error)) from None


rule mark_due:
    localrule: True
    output:
        touch(schedule.trigger),
