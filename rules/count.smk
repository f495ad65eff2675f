"""Takes one record. Gives its sums per step for all joints, named by a hash of its bytes and its settings.

The record is no input in Snakemake's sense: its name may hold anything, and its time stamp means nothing.
"""


rule count:
    input:
        slopes=fitted_slopes,
    output:
        count_path("{key}"),
    log:
        f"{LOGS}/count-{{key}}.log",
    group:
        lambda wildcards: "small_records" if schedule.is_small(wildcards.key) else None
    threads: count_threads
    resources:
        mem_mb=lambda wildcards, attempt: schedule.count_memory_mb(wildcards.key) * attempt,
        runtime=lambda wildcards, attempt: schedule.count_minutes(wildcards.key) * attempt,
    params:
        script=script("count"),
    shell:
        "{params.script:q} {wildcards.key} {threads} 2> {log:q}"
