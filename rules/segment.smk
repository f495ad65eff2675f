"""Takes counted records, tables of damage and the S-N lines. Gives damage per segment, its tests and its bounds."""


rule segments:
    input:
        reading("segments", rules.strengths.output, schedule.counts("routes")),
    output:
        tables("segments", "spectra"),
    log:
        f"{LOGS}/segments.log",
    resources:
        mem_mb=per_attempt(schedule.stage_memory_mb),
        runtime=per_attempt(schedule.stage_minutes),
    params:
        script=script("segments"),
    shell:
        "{params.script:q} 2> {log:q}"


rule loads:
    input:
        reading("loads", rules.strengths.output, rules.segments.output, schedule.counts("routes")),
    output:
        tables("lognormality", "load_bounds"),
    log:
        f"{LOGS}/loads.log",
    resources:
        mem_mb=per_attempt(schedule.stage_memory_mb),
        runtime=per_attempt(schedule.stage_minutes),
    params:
        script=script("loads"),
    shell:
        "{params.script:q} 2> {log:q}"
