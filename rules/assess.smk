"""Takes the bounds of load and strength. Gives verdicts, lives, remedies and the fleet."""


rule assess:
    input:
        reading("assess", rules.strengths.output, rules.segments.output, rules.loads.output),
    output:
        tables("assessments", "frames", "curves", "convergence", "planning", "miner", "fleet"),
    log:
        f"{LOGS}/assess.log",
    threads: 2
    resources:
        mem_mb=per_attempt(schedule.stage_memory_mb),
        runtime=per_attempt(schedule.stage_minutes),
    params:
        script=script("assess"),
    shell:
        "{params.script:q} {threads} 2> {log:q}"
