"""The first screen: the answers, what to do about them, and the findings that matter."""

from collections.abc import Iterator, Sequence
from typing import Any

from weldrel.findings import UNDERSTATING, Finding
from weldrel.report.blocks import (
    TERM,
    TEXT,
    VERDICT,
    Bullets,
    Card,
    Cards,
    Paragraph,
    Section,
    Style,
    Table,
    table_of,
    verdict_cell,
)
from weldrel.report.results import Results
from weldrel.rounding import exact, factor_down, km_down, probability_up
from weldrel.study.tables import Row

SHOWN_JOINTS = 10
_SHOWN_ACTIONS = 4
_SHOWN_WARNINGS = 4


def overview(results: Results, findings: Sequence[Finding]) -> Section:
    say, rows = results.say, results.by_risk(results.rows("assessments"))
    blocks: list[Any] = [Cards([_card(results, frame) for frame in results.rows("frames")])] if rows else []
    if urgent := [row for row in rows if results.needs_action(row)]:
        actions = [say("overview.action_head", **row) + _action(results, row) for row in urgent[:_SHOWN_ACTIONS]]
        more = [say("overview.more_actions", count=len(urgent) - len(actions))] if len(urgent) > len(actions) else []
        blocks.append(Section(say("overview.actions"), [Bullets(actions + more)]))
    blocks.append(Section(say("overview.warnings"), [_warnings(results, findings)]))
    if rows:
        notes = [say("overview.more_joints", shown=SHOWN_JOINTS, count=len(rows))] * (len(rows) > SHOWN_JOINTS)
        note = Paragraph(" ".join([*notes, say("overview.rounding")]), "note")
        blocks.append(Section(say("overview.riskiest"), [joints_table(results, rows[:SHOWN_JOINTS]), note]))
    if checks := list(_axle_checks(results)):
        table = table_of(say, "axle_design", checks, {"check": TEXT, "verdict": VERDICT, "factor": factor_down})
        blocks.append(Section(say("overview.others"), [table]))
    return Section(say("overview.title"), blocks, "summary")


def joints_table(results: Results, rows: list[Row]) -> Table:
    styles: dict[str, Style] = {"joint": TEXT, "assessment": TEXT, "verdict": VERDICT, "km": exact}
    styles |= {"failure_probability": probability_up, "remaining": km_down, "limited_by": TERM}
    shown = [
        row | {"remaining": row["safe_remaining_km"]} | ({} if row["km"] else {"failure_probability": None})
        for row in rows
    ]
    return table_of(results.say, "assessments", shown, styles, most=len(rows))


def _card(results: Results, frame: Row) -> Card:
    say, settings, name = results.say, results.config.reliability, frame["assessment"]
    legs = results.config.assessments[name].service
    open_leg = "overview.open_leg" if len(legs) > 1 else "overview.open_only"
    service = [say(open_leg if leg.km is None else "overview.leg", km=leg.km, route=leg.route) for leg in legs]
    before = sum(leg.km or 0 for leg in legs[:-1])
    understated = any("understated" in row["reason_code"] for row in results.where("assessments", assessment=name))
    sentence = (
        "sentence_spent" if not frame["safe_remaining_km"] else "sentence_understated" if understated else "sentence"
    )
    claim = {"target": settings.target_failure_probability, "confidence": settings.confidence}
    lines = [
        say(f"overview.{sentence}", km=frame["safe_allowable_km"], **claim),
        say(f"overview.governing_{frame['limited_by']}", joint=frame["governing_joint"]),
    ]
    if frame["km"]:
        bounds = {"lower": frame["failure_probability"], "upper": frame["failure_probability_upper"]}
        is_range = probability_up(bounds["lower"]) != probability_up(bounds["upper"])
        lines.append(say("overview.frame_range" if is_range else "overview.frame", km=frame["km"], **bounds))
    return Card(
        name,
        verdict_cell(say, frame["verdict"]),
        say("overview.service", legs=say("page.and").join(service)),
        say("overview.answer", km=frame["safe_remaining_km"]),
        say("overview.answer_label_after" if before else "overview.answer_label", route=frame["route"], before=before),
        lines,
    )


def _action(results: Results, row: Row) -> str:
    say, code = results.say, row["reason_code"]
    if code == "spent":
        return say("overview.action_spent", km=row["safe_allowable_km"])
    if code not in ("exceeds", "guard"):
        return say("overview.action_method" if code == "disagreement" else "overview.action_measure")
    options = results.where("planning", assessment=row["assessment"], joint=row["joint"])
    enough = [option for option in options if option["safe_allowable_km"] >= row["km"]]
    advice = [
        say(f"overview.action_{kind}", count=option[f"more_{kind}"], km=option["safe_allowable_km"])
        for kind in ("specimens", "km")
        for option in [option for option in enough if option[f"more_{kind}"]][:1]
    ]
    action = say("overview.action_stress", km=row["safe_allowable_km"], factor=results.stress_factor(row))
    return action + ("".join(advice) or say("overview.action_no_test"))


def place_of(results: Results, finding: Finding) -> str:
    return results.say("page.and").join(filter(None, (finding.joint, finding.record or finding.route)))


def _warnings(results: Results, findings: Sequence[Finding]) -> Bullets | Paragraph:
    """First those that void a pass, then those about the riskiest joints."""
    say = results.say
    rank = {
        row["joint"]: index for index, row in reversed(list(enumerate(results.by_risk(results.rows("assessments")))))
    }
    warnings = [finding for finding in findings if finding.severity == "warning"]
    warnings.sort(key=lambda finding: (finding.code not in UNDERSTATING, rank.get(finding.joint, -1)))
    if not warnings:
        return Paragraph(say("overview.no_warnings"))
    items = [
        ": ".join(filter(None, (place_of(results, finding), say(f"finding.{finding.code}", **finding.details))))
        for finding in warnings[:_SHOWN_WARNINGS]
    ]
    return Bullets(
        items + [say("overview.more_warnings", count=len(warnings) - len(items))] * (len(warnings) > len(items))
    )


def _axle_checks(results: Results) -> Iterator[Row]:
    for axle in results.config.axles:
        if sections := [row for row in results.where("axle_design", axle=axle) if row["required_factor"]]:
            worst = min(sections, key=lambda row: row["safety_factor"] / row["required_factor"])
            yield {"check": results.say("overview.axle_design", axle=axle), "factor": worst["safety_factor"]} | worst
        for row in results.where("axle_damage", axle=axle):
            yield {"check": results.say("overview.axle_damage", axle=axle), "factor": row["ratio"]} | row
