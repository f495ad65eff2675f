rule inspections:
    """Plan the inspections that keep the target, and say when each frame is next due."""
    input:
        EVIDENCE_TABLES,
        "results/crack_checks.parquet",
        "results/assessments.parquet",
    output:
        "results/inspection_plans.parquet",
        "results/inspections.parquet",
        "results/depot.parquet",
    params:
        settings=[*EVIDENCE_SETTINGS, "assessments", "fleet", "inspection"],
    log:
        "logs/inspections.log",
    threads: 2
    resources:
        mem_mb=study.memory_mb,
        runtime=study.minutes,
    run:
        study.run("scripts/inspections.py", input, output, params, threads, log)
