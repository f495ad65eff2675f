rule sn_curves:
    """Fit each strength's S-N line to its fatigue tests, with run-outs censored."""
    localrule: True
    input:
        study.users_files,
    output:
        "results/sn_curves.parquet",
        "results/specimens.parquet",
    params:
        settings=[
            "strengths",
            "!strengths.*.statistics",
            "!strengths.*.design_curve",
            "!strengths.*.stress_limit",
            "!strengths.*.miner",
        ],
    log:
        "logs/sn_curves.log",
    run:
        study.run("scripts/sn_curves.py", input, output, params, threads, log)
