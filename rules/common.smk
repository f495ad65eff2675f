"""The schedule, and the few words that the rules are written in.

Snakemake's own reasons to rerun (times, params, code) are switched off here and in profiles/default.
A stage whose content has changed gets the output of `mark_due` as one more input; all other inputs are ancient.
"""

import sys
from pathlib import Path

from snakemake.exceptions import WorkflowError

from weldrel.errors import InputError
from weldrel.stages.schedule import Schedule
from weldrel.study.folder import WORK, count_path, table_path

try:
    schedule = Schedule.for_snakemake(workflow.is_main_process)
except InputError as error:
    raise WorkflowError(str(error)) from None

LOGS = f"{WORK}/logs"


def script(name):
    """Not the `script:` directive: it leaves the interpreter's path unquoted, and imports Snakemake into every job."""
    command = [sys.executable, str(Path(workflow.basedir) / "scripts" / f"{name}.py")]
    return lambda wildcards: command


def tables(*names):
    return [table_path(name) for name in names]


def reading(stage, *sources):
    files = [str(file) for source in sources for file in source]
    if schedule.is_due(stage, files):
        return [*files, schedule.trigger]
    return [ancient(file) for file in files]


def fitted_slopes(wildcards):
    return rules.strengths.output if schedule.waits_for_slope(wildcards.key) else []


def count_threads(wildcards):
    local = not (workflow.non_local_exec or workflow.remote_exec)
    return schedule.count_threads(wildcards.key, workflow.cores if local else None)


def per_attempt(amount):
    return lambda wildcards, attempt: amount * attempt
