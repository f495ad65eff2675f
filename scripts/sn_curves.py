"""Makes the S-N line of each strength: fitted to its fatigue tests with run-outs censored, or taken as given."""

from weldrel.base.errors import Problems, about
from weldrel.reliability.strength import bounded_strength, curve_of
from weldrel.tables.strength import SnCurve, Specimen
from weldrel.workflow.job import Given, Job


def run(job: Job) -> None:
    fitted = [curve_of(job, name) for name in job.config.strengths]
    job.write(SnCurve, [curve for curve, _ in fitted])
    job.write(Specimen, [specimen for _, specimens in fitted for specimen in specimens])


def check(given: Given, problems: Problems) -> None:
    for name in given.config.strengths:
        with problems.about():
            curve, specimens = curve_of(given, name)
            with about(f"strengths.{name}"):
                settings = given.config.strengths[name], given.config.reliability.confidence
                given.findings += bounded_strength(curve, specimens, *settings)[1]
