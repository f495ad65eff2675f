"""The rerun engine: what a stage declares, the plan of a run, what is due, and the frame around a job.

docs/reruns.md explains it.
"""
