"""Takes every table that the config calls for. Gives `findings`, the report and the workbook."""


rule report:
    input:
        study.takes("report"),
    output:
        study.gives("report"),
    log:
        f"{LOGS}/report.log",
    resources:
        mem_mb=per_attempt(study.resources.stage_memory_mb),
        runtime=per_attempt(study.resources.stage_minutes),
    params:
        why=why("report"),
    message:
        "report: {params.why}"
    run:
        study.launch(rule, log[0], threads)
