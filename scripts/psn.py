from weldrel.stages.psn import run
from weldrel.stages.job import run_stage

run_stage("psn", run)
