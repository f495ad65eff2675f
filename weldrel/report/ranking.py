"""Which verdicts need action, most urgent first."""

from collections.abc import Iterable

from weldrel.base.wording import Wording
from weldrel.reliability.thresholds import DOUBTFUL_LOSS_FACTOR
from weldrel.report.page.results import Results
from weldrel.tables.assessments import JointVerdict, worded_reason
from weldrel.tables.service import InspectionPlan

_URGENCY = {"exceeds": 0, "spent": 1, "understated": 2, "guard": 2, "disagreement": 2, "open_understated": 3}
_URGENCY |= {"slope": 2, "slope_unchecked": 2, "open_slope_unchecked": 3, "cracks": 1, "open_cracks": 1}
_URGENCY |= {"losses": 2, "open_losses": 3}


def by_risk(rows: Iterable[JointVerdict]) -> list[JointVerdict]:
    return sorted(rows, key=lambda row: (_URGENCY.get(row.reason_code, 4), row.safe_allowable_km))


def needs_action(row: JointVerdict) -> bool:
    return row.reason_code in _URGENCY


def shortest_with_losses(rows: Iterable[JointVerdict], safe_km: float) -> JointVerdict | None:
    """The joint that would govern if the losses were counted, unless the frame's `safe_km` would stand."""
    shorter = [row for row in rows if (row.allowable_km_with_losses or safe_km) < safe_km]
    return min(shorter, key=lambda row: row.allowable_km_with_losses or 0, default=None)


def losses_matter(row: JointVerdict, safe_km: float) -> bool:
    return (row.allowable_km_with_losses or safe_km) * DOUBTFUL_LOSS_FACTOR < safe_km


def reason_of(results: Results, row: JointVerdict) -> str:
    return worded_reason(results.say, row, results.config.reliability.target_failure_probability)


def remedy(say: Wording, plan: InspectionPlan) -> str:
    """What inspections can do, in a sentence or two."""
    sentences = [] if plan.outcome == "met" and plan.even_km else [say(f"inspection.{plan.outcome}", **vars(plan))]
    if plan.even_km:
        sentences.append(say("inspection.even", **vars(plan)))
    if plan.doubtful:
        sentences.append(say("inspection.doubtful"))
    return " ".join(sentences)
