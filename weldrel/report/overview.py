"""The first two pages, which stand alone: the statement, what to do, what it assumes, and the signatures."""

from collections.abc import Iterator, Sequence
from typing import Any

from weldrel.base.rounding import factor_down
from weldrel.report.actions import actions
from weldrel.report.assumptions import assumptions
from weldrel.report.chapters import axles, fleet, inspections
from weldrel.report.chapters.joints import SHOWN_JOINTS, joints_table
from weldrel.report.drawing import marked_drawing
from weldrel.report.findings import Cause
from weldrel.report.page.blocks import (
    Advice,
    Bullets,
    Cards,
    Paragraph,
    Section,
    SignatureLines,
    numeral,
    table_of,
    text,
    verdict_cell,
)
from weldrel.report.page.results import Results
from weldrel.report.ranking import by_risk
from weldrel.report.statement import card, measurement
from weldrel.tables.assessments import FrameVerdict, JointVerdict
from weldrel.tables.table import grouped

_SHOWN_WARNINGS = 6


def overview(results: Results, causes: Sequence[Cause], drawing_url: str | None) -> Section:
    """A study with no welds to assess has only its warnings, its other checks and the signatures."""
    say = results.say
    rows = by_risk(results[JointVerdict])
    blocks: list[Any] = []
    if rows:
        blocks += [Paragraph(measurement(results)), Cards([card(results, frame) for frame in results[FrameVerdict]])]
    if drawing_url:
        blocks.append(marked_drawing(results, drawing_url))
    if advice := actions(results, rows):
        blocks.append(Section(say("overview.actions"), [Bullets(advice)]))
    blocks.append(Section(say("overview.warnings"), [_warnings(results, causes)]))
    if rows:
        blocks += [_riskiest(results, rows), assumptions(results)]
    blocks += _other_checks(results)
    roles = [f"{say(f'page.{role}')} / {say('page.date')}" for role in ("prepared", "checked", "approved")]
    blocks.append(Section(say("page.signature"), [SignatureLines(roles)], "signatures"))
    return Section(say("overview.title"), blocks, "summary")


def _riskiest(results: Results, rows: Sequence[JointVerdict]) -> Section:
    say = results.say
    note = results.say("overview.rounding")
    if len(rows) > SHOWN_JOINTS:
        note = f"{say('overview.more_joints', shown=SHOWN_JOINTS, count=len(rows))} {note}"
    return Section(say("overview.riskiest"), [joints_table(results, rows[:SHOWN_JOINTS]), Paragraph(note, "note")])


def _warnings(results: Results, causes: Sequence[Cause]) -> Bullets | Paragraph:
    """One of each kind, so that a fault in a hundred files cannot crowd out another."""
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
    if left_out := sum(map(len, kinds[_SHOWN_WARNINGS:])):
        items.append(Advice(say("overview.more_warnings", count=left_out)))
    return Bullets(items)


def _other_checks(results: Results) -> Iterator[Section]:
    """A chapter may offer checks for these pages: each a name, a verdict and a factor."""
    say = results.say
    checks = []
    if results.config.strengths:
        checks += [*fleet.checks(results), *inspections.checks(results)]
    if results.config.axles:
        checks += axles.checks(results)
    if checks:
        table = table_of(
            say,
            "checks",
            checks,
            lambda check: {
                "check": text(check[0]),
                "verdict": verdict_cell(say, check[1]),
                "factor": numeral(check[2], factor_down),
            },
        )
        yield Section(say("overview.others"), [table])
