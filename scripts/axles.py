from weldrel.stages.axles import run
from weldrel.stages.job import run_stage

run_stage("axles", run)
