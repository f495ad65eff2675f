from weldrel.stages.loads import run
from weldrel.stages.job import run_stage

run_stage("loads", run)
