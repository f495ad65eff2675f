"""Takes every table that the config calls for. Gives the findings, the report and the workbook."""

from weldrel.study.folder import REPORTS

RESULT_TABLES = [table for stage in schedule.plan.stage_keys if stage != "report" for table in getattr(rules, stage).output]


rule report:
    input:
        reading("report", RESULT_TABLES),
    output:
        [*tables("findings"), *REPORTS],
    log:
        f"{LOGS}/report.log",
    resources:
        mem_mb=per_attempt(schedule.stage_memory_mb),
        runtime=per_attempt(schedule.stage_minutes),
    params:
        script=script("report"),
    shell:
        "{params.script:q} 2> {log:q}"
