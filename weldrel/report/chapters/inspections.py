"""What the report, `explain` and `run` say of inspections."""

from collections.abc import Iterator
from typing import Any

from weldrel.base.rounding import exact, km_down, number, probability_up
from weldrel.base.wording import Wording
from weldrel.report.page.axis import Axis
from weldrel.report.page.blocks import Figure, Figures, Paragraph, Section, Step, numeral, table_of, term, text
from weldrel.report.page.chart import Chart
from weldrel.report.page.results import Results
from weldrel.report.ranking import remedy
from weldrel.tables.assessments import CurvePoint, in_assessment
from weldrel.tables.service import CrackCheck, FrameInspection, InspectionDue, InspectionPlan

_LISTED = 12


def _given(results: Results, joint: str) -> str:
    crack = results.config.joints[joint].crack
    inspection = results.config.inspection
    assert crack and inspection
    sizes = {"initial": crack.initial_mm, "final": crack.final_mm}
    shape = results.say("inspection.geometry") if crack.geometry else ""
    return results.say("inspection.given", joint=joint, **sizes, **dict(inspection.detection)) + shape


def _schedule(results: Results, plan: InspectionPlan) -> Iterator[str]:
    say = results.say
    rows = results[InspectionDue].where(in_assessment, in_assessment(plan))
    if plan.inspections:
        listed = [exact(row.km) for row in rows[:-1][:_LISTED]]
        if plan.inspections > _LISTED:
            listed.append("…")
        yield say("inspection.schedule", count=plan.inspections, km="; ".join(listed), p=plan.failure_probability)
    if plan.even_km:
        changed = plan.even_km_half_initial, plan.even_km_half_final, plan.even_km_double_median
        yield say("inspection.depends", **dict(zip(("initial", "final", "median"), changed, strict=True)))


def inspection_steps(results: Results, assessment: str, joint: str) -> Iterator[Step]:
    say = results.say
    for plan in results[InspectionPlan].where(in_assessment, (assessment, joint)):
        rows = results[InspectionDue].where(in_assessment, in_assessment(plan))
        lines = [_given(results, joint), "P = ∫ f(Dcr)·(1 − POD(a(D_last/Dcr))) dDcr"]
        lines += [
            f"{exact(row.km)} km: P = {number(row.safe_failure_probability)}"
            for row in [*rows[:-1][:_LISTED], rows[-1]]
        ]
        yield Step(say("inspection.title"), [*lines, remedy(say, plan)])
    for check in results[CrackCheck].where(lambda row: row.joint, joint):
        yield Step(say("inspection.reality"), [say("inspection.compared", **vars(check))])


def chapters(results: Results) -> Iterator[Section]:
    say = results.say
    blocks: list[Any] = []
    if results.config.inspection is None:
        return
    for joint in (name for name, joint in results.config.joints.items() if joint.crack):
        plans = results[InspectionPlan].where(lambda row: row.joint, joint)
        own: list[Any] = [Paragraph(_given(results, joint), "note")]
        own += [Paragraph(f"{p.assessment}: {' '.join([remedy(say, p), *_schedule(results, p)])}") for p in plans]
        own += [Paragraph(say("inspection.compared", **vars(c))) for c in results[CrackCheck] if c.joint == joint]
        blocks.append(Section(joint, [*own, Figures([_figure(results, plan) for plan in plans if plan.inspections])]))
    if rows := results[FrameInspection].rows:
        table = table_of(say, FrameInspection.TABLE, rows, lambda row: _cells(say, row))
        blocks.append(Section(say("inspection.depot"), [Paragraph(say("inspection.depot_intro"), "lead"), table]))
    yield Section(say("inspection.title"), [Paragraph(say("inspection.intro"), "lead"), *blocks], "inspections")


def _cells(say: Wording, row: FrameInspection) -> dict[str, Any]:
    return {
        "frame": text(row.frame),
        "joint": text(row.joint),
        "status": text(term(say, row.status).text + say("inspection.doubtful_mark") * row.doubtful),
        "run_km": numeral(row.km, exact),
        "last_km": numeral(row.last_km, exact),
        "failure_probability": numeral(row.failure_probability, probability_up),
        "next_in_km": numeral(row.remaining_km, km_down),
        "due_date": numeral(row.next_date, str),
    }


def _figure(results: Results, plan: InspectionPlan) -> Figure:
    """The failure probability against distance, with the inspections and without."""
    say = results.say
    settings = results.config.reliability
    rows = results[InspectionDue].where(in_assessment, in_assessment(plan))
    points = results[CurvePoint].where(in_assessment, in_assessment(plan))
    target = settings.target_failure_probability
    is_combined = settings.bound == "combined"
    bare = [point.failure_probability_combined if is_combined else point.failure_probability for point in points]
    lowest = target / 1000
    end = rows[-1].km
    chart = Chart(
        say("inspection.figure", joint=plan.joint, assessment=plan.assessment),
        Axis.linear(say("figure.curve_x"), [0, end]),
        Axis.log(
            say("figure.curve_y"),
            [lowest, target, *(p for p, at in zip(bare, points, strict=True) if lowest < p and at.km <= end)],
        ),
    )
    chart.level(target, "alert dashed", say("figure.target", target=target))
    chart.line([point.km for point in points], [max(p, lowest / 10) for p in bare], "s1", say("inspection.uninspected"))
    km = [row.km for row in rows]
    kept = [max(row.safe_failure_probability, lowest) for row in rows]
    chart.line(km, kept, "s0", say("inspection.inspected"))
    chart.marks(km[:-1][:200], kept[:-1][:200], "dot", "s0")
    return chart.figure()


def checks(results: Results) -> Iterator[tuple[str, str | None, float | None]]:
    """For the first pages: whether every frame has had the inspections that it needs."""
    if depot := results[FrameInspection].rows:
        is_behind = any(row.status in ("overdue", "spent") for row in depot)
        yield results.say("inspection.check"), "fail" if is_behind else "pass", None
