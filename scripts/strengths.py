"""Bound each strength's critical damage: by Student's t for its mean, and by χ² for its scatter."""

from weldrel.base.errors import about
from weldrel.reliability.strength import bounded_strength
from weldrel.tables.strength import SnCurve, Specimen, StrengthBound
from weldrel.workflow.job import Job


def run(job: Job) -> None:
    bounds = []
    confidence = job.config.reliability.confidence
    for curve in job.tables[SnCurve]:
        specimens = job.tables[Specimen].where(lambda row: row.strength, curve.strength)
        with about(f"strengths.{curve.strength}"):
            bound, findings = bounded_strength(curve, specimens, job.config.strengths[curve.strength], confidence)
        bounds.append(bound)
        job.findings += findings
    job.write(StrengthBound, bounds)
