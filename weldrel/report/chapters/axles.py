"""The chapter on axles: their strength design, and their comparison with a proven vehicle."""

from collections.abc import Iterator
from math import ceil

from weldrel.base.rounding import exact, factor_down, number
from weldrel.report.page.blocks import (
    Block,
    Figure,
    Figures,
    Paragraph,
    SectionBlock,
    decimals,
    numeral,
    table_of,
    term,
    text,
    verdict_cell,
)
from weldrel.report.page.chart import Axis, Chart, bar_axis
from weldrel.report.results import OtherCheck, Results
from weldrel.tables.axles import AxleStretch, RoundTrip, SectionCheck

_SHOWN_STRETCHES = 60
_DRAWN_STRETCHES = 20
_mpa = decimals(1)


def chapter(results: Results) -> SectionBlock:
    axles = [SectionBlock(name, list(_axle(results, name))) for name in results.config.axles]
    return SectionBlock(results.say("axle.title"), axles, "axle")


def checks(results: Results) -> Iterator[OtherCheck]:
    """For the first pages: each axle's worst section, and its ratio to the proven vehicle."""
    for axle in results.config.axles:
        sections = [row for row in results[SectionCheck] if row.axle == axle and row.required_factor]
        if sections:
            worst = min(sections, key=lambda row: row.safety_factor / (row.required_factor or 1))
            yield OtherCheck(results.say("overview.axle_design", axle=axle), worst.verdict, worst.safety_factor)
        for trip in results[RoundTrip].where(lambda row: row.axle, axle):
            yield OtherCheck(results.say("overview.axle_damage", axle=axle), trip.verdict, trip.ratio)


def _axle(results: Results, axle: str) -> Iterator[Block]:
    """Yield one axle's strength design and its comparison with the proven vehicle."""
    say = results.say
    figures = []
    sections = results[SectionCheck].where(lambda row: row.axle, axle)
    if sections:
        yield Paragraph(say("axle.design"), "lead")
        yield table_of(
            say,
            SectionCheck.TABLE,
            sections,
            lambda row: {
                "section": text(row.section),
                "method": term(say, row.method),
                "diameter_mm": numeral(row.diameter_mm, exact),
                "bending_mpa": numeral(row.bending_mpa, _mpa),
                "torsion_mpa": numeral(row.torsion_mpa, _mpa),
                "safety_factor": numeral(row.safety_factor, factor_down),
                "required_factor": numeral(row.required_factor, exact),
                "smallest_diameter_mm": numeral(row.smallest_diameter_mm, lambda size: str(ceil(size))),
                "verdict": verdict_cell(say, row.verdict),
            },
        )
        figures.append(_safety_factors(results, axle, sections))
    for trip in results[RoundTrip].where(lambda row: row.axle, axle):
        yield Paragraph(say("axle.damage", **vars(trip)))
        if trip.ratio is not None:
            yield Paragraph(say("axle.ratio", **vars(trip)))
        if trip.mean_factor is not None:
            yield Paragraph(say("axle.model", **vars(trip)))
        stretches = results[AxleStretch].where(lambda row: row.axle, axle)
        yield table_of(
            say,
            AxleStretch.TABLE,
            stretches,
            lambda row: {
                "stretch": text(row.stretch),
                "axle_position": numeral(row.axle_position, str),
                "source": term(say, row.source),
                "length": numeral(row.km, number),
                "radius_m": numeral(row.radius_m, number),
                "mean_mpa": numeral(row.mean_mpa, _mpa),
                "sd_mpa": numeral(row.sd_mpa, _mpa),
                "equivalent_mpa": numeral(row.equivalent_mpa, _mpa),
            },
            _SHOWN_STRETCHES,
        )
        figures.append(_equivalent_stresses(results, trip, stretches))
    yield Figures(figures)


def _safety_factors(results: Results, axle: str, sections: list[SectionCheck]) -> Figure:
    """Plot each section's safety factor by the new method, with the required one."""
    say = results.say
    rows = [row for row in sections if row.method == "new"]
    bars = [(row.section, row.safety_factor, factor_down(row.safety_factor)) for row in rows]
    required = [row.required_factor or 0.0 for row in rows]
    scale = bar_axis(say("figure.safety_factor"), [*required, *(factor for _, factor, _ in bars)])
    chart = Chart.of_bars(say("figure.design", axle=axle), scale, bars)
    chart.marks(required, range(len(rows)), "cross", "alert", say("figure.required"))
    return chart.figure()


def _equivalent_stresses(results: Results, trip: RoundTrip, stretches: list[AxleStretch]) -> Figure:
    """Plot the equivalent stresses: against the radius where there are curves, or else stretch by stretch."""
    say = results.say
    curves = [row for row in stretches if row.radius_m]
    levels = [(trip.equivalent_mpa, "s2", "round_trip")]
    if trip.reference_mpa:
        levels.append((trip.reference_mpa, "alert dashed", "reference"))
    stresses = [*(row.equivalent_mpa for row in curves or stretches), *(stress for stress, _, _ in levels)]
    if curves:
        radii = Axis.log(say("figure.radius"), [row.radius_m or 0.0 for row in curves])
        chart = Chart(say("figure.stretches", **vars(trip)), radii, Axis.linear(say("figure.equivalent"), stresses))
        for modelled, shape, style, label in (
            (False, "dot", "ink", "figure.measured"),
            (True, "ring", "s0", "term.model"),
        ):
            rows = [row for row in curves if (row.source == "model") == modelled]
            chart.marks(
                [row.radius_m or 0.0 for row in rows], [row.equivalent_mpa for row in rows], shape, style, say(label)
            )
    else:
        bars = [(row.stretch, row.equivalent_mpa, _mpa(row.equivalent_mpa)) for row in stretches[:_DRAWN_STRETCHES]]
        chart = Chart.of_bars(trip.axle, bar_axis(say("figure.equivalent"), stresses), bars)
    draw_level = chart.level if curves else chart.upright
    for stress, style, label in levels:
        draw_level(stress, style, say(f"figure.{label}"))
    return chart.figure()
