rule line:
    """Lay each trip on its route's line, by its kilometre posts, by GPS or by the run sheet."""
    input:
        study.route_trips,
    output:
        "results/records.parquet",
        "results/positions.parquet",
        "results/tracks.parquet",
        "results/landmarks.parquet",
        "results/run_sheet.parquet",
    params:
        settings=[*keys("cases.*", "records", "length_km", "landmarks", "exclude_km", "run_sheet", "is_range")],
    log:
        "logs/line.log",
    resources:
        mem_mb=study.memory_mb,
        runtime=study.minutes,
    run:
        study.run("scripts/line.py", input, output, params, threads, log)
