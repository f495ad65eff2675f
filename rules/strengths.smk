rule strengths:
    """Bound the mean and the scatter of each strength's critical damage at the confidence."""
    localrule: True
    input:
        "results/sn_curves.parquet",
        "results/specimens.parquet",
    output:
        "results/strength_bounds.parquet",
    params:
        settings=[
            "strengths",
            "!strengths.*.design_curve",
            "!strengths.*.stress_limit",
            "!strengths.*.miner",
            "reliability.confidence",
        ],
    log:
        "logs/strengths.log",
    run:
        study.run("scripts/strengths.py", input, output, params, threads, log)
