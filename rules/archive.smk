"""Takes the inputs and all results. Adds a run to the archive, unless nothing has changed."""


rule archive:
    input:
        study.takes("archive"),
    output:
        study.gives("archive"),
    log:
        f"{LOGS}/archive.log",
    resources:
        mem_mb=per_attempt(study.resources.stage_memory_mb),
        runtime=per_attempt(study.resources.archive_minutes),
    params:
        why=why("archive"),
    message:
        "archive: {params.why}"
    run:
        study.launch(rule, log[0], threads)
