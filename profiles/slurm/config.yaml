# weldrel run --profile slurm. Threads, memory and time come from the rules, by the size of each batch of records.
executor: slurm
jobs: 200
# Each retry asks for more memory and time.
retries: 2
latency-wait: 60
