"""Making the rows of the `toughness` tables: design values from a few tests, and fits to many."""

from collections.abc import Iterator
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from weldrel.base.errors import InputError, about
from weldrel.base.findings import Finding
from weldrel.base.units import require_unit
from weldrel.companions import thresholds
from weldrel.companions.toughness import ctod
from weldrel.companions.toughness.scatter import chi_square_p, fit_scatter, transition_temperature
from weldrel.companions.toughness.transition import Transition
from weldrel.config.materials import CharpyScatter, Toughness
from weldrel.io.spreadsheets.charpy_tests import CharpyTests, read_charpy_tests
from weldrel.tables.toughness import DesignCtod, ScatterMode, TransitionCurve
from weldrel.workflow.job import Given


def specimen_rows(tests: CharpyTests) -> Iterator[dict[str, Any]]:
    """Yield each specimen's columns, for either table of specimens."""
    specimens = zip(tests.temperature_c.tolist(), tests.energy_j.tolist(), tests.censored.tolist(), strict=True)
    for temperature_c, energy_j, censored in specimens:
        yield {"temperature_c": temperature_c, "energy_j": energy_j, "censored": censored}


def transition_row(name: str, curve: Transition, tests: CharpyTests) -> TransitionCurve:
    """Describe a fitted transition curve, with the temperatures at which it passes 27 J and 41 J."""
    return TransitionCurve(
        study=name, n=len(tests.energy_j), t27j_c=curve.temperature(27), t41j_c=curve.temperature(41), **asdict(curve)
    )


def energy_read_off(curve: Transition, tests: CharpyTests, material: Toughness) -> float | None:
    """Read the energy in J at `charpy.temperature_c` off the curve. Return None if the config does not ask for it."""
    if material.charpy is None or material.charpy.energies:
        return None
    at = material.charpy.temperature_c
    coldest = tests.temperature_c.min()
    warmest = tests.temperature_c.max()
    if not coldest <= at <= warmest:
        raise InputError(f"charpy.temperature_c ({at:g}) lies outside the tests, from {coldest:g} to {warmest:g} °C.")
    return float(curve.energy(np.array(at)))


def read_tests(given: Given, table: CharpyScatter, key: str) -> CharpyTests:
    """Read a table of Charpy tests, and note its findings. `key` is its place in the config."""
    with given.input_file(table.tests) as path:
        tests = read_charpy_tests(path, table.table_options(key), table.unit, table.capacity)
    given.note(table.tests, tests.findings)
    return tests


def design_values(name: str, material: Toughness, read_off_j: float | None) -> Iterator[DesignCtod]:
    """Yield a material's design CTOD by each method for which it has tests.

    `read_off_j` is the energy from the transition curve, which stands in where no Charpy energies are given.
    """
    shape = material.shape or ctod.SHAPES[material.material or "weld"]

    def row(method: str, n: int, value: ctod.DesignValue) -> DesignCtod:
        return DesignCtod(
            study=name, method=method, n=n, shape=shape, design_ctod_mm=value.design_ctod_mm, **asdict(value)
        )

    if tested := material.ctod_mm:
        for method in ("minimum", "maximum_likelihood"):
            yield row(method, len(tested), ctod.design_value(tested, shape, material.reliability, method == "minimum"))
    if impact := material.charpy:
        # The paper takes an energy from the curve like the mean of three tests.
        size = require_unit(impact.unit or "J", "energy").size
        energies_j = [energy * size for energy in impact.energies] if impact.energies else [read_off_j or 0.0] * 3
        yield_mpa = impact.yield_strength * require_unit(impact.yield_unit, "stress").size
        shift = ctod.temperature_shift(yield_mpa, impact.thickness_mm, impact.shift == "regression")
        value = row("charpy", len(energies_j), ctod.charpy_design_value(energies_j, shape, material.reliability))
        yield replace(value, temperature_shift_k=shift, temperature_c=impact.temperature_c - shift)


def scatter_rows(name: str, tests: CharpyTests) -> list[ScatterMode]:
    """Fit the Weibull models at each temperature, and mark the best by the information criterion."""
    rows = []
    chosen = []
    for temperature in np.unique(tests.temperature_c).tolist():
        here = tests.temperature_c == temperature
        energy = tests.energy_j[here]
        censored = tests.censored[here]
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
                    settled=fit.settled and (single or fit is best),
                )
                for label, mode in zip(["single"] if single else ["brittle", "ductile"], fit.modes, strict=True)
            ]
    transition = transition_temperature(chosen)
    return [replace(row, transition_c=transition) for row in rows]


def scatter_findings(rows: list[ScatterMode]) -> list[Finding]:
    """Name each temperature whose chosen model is not settled, and then each whose model does not fit."""
    chosen = [row for row in rows if row.chosen]
    unsettled = {row.temperature_c for row in chosen if not row.settled}
    misfit = {row.temperature_c for row in chosen if (row.chi_square_p or 1) < thresholds.CHARPY_MISFIT_P_VALUE}
    findings = [Finding("charpy_unsettled", {"temperature": at}) for at in sorted(unsettled)]
    return findings + [Finding("charpy_misfit", {"temperature": at}) for at in sorted(misfit)]
