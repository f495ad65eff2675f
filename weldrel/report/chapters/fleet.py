"""The chapter on the frames in service."""

from collections.abc import Iterator

from weldrel.base.rounding import exact, km_down, probability_up
from weldrel.report.page.blocks import (
    Cell,
    Figures,
    Paragraph,
    Section,
    numeral,
    table_of,
    term,
    text,
    verdict_cell,
)
from weldrel.report.page.chart import Chart, bar_axis
from weldrel.report.page.results import Results
from weldrel.tables.assessments import worst_verdict
from weldrel.tables.service import FleetFrame, FrameInspection, unproven_elsewhere
from weldrel.tables.table import grouped

_FRAMES_DRAWN = 15


def chapters(results: Results) -> Iterator[Section]:
    """The frames by urgency, as bars and as a table."""
    say = results.say
    rows = [row for row in results[FleetFrame] if row.current]
    if not rows:
        return

    def marked(row: FleetFrame, figure: str) -> str:
        return figure + say("inspection.doubtful_mark") if row.unproven else figure

    has_losses = any(row.remaining_km_with_losses is not None for row in rows)
    bars = [(row.frame, row.remaining_km, marked(row, km_down(row.remaining_km))) for row in rows[:_FRAMES_DRAWN]]
    chart = Chart.of_bars(say("figure.fleet"), bar_axis(say("figure.fleet_x"), [km for _, km, _ in bars]), bars)
    depot = grouped(results[FrameInspection], lambda row: row.frame)
    table = table_of(
        say,
        FleetFrame.TABLE,
        rows,
        lambda row: (
            {
                "rank": numeral(row.rank, str),
                "frame": text(row.frame),
                "run_km": numeral(row.km, exact),
                "failure_probability": numeral(
                    row.failure_probability_combined or row.failure_probability, probability_up
                ),
                "verdict": verdict_cell(say, row.verdict),
                "route": text(row.route),
                "remaining_km": numeral(row.remaining_km, lambda km: marked(row, km_down(km))),
                "joint": text(row.limiting_joint),
                "due_date": numeral(row.due_date, lambda day: marked(row, str(day))),
            }
            | ({"km_with_losses": numeral(row.remaining_km_with_losses, km_down)} if has_losses else {})
            | ({"next_inspection": _next_inspection(results, depot[row.frame][0])} if depot else {})
        ),
    )
    intro = [Paragraph(say("fleet.intro"), "lead")]
    if any(row.unproven for row in rows):
        intro.append(Paragraph(say("fleet.unproven")))
    if elsewhere := unproven_elsewhere(results[FleetFrame].rows):
        intro.append(Paragraph(say("fleet.unproven_routes", routes=", ".join(elsewhere))))
    yield Section(say("fleet.title"), [*intro, Figures([chart.figure()]), table], "fleet")


def _next_inspection(results: Results, most_urgent: FrameInspection) -> Cell:
    if most_urgent.status in ("sound", "not_inspected"):
        mark = results.say("inspection.doubtful_mark") if most_urgent.doubtful else ""
        return numeral(most_urgent.remaining_km, lambda km: km_down(km) + mark)
    return Cell(term(results.say, most_urgent.status).text, "number")


def checks(results: Results) -> Iterator[tuple[str, str | None, float | None]]:
    """For the first page: the worst verdict in the fleet."""
    if verdicts := [row.verdict for row in results[FleetFrame] if row.current]:
        yield results.say("fleet.check", count=len(verdicts)), worst_verdict(verdicts), None
