"""Takes every table that the config calls for. Gives the findings, the report and the workbook."""

from weldrel.study.folder import REPORTS

STAGES = [rules.strengths, rules.segments, rules.loads, rules.assess, rules.psn, rules.axles, rules.toughness]
RESULT_TABLES = [table for stage in STAGES if schedule.has(stage.name) for table in stage.output]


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
    shell:
        "{PYTHON:q} {SCRIPTS:q}/report.py 2> {log:q}"
