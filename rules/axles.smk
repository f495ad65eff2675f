"""Takes an axle's loads, geometry and measured bending. Gives safety factors and equivalent stresses: the `axle` tables."""


rule axles:
    localrule: True
    input:
        study.takes("axles"),
    output:
        study.gives("axles"),
    log:
        f"{LOGS}/axles.log",
    params:
        why=why("axles"),
    message:
        "axles: {params.why}"
    run:
        study.launch(rule, log[0], threads)
