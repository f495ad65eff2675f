"""Takes fatigue tests, axle data and toughness tests. Gives the tables of the companion methods."""


rule psn:
    localrule: True
    input:
        reading("psn"),
    output:
        tables("psn", "psn_strengths", "psn_groups", "psn_fits", "psn_specimens"),
    log:
        f"{LOGS}/psn.log",
    params:
        script=script("psn"),
    shell:
        "{params.script:q} 2> {log:q}"


rule axles:
    localrule: True
    input:
        reading("axles", schedule.counts("axles")),
    output:
        tables("axle_design", "axle_stretches", "axle_damage"),
    log:
        f"{LOGS}/axles.log",
    params:
        script=script("axles"),
    shell:
        "{params.script:q} 2> {log:q}"


rule toughness:
    localrule: True
    input:
        reading("toughness"),
    output:
        tables("toughness", "toughness_fits", "toughness_specimens"),
    log:
        f"{LOGS}/toughness.log",
    params:
        script=script("toughness"),
    shell:
        "{params.script:q} 2> {log:q}"
