"""The sentence that is signed: a card for each assessment, under a line that says what was measured."""

from collections.abc import Sequence

from weldrel.base.rounding import probability_up
from weldrel.reliability.life import frame_bounds
from weldrel.report.chapters.joints import unrepaired
from weldrel.report.page.blocks import Card, verdict_cell
from weldrel.report.page.results import Results
from weldrel.report.ranking import losses_matter, shortest_with_losses
from weldrel.tables.assessments import FrameVerdict, JointVerdict, gravest_cause, shown_probability
from weldrel.tables.segments import TripDamage


def measurement(results: Results) -> str:
    say = results.say
    config = results.config
    days = sorted({str(trip.date) for trip in results[TripDamage] if trip.date})
    dates = config.measured_on or " – ".join(dict.fromkeys([*days[:1], *days[-1:]]))
    vehicle = say("overview.vehicle", vehicle=config.vehicle or say("overview.not_given"))
    return f"{vehicle} · {say('overview.measured_on', dates=dates or say('overview.not_given'))}"


def _sentence(frame: FrameVerdict, joints: Sequence[JointVerdict]) -> str:
    """The key of the claim, or of the first reason why the distance does not prove it."""
    if not frame.safe_remaining_km:
        return "sentence_spent"
    if cause := gravest_cause([row.unproven for row in joints]):
        return f"sentence_{cause}"
    if any("losses" in row.reason_code or losses_matter(row, frame.safe_allowable_km) for row in joints):
        return "sentence_losses"
    return "sentence"


def card(results: Results, frame: FrameVerdict) -> Card:
    """The distance, what it rests on, and whether anything keeps it from being proven."""
    say = results.say
    settings = results.config.reliability
    name = frame.assessment
    legs = results.config.assessments[name].service
    open_leg = "overview.open_leg" if len(legs) > 1 else "overview.open_only"
    service = [say(open_leg if leg.km is None else "overview.leg", km=leg.km, route=leg.route) for leg in legs]
    before = sum(leg.km or 0 for leg in legs[:-1])
    joints = results[JointVerdict].where(lambda row: row.assessment, name)
    lossy = shortest_with_losses(joints, frame.safe_allowable_km)
    sentence = _sentence(frame, joints)
    claim = {"target": settings.target_failure_probability, "confidence": settings.confidence}
    lines = [
        say(f"overview.{sentence}", km=frame.safe_allowable_km, **claim),
        say(f"overview.governing_{frame.limited_by}", joint=frame.governing_joint),
    ]
    if repaired := [row for row in joints if row.allowable_km_unrepaired is not None]:
        lines.append(unrepaired(results, min(repaired, key=lambda row: row.allowable_km_unrepaired or 0)))
    if lossy:
        lines.append(say("overview.with_losses", joint=lossy.joint, km=lossy.allowable_km_with_losses))
    if frame.km:
        bounds = dict(zip(("lower", "upper"), frame_bounds(map(shown_probability, joints)), strict=True))
        is_range = probability_up(bounds["lower"]) != probability_up(bounds["upper"])
        lines.append(say("overview.frame_range" if is_range else "overview.frame", km=frame.km, **bounds))
    return Card(
        name,
        verdict_cell(say, frame.verdict),
        say("overview.service", legs=say("page.and").join(service)),
        say("overview.answer", km=frame.safe_remaining_km),
        say("overview.answer_label_after" if before else "overview.answer_label", route=frame.route, before=before),
        lines,
    )
