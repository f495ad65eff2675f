from weldrel.stages.strengths import run
from weldrel.stages.job import run_stage

run_stage("strengths", run)
