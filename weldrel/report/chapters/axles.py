"""The chapter on axles."""

from collections.abc import Iterator
from math import ceil
from typing import Any

from weldrel.base.rounding import exact, factor_down, number
from weldrel.report.page.axis import Axis
from weldrel.report.page.blocks import Figure, Figures, Paragraph, Section, numeral, table_of, term, text, verdict_cell
from weldrel.report.page.chart import Chart, bar_axis
from weldrel.report.page.results import Results
from weldrel.tables.axles import AxleStretch, RoundTrip, SectionCheck

_SHOWN_STRETCHES = 60


def _stress(value: float) -> str:
    return f"{value:.1f}"


def chapters(results: Results) -> Iterator[Section]:
    axles = [Section(name, list(_axle(results, name))) for name in results.config.axles]
    yield Section(results.say("axle.title"), axles, "axle")


def checks(results: Results) -> Iterator[tuple[str, str | None, float | None]]:
    for axle in results.config.axles:
        if sections := [row for row in results[SectionCheck] if row.axle == axle and row.required_factor]:
            worst = min(sections, key=lambda row: row.safety_factor / (row.required_factor or 1))
            yield results.say("overview.axle_design", axle=axle), worst.verdict, worst.safety_factor
        for trip in results[RoundTrip].where(lambda row: row.axle, axle):
            yield results.say("overview.axle_damage", axle=axle), trip.verdict, trip.ratio


def _axle(results: Results, axle: str) -> Iterator[Any]:
    """One axle's strength design and its comparison with the proven vehicle."""
    say = results.say
    figures = []
    if sections := results[SectionCheck].where(lambda row: row.axle, axle):
        yield Paragraph(say("axle.design"), "lead")
        yield table_of(
            say,
            SectionCheck.TABLE,
            sections,
            lambda row: {
                "section": text(row.section),
                "method": term(say, row.method),
                "diameter_mm": numeral(row.diameter_mm, exact),
                "bending_mpa": numeral(row.bending_mpa, _stress),
                "torsion_mpa": numeral(row.torsion_mpa, _stress),
                "safety_factor": numeral(row.safety_factor, factor_down),
                "required_factor": numeral(row.required_factor, exact),
                "smallest_diameter_mm": numeral(row.smallest_diameter_mm, lambda size: str(ceil(size))),
                "verdict": verdict_cell(say, row.verdict),
            },
        )
        figures.append(_safety_factors(results, axle, sections))
    for trip in results[RoundTrip].where(lambda row: row.axle, axle):
        said = {"damage": True, "ratio": trip.ratio is not None, "model": trip.mean_factor is not None}
        yield from (Paragraph(say(f"axle.{key}", **vars(trip))) for key, applies in said.items() if applies)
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
                "mean_mpa": numeral(row.mean_mpa, _stress),
                "sd_mpa": numeral(row.sd_mpa, _stress),
                "equivalent_mpa": numeral(row.equivalent_mpa, _stress),
            },
            _SHOWN_STRETCHES,
        )
        figures.append(_equivalent_stresses(results, trip, stretches))
    yield Figures(figures)


def _safety_factors(results: Results, axle: str, sections: list[SectionCheck]) -> Figure:
    say = results.say
    rows = [row for row in sections if row.method == "new"]
    bars = [(row.section, row.safety_factor, factor_down(row.safety_factor)) for row in rows]
    required = [row.required_factor or 0.0 for row in rows]
    scale = bar_axis(say("figure.safety_factor"), [*required, *(factor for _, factor, _ in bars)])
    chart = Chart.of_bars(say("figure.design", axle=axle), scale, bars)
    chart.marks(required, range(len(rows)), "cross", "alert", say("figure.required"))
    return chart.figure()


def _equivalent_stresses(results: Results, trip: RoundTrip, stretches: list[AxleStretch]) -> Figure:
    """Against the radius where there are curves, else stretch by stretch."""
    say = results.say
    curves = [row for row in stretches if row.radius_m]
    levels = [(trip.equivalent_mpa, "s2", "round_trip")]
    levels += [(trip.reference_mpa, "alert dashed", "reference")] if trip.reference_mpa else []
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
        bars = [(row.stretch, row.equivalent_mpa, _stress(row.equivalent_mpa)) for row in stretches[:20]]
        chart = Chart.of_bars(trip.axle, bar_axis(say("figure.equivalent"), stresses), bars)
    for stress, style, label in levels:
        (chart.level if curves else chart.upright)(stress, style, say(f"figure.{label}"))
    return chart.figure()
