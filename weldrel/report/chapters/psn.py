"""The chapter on P-S-N curves."""

from collections.abc import Iterator
from typing import Any

from weldrel.base.rounding import exact, factor_down, number
from weldrel.report.figures.specimens import draw_specimens
from weldrel.report.page.axis import Axis
from weldrel.report.page.blocks import Cell, Figure, Figures, Paragraph, Section, Table, numeral, table_of, term, text
from weldrel.report.page.chart import Chart, series
from weldrel.report.page.results import Results
from weldrel.tables.psn import PsnFit, PsnGroup, PsnPoint, PsnSpecimen, PsnStrength
from weldrel.tables.table import grouped

_DRAWN = ("lognormal", "weibull", "life_constant_sd", "strength_constant_sd")
_OVERLAYS = {"characteristic": "ink thin", "design_line": "alert"}


def chapters(results: Results) -> Iterator[Section]:
    studies = [Section(name, list(_study(results, name))) for name in results.config.psn]
    yield Section(results.say("psn.title"), studies, "psn")


def _points(results: Results, study: str, method: str) -> list[PsnPoint]:
    return results[PsnPoint].where(lambda row: (row.study, row.method), (study, method))


def _study(results: Results, study: str) -> Iterator[Any]:
    """One series' curves, its characteristic strength and its fits."""
    say = results.say
    settings = results.config.psn[study]
    yield Figures([_curves(results, study, method) for method in _DRAWN if _points(results, study, method)])
    for row in results[PsnStrength].where(lambda row: (row.study, row.method), (study, "characteristic")):
        limits = {"survival": settings.survival, "confidence": settings.confidence}
        yield Paragraph(say("psn.characteristic", stress=row.stress_range_mpa, cycles=row.cycles, **limits))
    fits = results[PsnFit].where(lambda row: row.study, study)
    for fit in fits if settings.design_line else ():
        probabilities = {"own": fit.design_probability, "worst": fit.design_probability_worst}
        yield Paragraph(say("psn.design_line", distribution=say(f"term.{fit.distribution}"), **probabilities))
    yield Paragraph(say("psn.strengths"), "note lead")
    yield _strengths(results, study)
    yield table_of(
        say,
        PsnFit.TABLE,
        fits,
        lambda fit: {
            "distribution": term(say, fit.distribution),
            "slope": numeral(fit.slope, number),
            "log_c": numeral(fit.log_c, number),
            "scale": numeral(fit.scale, number),
            "log_likelihood": numeral(fit.log_likelihood, number),
            "preferred": text(say("page.yes" if fit.preferred else "page.no")),
        },
    )
    if groups := results[PsnGroup].where(lambda row: row.study, study):
        yield Paragraph(say("psn.groups"), "note lead")
        three = "{:.3f}".format
        yield table_of(
            say,
            PsnGroup.TABLE,
            groups,
            lambda group: {
                "distribution": term(say, group.distribution),
                "level": numeral(group.level, number),
                "failures": numeral(group.failures, exact),
                "runouts": numeral(group.runouts, exact),
                "sd_log": numeral(group.sd_log, three),
                "skewness": numeral(group.skewness, three),
                "kurtosis": numeral(group.kurtosis, three),
                "shapiro_p": numeral(group.shapiro_p, three),
            },
        )


def _curves(results: Results, study: str, method: str) -> Figure:
    say = results.say
    specimens = results[PsnSpecimen].where(lambda row: row.study, study)
    curves = grouped(_points(results, study, method), lambda row: row.probability)
    lives = [row.cycles for row in specimens]
    chart = Chart(
        say("figure.psn", study=study, method=say(f"term.{method}")),
        Axis.log(say("figure.cycles"), [min(lives) / 2, max(lives) * 2]),
        Axis.log(say("figure.range"), [row.stress_range_mpa for row in specimens]),
    )

    def draw(points: list[PsnPoint], style: str, label: str) -> None:
        chart.line([row.cycles for row in points], [row.stress_range_mpa for row in points], style, label)

    for index, (probability, points) in enumerate(curves.items()):
        draw(points, series(index), say("column.probability", probability=probability))
    for overlay, style in _OVERLAYS.items() if method == "lognormal" else ():
        draw(_points(results, study, overlay), style, say(f"term.{overlay}"))
    draw_specimens(chart, say, [(row.cycles, row.stress_range_mpa, row.runout) for row in specimens])
    return chart.figure()


def _strengths(results: Results, study: str) -> Table:
    say = results.say
    probabilities = results.config.psn[study].probabilities
    header = [Cell(say("column.method")), Cell(say("column.cycles"), "number")]
    header += [Cell(say("column.probability", probability=probability), "number") for probability in probabilities]
    rows = []
    listed = results[PsnStrength].where(lambda row: row.study, study)
    for (method, cycles), found in grouped(listed, lambda row: (row.method, row.cycles)).items():
        if method not in _OVERLAYS:
            strengths = {row.probability: row.stress_range_mpa for row in found}
            cells = [numeral(strengths.get(probability), factor_down) for probability in probabilities]
            rows.append([term(say, method), numeral(cycles, exact), *cells])
    return Table(header, rows, name=PsnStrength.TABLE)
