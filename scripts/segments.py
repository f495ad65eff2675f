from weldrel.stages.segments import run
from weldrel.stages.job import run_stage

run_stage("segments", run)
