"""Which verdicts need action, most urgent first."""

from collections.abc import Iterable

from weldrel.page.results import Results
from weldrel.stages.assess.tables import JointVerdict

_URGENCY = {"exceeds": 0, "spent": 1, "understated": 2, "guard": 2, "disagreement": 2, "open_understated": 3}


def by_risk(rows: Iterable[JointVerdict]) -> list[JointVerdict]:
    return sorted(rows, key=lambda row: (_URGENCY.get(row.reason_code, 4), row.safe_allowable_km))


def needs_action(row: JointVerdict) -> bool:
    return row.reason_code in _URGENCY


def stress_factor(row: JointVerdict) -> float | None:
    """The smaller of the method's and the guard's."""
    return min(filter(None, (row.required_stress_factor, row.required_stress_factor_distribution_free)), default=None)


def reason_of(results: Results, row: JointVerdict) -> str:
    target = results.config.reliability.target_failure_probability
    return results.say(f"reason.{row.reason_code}", target=target, **vars(row))
