from weldrel.stages.job import stage

with stage("report") as job:
    from weldrel.report.run import run

    run(job)
