"""Makes design CTOD values from CTOD or Charpy tests, with Charpy transition curves and scatter."""

from weldrel.base.errors import Problems, about
from weldrel.companions.toughness.calculation import (
    design_values,
    energy_read_off,
    read_tests,
    scatter_findings,
    scatter_rows,
    specimen_rows,
    transition_row,
)
from weldrel.companions.toughness.transition import fit_transition
from weldrel.tables.toughness import CharpySpecimen, DesignCtod, ScatterMode, TransitionCurve, TransitionSpecimen
from weldrel.workflow.job import Given, Job


def run(job: Job) -> None:
    design: list[DesignCtod] = []
    modes: list[ScatterMode] = []
    scatter_specimens: list[CharpySpecimen] = []
    curves: list[TransitionCurve] = []
    curve_specimens: list[TransitionSpecimen] = []
    for name, material in job.config.toughness.items():
        # The transition curve comes first, since a design value may take its energy from it.
        read_off_j = None
        if series := material.transition:
            tests = read_tests(job, series, f"toughness.{name}.transition")
            with about(job.file_name(series.tests)):
                curve = fit_transition(
                    tests.temperature_c, tests.energy_j, tests.censored, series.lower_shelf_j, series.upper_shelf_j
                )
                read_off_j = energy_read_off(curve, tests, material)
            curves.append(transition_row(name, curve, tests))
            curve_specimens += [TransitionSpecimen(study=name, **row) for row in specimen_rows(tests)]

        design += design_values(name, material, read_off_j)

        if scatter := material.scatter:
            tests = read_tests(job, scatter, f"toughness.{name}.scatter")
            with about(job.file_name(scatter.tests)):
                rows = scatter_rows(name, tests)
            modes += rows
            scatter_specimens += [CharpySpecimen(study=name, **row) for row in specimen_rows(tests)]
            job.note(scatter.tests, scatter_findings(rows))

    job.write(DesignCtod, design)
    job.write(ScatterMode, modes)
    job.write(CharpySpecimen, scatter_specimens)
    job.write(TransitionCurve, curves)
    job.write(TransitionSpecimen, curve_specimens)


def check(given: Given, problems: Problems) -> None:
    """Read each table of Charpy tests, and report its problems and findings."""
    for name, material in given.config.toughness.items():
        for key in material.given("scatter", "transition"):
            with problems.about():
                read_tests(given, getattr(material, key), f"toughness.{name}.{key}")
