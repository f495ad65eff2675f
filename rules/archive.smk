"""Takes the inputs and all results. Adds a run to the archive, unless nothing has changed."""

from weldrel.archive.verify import WITNESS


rule archive:
    input:
        reading("archive", RESULT_TABLES, rules.report.output),
    output:
        WITNESS,
    log:
        f"{LOGS}/archive.log",
    resources:
        mem_mb=per_attempt(schedule.stage_memory_mb),
        runtime=per_attempt(schedule.archive_minutes),
    params:
        script=script("archive"),
    shell:
        "{params.script:q} 2> {log:q}"
