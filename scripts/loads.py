from weldrel.stages.job import stage

with stage("loads") as job:
    from weldrel.stages.loads import run

    run(job)
