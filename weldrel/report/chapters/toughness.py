"""The chapter on fracture toughness."""

from collections.abc import Iterator

import numpy as np

from weldrel.base.rounding import exact, factor_down, number
from weldrel.companions.toughness.scatter import Mode
from weldrel.companions.toughness.transition import Transition
from weldrel.report.page.blocks import (
    Block,
    Figure,
    Figures,
    Paragraph,
    SectionBlock,
    decimals,
    digits,
    numeral,
    table_of,
    term,
)
from weldrel.report.page.chart import Axis, Chart, bar_axis, series
from weldrel.report.results import Results
from weldrel.tables.table import grouped
from weldrel.tables.toughness import CharpySpecimen, DesignCtod, ScatterMode, TransitionCurve, TransitionSpecimen


def chapter(results: Results) -> SectionBlock:
    studies = [SectionBlock(name, list(_study(results, name))) for name in results.config.toughness]
    return SectionBlock(results.say("toughness.title"), studies, "toughness")


def _study(results: Results, study: str) -> Iterator[Block]:
    """Yield one material's design CTOD and its Charpy fits."""
    say = results.say
    figures = []
    values = results[DesignCtod].where(lambda row: row.study, study)
    if values:
        yield Paragraph(say("toughness.intro"), "lead")
        yield table_of(
            say,
            DesignCtod.TABLE,
            values,
            lambda row: {
                "method": term(say, row.method),
                "n": numeral(row.n, exact),
                "representative_mm": numeral(row.representative_mm, digits(3)),
                "scatter_factor": numeral(row.scatter_factor, digits(3)),
                "design_ctod_mm": numeral(row.design_ctod_mm, factor_down),
                "reliability": numeral(row.reliability, digits(3)),
                "reliability_variance": numeral(row.reliability_variance, digits(3)),
            },
        )
        for row in values:
            if row.method == "charpy":
                yield Paragraph(say("toughness.shift", **vars(row)))
        bars = [(say(f"term.{row.method}"), row.design_ctod_mm, factor_down(row.design_ctod_mm)) for row in values]
        scale = bar_axis(say("figure.ctod_x"), [mm for _, mm, _ in bars])
        figures.append(Chart.of_bars(say("figure.ctod", study=study), scale, bars).figure())
    modes = results[ScatterMode].where(lambda row: (row.study, row.chosen), (study, True))
    if modes:
        yield table_of(
            say,
            ScatterMode.TABLE,
            modes,
            lambda row: {
                "temperature_c": numeral(row.temperature_c, number),
                "n": numeral(row.n, exact),
                "mode": term(say, row.mode),
                "share": numeral(row.share, decimals(2)),
                "shape": numeral(row.shape, decimals(2)),
                "scale_j": numeral(row.scale_j, decimals(2)),
                "location_j": numeral(row.location_j, decimals(2)),
                "chi_square_p": numeral(row.chi_square_p, decimals(2)),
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
    """Plot the Charpy transition curve with its scatter band, its tests, and where it reaches 27 and 41 J."""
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
    """Plot the fitted and the measured distribution of Charpy energy at each temperature."""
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
