"""Why the answer differs from the conventional Miner life, step by step."""

from collections.abc import Iterator
from typing import Any

from weldrel.base.rounding import exact, km_down, number
from weldrel.report.page.blocks import Cell, Paragraph, Section, numeral, table_of, text
from weldrel.report.page.results import Results
from weldrel.tables.assessments import JointVerdict, LifeStep, MinerSum, in_assessment

# A step that changes the life by less than this share is not worth a row.
_NO_CHANGE = 0.005


def steps_chapter(results: Results, row: JointVerdict) -> Section:
    """For one verdict, with a sentence on each step."""
    say = results.say
    config = results.config
    fields = {"target": config.reliability.target_failure_probability, "confidence": config.reliability.confidence}
    if curve := config.strengths[config.joints[row.joint].strength].design_curve:
        fields |= {"range": curve.stress_range, "cycles": curve.cycles, "sum": curve.allowable_sum}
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
    return Section(say("steps.title"), [Paragraph(intro, "lead"), table_of(say, LifeStep.TABLE, shown, cells)], "steps")


def steps_of_joint(results: Results, rows: list[JointVerdict]) -> Iterator[Any]:
    """The same steps for each of a joint's verdicts, and its Miner sum after the planned distance."""
    say = results.say
    steps = {
        row.assessment: {
            each.step: each.allowable_km for each in results[LifeStep].where(in_assessment, in_assessment(row))
        }
        for row in rows
    }
    names = max(steps.values(), key=len)
    sums = {each.assessment: each for each in results[MinerSum].where(lambda each: each.joint, rows[0].joint)}

    def cells(assessment: str) -> dict[str, Cell]:
        own = {"assessment": text(assessment)}
        if sums:
            planned = sums.get(assessment)
            own["miner_sum"] = numeral(planned, lambda it: f"{number(it.miner_sum, 3)} / {exact(it.allowable_sum)}")
        return own | {f"step_{name}": numeral(steps[assessment].get(name), km_down) for name in names}

    yield Paragraph(say("joint.steps"), "note lead")
    yield table_of(say, LifeStep.TABLE, list(steps), cells)
