"""Takes the segments, or statistics of them.

Tests whether their damage is lognormal, and bounds it: `lognormality`, `load_bounds`.
"""


rule loads:
    input:
        study.takes("loads"),
    output:
        study.gives("loads"),
    log:
        f"{LOGS}/loads.log",
    resources:
        mem_mb=per_attempt(study.resources.stage_memory_mb),
        runtime=per_attempt(study.resources.stage_minutes),
    params:
        why=why("loads"),
    message:
        "loads: {params.why}"
    run:
        study.launch(rule, log[0], threads)
