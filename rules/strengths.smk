"""Takes fatigue tests, a curve with statistics, or a detail class.

Fits the S-N line, with run-outs censored, and bounds the critical damage: `strength_bounds`, `specimens`.
"""


rule strengths:
    localrule: True
    input:
        study.takes("strengths"),
    output:
        study.gives("strengths"),
    log:
        f"{LOGS}/strengths.log",
    params:
        why=why("strengths"),
    message:
        "strengths: {params.why}"
    run:
        study.launch(rule, log[0], threads)
