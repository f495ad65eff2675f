from weldrel.stages.job import stage

with stage("toughness") as job:
    from weldrel.stages.toughness import run

    run(job)
