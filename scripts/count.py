import sys

from weldrel.stages.job import started, without

with started() as job:
    # Imported once the job has started, which tells the compiler where it may keep its cache.
    with without("scipy.linalg"):
        from weldrel.stages.count.run import run

    run(job, key=sys.argv[1], threads=int(sys.argv[2]))
