"""CTOD and Charpy tests → the `toughness` tables."""

from collections.abc import Iterator
from dataclasses import asdict

import numpy as np

from weldrel.errors import about
from weldrel.findings import Finding
from weldrel.readers.charpy_tests import CharpyTests, read_charpy_tests
from weldrel.signals.units import require_unit
from weldrel.stages.job import Job
from weldrel.study.config.companions import Toughness
from weldrel.study.tables import Row
from weldrel.toughness import charpy, ctod
from weldrel.toughness.scatter import chi_square_p, fit_scatter, transition_temperature


def run(job: Job) -> None:
    values, fits, specimens = [], [], []
    for name, material in job.plan.config.toughness.items():
        values += [{"study": name} | row for row in _design_values(material)]
        if scatter := material.scatter:
            with job.input_file(scatter.tests) as path:
                tests = read_charpy_tests(path, scatter.format.options(), scatter.unit, scatter.capacity)
                rows = _scatter_rows(tests)
            fits += [{"study": name} | row for row in rows]
            columns = tests.temperature_c.tolist(), tests.energy_j.tolist(), tests.censored.tolist()
            specimens += [
                {"study": name, "temperature_c": t, "energy_j": e, "censored": c}
                for t, e, c in zip(*columns, strict=True)
            ]
            rejected = {row["temperature_c"] for row in rows if row["chosen"] and (row["chi_square_p"] or 1) < 0.05}
            found = tests.findings + [Finding("charpy_misfit", {"temperature": at}) for at in sorted(rejected)]
            job.findings += [finding.at(record=job.plan.tables[scatter.tests]) for finding in found]
    job.write_rows("toughness", values)
    job.write_rows("toughness_fits", fits)
    job.write_rows("toughness_specimens", specimens)


def _design_values(material: Toughness) -> Iterator[Row]:
    shape = material.shape or ctod.SHAPES[material.material or "weld"]

    def row(method: str, n: int, value: ctod.DesignValue) -> Row:
        return {"method": method, "n": n, "shape": shape, "design_ctod_mm": value.design_ctod_mm} | asdict(value)

    if tested := material.ctod_mm:
        for method in ("minimum", "maximum_likelihood"):
            yield row(method, len(tested), ctod.design_value(tested, shape, material.reliability, method == "minimum"))
    if impact := material.charpy:
        energies_j = [energy * require_unit(impact.unit, "energy").size for energy in impact.energies]
        yield_mpa = impact.yield_strength * require_unit(impact.yield_unit, "stress").size
        shift = charpy.temperature_shift(yield_mpa, impact.thickness_mm, impact.shift == "regression")
        value = charpy.design_value(energies_j, shape, material.reliability)
        yield row("charpy", len(energies_j), value) | {
            "temperature_shift_k": shift,
            "temperature_c": impact.temperature_c - shift,
        }


def _scatter_rows(tests: CharpyTests) -> list[Row]:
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
            model = {"temperature_c": temperature, "model": "weibull" if single else "mixture", "chosen": fit is best}
            model |= {"n": fit.n, "censored": int(censored.sum()), "log_likelihood": fit.log_likelihood}
            model["chi_square_p"] = chi_square_p(fit, energy, censored)
            for label, mode in zip(["single"] if single else ["brittle", "ductile"], fit.modes, strict=True):
                rows.append(
                    model
                    | {
                        "mode": label,
                        "share": mode.share,
                        "shape": mode.shape,
                        "scale_j": mode.scale,
                        "location_j": mode.location,
                    }
                )
    transition = transition_temperature(chosen)
    return [row | {"transition_c": transition} for row in rows]
