"""Figures of what one joint carries: damage along the line, its distribution and the stress spectrum."""

import numpy as np

from weldrel.base.rounding import exact, number
from weldrel.page.axis import Axis
from weldrel.page.blocks import Cell, Figure, Table, numeral, table_of
from weldrel.page.chart import Chart, series
from weldrel.page.results import Results
from weldrel.reliability.normal_plot import normal_scores
from weldrel.stages.loads.tables import LoadBound, LognormalityTest
from weldrel.stages.segments.tables import Segment, SpectrumClass, at_joint, place_of_segment

_WORST = 3
_MAX_POINTS = 200
# A spectrum is drawn down to this share of its largest range. Smaller ones do no damage worth seeing.
_SMALLEST_RANGE = 0.02


def _digits(value: float) -> str:
    return f"{value:.3f}" if abs(value) >= 0.0005 else "0.000"


def bound_of(results: Results, route: str, joint: str) -> LoadBound:
    return results[LoadBound].one(lambda row: (row.route, row.joint), (route, joint))


def damage_along_line(results: Results, route: str, joint: str) -> Figure:
    """The trips are laid end to end."""
    say, segments = results.say, results[Segment].part(at_joint, (route, joint))
    damage, used = segments.array(lambda row: row.damage), segments.array(lambda row: row.used)
    lengths = segments.array(lambda row: row.end_km) - segments.array(lambda row: row.start_km)
    middle = np.cumsum(lengths) - lengths / 2
    length = bound_of(results, route, joint).segment_km
    chart = Chart(
        say("figure.damage", joint=joint, route=route),
        Axis.linear(say("figure.damage_x"), [0, lengths.sum()], margin=0.01),
        Axis.log(say("figure.damage_y", length=length), [*damage[used], damage.max()]),
    )
    # On a long line, the least and the most of each stretch stand for it.
    stretches = np.array_split(np.flatnonzero(used), min(int(used.sum()), _MAX_POINTS))
    drawn = np.unique([part[pick(damage[part])] for part in stretches for pick in (np.argmin, np.argmax)])
    chart.line(middle[drawn], damage[drawn], "s0 thin", say("figure.used"))
    unused = np.flatnonzero(~used & (damage > 0))
    unused = unused[:: len(unused) // _MAX_POINTS + 1]
    chart.marks(middle[unused], damage[unused], "cross", "muted", say("figure.unused"))
    worst = np.argsort(-np.where(used, damage, 0), kind="stable")[:_WORST]
    several = len(set(segments.array(lambda row: row.trip))) > 1
    places = dict.fromkeys(place_of_segment(row, several) for row in segments.take(worst))
    chart.marks(middle[worst], damage[worst], "ring", "alert", say("figure.worst", places="; ".join(places)))
    return chart.figure()


def probability_plot(results: Results, route: str, joint: str) -> Figure:
    say, segments, bounds = (
        results.say,
        results[Segment].part(at_joint, (route, joint)),
        bound_of(results, route, joint),
    )
    damage = np.sort(segments.array(lambda row: row.damage)[segments.array(lambda row: row.used)])
    scores = normal_scores(len(damage))
    chart = Chart(
        say("figure.probability_plot", joint=joint, route=route),
        Axis.log(say("figure.damage_y", length=bounds.segment_km), damage),
        Axis.linear(say("figure.probability_y"), scores),
    )
    ends = scores[[0, -1]]
    chart.line(np.exp(bounds.mean_log + bounds.sd_log * ends), ends, "s1", say("figure.fitted"))
    # Evenly along the normal score, which keeps every point in the tails.
    drawn = (
        np.unique(np.searchsorted(scores, np.linspace(ends[0], ends[1], _MAX_POINTS)))
        if len(damage) > _MAX_POINTS
        else ...
    )
    chart.marks(damage[drawn], scores[drawn], "dot", "s0", say("figure.segments"))
    return chart.figure(_tests_by_length(results, route, joint))


def _tests_by_length(results: Results, route: str, joint: str) -> Table:
    tests = results[LognormalityTest].where(lambda row: (row.route, row.joint), (route, joint))
    table = table_of(
        results.say,
        LognormalityTest.TABLE,
        rows := [row for row in tests if row.n >= 3],
        lambda row: {
            "segment_km": numeral(row.segment_km, number),
            "n": numeral(row.n, exact),
            "shapiro_p": numeral(row.shapiro_p, _digits),
            "anderson_statistic": numeral(row.anderson_statistic, _digits),
            "plot_correlation": numeral(row.plot_correlation, _digits),
            "autocorrelation": numeral(row.autocorrelation, _digits),
        },
    )
    for row, cells in zip(rows, table.rows, strict=True):
        if row.chosen:
            cells[:] = [Cell(f"▸ {cell.text}" if cell is cells[0] else cell.text, "number chosen") for cell in cells]
    return table


def stress_spectrum(results: Results, joint: str) -> list[Figure]:
    say, curves = results.say, {}
    for route in results.config.cases:
        spectrum = results[SpectrumClass].part(at_joint, (route, joint))
        if len(ranges := spectrum.array(lambda row: row.stress_range_mpa)[::-1]):
            kept = ranges >= _SMALLEST_RANGE * ranges[0]
            # Small ranges lie closer together than the figure can show.
            drawn = np.unique(np.round(100 * ranges[kept] / ranges[0]), return_index=True)[1][::-1]
            curves[route] = np.cumsum(spectrum.array(lambda row: row.cycles_per_km)[::-1])[drawn], ranges[drawn]
    if not curves:
        return []
    chart = Chart(
        say("figure.spectrum", joint=joint),
        Axis.log(say("figure.spectrum_x"), np.concatenate([cycles for cycles, _ in curves.values()])),
        Axis.linear(say("figure.range"), [0, *(ranges[0] for _, ranges in curves.values())]),
    )
    for index, (route, (cycles, ranges)) in enumerate(curves.items()):
        chart.line(cycles, ranges, series(index), route)
        chart.marks(cycles[:1], ranges[:1], "dot", series(index))
    return [chart.figure()]
