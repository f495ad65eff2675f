"""Takes the bounds of load and strength, the planned service and the fleet's ledger.

Gives failure probabilities, distances and verdicts: `assessments`, `frames`, `fleet`, and the evidence around them.
"""


rule assess:
    input:
        study.takes("assess"),
    output:
        study.gives("assess"),
    log:
        f"{LOGS}/assess.log",
    threads: 2
    resources:
        mem_mb=per_attempt(study.resources.stage_memory_mb),
        runtime=per_attempt(study.resources.stage_minutes),
    params:
        why=why("assess"),
    message:
        "assess: {params.why}"
    run:
        study.launch(rule, log[0], threads)
