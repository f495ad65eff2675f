rule cracks:
    """Compare the cracks that inspections found with those that the bounds expect."""
    input:
        EVIDENCE_TABLES,
    output:
        "results/crack_checks.parquet",
    params:
        settings=[
            *EVIDENCE_SETTINGS,
            "fleet",
            "!fleet.km_per_year",
            "!fleet.as_of",
            "inspection",
            "!inspection.every_km",
        ],
    log:
        "logs/cracks.log",
    resources:
        mem_mb=study.memory_mb,
        runtime=study.minutes,
    run:
        study.run("scripts/cracks.py", input, output, params, threads, log)
