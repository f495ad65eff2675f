"""Makes P-S-N curves from fatigue tests: by censored regression, by stress level and by life."""

from weldrel.base.errors import Problems
from weldrel.companions.psn.calculation import analyse
from weldrel.reliability.strength import read_tests
from weldrel.tables.psn import PsnFit, PsnGroup, PsnPoint, PsnSpecimen, PsnStrength
from weldrel.workflow.job import Given, Job


def run(job: Job) -> None:
    analyses = []
    for name, settings in job.config.psn.items():
        with job.input_file(settings.tests) as path:
            tests = read_tests(path, settings, f"psn.{name}")
            analysis = analyse(name, tests, settings)
        job.note(settings.tests, tests.findings + analysis.findings)
        analyses.append(analysis)
    job.write(PsnPoint, [row for analysis in analyses for row in analysis.points])
    job.write(PsnStrength, [row for analysis in analyses for row in analysis.strengths])
    job.write(PsnGroup, [row for analysis in analyses for row in analysis.groups])
    job.write(PsnFit, [row for analysis in analyses for row in analysis.fits])
    job.write(PsnSpecimen, [row for analysis in analyses for row in analysis.specimens])


def check(given: Given, problems: Problems) -> None:
    """Read each table of tests, and report its problems and findings."""
    for name, settings in given.config.psn.items():
        with problems.about(), given.input_file(settings.tests) as path:
            given.note(settings.tests, read_tests(path, settings, f"psn.{name}").findings)
