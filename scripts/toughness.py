from weldrel.stages.toughness import run
from weldrel.stages.job import run_stage

run_stage("toughness", run)
