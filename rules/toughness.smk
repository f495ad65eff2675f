rule toughness:
    """Work out design CTOD values, Charpy transition curves and the scatter of Charpy energy."""
    localrule: True
    input:
        study.users_files,
    output:
        "results/toughness.parquet",
        "results/toughness_fits.parquet",
        "results/toughness_specimens.parquet",
        "results/transition.parquet",
        "results/transition_specimens.parquet",
    params:
        settings=["toughness"],
    log:
        "logs/toughness.log",
    run:
        study.run("scripts/toughness.py", input, output, params, threads, log)
