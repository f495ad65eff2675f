"""Makes design CTOD values from CTOD or Charpy tests, with Charpy transition curves and scatter."""

from dataclasses import asdict
from typing import Any

from weldrel.base.errors import Problems, about
from weldrel.base.findings import Finding
from weldrel.companions.toughness.calculation import (
    design_values,
    energy_read_off,
    read_tests,
    scatter_rows,
    specimen_rows,
)
from weldrel.companions.toughness.transition import fit_transition
from weldrel.tables.toughness import CharpySpecimen, DesignCtod, ScatterMode, TransitionCurve, TransitionSpecimen
from weldrel.workflow.job import Given, Job


def run(job: Job) -> None:
    values: list[DesignCtod] = []
    fits: list[ScatterMode] = []
    specimens: list[CharpySpecimen] = []
    curves: list[TransitionCurve] = []
    on_curves: list[TransitionSpecimen] = []
    for name, material in job.config.toughness.items():
        read_off = None
        if given := material.transition:
            tests = read_tests(job, given, f"toughness.{name}.transition")
            with about(job.file_name(given.tests)):
                shelves = given.lower_shelf_j, given.upper_shelf_j
                curve = fit_transition(tests.temperature_c, tests.energy_j, tests.censored, *shelves)
                read_off = energy_read_off(curve, tests, material)
            crossings: dict[str, Any] = {"t27j_c": curve.temperature(27), "t41j_c": curve.temperature(41)}
            curves.append(TransitionCurve(study=name, n=len(tests.energy_j), **asdict(curve) | crossings))
            on_curves += [TransitionSpecimen(study=name, **row) for row in specimen_rows(tests)]
        values += design_values(name, material, read_off)
        if scatter := material.scatter:
            tests = read_tests(job, scatter, f"toughness.{name}.scatter")
            with about(job.file_name(scatter.tests)):
                fits += (rows := scatter_rows(name, tests))
            specimens += [CharpySpecimen(study=name, **row) for row in specimen_rows(tests)]
            unsettled = sorted({row.temperature_c for row in rows if row.chosen and not row.settled})
            job.note(scatter.tests, [Finding("charpy_unsettled", {"temperature": at}) for at in unsettled])
            rejected = {row.temperature_c for row in rows if row.chosen and (row.chi_square_p or 1) < 0.05}
            job.note(scatter.tests, [Finding("charpy_misfit", {"temperature": at}) for at in sorted(rejected)])
    job.write(DesignCtod, values)
    job.write(ScatterMode, fits)
    job.write(CharpySpecimen, specimens)
    job.write(TransitionCurve, curves)
    job.write(TransitionSpecimen, on_curves)


def check(given: Given, problems: Problems) -> None:
    for name, material in given.config.toughness.items():
        for key in material.given("scatter", "transition"):
            with problems.about():
                read_tests(given, getattr(material, key), f"toughness.{name}.{key}")
