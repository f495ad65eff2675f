from weldrel.report.run import run
from weldrel.stages.job import run_stage

run_stage("report", run)
