from weldrel.stages.job import stage

with stage("psn") as job:
    from weldrel.stages.psn import run

    run(job)
