def tables_to_report(wildcards):
    """List the tables of every stage that the config has something for."""
    stages = []
    if study.config.strengths:
        stages += ["sn_curves", "strengths", "line", "segments", "signal", "loads"]
        stages += ["cracks", "assess", "fleet", "inspections"]
    stages += [name for name in ("psn", "axles", "toughness") if getattr(study.config, name)]
    return [table for name in stages for table in getattr(rules, name).output]


rule report:
    """Gather the findings, and write the report and the workbook."""
    input:
        tables_to_report,
    output:
        "results/findings.parquet",
        "results/gauge_list.parquet",
        "results/report.html",
        "results/report.xlsx",
    params:
        settings=["*"],
    log:
        "logs/report.log",
    resources:
        mem_mb=study.memory_mb,
        runtime=study.minutes,
    run:
        study.run("scripts/report.py", input, output, params, threads, log)
