from weldrel.stages.job import run_stage
from weldrel.stages.loads import run

run_stage("loads", run)
