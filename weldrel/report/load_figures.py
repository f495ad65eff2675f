"""Figures of what one joint carries: damage along the line, its distribution and the stress spectrum."""

import numpy as np

from weldrel.reliability.normal_plot import normal_scores
from weldrel.report.axis import Axis
from weldrel.report.blocks import Cell, Figure, Table, table_of
from weldrel.report.chart import Chart, series
from weldrel.report.results import Results
from weldrel.rounding import exact, number

_WORST = 3
_MAX_POINTS = 200
# A spectrum is drawn down to this share of its largest range. Smaller ones do no damage worth seeing.
_SMALLEST_RANGE = 0.02


def _digits(value: float) -> str:
    return f"{value:.3f}" if abs(value) >= 0.0005 else "0.000"


def damage_along_line(results: Results, route: str, joint: str) -> Figure:
    """The records are laid end to end."""
    say, segments = results.say, results.columns("segments", route, joint)
    damage, used, lengths = segments["damage"], segments["used"], segments["end_km"] - segments["start_km"]
    middle = np.cumsum(lengths) - lengths / 2
    length = results.one("load_bounds", route=route, joint=joint)["segment_km"]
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
    several = len(set(segments["record"])) > 1
    places = [
        say("figure.place", start=segments["start_km"][i], end=segments["end_km"][i])
        + (f" ({segments['record'][i].rpartition('/')[2]})" if several else "")
        for i in worst
    ]
    chart.marks(middle[worst], damage[worst], "ring", "alert", say("figure.worst", places=say("page.and").join(places)))
    return chart.figure()


def probability_plot(results: Results, route: str, joint: str) -> Figure:
    say, segments = results.say, results.columns("segments", route, joint)
    damage, bounds = np.sort(segments["damage"][segments["used"]]), results.one("load_bounds", route=route, joint=joint)
    scores = normal_scores(len(damage))
    chart = Chart(
        say("figure.probability_plot", joint=joint, route=route),
        Axis.log(say("figure.damage_y", length=bounds["segment_km"]), damage),
        Axis.linear(say("figure.probability_y"), scores),
    )
    ends = scores[[0, -1]]
    chart.line(np.exp(bounds["mean_log"] + bounds["sd_log"] * ends), ends, "s1", say("figure.fitted"))
    # Evenly along the normal score, which keeps every point in the tails.
    drawn = (
        np.unique(np.searchsorted(scores, np.linspace(ends[0], ends[1], _MAX_POINTS)))
        if len(damage) > _MAX_POINTS
        else ...
    )
    chart.marks(damage[drawn], scores[drawn], "dot", "s0", say("figure.segments"))
    return chart.figure(_tests_by_length(results, route, joint))


def _tests_by_length(results: Results, route: str, joint: str) -> Table:
    rows = [row for row in results.where("lognormality", route=route, joint=joint) if row["n"] >= 3]
    tests = ("shapiro_p", "anderson_statistic", "plot_correlation", "autocorrelation")
    table = table_of(
        results.say, "lognormality", rows, {"segment_km": number, "n": exact} | dict.fromkeys(tests, _digits)
    )
    for row, cells in zip(rows, table.rows, strict=True):
        if row["chosen"]:
            cells[:] = [Cell(f"▸ {cell.text}" if cell is cells[0] else cell.text, "number chosen") for cell in cells]
    return table


def stress_spectrum(results: Results, joint: str) -> list[Figure]:
    say, curves = results.say, {}
    for route in results.config.cases:
        spectrum = results.columns("spectra", route, joint)
        if len(ranges := spectrum["stress_range_mpa"][::-1]):
            kept = ranges >= _SMALLEST_RANGE * ranges[0]
            # Small ranges lie closer together than the figure can show.
            drawn = np.unique(np.round(100 * ranges[kept] / ranges[0]), return_index=True)[1][::-1]
            curves[route] = np.cumsum(spectrum["cycles_per_km"][::-1])[drawn], ranges[drawn]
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
