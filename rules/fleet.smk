rule fleet:
    """Assess each frame in service on its own history."""
    input:
        EVIDENCE_TABLES,
        "results/crack_checks.parquet",
    output:
        "results/fleet.parquet",
    params:
        settings=[*EVIDENCE_SETTINGS, "fleet", "inspection"],
    log:
        "logs/fleet.log",
    resources:
        mem_mb=study.memory_mb,
        runtime=study.minutes,
    run:
        study.run("scripts/fleet.py", input, output, params, threads, log)
