"""The chapters on welded joints, with the evidence for each."""

from collections.abc import Iterator, Sequence
from typing import Any

from weldrel.base.rounding import exact, factor_down, km_down, number, percent, probability_up
from weldrel.report.chapters.miner import steps_chapter, steps_of_joint
from weldrel.report.chapters.working import calculation
from weldrel.report.figures.life import convergence_plot, planning_plot, probability_curve, sn_plot
from weldrel.report.figures.load import damage_against_speed, damage_along_line, probability_plot, stress_spectrum
from weldrel.report.figures.service import conditions_table, levels_by_condition, levels_by_date
from weldrel.report.figures.signal import waveforms
from weldrel.report.page.blocks import (
    Calculation,
    Cell,
    Figures,
    Paragraph,
    Section,
    Table,
    numeral,
    table_of,
    text,
    verdict_cell,
)
from weldrel.report.page.results import Results
from weldrel.report.ranking import by_risk, reason_of
from weldrel.tables.assessments import (
    JointVerdict,
    Mending,
    UncertaintyCost,
    in_assessment,
    shown_probability,
)

SHOWN_JOINTS = 10


def opening(results: Results) -> Iterator[Section]:
    """What follows the first two pages at once."""
    for row in by_risk(results[JointVerdict])[:1]:
        yield steps_chapter(results, row)


def chapters(results: Results) -> Iterator[Section]:
    say = results.say
    rows = by_risk(results[JointVerdict])
    if len(rows) > SHOWN_JOINTS:
        yield Section(say("overview.all_joints"), [joints_table(results, rows)], "all-joints")
    yield Section(
        say("appendix.strengths"), [Figures([sn_plot(results, name) for name in results.config.strengths])], "sn"
    )
    if joints := dict.fromkeys([*(row.joint for row in rows), *results.config.joints]):
        yield Section(
            say("joint.title"), [Section(joint, list(_evidence(results, joint))) for joint in joints], "joints"
        )


def appendix(results: Results) -> Iterator[Section]:
    say = results.say
    rows = results[JointVerdict].rows
    given: set[tuple[str, ...]] = set()
    blocks: list[Any] = []
    for row in sorted(rows, key=lambda row: list(results.config.joints).index(row.joint)):
        steps = [
            step for step in calculation(results, row.assessment, row.joint) if (step.title, *step.lines) not in given
        ]
        given.update((step.title, *step.lines) for step in steps)
        blocks.append(Calculation(say("joint.calculation", **vars(row)), steps))
    # Under the combined bound these decide nothing, and their figures are in the tables.
    if results.config.reliability.bound == "paper":
        plots = [
            probability_plot(results, label, joint) for joint in results.config.joints for label in _measured(results)
        ]
        plots += [figure for row in rows for figure in convergence_plot(results, row)]
        blocks += [Section(say("appendix.plots"), [Figures(plots)])] if plots else []
    if blocks:
        yield Section(say("appendix.title"), [Paragraph(say("appendix.intro"), "lead"), *blocks], "working")


def _measured(results: Results) -> list[str]:
    return [label for label, case in results.config.cases.items() if case.statistics is None]


def joints_table(results: Results, rows: Sequence[JointVerdict]) -> Table:
    """With a drawing, each joint has the number of its marker."""
    numbers = {joint: number for number, joint in enumerate(results.config.joints, 1)}
    return table_of(
        results.say,
        JointVerdict.TABLE,
        rows,
        lambda row: {
            **({"number": numeral(numbers[row.joint], str)} if results.config.drawing else {}),
            "joint": text(row.joint),
            "assessment": text(row.assessment),
            "verdict": verdict_cell(results.say, row.verdict),
            "km": numeral(row.km, exact),
            "failure_probability": numeral(shown_probability(row) if row.km else None, probability_up),
            "remaining": numeral(row.safe_remaining_km, km_down),
        },
        most=len(rows),
    )


def _evidence(results: Results, joint: str) -> Iterator[Any]:
    """One joint's distances by each bound, what they are made of, and its figures."""
    say = results.say
    rows = results[JointVerdict].where(lambda row: row.joint, joint)
    if rows:
        yield Paragraph(say("joint.distances"), "note lead")
        yield table_of(
            say,
            JointVerdict.TABLE,
            rows,
            lambda row: {
                "assessment": text(row.assessment),
                "verdict": verdict_cell(say, row.verdict),
                "allowable_km_combined": numeral(row.allowable_km_combined, km_down),
                "allowable_km": numeral(row.allowable_km, km_down),
                "allowable_km_distribution_free": numeral(row.allowable_km_distribution_free, km_down),
                "required_stress_factor": numeral(row.safe_stress_factor, factor_down),
                "equivalent_range_mpa": numeral(row.equivalent_range_mpa, lambda value: number(value, 3)),
            },
        )
    for row in rows:
        yield Paragraph(f"{row.assessment}: {reason_of(results, row)}")
        if row.allowable_km_unrepaired is not None:
            yield Paragraph(f"{row.assessment}: {unrepaired(results, row)}")
        if row.allowable_km_lower_slope is not None:
            usual = row.allowable_km_slope_3
            yield Paragraph(
                say("joint.lower_slope", assessment=row.assessment, km=row.allowable_km_lower_slope, usual=usual)
            )
    if rows:
        yield Paragraph(say("joint.doubts"), "note lead")
        yield table_of(
            say, UncertaintyCost.TABLE, rows, lambda row: {"assessment": text(row.assessment)} | _costs(results, row)
        )
        yield from steps_of_joint(results, list(rows))
    measured = _measured(results)
    riskiest = by_risk(rows)[:1]
    for label in results.config.cases:
        if label not in measured:
            yield Paragraph(say("joint.statistics", route=label), "note")
    yield from conditions_table(results, joint)
    for row in riskiest:
        yield from _mending(results, row)
    figures = [*waveforms(results, joint), *(damage_along_line(results, label, joint) for label in measured)]
    figures += [*damage_against_speed(results, joint), *stress_spectrum(results, joint)]
    for label in measured:
        figures += [*levels_by_date(results, label, joint), *levels_by_condition(results, label, joint)]
    yield Figures(figures + [plot(results, row) for row in riskiest for plot in (probability_curve, planning_plot)])


def unrepaired(results: Results, row: JointVerdict) -> str:
    return results.say(
        "overview.unrepaired", joint=row.joint, km=row.allowable_km_unrepaired, safe=row.safe_allowable_km
    )


def _mending(results: Results, row: JointVerdict) -> Iterator[Any]:
    if options := results[Mending].where(in_assessment, in_assessment(row)):
        best = max(options, key=lambda option: option.safe_allowable_km).route
        yield Paragraph(results.say("joint.mending", assessment=row.assessment, km=row.safe_allowable_km), "note lead")
        yield table_of(
            results.say,
            Mending.TABLE,
            [option for option in options if option.route == best],
            lambda option: {
                "route": text(option.route),
                "mended_km": numeral(option.km, exact),
                "mended_at": text(option.places),
                "saved": numeral(round(option.damage_share, 2), percent),
                "safe_allowable_km": numeral(option.safe_allowable_km, km_down),
            },
        )


def _costs(results: Results, row: JointVerdict) -> dict[str, Cell]:
    return {
        f"cost_{doubt.source}": numeral(doubt.cost_km, lambda km: number(km, 2))
        for doubt in results[UncertaintyCost].where(in_assessment, in_assessment(row))
    }
