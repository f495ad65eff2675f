rule loads:
    """Test the segment damages for lognormality, correct their mean over the line, and bound it."""
    input:
        "results/strength_bounds.parquet",
        "results/specimens.parquet",
        "results/segments.parquet",
        "results/trips.parquet",
        "results/visits.parquet",
        "results/candidates.parquet",
        "results/spectra.parquet",
        "results/components.parquet",
        "results/missed_peaks.parquet",
        "results/positions.parquet",
        "results/run_sheet.parquet",
    output:
        "results/lognormality.parquet",
        "results/load_bounds.parquet",
        "results/corrections.parquet",
        "results/places.parquet",
        "results/trip_levels.parquet",
        "results/conditions.parquet",
    params:
        settings=["joints.*.strength", "routes", *keys("reliability", "segment_km", "confidence", "trip_sd_log")],
    log:
        "logs/loads.log",
    resources:
        mem_mb=study.memory_mb,
        runtime=study.minutes,
    run:
        study.run("scripts/loads.py", input, output, params, threads, log)
