rule assess:
    """Work out each joint's failure probability, its life and its verdict, and what would change them."""
    input:
        EVIDENCE_TABLES,
        "results/crack_checks.parquet",
    output:
        "results/assessments.parquet",
        "results/frames.parquet",
        "results/combined_bounds.parquet",
        "results/doubts.parquet",
        "results/mending.parquet",
        "results/curves.parquet",
        "results/convergence.parquet",
        "results/planning.parquet",
        "results/miner.parquet",
        "results/life_steps.parquet",
        "results/sensitivity.parquet",
    params:
        settings=[*EVIDENCE_SETTINGS, "assessments"],
    log:
        "logs/assess.log",
    threads: 2
    resources:
        mem_mb=study.memory_mb,
        runtime=study.minutes,
    run:
        study.run("scripts/assess.py", input, output, params, threads, log)
