"""Takes a batch of records. Rainflow-counts each gauge of each, and stores the sums along the line.

A count is kept under a hash of the record's bytes and settings, so each record is counted once, whatever its batch.
The records are no inputs in Snakemake's sense: their names may hold anything, and their time stamps mean nothing.
"""


rule count:
    input:
        slopes=lambda wildcards: study.fitted_slopes(wildcards.batch),
    output:
        f"{BATCHES}/{{batch}}",
    log:
        f"{LOGS}/count-{{batch}}.log",
    threads: count_threads
    resources:
        mem_mb=lambda wildcards, attempt: study.resources.count_memory_mb(wildcards.batch) * attempt,
        runtime=lambda wildcards, attempt: study.resources.count_minutes(wildcards.batch) * attempt,
    params:
        records=lambda wildcards: study.records(wildcards.batch),
    message:
        "count {params.records}"
    run:
        study.launch(rule, log[0], threads, wildcards.batch)
