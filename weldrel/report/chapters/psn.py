"""The chapter on P-S-N curves."""

from collections.abc import Iterator

from weldrel.base.rounding import exact, factor_down, number
from weldrel.report.chapters.joint_figures import draw_specimens
from weldrel.report.page.blocks import (
    Block,
    Cell,
    Figure,
    Figures,
    Paragraph,
    SectionBlock,
    TableBlock,
    decimals,
    numeral,
    table_of,
    term,
    yes_or_no,
)
from weldrel.report.page.chart import Axis, Chart, series
from weldrel.report.results import Results
from weldrel.tables.psn import PsnFit, PsnGroup, PsnPoint, PsnSpecimen, PsnStrength
from weldrel.tables.table import grouped

# The methods that get a figure, and the styles of the lines that are laid over the lognormal one.
_DRAWN = ("lognormal", "weibull", "life_constant_sd", "strength_constant_sd")
_OVERLAYS = {"characteristic": "ink thin", "design_line": "alert"}


def chapter(results: Results) -> SectionBlock:
    studies = [SectionBlock(name, list(_study(results, name))) for name in results.config.psn]
    return SectionBlock(results.say("psn.title"), studies, "psn")


def _study(results: Results, study: str) -> Iterator[Block]:
    """Yield one series' curves, its characteristic strength, its fits and its groups."""
    say = results.say
    settings = results.config.psn[study]
    yield Figures([_curves(results, study, method) for method in _DRAWN if _points(results, study, method)])
    for row in results[PsnStrength].where(lambda row: (row.study, row.method), (study, "characteristic")):
        limits = {"survival": settings.survival, "confidence": settings.confidence}
        yield Paragraph(say("psn.characteristic", stress=row.stress_range_mpa, cycles=row.cycles, **limits))
    fits = results[PsnFit].where(lambda row: row.study, study)
    if settings.design_line:
        for fit in fits:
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
            "preferred": yes_or_no(say, fit.preferred),
        },
    )
    groups = results[PsnGroup].where(lambda row: row.study, study)
    if groups:
        yield Paragraph(say("psn.groups"), "note lead")
        yield table_of(
            say,
            PsnGroup.TABLE,
            groups,
            lambda group: {
                "distribution": term(say, group.distribution),
                "level": numeral(group.level, number),
                "failures": numeral(group.failures, exact),
                "runouts": numeral(group.runouts, exact),
                "sd_log": numeral(group.sd_log, decimals(3)),
                "skewness": numeral(group.skewness, decimals(3)),
                "kurtosis": numeral(group.kurtosis, decimals(3)),
                "shapiro_p": numeral(group.shapiro_p, decimals(3)),
            },
        )


def _points(results: Results, study: str, method: str) -> list[PsnPoint]:
    return results[PsnPoint].where(lambda row: (row.study, row.method), (study, method))


def _curves(results: Results, study: str, method: str) -> Figure:
    """Plot one method's curves at each failure probability, with the specimens."""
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
    if method == "lognormal":
        for overlay, style in _OVERLAYS.items():
            draw(_points(results, study, overlay), style, say(f"term.{overlay}"))
    draw_specimens(chart, say, [(row.cycles, row.stress_range_mpa, row.runout) for row in specimens])
    return chart.figure()


def _strengths(results: Results, study: str) -> TableBlock:
    """Make the table of strengths, with a row for each method and life and a column for each probability."""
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
    return TableBlock(header, rows, name=PsnStrength.TABLE)
