"""The chapter on fracture toughness."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from weldrel.report.axis import Axis
from weldrel.report.blocks import TERM, Figure, Figures, Paragraph, Style, table_of
from weldrel.report.chart import Chart, bar_axis, series
from weldrel.report.results import Results
from weldrel.rounding import exact, factor_down, number
from weldrel.study.tables import Row, grouped
from weldrel.toughness.scatter import Mode


def _three(value: float) -> str:
    return number(value, 3)


def toughness_study(results: Results, study: str) -> Iterator[Any]:
    say, figures = results.say, []
    if values := results.where("toughness", study=study):
        yield Paragraph(say("toughness.intro"), "lead")
        styles: dict[str, Style] = {"method": TERM, "n": exact, "representative_mm": _three, "scatter_factor": _three}
        styles |= {"design_ctod_mm": factor_down, "reliability": _three, "reliability_variance": _three}
        yield table_of(say, "toughness", values, styles)
        yield from (Paragraph(say("toughness.shift", **row)) for row in values if row["method"] == "charpy")
        bars = [(say(f"term.{row['method']}"), mm := row["design_ctod_mm"], factor_down(mm)) for row in values]
        scale = bar_axis(say("figure.ctod_x"), [mm for _, mm, _ in bars])
        figures.append(Chart.of_bars(say("figure.ctod", study=study), scale, bars).figure())
    if modes := results.where("toughness_fits", study=study, chosen=True):
        styles = {"temperature_c": number, "n": exact, "mode": TERM}
        styles |= dict.fromkeys(("share", "shape", "scale_j", "location_j", "chi_square_p"), "{:.2f}".format)
        yield table_of(say, "toughness_fits", modes, styles)
        if modes[0]["transition_c"] is not None:
            yield Paragraph(say("toughness.transition", **modes[0]))
        figures.append(_scatter(results, study, modes))
    yield Figures(figures)


def _scatter(results: Results, study: str, modes: list[Row]) -> Figure:
    say = results.say
    energies = np.linspace(0, max(row["energy_j"] for row in results.where("toughness_specimens", study=study)), 120)
    axes = Axis.linear(say("figure.energy"), energies), Axis.linear(say("figure.cumulative"), [0, 1])
    chart = Chart(say("figure.charpy", study=study), *axes)
    for index, (temperature, rows) in enumerate(grouped(modes, "temperature_c").items()):
        fitted = [Mode(row["share"], row["shape"], row["scale_j"], row["location_j"]) for row in rows]
        cumulative = np.sum([mode.share * mode.cdf(energies) for mode in fitted], axis=0)
        chart.line(energies, cumulative, series(index), f"{number(temperature)} °C")
        tests = results.where("toughness_specimens", study=study, temperature_c=temperature)
        measured = np.sort([row["energy_j"] for row in tests if not row["censored"]])
        chart.marks(measured, (np.arange(len(measured)) + 0.5) / len(tests), "dot", series(index))
    return chart.figure()
