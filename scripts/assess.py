import sys

from weldrel.stages.job import stage

with stage("assess") as job:
    from weldrel.stages.assess.run import run

    run(job, threads=int(sys.argv[1]))
