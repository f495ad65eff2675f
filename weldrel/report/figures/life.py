"""Figures of what one joint can bear, and for how long."""

from math import exp

import numpy as np

from weldrel.base.rounding import km_down
from weldrel.reliability.psf import reliability_index
from weldrel.report.figures.specimens import draw_specimens
from weldrel.report.page.axis import Axis
from weldrel.report.page.blocks import Figure
from weldrel.report.page.chart import Chart, bar_axis
from weldrel.report.page.results import Results
from weldrel.tables.assessments import ConvergenceStep, CurvePoint, JointVerdict, PlanningOption, in_assessment
from weldrel.tables.strength import Specimen, StrengthBound, line_of

_LIVES_WITHOUT_TESTS = (1e5, 1e7)


def sn_plot(results: Results, name: str) -> Figure:
    """A strength's specimens, with its median line and the lines at the confidence and at the target."""
    say = results.say
    settings = results.config.reliability
    line = line_of(results[StrengthBound], name)
    specimens = results[Specimen].where(lambda row: row.strength, name)
    stresses = [row.stress_range_mpa for row in specimens]
    stresses = stresses or [exp((line.log_c - np.log(life)) / line.slope) for life in _LIVES_WITHOUT_TESTS]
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


def probability_curve(results: Results, row: JointVerdict) -> Figure:
    """The failure probability against distance by both bounds, with the plan and the answer."""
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


def convergence_plot(results: Results, row: JointVerdict) -> list[Figure]:
    say = results.say
    place = {"assessment": row.assessment, "joint": row.joint}
    trace = results[ConvergenceStep].where(in_assessment, in_assessment(row))
    if not trace:
        return []
    trials = [step.trials for step in trace]
    estimate = [step.failure_probability for step in trace]
    low, high = (
        [max(step.failure_probability + sign * 3 * step.standard_error, 0) for step in trace] for sign in (-1, 1)
    )
    chart = Chart(
        say("figure.convergence", **place),
        Axis.linear(say("figure.trials"), [0, trials[-1]]),
        Axis.linear(say("figure.curve_y"), [*low, *high, row.failure_probability_check]),
    )
    chart.band(trials, low, high, say("figure.errors"))
    chart.level(row.failure_probability_check, "s1", say("term.convolution"))
    chart.line(trials, estimate, "s0", say("figure.estimate"))
    return [chart.figure()]


def planning_plot(results: Results, row: JointVerdict) -> Figure:
    """A bar for the distance that each further test would allow."""
    say = results.say
    place = {"assessment": row.assessment, "joint": row.joint}

    def name(option: PlanningOption) -> str:
        if option.more_trips:
            return say("joint.trip")
        if option.more_specimens:
            return say("joint.specimens", count=option.more_specimens)
        return say("joint.km", count=option.more_km) if option.more_km else say("joint.today")

    bars = [
        (name(option), km := option.safe_allowable_km, km_down(km))
        for option in results[PlanningOption].where(in_assessment, in_assessment(row))
    ]
    lengths = [km for _, km, _ in bars]
    # A plan far beyond the bars would only squeeze them.
    planned = [row.km] if row.verdict and row.km < 3 * max(lengths) else []
    chart = Chart.of_bars(say("figure.planning", **place), bar_axis(say("figure.planning_x"), lengths + planned), bars)
    for km in planned:
        chart.upright(km, "ink thin", say("figure.planned"))
    return chart.figure()
