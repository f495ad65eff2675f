"""One run as the report and `explain` see it, and the order of urgency of its verdicts."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from weldrel.base.wording import Wording
from weldrel.config.routes import Case
from weldrel.config.schema import Config
from weldrel.tables.assessments import JointVerdict, worded_reason
from weldrel.tables.loads import Correction, LoadBound
from weldrel.tables.row import Row
from weldrel.tables.service import InspectionPlan
from weldrel.tables.table import Table, Tables, grouped

R = TypeVar("R", bound=Row)

# The reason codes that need action. The lower the number, the more urgent.
_URGENCY = {
    "exceeds": 0,
    "spent": 1,
    "cracks": 1,
    "open_cracks": 1,
    "understated": 2,
    "guard": 2,
    "disagreement": 2,
    "slope": 2,
    "slope_unchecked": 2,
    "open_understated": 3,
    "open_slope_unchecked": 3,
}
_NO_ACTION = 4
_NAMED_JOINTS = 6


@dataclass(frozen=True)
class Results:
    """A run's config and tables. `results[Kind]` is a table, and `say` words a message in the run's language."""

    config: Config
    tables: Tables

    @property
    def say(self) -> Wording:
        return Wording(self.config.language)

    def __getitem__(self, kind: type[R]) -> Table[R]:
        return self.tables[kind]

    def load_bound(self, route: str, joint: str) -> LoadBound:
        return self[LoadBound].one(lambda row: (row.route, row.joint), (route, joint))

    def measured_cases(self) -> list[str]:
        """List the load cases that have segments, as opposed to statistics."""
        return [label for label, case in self.config.cases.items() if case.statistics is None]

    def load_cases(self, routes: Iterable[str]) -> dict[str, Case]:
        """Return the load cases of these routes, by their labels."""
        cases = {}
        for route in routes:
            cases.update(self.config.routes[route].load_cases(route))
        return cases

    def km_before_last_leg(self, assessment: str) -> float:
        return sum(km for _, km in self.config.assessments[assessment].history[:-1])

    def reason(self, row: JointVerdict) -> str:
        """Say the reason for a verdict, in the run's language."""
        return worded_reason(self.say, row, self.config.reliability.target_failure_probability)

    def named_joints(self, joints: Sequence[str]) -> str:
        """Name some joints in a sentence. A long list is cut short."""
        if len(joints) > 1 and len(joints) == len(self.config.joints):
            return self.say("overview.every_joint")
        names = self.say("page.and").join(joints[:_NAMED_JOINTS])
        if len(joints) > _NAMED_JOINTS:
            return self.say("overview.and_others", names=names, count=len(joints))
        return names


@dataclass(frozen=True)
class OtherCheck:
    """A verdict that a chapter adds to the first pages, beside those on the joints."""

    name: str
    verdict: str | None
    factor: float | None = None


def by_risk(rows: Iterable[JointVerdict]) -> list[JointVerdict]:
    """Sort verdicts with the most urgent first, and then by the shortest distance."""
    return sorted(rows, key=lambda row: (_URGENCY.get(row.reason_code, _NO_ACTION), row.safe_allowable_km))


def needs_action(row: JointVerdict) -> bool:
    return row.reason_code in _URGENCY


def estimated_corrections(tables: Tables) -> list[list[Correction]]:
    """Group the estimated factors by route and cause. The largest comes first, both within a group and among them."""
    rows = sorted((row for row in tables[Correction] if row.estimated), key=lambda row: -row.factor)
    return list(grouped(rows, lambda row: (row.route, row.cause)).values())


def remedy(say: Wording, plan: InspectionPlan) -> str:
    """Say in a sentence or two what inspections can do."""
    sentences = []
    if not (plan.outcome == "met" and plan.even_km):
        sentences.append(say(f"inspection.{plan.outcome}", **vars(plan)))
    if plan.even_km:
        sentences.append(say("inspection.even", **vars(plan)))
    if plan.doubtful:
        sentences.append(say("inspection.doubtful"))
    return " ".join(sentences)
