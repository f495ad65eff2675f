rule psn:
    """Draw P-S-N curves through fatigue tests."""
    localrule: True
    input:
        study.users_files,
    output:
        "results/psn.parquet",
        "results/psn_strengths.parquet",
        "results/psn_groups.parquet",
        "results/psn_fits.parquet",
        "results/psn_specimens.parquet",
    params:
        settings=["psn"],
    log:
        "logs/psn.log",
    run:
        study.run("scripts/psn.py", input, output, params, threads, log)
