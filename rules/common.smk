"""The plan of this run. docs/reruns.md says how it decides what is due.

Content decides that, not time stamps. So beside its tables a rule that is due writes a receipt, which is missing until
then, and waits for the receipts of the rules before it.
"""

from snakemake.exceptions import WorkflowError

from weldrel.base.errors import InputError
from weldrel.workflow.study import Workflow

try:
    study = Workflow(config, workflow.resource_settings.cores or 1, workflow.is_main_process)
except InputError as error:
    raise WorkflowError(str(error)) from None

memory_mb = study.per_attempt(study.resources.stage_memory_mb)
minutes = study.per_attempt(study.resources.stage_minutes)


onstart:
    try:
        study.start()
    except InputError as error:
        raise WorkflowError(str(error)) from None


def count_threads(wildcards):
    local = not (workflow.non_local_exec or workflow.remote_exec)
    return study.resources.count_threads(wildcards.batch, workflow.cores if local else None)


# Snakemake takes a file that is asked for by name as done if it exists. A rule of that name comes first.
for target, receipt in study.stale_targets().items():

    rule:
        name:
            target
        input:
            receipt,
