"""The figures of one joint: its strength, its load along the line and from trip to trip, and its life."""

from collections.abc import Iterator, Sequence
from datetime import date
from math import exp, prod

import numpy as np

from weldrel.base.rounding import exact, km_down, number
from weldrel.base.wording import Wording
from weldrel.config.service import Range
from weldrel.reliability.lognormality import normal_scores
from weldrel.reliability.psf import reliability_index
from weldrel.report.page.blocks import Cell, Figure, TableBlock, numeral, table_of
from weldrel.report.page.chart import SERIES, Axis, Chart, DateAxis, bar_axis, series
from weldrel.report.page.decimation import extremes_of
from weldrel.report.results import Results
from weldrel.tables.assessments import ConvergenceStep, CurvePoint, JointVerdict, PlanningOption, in_assessment
from weldrel.tables.line import SheetRow
from weldrel.tables.loads import Correction, LognormalityTest, TripLevel, at_place
from weldrel.tables.segments import Candidate, Segment, SpectrumClass, at_joint, place_of_segment
from weldrel.tables.strength import Specimen, StrengthBound, line_of

# A strength with no specimens is drawn between these lives.
_LIVES_WITHOUT_TESTS = (1e5, 1e7)
_MARKED_WORST = 3
_MAX_POINTS = 200
_MAX_TRIPS = 12
# A spectrum is drawn down to this share of its largest range. Smaller ones do no damage worth seeing.
_SMALLEST_RANGE = 0.02
# A condition's figure has a row for at most this many of its values.
_MOST_VALUES = 12
_SHAPES = ("dot", "ring", "cross")


# Strength


def sn_plot(results: Results, name: str) -> Figure:
    """Plot a strength's specimens, with its median line and the lines at the confidence and at the target."""
    say = results.say
    settings = results.config.reliability
    line = line_of(results[StrengthBound], name)
    specimens = results[Specimen].where(lambda row: row.strength, name)
    stresses = [row.stress_range_mpa for row in specimens]
    if not stresses:
        stresses = [exp((line.log_c - np.log(life)) / line.slope) for life in _LIVES_WITHOUT_TESTS]
    ends = np.array([min(stresses) / 1.1, max(stresses) * 1.1])
    target = settings.target_failure_probability
    confidence = settings.confidence
    shifts = {
        "s0": (say("figure.median"), line.mean_log),
        "s1": (say("figure.bound", confidence=confidence), line.mu_bound),
        "alert": (
            say("figure.at_target", target=target, confidence=confidence),
            line.mu_bound - reliability_index(target) * line.sigma_bound,
        ),
    }
    lives = {style: np.exp(line.log_c + shift - line.slope * np.log(ends)) for style, (_, shift) in shifts.items()}
    chart = Chart(
        say("figure.sn", strength=name),
        Axis.log(
            say("figure.cycles"), [*np.concatenate(list(lives.values())), *(1.3 * row.cycles for row in specimens)]
        ),
        Axis.log(say("figure.range"), ends),
    )
    for style, (label, _) in shifts.items():
        chart.line(lives[style], ends, style, label)
    draw_specimens(chart, say, [(row.cycles, row.stress_range_mpa, row.runout) for row in specimens])
    return chart.figure()


def draw_specimens(chart: Chart, say: Wording, specimens: Sequence[tuple[float, float, bool]]) -> None:
    """Mark fatigue tests in a chart. Each is given as its cycles, its stress range and whether it ran out."""
    for kind, shape, label in ((False, "dot", "figure.failures"), (True, "arrow", "figure.runouts")):
        tests = [(cycles, stress) for cycles, stress, runout in specimens if runout == kind]
        chart.marks([cycles for cycles, _ in tests], [stress for _, stress in tests], shape, "ink", say(label))


# Load along the line


def damage_along_line(results: Results, route: str, joint: str) -> Figure:
    """Plot each segment's damage against its position, with several trips laid over one another."""
    say = results.say
    segments = results[Segment].part(at_joint, (route, joint))
    damage = segments.array(lambda row: row.damage)
    used = segments.array(lambda row: row.used)
    middle = segments.array(lambda row: row.line_km)
    trip = segments.array(lambda row: row.trip)
    start_km = segments.array(lambda row: row.start_km)
    end_km = segments.array(lambda row: row.end_km)
    has_posts = bool(np.isfinite(middle[used]).all())
    if not has_posts:
        middle = (end_km + start_km) / 2
    length = results.load_bound(route, joint).segment_km
    # A partial segment is drawn at its rate, or it would look gentle. A sliver's rate would only stretch the axis.
    share = (end_km - start_km) / length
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
        label = ""
        if len(trips) == 1:
            label = say("figure.used")
        elif len(trips) <= SERIES:
            label = name.rpartition("/")[2]
        chart.line(middle[drawn], damage[drawn], f"{series(index)} thin", label)
    unused = np.flatnonzero(~used & (damage > 0) & np.isfinite(middle))
    unused = unused[:: len(unused) // _MAX_POINTS + 1]
    chart.marks(middle[unused], damage[unused], "cross", "muted", say("figure.unused"))
    worst = np.argsort(-np.where(used, damage, 0), kind="stable")[:_MARKED_WORST]
    places = dict.fromkeys(place_of_segment(row, len(trips) > 1) for row in segments.take(worst))
    chart.marks(middle[worst], damage[worst], "ring", "alert", say("figure.worst", places="; ".join(places)))
    return chart.figure()


def damage_against_speed(results: Results, joint: str) -> list[Figure]:
    """Plot each segment's damage against its mean speed. There is no figure where no route has speeds."""
    say = results.say
    points = {}
    for route in results.config.cases:
        segments = results[Segment].part(at_joint, (route, joint))
        if not segments:
            continue
        speed = segments.array(lambda row: row.speed_kmh)
        damage = segments.array(lambda row: row.damage)
        own = np.flatnonzero(segments.array(lambda row: row.used) & np.isfinite(speed))
        if len(own):
            own = own[np.argsort(speed[own], kind="stable")]
            own = own[extremes_of(damage[own], 2 * len(own) // _MAX_POINTS)]
            points[route] = speed[own], damage[own] / results.load_bound(route, joint).segment_km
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


def stress_spectrum(results: Results, joint: str) -> list[Figure]:
    """Plot the cycles per km that reach each stress range, on each route that has a spectrum."""
    say = results.say
    curves = {}
    for route in results.config.cases:
        spectrum = results[SpectrumClass].part(at_joint, (route, joint))
        ranges = spectrum.array(lambda row: row.stress_range_mpa)[::-1]
        if len(ranges):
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


def probability_plot(results: Results, route: str, joint: str) -> Figure:
    """Plot the segments' damages on lognormal paper, with a table of the tests at each length."""
    say = results.say
    candidates = results[Candidate].part(at_joint, (route, joint))
    (chosen,) = candidates.take(np.flatnonzero(candidates.array(lambda row: row.chosen)).tolist())
    bounds = results.load_bound(route, joint)
    damage = np.sort(chosen.damages)
    scores = normal_scores(len(damage))
    chart = Chart(
        say("figure.probability_plot", joint=joint, route=route),
        Axis.log(say("figure.damage_y", length=bounds.segment_km), damage),
        Axis.linear(say("figure.probability_y"), scores),
    )
    ends = scores[[0, -1]]
    chart.line(np.exp(bounds.mean_log + bounds.sd_log * ends), ends, "s1", say("figure.fitted"))
    drawn = np.arange(len(damage))
    if len(damage) > _MAX_POINTS:
        # Thinned evenly along the normal score, which keeps every point in the tails.
        drawn = np.unique(np.searchsorted(scores, np.linspace(ends[0], ends[1], _MAX_POINTS)))
    chart.marks(damage[drawn], scores[drawn], "dot", "s0", say("figure.segments"))
    return chart.figure(_tests_by_length(results, route, joint))


def _tests_by_length(results: Results, route: str, joint: str) -> TableBlock:
    """Make the table of the lognormality tests at each segment length, with the chosen length marked."""
    tests = results[LognormalityTest].where(lambda row: (row.route, row.joint), (route, joint))
    rows = [row for row in tests if row.n >= 3]
    table = table_of(
        results.say,
        LognormalityTest.TABLE,
        rows,
        lambda row: {
            "segment_km": numeral(row.segment_km, number),
            "n": numeral(row.n, exact),
            "shapiro_p": numeral(row.shapiro_p, _statistic),
            "anderson_statistic": numeral(row.anderson_statistic, _statistic),
            "plot_correlation": numeral(row.plot_correlation, _statistic),
            "autocorrelation": numeral(row.autocorrelation, _statistic),
        },
    )
    for row, cells in zip(rows, table.rows, strict=True):
        if row.chosen:
            cells[:] = [Cell(f"▸ {cell.text}" if cell is cells[0] else cell.text, "number chosen") for cell in cells]
    return table


def _statistic(value: float) -> str:
    """Format a test statistic to three decimals, and never as "-0.000"."""
    return f"{value:.3f}" if abs(value) >= 0.0005 else "0.000"


# Load from trip to trip


def levels_by_date(results: Results, route: str, joint: str) -> Iterator[Figure]:
    """Plot the trips' levels against their dates, if they have two or more.

    The marks tell apart the values of the first condition that has few, which could otherwise pass for a trend.
    """
    say = results.say
    service = _service_level(results, route, joint)
    trips = [row for row in results[TripLevel].where(at_place, (route, joint)) if row.date]
    if len({row.date for row in trips}) < 2:
        return
    days = {row.trip: date.toordinal(row.date) for row in trips if row.date}
    chart = Chart(
        say("service.by_date", joint=joint, route=route),
        DateAxis.of_days(say("column.date"), days.values()),
        Axis.linear(say("service.level"), [0, service, *(row.level for row in trips)], margin=0.1),
    )
    chart.level(service, "ink thin dashed", say("service.assessed"))
    groups = {say("service.trip"): trips}
    for name in results.config.cases[route].conditions:
        sheet = _sheet(results, route, name)
        if len({row.value for row in sheet.values()}) <= SERIES and all(row.number is None for row in sheet.values()):
            groups = {}
            for row in trips:
                groups.setdefault(f"{name} {sheet[row.trip].value}", []).append(row)
            break
    for index, (label, own) in enumerate(groups.items()):
        shape = _SHAPES[index % len(_SHAPES)]
        chart.marks([days[row.trip] for row in own], [row.level for row in own], shape, series(index), label)
    yield chart.figure()


def levels_by_condition(results: Results, route: str, joint: str) -> Iterator[Figure]:
    """Plot the trips' levels against the values of each stated condition."""
    say = results.say
    service = _service_level(results, route, joint)
    trips = results[TripLevel].where(at_place, (route, joint))
    levels = [row.level for row in trips]
    for name, spread in results.config.cases[route].conditions.items():
        sheet = _sheet(results, route, name)
        caption = say("service.by_condition", joint=joint, route=route, name=name)
        level_axis = Axis.linear(say("service.level"), [0, service, *levels], margin=0.1)
        if isinstance(spread, Range):
            values = [sheet[row.trip].number or 0 for row in trips]
            chart = Chart(caption, Axis.linear(name, [spread.low, spread.high, *values]), level_axis)
            chart.band([spread.low, spread.high], [0, 0], [level_axis.high] * 2, say("service.in_service"))
            chart.level(service, "ink thin dashed", say("service.assessed"))
            chart.marks(values, levels, "dot", series(0), say("service.trip"))
        else:
            labels = [sheet[row.trip].value or "" for row in trips]
            names = list(dict.fromkeys(labels))[:_MOST_VALUES]
            shown = [(level, names.index(label)) for level, label in zip(levels, labels, strict=True) if label in names]
            chart = Chart.of_rows(caption, level_axis, names)
            chart.upright(service, "ink thin dashed", say("service.assessed"))
            chart.marks([x for x, _ in shown], [y for _, y in shown], "dot", series(0), say("service.trip"))
        yield chart.figure()


def _service_level(results: Results, route: str, joint: str) -> float:
    """Return the damage in the service's conditions and with its allowances, over that of the mean trip."""
    rows = results[Correction].where(at_place, (route, joint))
    return prod(row.factor for row in rows if not row.estimated and row.cause != "payload")


def _sheet(results: Results, route: str, condition: str) -> dict[str, SheetRow]:
    """Return the run sheet's cell for one condition, by trip."""
    rows = results[SheetRow].where(lambda row: (row.route, row.condition or ""), (route, condition))
    return {row.trip: row for row in rows}


# Life


def probability_curve(results: Results, row: JointVerdict) -> Figure:
    """Plot the failure probability against distance by both bounds, with the plan and the answer."""
    say = results.say
    place = {"assessment": row.assessment, "joint": row.joint}
    target = results.config.reliability.target_failure_probability
    legs = results.config.assessments[row.assessment].service
    points = results[CurvePoint].where(in_assessment, in_assessment(row))
    km, probability = np.array([[point.km, point.failure_probability] for point in points]).T
    lowest = max(target / 1000, 1e-10)
    ends = np.cumsum([leg.km or 0 for leg in legs])
    first = km[max(int(np.argmax(probability >= lowest)) - 1, 0)]
    chart = Chart(
        say("figure.curve", **place),
        Axis.log(say("figure.curve_x"), [first, km[-1], row.safe_allowable_km, *ends]),
        Axis.log(say("figure.curve_y"), [lowest, max(probability[-1], target)]),
    )
    chart.level(target, "alert dashed", say("figure.target", target=target))
    for change in ends[:-1]:
        chart.upright(change, "muted dotted", say("figure.change"))
    if legs[-1].km:
        chart.upright(ends[-1], "ink thin", say("figure.planned"))
    combined = np.array([point.failure_probability_combined for point in points])
    for bound, values in (("paper", probability), ("combined", combined)):
        chart.line(
            km, np.maximum(values, lowest / 1000), "s0" if bound == row.bound else "s1 thin", say(f"term.{bound}")
        )
    label = say("figure.allowable", km=row.safe_allowable_km, by=say(f"term.{row.limited_by}"))
    chart.marks([row.safe_allowable_km], [target], "ring", "ink", label)
    return chart.figure()


def planning_plot(results: Results, row: JointVerdict) -> Figure:
    """Plot a bar for the distance that each further test would allow."""
    say = results.say
    place = {"assessment": row.assessment, "joint": row.joint}

    def name(option: PlanningOption) -> str:
        if option.more_trips:
            return say("joint.trip")
        if option.more_specimens:
            return say("joint.specimens", count=option.more_specimens)
        return say("joint.km", count=option.more_km) if option.more_km else say("joint.today")

    options = results[PlanningOption].where(in_assessment, in_assessment(row))
    bars = [(name(option), option.safe_allowable_km, km_down(option.safe_allowable_km)) for option in options]
    lengths = [km for _, km, _ in bars]
    # A plan far beyond the bars would only squeeze them.
    planned = [row.km] if row.verdict and row.km < 3 * max(lengths) else []
    chart = Chart.of_bars(say("figure.planning", **place), bar_axis(say("figure.planning_x"), lengths + planned), bars)
    for km in planned:
        chart.upright(km, "ink thin", say("figure.planned"))
    return chart.figure()


def convergence_plot(results: Results, row: JointVerdict) -> list[Figure]:
    """Plot the Monte Carlo estimate as it settled. There is no figure for the other methods."""
    say = results.say
    place = {"assessment": row.assessment, "joint": row.joint}
    trace = results[ConvergenceStep].where(in_assessment, in_assessment(row))
    if not trace:
        return []
    trials = [step.trials for step in trace]
    estimate = [step.failure_probability for step in trace]
    low = [max(step.failure_probability - 3 * step.standard_error, 0) for step in trace]
    high = [step.failure_probability + 3 * step.standard_error for step in trace]
    chart = Chart(
        say("figure.convergence", **place),
        Axis.linear(say("figure.trials"), [0, trials[-1]]),
        Axis.linear(say("figure.curve_y"), [*low, *high, row.failure_probability_check]),
    )
    chart.band(trials, low, high, say("figure.errors"))
    chart.level(row.failure_probability_check, "s1", say("term.convolution"))
    chart.line(trials, estimate, "s0", say("figure.estimate"))
    return [chart.figure()]
