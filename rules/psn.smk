"""Takes fatigue tests. Gives P-S-N curves by regression and by groups: the `psn` tables."""


rule psn:
    localrule: True
    input:
        study.takes("psn"),
    output:
        study.gives("psn"),
    log:
        f"{LOGS}/psn.log",
    params:
        why=why("psn"),
    message:
        "psn: {params.why}"
    run:
        study.launch(rule, log[0], threads)
