rule signal:
    """Fetch chosen stretches of each joint's signal, for its events, its missed peaks and its frequencies."""
    input:
        "results/positions.parquet",
        "results/landmarks.parquet",
        "results/components.parquet",
        study.route_trips,
    output:
        "results/events.parquet",
        "results/waveforms.parquet",
        "results/extremes.parquet",
        "results/missed_peaks.parquet",
        "results/frequencies.parquet",
        "results/peaks.parquet",
        "results/speed_spectra.parquet",
    params:
        settings=[
            "joints.*.strength",
            "joints.*.static_mpa",
            "strengths.*.stress_limit",
            "cases.*.records",
            "components",
        ],
    log:
        "logs/signal.log",
    threads: 2
    resources:
        mem_mb=study.memory_mb,
        runtime=study.minutes,
    run:
        study.run("scripts/signal.py", input, output, params, threads, log)
