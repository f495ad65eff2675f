rule archive:
    """Add this run's inputs, results and software to the archive, unless nothing has changed."""
    input:
        rules.report.output,
    output:
        touch(".weldrel/finished"),
    log:
        "logs/archive.log",
    resources:
        mem_mb=study.memory_mb,
        runtime=study.archive_minutes,
    run:
        study.run("scripts/archive.py", input, output, params, threads, log)
