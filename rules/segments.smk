"""Takes the counts of the records, or tables of damage, and the S-N lines.

Cuts the damage along each route into segments: `segments`, `candidates`, `spectra`.
"""


rule segments:
    input:
        study.takes("segments"),
    output:
        study.gives("segments"),
    log:
        f"{LOGS}/segments.log",
    resources:
        mem_mb=per_attempt(study.resources.stage_memory_mb),
        runtime=per_attempt(study.resources.stage_minutes),
    params:
        why=why("segments"),
    message:
        "segments: {params.why}"
    run:
        study.launch(rule, log[0], threads)
