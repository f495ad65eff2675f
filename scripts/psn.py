from weldrel.stages.job import run_stage
from weldrel.stages.psn import run

run_stage("psn", run)
