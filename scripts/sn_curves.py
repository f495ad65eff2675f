"""Find the S-N line of each strength: fitted to its fatigue tests with run-outs censored, or taken as given."""

from weldrel.base.errors import Problems, about
from weldrel.reliability.strength import bounded_strength, curve_of
from weldrel.tables.strength import SnCurve, Specimen
from weldrel.workflow.job import Given, Job


def run(job: Job) -> None:
    curves = []
    specimens = []
    for name in job.config.strengths:
        curve, tested = curve_of(job, name)
        curves.append(curve)
        specimens += tested
    job.write(SnCurve, curves)
    job.write(Specimen, specimens)


def check(given: Given, problems: Problems) -> None:
    """Fit and bound each strength, which takes no records."""
    for name, strength in given.config.strengths.items():
        with problems.about():
            curve, specimens = curve_of(given, name)
            with about(f"strengths.{name}"):
                _, findings = bounded_strength(curve, specimens, strength, given.config.reliability.confidence)
            given.findings += findings
