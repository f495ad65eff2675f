from weldrel.stages.job import stage

with stage("segments") as job:
    from weldrel.stages.segments import run

    run(job)
