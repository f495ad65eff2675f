"""The chapter on P-S-N curves."""

from collections.abc import Iterator
from typing import Any

from weldrel.report.axis import Axis
from weldrel.report.blocks import FLAG, TERM, Cell, Figure, Figures, Paragraph, Style, Table, table_of
from weldrel.report.chart import Chart, series
from weldrel.report.life_figures import draw_specimens
from weldrel.report.results import Results
from weldrel.rounding import NONE, exact, factor_down, number
from weldrel.study.tables import Row, grouped

_DRAWN = ("lognormal", "weibull", "life_constant_sd", "strength_constant_sd")
_OVERLAYS = {"characteristic": "ink thin", "design_line": "alert"}


def psn_study(results: Results, study: str) -> Iterator[Any]:
    say, settings = results.say, results.config.psn[study]
    yield Figures(
        [_curves(results, study, method) for method in _DRAWN if results.where("psn", study=study, method=method)]
    )
    for row in results.where("psn_strengths", study=study, method="characteristic"):
        limits = {"survival": settings.survival, "confidence": settings.confidence}
        yield Paragraph(say("psn.characteristic", stress=row["stress_range_mpa"], cycles=row["cycles"], **limits))
    fits = results.where("psn_fits", study=study)
    for fit in fits if settings.design_line else ():
        probabilities = {"own": fit["design_probability"], "worst": fit["design_probability_worst"]}
        yield Paragraph(say("psn.design_line", distribution=say(f"term.{fit['distribution']}"), **probabilities))
    yield Paragraph(say("psn.strengths"), "note lead")
    yield _strengths(results, study)
    styles: dict[str, Style] = {"distribution": TERM} | dict.fromkeys(
        ("slope", "log_c", "scale", "log_likelihood"), number
    )
    yield table_of(say, "psn_fits", fits, styles | {"preferred": FLAG})
    if groups := results.where("psn_groups", study=study):
        yield Paragraph(say("psn.groups"), "note lead")
        styles = {"distribution": TERM, "level": number, "failures": exact, "runouts": exact}
        styles |= dict.fromkeys(("sd_log", "skewness", "kurtosis", "shapiro_p"), "{:.3f}".format)
        yield table_of(say, "psn_groups", groups, styles)


def _curves(results: Results, study: str, method: str) -> Figure:
    say, specimens = results.say, results.where("psn_specimens", study=study)
    curves = grouped(results.where("psn", study=study, method=method), "probability")
    lives = [row["cycles"] for row in specimens]
    chart = Chart(
        say("figure.psn", study=study, method=say(f"term.{method}")),
        Axis.log(say("figure.cycles"), [min(lives) / 2, max(lives) * 2]),
        Axis.log(say("figure.range"), [row["stress_range_mpa"] for row in specimens]),
    )

    def draw(points: list[Row], style: str, label: str) -> None:
        chart.line([row["cycles"] for row in points], [row["stress_range_mpa"] for row in points], style, label)

    for index, (probability, points) in enumerate(curves.items()):
        draw(points, series(index), say("column.probability", probability=probability))
    for overlay, style in _OVERLAYS.items() if method == "lognormal" else ():
        draw(results.where("psn", study=study, method=overlay), style, say(f"term.{overlay}"))
    draw_specimens(chart, say, specimens)
    return chart.figure()


def _strengths(results: Results, study: str) -> Table:
    say, probabilities = results.say, results.config.psn[study].probabilities
    header = [Cell(say("column.method")), Cell(say("column.cycles"), "number")]
    header += [Cell(say("column.probability", probability=probability), "number") for probability in probabilities]
    rows = []
    for (method, cycles), found in grouped(results.where("psn_strengths", study=study), "method", "cycles").items():
        if method not in _OVERLAYS:
            strengths = {row["probability"]: factor_down(row["stress_range_mpa"]) for row in found}
            texts = [exact(cycles), *(strengths.get(probability, NONE) for probability in probabilities)]
            rows.append([Cell(say(f"term.{method}")), *(Cell(text, "number") for text in texts)])
    return Table(header, rows, name="psn_strengths")
