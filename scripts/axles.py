from weldrel.stages.job import stage

with stage("axles") as job:
    from weldrel.stages.axles import run

    run(job)
