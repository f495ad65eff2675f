"""Takes CTOD and Charpy tests. Gives design CTOD and the scatter of Charpy energy: the `toughness` tables."""


rule toughness:
    localrule: True
    input:
        study.takes("toughness"),
    output:
        study.gives("toughness"),
    log:
        f"{LOGS}/toughness.log",
    params:
        why=why("toughness"),
    message:
        "toughness: {params.why}"
    run:
        study.launch(rule, log[0], threads)
