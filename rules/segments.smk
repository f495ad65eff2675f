rule segments:
    """Compare the gauges over all routes, and cut each trip's damage into segments and visits."""
    input:
        "results/sn_curves.parquet",
        "results/positions.parquet",
        "results/landmarks.parquet",
        "results/run_sheet.parquet",
        study.route_trips,
    output:
        "results/segments.parquet",
        "results/trips.parquet",
        "results/visits.parquet",
        "results/candidates.parquet",
        "results/spectra.parquet",
        "results/components.parquet",
        "results/gauges.parquet",
    params:
        settings=[
            *keys("joints.*", "channel", "gauges", "rosette", "strength", "unit", "factor", "youngs_modulus_mpa"),
            *keys("cases.*", "records", "channels", "damages", "histograms", "segment_km", "format", *TABLE_KEYS),
            *keys("cases.*", "sound_gauges", "is_range", "share", "exclude_stands", "exclude_km"),
            *keys("reliability", "segment_km", "step_km"),
            "components",
        ],
    log:
        "logs/segments.log",
    resources:
        mem_mb=study.memory_mb,
        runtime=study.minutes,
    run:
        study.run("scripts/segments.py", input, output, params, threads, log)
