def fitted_slopes(wildcards):
    """Wait for the S-N lines if a slope is fitted. A stored count has its slope in its key, so their age means nothing."""
    return ancient("results/sn_curves.parquet") if study.has_fitted_slope(wildcards.batch) else []


rule count:
    """Check the gauges of a batch of records, rainflow-count each joint's stress, and store the sums along the distance.

    A count is stored under a hash of the record's bytes and settings, so a record is counted once, whatever its batch.
    """
    input:
        fitted_slopes,
    output:
        ".weldrel/batches/{batch}",
    log:
        "logs/count-{batch}.log",
    threads: study.count_threads
    resources:
        mem_mb=study.memory_mb,
        runtime=study.minutes,
    run:
        study.run("scripts/count.py", input, output, params, threads, log)
