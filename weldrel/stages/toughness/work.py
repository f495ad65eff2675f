"""Design values from few tests, and fits to many."""

from collections.abc import Iterator
from dataclasses import asdict, replace

import numpy as np

from weldrel.base.errors import Problems, about
from weldrel.base.findings import Finding
from weldrel.engine.job import Given, Job
from weldrel.readers.charpy_tests import CharpyTests, read_charpy_tests
from weldrel.signals.units import require_unit
from weldrel.stages.toughness import SECTION
from weldrel.stages.toughness.config import CharpyScatter, Toughness
from weldrel.stages.toughness.tables import CharpySpecimen, DesignCtod, ScatterMode
from weldrel.toughness import charpy, ctod
from weldrel.toughness.scatter import chi_square_p, fit_scatter, transition_temperature


def check(given: Given, problems: Problems) -> None:
    for material in SECTION.of(given.config).values():
        if material.scatter:
            with problems.about():
                _read(given, material.scatter)


def run(job: Job) -> None:
    values, fits, specimens = list[DesignCtod](), list[ScatterMode](), list[CharpySpecimen]()
    for name, material in SECTION.of(job.config).items():
        values += _design_values(name, material)
        if scatter := material.scatter:
            tests = _read(job, scatter)
            with about(job.file_name(scatter.tests)):
                fits += (rows := _scatter_rows(name, tests))
            columns = tests.temperature_c.tolist(), tests.energy_j.tolist(), tests.censored.tolist()
            specimens += [
                CharpySpecimen(study=name, temperature_c=at, energy_j=energy, censored=censored)
                for at, energy, censored in zip(*columns, strict=True)
            ]
            rejected = {row.temperature_c for row in rows if row.chosen and (row.chi_square_p or 1) < 0.05}
            job.note(scatter.tests, [Finding("charpy_misfit", {"temperature": at}) for at in sorted(rejected)])
    job.write(DesignCtod, values)
    job.write(ScatterMode, fits)
    job.write(CharpySpecimen, specimens)


def _read(given: Given, table: CharpyScatter) -> CharpyTests:
    with given.input_file(table.tests) as path:
        tests = read_charpy_tests(path, table.format.options(), table.unit, table.capacity)
    given.note(table.tests, tests.findings)
    return tests


def _design_values(name: str, material: Toughness) -> Iterator[DesignCtod]:
    shape = material.shape or ctod.SHAPES[material.material or "weld"]

    def row(method: str, n: int, value: ctod.DesignValue) -> DesignCtod:
        return DesignCtod(
            study=name, method=method, n=n, shape=shape, design_ctod_mm=value.design_ctod_mm, **asdict(value)
        )

    if tested := material.ctod_mm:
        for method in ("minimum", "maximum_likelihood"):
            yield row(method, len(tested), ctod.design_value(tested, shape, material.reliability, method == "minimum"))
    if impact := material.charpy:
        energies_j = [energy * require_unit(impact.unit, "energy").size for energy in impact.energies]
        yield_mpa = impact.yield_strength * require_unit(impact.yield_unit, "stress").size
        shift = charpy.temperature_shift(yield_mpa, impact.thickness_mm, impact.shift == "regression")
        value = row("charpy", len(energies_j), charpy.design_value(energies_j, shape, material.reliability))
        yield replace(value, temperature_shift_k=shift, temperature_c=impact.temperature_c - shift)


def _scatter_rows(name: str, tests: CharpyTests) -> list[ScatterMode]:
    rows, chosen = [], []
    for temperature in np.unique(tests.temperature_c).tolist():
        here = tests.temperature_c == temperature
        energy, censored = tests.energy_j[here], tests.censored[here]
        with about(f"at {temperature:g} °C"):
            fits = fit_scatter(energy, censored)
        best = min(fits, key=lambda fit: fit.information_criterion)
        chosen.append((temperature, best))
        for fit in fits:
            single = len(fit.modes) == 1
            rows += [
                ScatterMode(
                    study=name,
                    temperature_c=temperature,
                    model="weibull" if single else "mixture",
                    mode=label,
                    n=fit.n,
                    censored=int(censored.sum()),
                    share=mode.share,
                    shape=mode.shape,
                    scale_j=mode.scale,
                    location_j=mode.location,
                    log_likelihood=fit.log_likelihood,
                    chi_square_p=chi_square_p(fit, energy, censored),
                    chosen=fit is best,
                )
                for label, mode in zip(["single"] if single else ["brittle", "ductile"], fit.modes, strict=True)
            ]
    transition = transition_temperature(chosen)
    return [replace(row, transition_c=transition) for row in rows]
