from weldrel.stages.archive import run
from weldrel.stages.job import started

with started() as job:
    run(job)
