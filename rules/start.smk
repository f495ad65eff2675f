"""Takes the lock and freezes the plan. Gives the mark that makes every due stage run."""


onstart:
    try:
        schedule.start()
    except InputError as error:
        raise WorkflowError(str(error)) from None


rule mark_due:
    localrule: True
    input:
        schedule.newest_file,
    output:
        touch(schedule.trigger),
    log:
        f"{LOGS}/mark_due.log",
