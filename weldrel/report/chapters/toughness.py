"""The chapter on fracture toughness."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from weldrel.base.rounding import exact, factor_down, number
from weldrel.companions.toughness.scatter import Mode
from weldrel.companions.toughness.transition import Transition
from weldrel.report.page.axis import Axis
from weldrel.report.page.blocks import Figure, Figures, Paragraph, Section, numeral, table_of, term
from weldrel.report.page.chart import Chart, bar_axis, series
from weldrel.report.page.results import Results
from weldrel.tables.table import grouped
from weldrel.tables.toughness import CharpySpecimen, DesignCtod, ScatterMode, TransitionCurve, TransitionSpecimen


def _three(value: float) -> str:
    return number(value, 3)


def chapters(results: Results) -> Iterator[Section]:
    studies = [Section(name, list(_study(results, name))) for name in results.config.toughness]
    yield Section(results.say("toughness.title"), studies, "toughness")


def _study(results: Results, study: str) -> Iterator[Any]:
    """One material's design CTOD, and its Charpy fits."""
    say = results.say
    figures = []
    if values := results[DesignCtod].where(lambda row: row.study, study):
        yield Paragraph(say("toughness.intro"), "lead")
        yield table_of(
            say,
            DesignCtod.TABLE,
            values,
            lambda row: {
                "method": term(say, row.method),
                "n": numeral(row.n, exact),
                "representative_mm": numeral(row.representative_mm, _three),
                "scatter_factor": numeral(row.scatter_factor, _three),
                "design_ctod_mm": numeral(row.design_ctod_mm, factor_down),
                "reliability": numeral(row.reliability, _three),
                "reliability_variance": numeral(row.reliability_variance, _three),
            },
        )
        yield from (Paragraph(say("toughness.shift", **vars(row))) for row in values if row.method == "charpy")
        bars = [(say(f"term.{row.method}"), mm := row.design_ctod_mm, factor_down(mm)) for row in values]
        scale = bar_axis(say("figure.ctod_x"), [mm for _, mm, _ in bars])
        figures.append(Chart.of_bars(say("figure.ctod", study=study), scale, bars).figure())
    if modes := results[ScatterMode].where(lambda row: (row.study, row.chosen), (study, True)):
        two = "{:.2f}".format
        yield table_of(
            say,
            ScatterMode.TABLE,
            modes,
            lambda row: {
                "temperature_c": numeral(row.temperature_c, number),
                "n": numeral(row.n, exact),
                "mode": term(say, row.mode),
                "share": numeral(row.share, two),
                "shape": numeral(row.shape, two),
                "scale_j": numeral(row.scale_j, two),
                "location_j": numeral(row.location_j, two),
                "chi_square_p": numeral(row.chi_square_p, two),
            },
        )
        if modes[0].transition_c is not None:
            yield Paragraph(say("toughness.transition", **vars(modes[0])))
        figures.append(_scatter(results, study, modes))
    for curve in results[TransitionCurve].where(lambda row: row.study, study):
        yield Paragraph(say("toughness.curve", **vars(curve)))
        figures.append(_transition(results, curve))
    yield Figures(figures)


def _transition(results: Results, row: TransitionCurve) -> Figure:
    say = results.say
    tests = results[TransitionSpecimen].where(lambda each: each.study, row.study)
    temperatures = np.linspace(min(test.temperature_c for test in tests), max(test.temperature_c for test in tests), 80)
    energy = Transition(row.lower_shelf_j, row.upper_shelf_j, row.transition_c, row.width_c).energy(temperatures)
    low = np.maximum(energy - row.band * np.sqrt(energy), 0)
    high = energy + row.band * np.sqrt(energy)
    chart = Chart(
        say("toughness.figure", study=row.study),
        Axis.linear(say("column.temperature_c"), temperatures),
        Axis.linear(say("figure.energy"), [0, *high, *(test.energy_j for test in tests)]),
    )
    chart.band(temperatures.tolist(), low.tolist(), high.tolist(), say("toughness.band"))
    chart.line(temperatures, energy, "s0")
    for is_censored, shape, label in ((False, "dot", "figure.measured"), (True, "cross", "toughness.censored")):
        own = [test for test in tests if test.censored == is_censored]
        chart.marks([test.temperature_c for test in own], [test.energy_j for test in own], shape, "ink", say(label))
    crossings = {joules: at for joules, at in ((27, row.t27j_c), (41, row.t41j_c)) if at is not None}
    chart.marks(list(crossings.values()), list(crossings), "ring", "alert", ", ".join(f"{j} J" for j in crossings))
    return chart.figure()


def _scatter(results: Results, study: str, modes: list[ScatterMode]) -> Figure:
    say = results.say
    specimens = results[CharpySpecimen].where(lambda row: row.study, study)
    energies = np.linspace(0, max(row.energy_j for row in specimens), 120)
    axes = Axis.linear(say("figure.energy"), energies), Axis.linear(say("figure.cumulative"), [0, 1])
    chart = Chart(say("figure.charpy", study=study), *axes)
    for index, (temperature, rows) in enumerate(grouped(modes, lambda row: row.temperature_c).items()):
        fitted = [Mode(row.share, row.shape, row.scale_j, row.location_j) for row in rows]
        cumulative = np.sum([mode.share * mode.cdf(energies) for mode in fitted], axis=0)
        chart.line(energies, cumulative, series(index), f"{number(temperature)} °C")
        tests = [row for row in specimens if row.temperature_c == temperature]
        measured = np.sort([row.energy_j for row in tests if not row.censored])
        chart.marks(measured, (np.arange(len(measured)) + 0.5) / len(tests), "dot", series(index))
    return chart.figure()
