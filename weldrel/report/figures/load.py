"""Figures of what one joint carries: damage along the line, its distribution and the stress spectrum."""

import numpy as np

from weldrel.base.rounding import exact, number
from weldrel.reliability.lognormality import normal_scores
from weldrel.report.page.axis import Axis
from weldrel.report.page.blocks import Cell, Figure, Table, numeral, table_of
from weldrel.report.page.chart import SERIES, Chart, series
from weldrel.report.page.decimation import extremes_of
from weldrel.report.page.results import Results
from weldrel.tables.loads import LoadBound, LognormalityTest
from weldrel.tables.segments import Segment, SpectrumClass, at_joint, place_of_segment

_WORST = 3
_MAX_POINTS = 200
_MAX_TRIPS = 12
# A spectrum is drawn down to this share of its largest range. Smaller ones do no damage worth seeing.
_SMALLEST_RANGE = 0.02


def _digits(value: float) -> str:
    return f"{value:.3f}" if abs(value) >= 0.0005 else "0.000"


def bound_of(results: Results, route: str, joint: str) -> LoadBound:
    return results[LoadBound].one(lambda row: (row.route, row.joint), (route, joint))


def damage_along_line(results: Results, route: str, joint: str) -> Figure:
    """Several trips are laid over one another."""
    say = results.say
    segments = results[Segment].part(at_joint, (route, joint))
    damage = segments.array(lambda row: row.damage)
    used = segments.array(lambda row: row.used)
    middle = segments.array(lambda row: row.line_km)
    trip = segments.array(lambda row: row.trip)
    if not (has_posts := bool(np.isfinite(middle[used]).all())):
        middle = (segments.array(lambda row: row.end_km) + segments.array(lambda row: row.start_km)) / 2
    length = bound_of(results, route, joint).segment_km
    # A partial segment is drawn at its rate, or it would look gentle. A sliver's rate would only stretch the axis.
    share = (segments.array(lambda row: row.end_km) - segments.array(lambda row: row.start_km)) / length
    damage = damage / np.where(~used & (share > 0.1), share, 1)
    chart = Chart(
        say("figure.damage", joint=joint, route=route),
        Axis.linear(say("map.posts" if has_posts else "figure.damage_x"), middle, margin=0.03),
        Axis.log(say("figure.damage_y", length=length), [*damage[used], damage.max()]),
    )
    trips = list(dict.fromkeys(trip[used]))
    for index, name in enumerate(trips[:: len(trips) // _MAX_TRIPS + 1]):
        own = np.flatnonzero(used & (trip == name))
        # On a long line, the least and the most of each stretch stand for it.
        drawn = own[extremes_of(damage[own], len(own) * min(len(trips), _MAX_TRIPS) // _MAX_POINTS)]
        label = say("figure.used") if len(trips) == 1 else name.rpartition("/")[2] if len(trips) <= SERIES else ""
        chart.line(middle[drawn], damage[drawn], f"{series(index)} thin", label)
    unused = np.flatnonzero(~used & (damage > 0) & np.isfinite(middle))
    unused = unused[:: len(unused) // _MAX_POINTS + 1]
    chart.marks(middle[unused], damage[unused], "cross", "muted", say("figure.unused"))
    worst = np.argsort(-np.where(used, damage, 0), kind="stable")[:_WORST]
    places = dict.fromkeys(place_of_segment(row, len(trips) > 1) for row in segments.take(worst))
    chart.marks(middle[worst], damage[worst], "ring", "alert", say("figure.worst", places="; ".join(places)))
    return chart.figure()


def damage_against_speed(results: Results, joint: str) -> list[Figure]:
    """Each segment's damage against its mean speed. No figure where no route has speeds."""
    say = results.say
    points = {}
    for route in results.config.cases:
        segments = results[Segment].part(at_joint, (route, joint))
        speed = segments.array(lambda row: row.speed_kmh)
        damage = segments.array(lambda row: row.damage)
        if len(segments) and len(own := np.flatnonzero(segments.array(lambda row: row.used) & np.isfinite(speed))):
            own = own[np.argsort(speed[own], kind="stable")]
            own = own[extremes_of(damage[own], 2 * len(own) // _MAX_POINTS)]
            points[route] = speed[own], damage[own] / bound_of(results, route, joint).segment_km
    speeds = np.concatenate([[], *(speed for speed, _ in points.values())])
    if not len(speeds) or np.ptp(speeds) < 1:
        return []
    chart = Chart(
        say("map.speed", joint=joint),
        Axis.linear(say("map.speed_x"), speeds),
        Axis.log(say("figure.damage_y", length=1), np.concatenate([damage for _, damage in points.values()])),
    )
    for index, (route, (speed, damage)) in enumerate(points.items()):
        chart.marks(speed, damage, ("dot", "cross", "ring")[index % 3], series(index), route)
    return [chart.figure()]


def probability_plot(results: Results, route: str, joint: str) -> Figure:
    """The segments' damages on lognormal paper, with the tests at each length."""
    say = results.say
    segments = results[Segment].part(at_joint, (route, joint))
    bounds = bound_of(results, route, joint)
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
    """The cycles per km that reach each range, on each route that tells its stresses."""
    say = results.say
    curves = {}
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
