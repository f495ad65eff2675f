"""Takes fatigue tests, curves or detail classes. Gives the S-N lines and the bounds of strength."""


rule strengths:
    localrule: True
    input:
        reading("strengths"),
    output:
        tables("strength_bounds", "specimens"),
    log:
        f"{LOGS}/strengths.log",
    params:
        script=script("strengths"),
    shell:
        "{params.script:q} 2> {log:q}"
