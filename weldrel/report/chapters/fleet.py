"""The chapters on the frames in service and on inspections, and the inspections' steps of a calculation."""

from collections.abc import Iterator, Sequence

from weldrel.base.rounding import exact, km_down, number, probability_up
from weldrel.base.wording import Wording
from weldrel.report.page.blocks import (
    Block,
    Cell,
    Figure,
    Figures,
    Paragraph,
    SectionBlock,
    Step,
    TableBlock,
    numeral,
    table_of,
    text,
    verdict_cell,
)
from weldrel.report.page.chart import Axis, Chart, bar_axis
from weldrel.report.results import OtherCheck, Results, remedy
from weldrel.tables.assessments import CurvePoint, in_assessment, worst_verdict
from weldrel.tables.service import (
    CrackCheck,
    FleetFrame,
    FrameInspection,
    InspectionDue,
    InspectionPlan,
    unproven_elsewhere,
)
from weldrel.tables.table import grouped

_FRAMES_DRAWN = 15
_LISTED_INSPECTIONS = 12
_MARKED_INSPECTIONS = 200


def checks(results: Results) -> Iterator[OtherCheck]:
    """For the first pages: the worst verdict in the fleet, and whether its inspections are up to date."""
    verdicts = [row.verdict for row in results[FleetFrame] if row.current]
    if verdicts:
        yield OtherCheck(results.say("fleet.check", count=len(verdicts)), worst_verdict(verdicts))
    depot = results[FrameInspection].rows
    if depot:
        is_behind = any(row.status in ("overdue", "spent") for row in depot)
        yield OtherCheck(results.say("inspection.check"), "fail" if is_behind else "pass")


def _marked(say: Wording, figure: str, is_unproven: bool) -> str:
    return figure + say("inspection.doubtful_mark") if is_unproven else figure


# The fleet


def fleet_chapter(results: Results) -> Iterator[SectionBlock]:
    """Make the chapter that shows the frames by urgency, as bars and as a table."""
    say = results.say
    rows = [row for row in results[FleetFrame] if row.current]
    if not rows:
        return
    blocks: list[Block] = [Paragraph(say("fleet.intro"), "lead")]
    if any(row.unproven for row in rows):
        blocks.append(Paragraph(say("fleet.unproven")))
    elsewhere = unproven_elsewhere(results[FleetFrame].rows)
    if elsewhere:
        blocks.append(Paragraph(say("fleet.unproven_routes", routes=", ".join(elsewhere))))

    bars = []
    for row in rows[:_FRAMES_DRAWN]:
        bars.append((row.frame, row.remaining_km, _marked(say, km_down(row.remaining_km), bool(row.unproven))))
    chart = Chart.of_bars(say("figure.fleet"), bar_axis(say("figure.fleet_x"), [km for _, km, _ in bars]), bars)
    blocks += [Figures([chart.figure()]), _fleet_table(results, rows)]
    yield SectionBlock(say("fleet.title"), blocks, "fleet")


def _fleet_table(results: Results, rows: Sequence[FleetFrame]) -> TableBlock:
    """Make the table of frames. It has a column for inspections only where there are any."""
    say = results.say
    depot = grouped(results[FrameInspection], lambda row: row.frame)

    def cells(row: FleetFrame) -> dict[str, Cell]:
        is_unproven = bool(row.unproven)
        own = {
            "rank": numeral(row.rank, str),
            "frame": text(row.frame),
            "run_km": numeral(row.km, exact),
            "failure_probability": numeral(row.failure_probability_combined or row.failure_probability, probability_up),
            "verdict": verdict_cell(say, row.verdict),
            "route": text(row.route),
            "remaining_km": numeral(row.remaining_km, lambda km: _marked(say, km_down(km), is_unproven)),
            "joint": text(row.limiting_joint),
            "due_date": numeral(row.due_date, lambda day: _marked(say, str(day), is_unproven)),
        }
        if depot:
            own["next_inspection"] = _next_inspection(say, depot[row.frame][0])
        return own

    return table_of(say, FleetFrame.TABLE, rows, cells)


def _next_inspection(say: Wording, most_urgent: FrameInspection) -> Cell:
    """Give the km to a frame's next inspection, or the reason why it may not go on."""
    if most_urgent.status in ("sound", "not_inspected"):
        return numeral(most_urgent.remaining_km, lambda km: _marked(say, km_down(km), most_urgent.doubtful))
    return Cell(say(f"term.{most_urgent.status}"), "number")


# Inspections


def inspections_chapter(results: Results) -> Iterator[SectionBlock]:
    """Make the chapter with each inspected joint's schedules, and each frame's next inspection."""
    if results.config.inspection is None:
        return
    say = results.say
    blocks: list[Block] = [Paragraph(say("inspection.intro"), "lead")]
    for name, joint in results.config.joints.items():
        if joint.crack:
            blocks.append(SectionBlock(name, list(_inspected_joint(results, name))))
    rows = results[FrameInspection].rows
    if rows:
        table = table_of(say, FrameInspection.TABLE, rows, lambda row: _depot_cells(say, row))
        blocks.append(SectionBlock(say("inspection.depot"), [Paragraph(say("inspection.depot_intro"), "lead"), table]))
    yield SectionBlock(say("inspection.title"), blocks, "inspections")


def _inspected_joint(results: Results, joint: str) -> Iterator[Block]:
    plans = results[InspectionPlan].where(lambda row: row.joint, joint)
    yield Paragraph(_crack_model(results, joint), "note")
    for plan in plans:
        sentences = [remedy(results.say, plan), *_schedule(results, plan)]
        yield Paragraph(f"{plan.assessment}: {' '.join(sentences)}")
    for check in results[CrackCheck].where(lambda row: row.joint, joint):
        yield Paragraph(results.say("inspection.compared", **vars(check)))
    yield Figures([_inspection_figure(results, plan) for plan in plans if plan.inspections])


def _crack_model(results: Results, joint: str) -> str:
    """Say what the config assumes of a joint's crack and of its detection."""
    crack = results.config.joints[joint].crack
    inspection = results.config.inspection
    assert crack and inspection
    sizes = {"initial": crack.initial_mm, "final": crack.final_mm}
    shape = results.say("inspection.geometry") if crack.geometry else ""
    return results.say("inspection.given", joint=joint, **sizes, **dict(inspection.detection)) + shape


def _schedule(results: Results, plan: InspectionPlan) -> Iterator[str]:
    """Say when a plan's inspections are, and how its even interval depends on the assumptions."""
    say = results.say
    rows = results[InspectionDue].where(in_assessment, in_assessment(plan))
    if plan.inspections:
        listed = [exact(row.km) for row in rows[:-1][:_LISTED_INSPECTIONS]]
        if plan.inspections > _LISTED_INSPECTIONS:
            listed.append("…")
        yield say("inspection.schedule", count=plan.inspections, km="; ".join(listed), p=plan.failure_probability)
    if plan.even_km:
        yield say(
            "inspection.depends",
            initial=plan.even_km_half_initial,
            final=plan.even_km_half_final,
            median=plan.even_km_double_median,
        )


def _depot_cells(say: Wording, row: FrameInspection) -> dict[str, Cell]:
    return {
        "frame": text(row.frame),
        "joint": text(row.joint),
        "status": text(_marked(say, say(f"term.{row.status}"), row.doubtful)),
        "run_km": numeral(row.km, exact),
        "last_km": numeral(row.last_km, exact),
        "failure_probability": numeral(row.failure_probability, probability_up),
        "next_in_km": numeral(row.remaining_km, km_down),
        "due_date": numeral(row.next_date, str),
    }


def _inspection_figure(results: Results, plan: InspectionPlan) -> Figure:
    """Plot the failure probability against distance, with the inspections and without."""
    say = results.say
    settings = results.config.reliability
    rows = results[InspectionDue].where(in_assessment, in_assessment(plan))
    points = results[CurvePoint].where(in_assessment, in_assessment(plan))
    target = settings.target_failure_probability
    is_combined = settings.bound == "combined"
    uninspected = [point.failure_probability_combined if is_combined else point.failure_probability for point in points]
    lowest = target / 1000
    end = rows[-1].km
    in_view = [p for p, point in zip(uninspected, points, strict=True) if lowest < p and point.km <= end]
    chart = Chart(
        say("inspection.figure", joint=plan.joint, assessment=plan.assessment),
        Axis.linear(say("figure.curve_x"), [0, end]),
        Axis.log(say("figure.curve_y"), [lowest, target, *in_view]),
    )
    chart.level(target, "alert dashed", say("figure.target", target=target))
    chart.line(
        [point.km for point in points], [max(p, lowest / 10) for p in uninspected], "s1", say("inspection.uninspected")
    )
    km = [row.km for row in rows]
    kept = [max(row.safe_failure_probability, lowest) for row in rows]
    chart.line(km, kept, "s0", say("inspection.inspected"))
    chart.marks(km[:-1][:_MARKED_INSPECTIONS], kept[:-1][:_MARKED_INSPECTIONS], "dot", "s0")
    return chart.figure()


def inspection_steps(results: Results, assessment: str, joint: str) -> Iterator[Step]:
    """Yield the steps that inspections add to one verdict's calculation."""
    say = results.say
    for plan in results[InspectionPlan].where(in_assessment, (assessment, joint)):
        rows = results[InspectionDue].where(in_assessment, in_assessment(plan))
        lines = [_crack_model(results, joint), "P = ∫ f(Dcr)·(1 − POD(a(D_last/Dcr))) dDcr"]
        lines += [
            f"{exact(row.km)} km: P = {number(row.safe_failure_probability)}"
            for row in [*rows[:-1][:_LISTED_INSPECTIONS], rows[-1]]
        ]
        yield Step(say("inspection.title"), [*lines, remedy(say, plan)])
    for check in results[CrackCheck].where(lambda row: row.joint, joint):
        yield Step(say("inspection.reality"), [say("inspection.compared", **vars(check))])
