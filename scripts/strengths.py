from weldrel.stages.job import stage

with stage("strengths") as job:
    from weldrel.stages.strengths import run

    run(job)
