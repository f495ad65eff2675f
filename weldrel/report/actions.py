"""What to do about each verdict that is not a pass, the most urgent first."""

from collections.abc import Iterator, Sequence

from weldrel.base.wording import Wording
from weldrel.report.findings import named_joints
from weldrel.report.page.blocks import Advice
from weldrel.report.page.results import Results
from weldrel.report.ranking import needs_action, remedy
from weldrel.tables.assessments import JointVerdict, Mending, PlanningOption, in_assessment
from weldrel.tables.service import InspectionPlan
from weldrel.tables.table import grouped

_SHOWN = 4


def actions(results: Results, by_risk: Sequence[JointVerdict]) -> list[Advice]:
    """Joints that need the same thing share an entry."""
    say = results.say
    entries = []
    urgent = [row for row in by_risk if needs_action(row)]
    for advice, rows in grouped(urgent, lambda row: _action(results, row)).items():
        joints = named_joints(results, list(dict.fromkeys(row.joint for row in rows)))
        assessments = say("page.and").join(dict.fromkeys(row.assessment for row in rows))
        head = say("overview.action_head", joint=joints, assessment=assessments)
        entries.append(Advice(head + advice.text, advice.line_to_paste))
    if len(entries) > _SHOWN:
        return [*entries[:_SHOWN], Advice(say("overview.more_actions", count=len(entries) - _SHOWN))]
    return entries


def _action(results: Results, row: JointVerdict) -> Advice:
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
    if "losses" in code:
        return Advice(say("overview.action_losses"))
    if "slope" in code:
        usual = row.allowable_km_slope_3
        return Advice(say("overview.action_slope") + (say("overview.action_slope_3", km=usual) if usual else ""))
    return Advice(say("overview.action_measure"))


def _ways_to_pass(results: Results, row: JointVerdict) -> Iterator[str]:
    """Less service or stress, inspections, mended track, and the least testing of each kind that would be enough."""
    say = results.say
    place = in_assessment(row)
    yield say("overview.action_stress", km=row.safe_allowable_km, factor=row.safe_stress_factor)
    if row.unproven:
        yield " " + say("overview.even_that")
    for plan in results[InspectionPlan].where(in_assessment, place):
        yield f" {remedy(say, plan)}"
    mended = [each for each in results[Mending].where(in_assessment, place) if each.safe_allowable_km >= row.km]
    if least := min(mended, key=lambda each: each.km, default=None):
        yield say(
            "overview.action_mend", km=least.km, route=least.route, places=least.places, life=least.safe_allowable_km
        )
    enough = [each for each in results[PlanningOption].where(in_assessment, place) if each.safe_allowable_km >= row.km]
    if option := next((each for each in enough if each.more_specimens), None):
        yield say("overview.action_specimens", count=option.more_specimens, km=option.safe_allowable_km)
    if option := next((each for each in enough if each.more_km), None):
        yield say("overview.action_km", count=option.more_km, km=option.safe_allowable_km)
    if option := next((each for each in enough if each.more_trips), None):
        yield say("overview.action_trip", trip=_next_trip(say, option), km=option.safe_allowable_km)
    if not enough:
        yield say("overview.action_no_test")


def _next_trip(say: Wording, option: PlanningOption) -> str:
    parts = [option.next_route, option.next_trip]
    if option.next_direction:
        parts.append(say("overview.to_higher_posts" if option.next_direction > 0 else "overview.to_lower_posts"))
    return say("page.and").join(filter(None, parts))
