"""Fatigue tests in a chart."""

from collections.abc import Sequence

from weldrel.base.wording import Wording
from weldrel.report.page.chart import Chart


def draw_specimens(chart: Chart, say: Wording, specimens: Sequence[tuple[float, float, bool]]) -> None:
    """Each is its cycles, its stress range and whether it ran out."""
    for kind, shape, label in ((False, "dot", "figure.failures"), (True, "arrow", "figure.runouts")):
        tests = [(cycles, stress) for cycles, stress, runout in specimens if runout == kind]
        chart.marks([cycles for cycles, _ in tests], [stress for _, stress in tests], shape, "ink", say(label))
