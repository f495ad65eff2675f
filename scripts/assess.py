from weldrel.stages.assess.run import run
from weldrel.stages.job import run_stage

run_stage("assess", run)
