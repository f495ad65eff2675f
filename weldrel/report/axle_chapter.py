"""The chapter on axles."""

from collections.abc import Iterator
from math import ceil
from typing import Any

from weldrel.report.axis import Axis
from weldrel.report.blocks import TERM, TEXT, VERDICT, Figure, Figures, Paragraph, Style, table_of
from weldrel.report.chart import Chart, bar_axis
from weldrel.report.results import Results
from weldrel.rounding import exact, factor_down, number
from weldrel.study.tables import Row

_SHOWN_STRETCHES = 60


def _stress(value: float) -> str:
    return f"{value:.1f}"


def axle_study(results: Results, axle: str) -> Iterator[Any]:
    say, figures = results.say, []
    if sections := results.where("axle_design", axle=axle):
        yield Paragraph(say("axle.design"), "lead")
        styles: dict[str, Style] = {"section": TEXT, "method": TERM, "diameter_mm": exact}
        styles |= {
            "bending_mpa": _stress,
            "torsion_mpa": _stress,
            "safety_factor": factor_down,
            "required_factor": exact,
        }
        styles |= {"smallest_diameter_mm": lambda size: str(ceil(size)), "verdict": VERDICT}
        yield table_of(say, "axle_design", sections, styles)
        figures.append(_safety_factors(results, axle, sections))
    for row in results.where("axle_damage", axle=axle):
        said = {"damage": True, "ratio": row["ratio"] is not None, "model": row["mean_factor"] is not None}
        yield from (Paragraph(say(f"axle.{key}", **row)) for key, applies in said.items() if applies)
        stretches = [stretch | {"length": stretch["km"]} for stretch in results.where("axle_stretches", axle=axle)]
        styles = {"stretch": TEXT, "axle_position": str, "source": TERM, "length": number, "radius_m": number}
        styles |= dict.fromkeys(("mean_mpa", "sd_mpa", "equivalent_mpa"), _stress)
        yield table_of(say, "axle_stretches", stretches, styles, _SHOWN_STRETCHES)
        figures.append(_equivalent_stresses(results, row, stretches))
    yield Figures(figures)


def _safety_factors(results: Results, axle: str, sections: list[Row]) -> Figure:
    say, rows = results.say, [row for row in sections if row["method"] == "new"]
    bars = [(row["section"], row["safety_factor"], factor_down(row["safety_factor"])) for row in rows]
    required = [row["required_factor"] for row in rows]
    scale = bar_axis(say("figure.safety_factor"), [*required, *(factor for _, factor, _ in bars)])
    chart = Chart.of_bars(say("figure.design", axle=axle), scale, bars)
    chart.marks(required, range(len(rows)), "cross", "alert", say("figure.required"))
    return chart.figure()


def _equivalent_stresses(results: Results, trip: Row, stretches: list[Row]) -> Figure:
    """Against the radius where there are curves, else stretch by stretch."""
    say, curves = results.say, [row for row in stretches if row["radius_m"]]
    levels = [(trip["equivalent_mpa"], "s2", "round_trip"), (trip["reference_mpa"], "alert dashed", "reference")]
    levels = [level for level in levels if level[0]]
    stresses = [*(row["equivalent_mpa"] for row in curves or stretches), *(stress for stress, _, _ in levels)]
    if curves:
        radii = Axis.log(say("figure.radius"), [row["radius_m"] for row in curves])
        chart = Chart(say("figure.stretches", **trip), radii, Axis.linear(say("figure.equivalent"), stresses))
        for modelled, shape, style, label in (
            (False, "dot", "ink", "figure.measured"),
            (True, "ring", "s0", "term.model"),
        ):
            rows = [row for row in curves if (row["source"] == "model") == modelled]
            chart.marks(
                [row["radius_m"] for row in rows], [row["equivalent_mpa"] for row in rows], shape, style, say(label)
            )
    else:
        bars = [(row["stretch"], row["equivalent_mpa"], _stress(row["equivalent_mpa"])) for row in stretches[:20]]
        chart = Chart.of_bars(trip["axle"], bar_axis(say("figure.equivalent"), stresses), bars)
    for stress, style, label in levels:
        (chart.level if curves else chart.upright)(stress, style, say(f"figure.{label}"))
    return chart.figure()
