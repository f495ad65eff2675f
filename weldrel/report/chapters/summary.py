"""The first two pages, which stand alone: the statement that is signed, what to do, the warnings and the signatures."""

from collections.abc import Iterator, Sequence
from math import prod

from weldrel.base.rounding import factor_down, probability_up
from weldrel.base.wording import Wording
from weldrel.reliability.life import frame_bounds
from weldrel.report.chapters import axles, fleet
from weldrel.report.chapters.assumptions import assumptions
from weldrel.report.chapters.joints import SHOWN_JOINTS, joints_table, unrepaired
from weldrel.report.findings import Cause
from weldrel.report.page.blocks import (
    Advice,
    Block,
    Bullets,
    Card,
    Cards,
    Cell,
    Drawing,
    Marker,
    Paragraph,
    SectionBlock,
    SignatureLines,
    numeral,
    table_of,
    text,
    verdict_cell,
)
from weldrel.report.results import OtherCheck, Results, by_risk, needs_action, remedy
from weldrel.tables.assessments import (
    FrameVerdict,
    JointVerdict,
    Mending,
    PlanningOption,
    gravest_cause,
    in_assessment,
    shown_probability,
    worst_verdict,
)
from weldrel.tables.loads import Correction, at_place
from weldrel.tables.segments import TripDamage
from weldrel.tables.service import InspectionPlan
from weldrel.tables.table import grouped

_SHOWN_ACTIONS = 4
_SHOWN_WARNINGS = 6
_IN_THE_LEGEND = 24


def summary(results: Results, causes: Sequence[Cause], drawing_url: str | None) -> SectionBlock:
    """Make the first two pages. A study with no welds to assess has only warnings, other checks and signatures."""
    say = results.say
    rows = by_risk(results[JointVerdict])
    blocks: list[Block] = []
    if rows:
        blocks.append(Paragraph(_vehicle_and_dates(results)))
        blocks.append(Cards([_card(results, frame) for frame in results[FrameVerdict]]))
    if drawing_url:
        blocks.append(_marked_drawing(results, drawing_url))
    advice = _actions(results, rows)
    if advice:
        blocks.append(SectionBlock(say("overview.actions"), [Bullets(advice)]))
    blocks.append(SectionBlock(say("overview.warnings"), [_warnings(results, causes)]))
    if rows:
        blocks += [_riskiest(results, rows), assumptions(results)]
    blocks += _other_checks(results)
    roles = [f"{say(f'page.{role}')} / {say('page.date')}" for role in ("prepared", "checked", "approved")]
    blocks.append(SectionBlock(say("page.signature"), [SignatureLines(roles)], "signatures"))
    return SectionBlock(say("overview.title"), blocks, "summary")


# The statement


def _vehicle_and_dates(results: Results) -> str:
    """Say which vehicle was measured, and when."""
    say = results.say
    config = results.config
    days = sorted({str(trip.date) for trip in results[TripDamage] if trip.date})
    dates = config.measured_on or " – ".join(dict.fromkeys([*days[:1], *days[-1:]]))
    vehicle = say("overview.vehicle", vehicle=config.vehicle or say("overview.not_given"))
    return f"{vehicle} · {say('overview.measured_on', dates=dates or say('overview.not_given'))}"


def _card(results: Results, frame: FrameVerdict) -> Card:
    """State one assessment's distance, what it rests on, and whether anything keeps it from being proven."""
    say = results.say
    settings = results.config.reliability
    name = frame.assessment
    legs = results.config.assessments[name].service
    open_leg = "overview.open_leg" if len(legs) > 1 else "overview.open_only"
    service = [say(open_leg if leg.km is None else "overview.leg", km=leg.km, route=leg.route) for leg in legs]
    before = results.km_before_last_leg(name)
    joints = results[JointVerdict].where(lambda row: row.assessment, name)
    sentence = _claim_key(frame, joints)
    claim = {"target": settings.target_failure_probability, "confidence": settings.confidence}
    lines = [
        say(f"overview.{sentence}", km=frame.safe_allowable_km, **claim),
        say(f"overview.governing_{frame.limited_by}", joint=frame.governing_joint),
    ]
    repaired = [row for row in joints if row.allowable_km_unrepaired is not None]
    if repaired:
        lines.append(unrepaired(results, min(repaired, key=lambda row: row.allowable_km_unrepaired or 0)))
    corrected = _estimated_factor(results, name, frame.governing_joint)
    if corrected > 1:
        lines.append(say("overview.corrected", factor=corrected))
    if frame.km:
        lower, upper = frame_bounds(map(shown_probability, joints))
        is_range = probability_up(lower) != probability_up(upper)
        lines.append(
            say("overview.frame_range" if is_range else "overview.frame", km=frame.km, lower=lower, upper=upper)
        )
    return Card(
        name,
        verdict_cell(say, frame.verdict),
        say("overview.service", legs=say("page.and").join(service)),
        say("overview.answer", km=frame.safe_remaining_km),
        say("overview.answer_label_after" if before else "overview.answer_label", route=frame.route, before=before),
        lines,
    )


def _claim_key(frame: FrameVerdict, joints: Sequence[JointVerdict]) -> str:
    """Choose the message of the claim, or of the first reason why the distance does not prove it."""
    if not frame.safe_remaining_km:
        return "sentence_spent"
    cause = gravest_cause([row.unproven for row in joints])
    if cause:
        return f"sentence_{cause}"
    return "sentence"


def _estimated_factor(results: Results, assessment: str, joint: str) -> float:
    """Return the product of a joint's estimated corrections, in the load case of the service where it is largest."""
    routes = [leg.route for leg in results.config.assessments[assessment].service]
    return max(
        prod(row.factor for row in results[Correction].where(at_place, (label, joint)) if row.estimated)
        for label in results.load_cases(routes)
    )


def _marked_drawing(results: Results, url: str) -> Drawing:
    """Mark each joint on the user's picture of the frame, with its worst verdict."""
    say = results.say
    markers = list(_markers(results))
    notes = [say("drawing.caption")]
    if len(markers) > _IN_THE_LEGEND:
        notes.append(say("drawing.legend_cut", count=_IN_THE_LEGEND))
    unplaced = len(results.config.joints) - len(markers)
    if unplaced:
        notes.append(say("drawing.unplaced", count=unplaced))
    return Drawing(" ".join(notes), url, markers, sorted(markers[:_IN_THE_LEGEND], key=lambda each: each.number))


def _markers(results: Results) -> Iterator[Marker]:
    """Yield the markers, with the riskiest joint first. A joint's number is its place in the config."""
    joints = results.config.joints
    verdicts = grouped(by_risk(results[JointVerdict]), lambda row: row.joint)
    numbers = {name: number for number, name in enumerate(joints, 1)}
    for name in dict.fromkeys([*verdicts, *joints]):
        at = joints[name].at
        if at:
            verdict = worst_verdict([row.verdict for row in verdicts.get(name, [])])
            yield Marker(numbers[name], name, verdict_cell(results.say, verdict), at[0], at[1])


# What to do


def _actions(results: Results, verdicts: Sequence[JointVerdict]) -> list[Advice]:
    """Advise on each verdict that needs action, the most urgent first. Joints that need the same share an entry."""
    say = results.say
    entries = []
    urgent = [row for row in verdicts if needs_action(row)]
    for advice, rows in grouped(urgent, lambda row: _action(results, row)).items():
        joints = results.named_joints(list(dict.fromkeys(row.joint for row in rows)))
        assessments = say("page.and").join(dict.fromkeys(row.assessment for row in rows))
        head = say("overview.action_head", joint=joints, assessment=assessments)
        entries.append(Advice(head + advice.text, advice.line_to_paste))
    if len(entries) > _SHOWN_ACTIONS:
        return [*entries[:_SHOWN_ACTIONS], Advice(say("overview.more_actions", count=len(entries) - _SHOWN_ACTIONS))]
    return entries


def _action(results: Results, row: JointVerdict) -> Advice:
    """Choose the advice that goes with a verdict's reason."""
    say = results.say
    code = row.reason_code
    if code in ("exceeds", "guard"):
        return Advice("".join(_ways_to_pass(results, row)))
    if code == "spent":
        return Advice(say("overview.action_spent", km=row.safe_allowable_km))
    if code == "disagreement":
        return Advice(say("overview.action_method"), "method: auto")
    if "cracks" in code:
        return Advice(say("overview.action_cracks"))
    if "slope" in code:
        usual = row.allowable_km_slope_3
        return Advice(say("overview.action_slope") + (say("overview.action_slope_3", km=usual) if usual else ""))
    return Advice(say("overview.action_measure"))


def _ways_to_pass(results: Results, row: JointVerdict) -> Iterator[str]:
    """Yield a sentence for each way to a pass.

    They are less service or stress, inspections, track maintenance, and the least testing of each kind that would do.
    """
    say = results.say
    place = in_assessment(row)
    yield say("overview.action_stress", km=row.safe_allowable_km, factor=row.safe_stress_factor)
    if row.unproven:
        yield " " + say("overview.unproven")
    if row.safe_allowable_km * _estimated_factor(results, row.assessment, row.joint) >= row.km:
        yield say("overview.action_corrections")
    for plan in results[InspectionPlan].where(in_assessment, place):
        yield f" {remedy(say, plan)}"

    maintenance = [each for each in results[Mending].where(in_assessment, place) if each.safe_allowable_km >= row.km]
    if maintenance:
        least = min(maintenance, key=lambda each: each.km)
        yield say(
            "overview.action_maintain",
            km=least.km,
            route=least.route,
            places=least.places,
            life=least.safe_allowable_km,
        )

    enough = [each for each in results[PlanningOption].where(in_assessment, place) if each.safe_allowable_km >= row.km]
    specimens = next((each for each in enough if each.more_specimens), None)
    if specimens:
        yield say("overview.action_specimens", count=specimens.more_specimens, km=specimens.safe_allowable_km)
    distance = next((each for each in enough if each.more_km), None)
    if distance:
        yield say("overview.action_km", count=distance.more_km, km=distance.safe_allowable_km)
    trip = next((each for each in enough if each.more_trips), None)
    if trip:
        yield say("overview.action_trip", trip=_next_trip(say, trip), km=trip.safe_allowable_km)
    if not enough:
        yield say("overview.action_no_test")


def _next_trip(say: Wording, option: PlanningOption) -> str:
    """Describe the most useful further trip: its route, its conditions and its direction."""
    parts = [option.next_route, option.next_trip]
    if option.next_direction:
        parts.append(say("overview.to_higher_posts" if option.next_direction > 0 else "overview.to_lower_posts"))
    return say("page.and").join(filter(None, parts))


# Warnings and tables


def _warnings(results: Results, causes: Sequence[Cause]) -> Bullets | Paragraph:
    """List one warning of each kind, so that a fault in a hundred files cannot crowd out another."""
    say = results.say
    items = []
    warnings = [cause for cause in causes if cause.severity == "warning"]
    if not warnings:
        return Paragraph(say("overview.no_warnings"))
    kinds = list(grouped(warnings, lambda cause: cause.first.code).values())
    for cause, *alike in kinds[:_SHOWN_WARNINGS]:
        place = cause.place(results)
        if alike:
            place = say("overview.and_alike", place=place, count=len(alike)).strip()
        items.append(Advice(": ".join(filter(None, (place, cause.sentences(say)))), cause.first.line_to_paste))
    left_out = sum(map(len, kinds[_SHOWN_WARNINGS:]))
    if left_out:
        items.append(Advice(say("overview.more_warnings", count=left_out)))
    return Bullets(items)


def _riskiest(results: Results, rows: Sequence[JointVerdict]) -> SectionBlock:
    """Make the table of the riskiest joints."""
    say = results.say
    note = results.say("overview.rounding")
    if len(rows) > SHOWN_JOINTS:
        note = f"{say('overview.more_joints', shown=SHOWN_JOINTS, count=len(rows))} {note}"
    return SectionBlock(say("overview.riskiest"), [joints_table(results, rows[:SHOWN_JOINTS]), Paragraph(note, "note")])


def _other_checks(results: Results) -> Iterator[SectionBlock]:
    """Make the table of the verdicts that other chapters add, if there are any."""
    say = results.say
    checks: list[OtherCheck] = []
    if results.config.strengths:
        checks += fleet.checks(results)
    if results.config.axles:
        checks += axles.checks(results)

    def cells(check: OtherCheck) -> dict[str, Cell]:
        return {
            "check": text(check.name),
            "verdict": verdict_cell(say, check.verdict),
            "factor": numeral(check.factor, factor_down),
        }

    if checks:
        yield SectionBlock(say("overview.others"), [table_of(say, "checks", checks, cells)])
