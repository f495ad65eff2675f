from weldrel.stages.job import run_stage
from weldrel.stages.toughness import run

run_stage("toughness", run)
