"""The chapters on welded joints: the steps from the conventional life to the answer, and each joint's evidence."""

from collections.abc import Iterator, Sequence

from weldrel.base.rounding import exact, factor_down, km_down, number, percent, probability_up
from weldrel.report.chapters import joint_figures as figures
from weldrel.report.chapters.signal import waveforms
from weldrel.report.page.blocks import (
    Block,
    Cell,
    Figure,
    Figures,
    Paragraph,
    SectionBlock,
    TableBlock,
    digits,
    numeral,
    table_of,
    text,
    verdict_cell,
)
from weldrel.report.results import Results, by_risk
from weldrel.service.trips import RISE
from weldrel.tables.assessments import (
    JointVerdict,
    LifeStep,
    Mending,
    MinerSum,
    UncertaintyCost,
    in_assessment,
    shown_probability,
)
from weldrel.tables.loads import ConditionEffect

SHOWN_JOINTS = 10
# A step that changes the life by less than this share is not worth a row.
_NO_CHANGE = 0.005


def steps_chapter(results: Results) -> Iterator[SectionBlock]:
    """Explain, for the riskiest verdict, each step from the conventional Miner life to the answer."""
    verdicts = by_risk(results[JointVerdict])
    if not verdicts:
        return
    row = verdicts[0]
    say = results.say
    config = results.config
    fields = {"target": config.reliability.target_failure_probability, "confidence": config.reliability.confidence}
    curve = config.strengths[config.joints[row.joint].strength].design_curve
    if curve:
        fields |= {"range": curve.stress_range, "cycles": curve.cycles, "sum": curve.allowable_sum}

    # Each step, with its factor on the life of the step before.
    shown: list[tuple[LifeStep, float | None]] = []
    for step in results[LifeStep].where(in_assessment, in_assessment(row)):
        before = shown[-1][0].allowable_km if shown else None
        factor = step.allowable_km / before if step.allowable_km and before else None
        if step.step != "service" or factor is None or abs(factor - 1) > _NO_CHANGE:
            shown.append((step, factor))

    def cells(entry: tuple[LifeStep, float | None]) -> dict[str, Cell]:
        step, factor = entry
        key = "service_first" if step.step == "service" and factor is None else step.step
        return {
            "step": text(say(f"column.step_{step.step}")),
            "change": text(say(f"steps.{key}", **fields)),
            "safe_allowable_km": numeral(step.allowable_km, km_down),
            "factor": numeral(factor, lambda value: f"× {number(value, 2)}"),
        }

    intro = say("steps.intro", joint=row.joint, assessment=row.assessment)
    if shown[0][0].step != "conventional":
        intro += say("steps.no_design_curve")
    table = table_of(say, LifeStep.TABLE, shown, cells)
    yield SectionBlock(say("steps.title"), [Paragraph(intro, "lead"), table], "steps")


def chapters(results: Results) -> Iterator[SectionBlock]:
    """Yield the table of all joints if the first pages lack some, the S-N lines, and the evidence for each joint."""
    say = results.say
    rows = by_risk(results[JointVerdict])
    if len(rows) > SHOWN_JOINTS:
        yield SectionBlock(say("overview.all_joints"), [joints_table(results, rows)], "all-joints")
    lines = [figures.sn_plot(results, name) for name in results.config.strengths]
    yield SectionBlock(say("joint.strengths"), [Figures(lines)], "sn")
    joints = dict.fromkeys([*(row.joint for row in rows), *results.config.joints])
    if joints:
        sections = [SectionBlock(joint, list(_evidence(results, joint))) for joint in joints]
        yield SectionBlock(say("joint.title"), sections, "joints")


def joints_table(results: Results, rows: Sequence[JointVerdict]) -> TableBlock:
    """Make the table of these verdicts. With a drawing, each joint has the number of its marker."""
    numbers = {joint: number for number, joint in enumerate(results.config.joints, 1)}

    def cells(row: JointVerdict) -> dict[str, Cell]:
        marker = {"number": numeral(numbers[row.joint], str)} if results.config.drawing else {}
        return marker | {
            "joint": text(row.joint),
            "assessment": text(row.assessment),
            "verdict": verdict_cell(results.say, row.verdict),
            "km": numeral(row.km, exact),
            "failure_probability": numeral(shown_probability(row) if row.km else None, probability_up),
            "remaining": numeral(row.safe_remaining_km, km_down),
        }

    return table_of(results.say, JointVerdict.TABLE, rows, cells, most=len(rows))


def unrepaired(results: Results, row: JointVerdict) -> str:
    """Say how far the joint would reach without the repairs of its signal."""
    return results.say(
        "overview.unrepaired", joint=row.joint, km=row.allowable_km_unrepaired, safe=row.safe_allowable_km
    )


def _evidence(results: Results, joint: str) -> Iterator[Block]:
    """Yield one joint's distances by each bound, what they are made of, and its figures."""
    rows = results[JointVerdict].where(lambda row: row.joint, joint)
    riskiest = by_risk(rows)[0] if rows else None
    if rows:
        yield from _distances(results, rows)
        yield from _uncertainty_costs(results, rows)
        yield from _life_steps(results, rows)
    for label, case in results.config.cases.items():
        if case.statistics is not None:
            yield Paragraph(results.say("joint.statistics", route=label), "note")
    yield from _condition_effects(results, joint)
    if riskiest:
        yield from _track_maintenance(results, riskiest)
    yield Figures(list(_figures(results, joint, riskiest)))


def _figures(results: Results, joint: str, riskiest: JointVerdict | None) -> Iterator[Figure]:
    yield from waveforms(results, joint)
    for label in results.measured_cases():
        yield figures.damage_along_line(results, label, joint)
    yield from figures.damage_against_speed(results, joint)
    yield from figures.stress_spectrum(results, joint)
    for label in results.measured_cases():
        yield from figures.levels_by_date(results, label, joint)
        yield from figures.levels_by_condition(results, label, joint)
    if riskiest:
        yield figures.probability_curve(results, riskiest)
        yield figures.planning_plot(results, riskiest)


def _distances(results: Results, rows: Sequence[JointVerdict]) -> Iterator[Block]:
    """Yield a joint's distance by each bound in each assessment, and the reason for each verdict."""
    say = results.say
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
            "equivalent_range_mpa": numeral(row.equivalent_range_mpa, digits(3)),
        },
    )
    for row in rows:
        yield Paragraph(f"{row.assessment}: {results.reason(row)}")
        if row.allowable_km_unrepaired is not None:
            yield Paragraph(f"{row.assessment}: {unrepaired(results, row)}")
        if row.allowable_km_lower_slope is not None:
            distances = {"km": row.allowable_km_lower_slope, "usual": row.allowable_km_slope_3}
            yield Paragraph(say("joint.lower_slope", assessment=row.assessment, **distances))


def _uncertainty_costs(results: Results, rows: Sequence[JointVerdict]) -> Iterator[Block]:
    """Yield the table of what each uncertainty costs in each of a joint's assessments."""

    def cells(row: JointVerdict) -> dict[str, Cell]:
        own = {"assessment": text(row.assessment)}
        for cost in results[UncertaintyCost].where(in_assessment, in_assessment(row)):
            own[f"cost_{cost.source}"] = numeral(cost.cost_km, digits(2))
        return own

    yield Paragraph(results.say("joint.uncertainty"), "note lead")
    yield table_of(results.say, UncertaintyCost.TABLE, rows, cells)


def _life_steps(results: Results, rows: Sequence[JointVerdict]) -> Iterator[Block]:
    """Yield the table of the steps to each of a joint's answers, with its Miner sum after the planned distance."""
    lives = {}
    for row in rows:
        steps = results[LifeStep].where(in_assessment, in_assessment(row))
        lives[row.assessment] = {each.step: each.allowable_km for each in steps}
    names = max(lives.values(), key=len)
    sums = {each.assessment: each for each in results[MinerSum].where(lambda each: each.joint, rows[0].joint)}

    def against_allowed(row: MinerSum) -> str:
        return f"{number(row.miner_sum, 3)} / {exact(row.allowable_sum)}"

    def cells(assessment: str) -> dict[str, Cell]:
        own = {"assessment": text(assessment)}
        if sums:
            own["miner_sum"] = numeral(sums.get(assessment), against_allowed)
        return own | {f"step_{name}": numeral(lives[assessment].get(name), km_down) for name in names}

    yield Paragraph(results.say("joint.steps"), "note lead")
    yield table_of(results.say, LifeStep.TABLE, list(lives), cells)


def _condition_effects(results: Results, joint: str) -> Iterator[Block]:
    """Yield the table of what each condition does to a joint's damage, if any was fitted."""
    say = results.say
    effects = results[ConditionEffect].where(lambda row: row.joint, joint)
    if not effects:
        return
    yield Paragraph(say("service.effects", confidence=results.config.reliability.confidence), "note lead")
    yield table_of(
        say,
        ConditionEffect.TABLE,
        effects,
        lambda row: {
            "route": text(row.route),
            "condition": text(say("column.date") if row.condition == RISE else row.condition),
            "value": text(say(f"service.{row.value}") if row.condition == RISE else row.value),
            "factor": numeral(row.factor, digits(3)),
            "lower": numeral(row.factor_lower, digits(3)),
            "upper": numeral(row.factor_upper, digits(3)),
        },
    )


def _track_maintenance(results: Results, row: JointVerdict) -> Iterator[Block]:
    """Yield the table of what maintaining the worst places would gain, on the route where it gains most."""
    options = results[Mending].where(in_assessment, in_assessment(row))
    if not options:
        return
    best_route = max(options, key=lambda option: option.safe_allowable_km).route
    yield Paragraph(results.say("joint.maintenance", assessment=row.assessment, km=row.safe_allowable_km), "note lead")
    yield table_of(
        results.say,
        Mending.TABLE,
        [option for option in options if option.route == best_route],
        lambda option: {
            "route": text(option.route),
            "maintained_km": numeral(option.km, exact),
            "maintained_at": text(option.places),
            "saved": numeral(round(option.damage_share, 2), percent),
            "safe_allowable_km": numeral(option.safe_allowable_km, km_down),
        },
    )
