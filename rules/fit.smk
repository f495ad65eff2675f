"""Takes fatigue tests, curves or detail classes. Gives the S-N lines and the bounds of strength."""


rule strengths:
    localrule: True
    input:
        reading("strengths"),
    output:
        tables("strength_bounds", "specimens"),
    log:
        f"{LOGS}/strengths.log",
    shell:
        "{PYTHON:q} {SCRIPTS:q}/strengths.py 2> {log:q}"
