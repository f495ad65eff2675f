rule axles:
    """Check each axle's design, and compare its equivalent stress with a proven vehicle's."""
    localrule: True
    input:
        study.axle_trips,
    output:
        "results/axle_design.parquet",
        "results/axle_stretches.parquet",
        "results/axle_damage.parquet",
    params:
        settings=["axles"],
    log:
        "logs/axles.log",
    run:
        study.run("scripts/axles.py", input, output, params, threads, log)
