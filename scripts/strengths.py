from weldrel.stages.job import run_stage
from weldrel.stages.strengths import run

run_stage("strengths", run)
