from weldrel.stages.job import run_stage
from weldrel.stages.segments import run

run_stage("segments", run)
