"""Takes one record. Gives its sums per step for all joints, named by a hash of its bytes and its settings.

The record is no input in Snakemake's sense: its name may hold anything, and its time stamp means nothing.
"""

from weldrel.study.folder import count_path


def fitted_slopes(wildcards):
    return rules.strengths.output if schedule.waits_for_slope(wildcards.key) else []


def count_threads(wildcards):
    local = not (workflow.non_local_exec or workflow.remote_exec)
    return schedule.count_threads(wildcards.key, workflow.cores if local else None)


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
    shell:
        "{PYTHON:q} {SCRIPTS:q}/count.py {wildcards.key} {threads} 2> {log:q}"
