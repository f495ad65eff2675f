rule trips:
    """Join the records, clocks and motion of a share of one route's trips, and judge their gauges.

    A trip is stored under a hash of its counts and settings, so one more trip costs one trip's work.
    """
    input:
        study.counts,
    output:
        ".weldrel/joined/{share}",
    log:
        "logs/trips-{share}.log",
    resources:
        mem_mb=study.memory_mb,
        runtime=study.minutes,
    run:
        study.run("scripts/trips.py", input, output, params, threads, log)
