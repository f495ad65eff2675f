"""The plan of this run, which the rules ask for their files. docs/reruns.md says how it decides what is due."""

from snakemake.exceptions import WorkflowError

from weldrel.base.errors import InputError
from weldrel.engine.folder import BATCHES, LOGS
from weldrel.stages.workflow import Workflow

try:
    study = Workflow(config, workflow.resource_settings.cores or 1, workflow.is_main_process)
except InputError as error:
    raise WorkflowError(str(error)) from None


onstart:
    try:
        study.start()
    except InputError as error:
        raise WorkflowError(str(error)) from None


def why(stage):
    """A function, so that Snakemake looks for no wildcards in the user's names."""
    return lambda wildcards: study.why(stage)


def count_threads(wildcards):
    local = not (workflow.non_local_exec or workflow.remote_exec)
    return study.resources.count_threads(wildcards.batch, workflow.cores if local else None)


def per_attempt(amount):
    return lambda wildcards, attempt: amount * attempt


# Snakemake takes a file that is asked for by name as done if it exists. A rule of that name comes first.
for target, receipt in study.stale_targets().items():

    rule:
        name:
            target
        input:
            receipt,
