"""The stages' findings as the report gives them: one for each cause, and a warning only if it bears on this answer."""

import json
from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass

from weldrel.base.findings import Finding
from weldrel.base.wording import Wording
from weldrel.report.results import Results, by_risk
from weldrel.report.thresholds import COSTLY_TRIP_SD_LOG, ONE_DIRECTION_COVERED_SHARE
from weldrel.tables.assessments import JointVerdict
from weldrel.tables.loads import LoadBound
from weldrel.tables.report import FindingRow
from weldrel.tables.table import grouped

# These concern the paper's method alone, which decides nothing under the combined bound.
_OF_THE_PAPER = frozenset({"methods_disagree", "outside_closed_form", "not_converged", "few_segments"})
# These last for a whole trip, so the km in their message does not tell one cause from another.
_EVERYWHERE = frozenset({"hum", "hum_repaired", "drift"})
# These only repeat a warning of one of those codes, where the same joint has it on the same route.
_REPEATING = {"low_sample_rate": ("peaks_missed",)}


@dataclass(frozen=True)
class Cause:
    """Findings that differ only in their joint and its figures. That of the riskiest joint comes first."""

    findings: Sequence[Finding]
    severity: str

    @property
    def first(self) -> Finding:
        return self.findings[0]

    @property
    def joints(self) -> list[str]:
        return list(dict.fromkeys(each.joint for each in self.findings if each.joint))

    @property
    def has_one_message(self) -> bool:
        return all(each.details == self.first.details for each in self.findings)

    def place(self, results: Results) -> str:
        """Name the joints, and the record or route, at which it was found."""
        where = (results.named_joints(self.joints), self.first.record or self.first.route)
        return results.say("page.place").join(filter(None, where))

    def sentences(self, say: Wording) -> str:
        """Word the message. Where the joints' figures differ, give those of the first as an example."""
        text = self.first.sentences(say)
        return text if self.has_one_message else say("findings.for_example", joint=self.first.joint, text=text)

    def row(self) -> FindingRow:
        """Make the row of the table `findings`, which is always in English."""
        first = self.first
        details = self.first.details
        if not self.has_one_message:
            details = details | {"by_joint": {each.joint: each.details for each in self.findings}}
        return FindingRow(
            severity=self.severity,
            code=first.code,
            route=first.route,
            record=first.record,
            joint=first.joint if len(self.joints) == 1 else None,
            message=" ".join(filter(None, (self.sentences(Wording()), first.line_to_paste))),
            details=json.dumps(details, ensure_ascii=False),
            joints=", ".join(self.joints) or None,
        )


def causes_of(results: Results, findings: Sequence[Finding]) -> list[Cause]:
    """Merge findings into causes. Warnings that void a pass come first, then the other warnings, then the notes."""
    riskiest = dict.fromkeys([*(row.joint for row in by_risk(results[JointVerdict])), *results.config.joints])
    rank = {joint: number for number, joint in enumerate(riskiest)}
    causes = []
    raised = {(each.code, each.route, each.joint) for each in findings}
    for alike in grouped(findings, _cause_of).values():
        # One joint's findings are never merged with one another: its second goes with the others' second.
        by_joint = list(grouped(alike, lambda each: each.joint).values())
        by_joint.sort(key=lambda own: rank.get(own[0].joint or "", 0))
        for turn in range(max(map(len, by_joint))):
            merged = [own[turn] for own in by_joint if turn < len(own)]
            warnings = [each for each in merged if _severity(results, each, raised) == "warning"]
            notes = [each for each in merged if each not in warnings]
            causes.append(Cause([*warnings, *notes], "warning" if warnings else "info"))
    return sorted(
        causes,
        key=lambda cause: (cause.severity != "warning", not cause.first.voids_a_pass, not cause.first.is_corrected),
    )


def _cause_of(finding: Finding) -> Hashable:
    """Return a key that the findings of one cause share, whatever their joint.

    It holds the code, the place and the details that are text. A finding with no joint is a cause of its own.
    """
    details = finding.details
    if finding.joint is None:
        return json.dumps(vars(finding), sort_keys=True)
    words = {key: value for key, value in details.items() if isinstance(value, str) and key != "channel"}
    if finding.joint not in words.get("config", ""):
        words.pop("config", None)
    km = None
    if finding.code not in _EVERYWHERE and details.get("km") is not None:
        km = round(details["km"], 1)
    return finding.code, finding.route, finding.record, km, *sorted(words.items())


def _severity(results: Results, finding: Finding, raised: Collection[tuple[str, str | None, str | None]]) -> str:
    """Decide whether a finding is a warning for this answer. `raised` has every finding's code, route and joint."""
    if any((code, finding.route, finding.joint) in raised for code in _REPEATING.get(finding.code, ())):
        return "info"
    is_combined = results.config.reliability.bound == "combined"
    if is_combined and finding.code in _OF_THE_PAPER:
        return "info"
    if is_combined and finding.code == "trips_differ" and finding.details["sd_log"] < COSTLY_TRIP_SD_LOG:
        return "info"
    if finding.code == "confidence_unproven" and _lacks_only_a_direction(results, finding.route):
        return "info"
    if finding.code == "not_lognormal":
        # Where the guard had to shorten the distance, the method's probabilities are too low.
        verdicts = results[JointVerdict].where(lambda row: row.joint, finding.joint)
        return "warning" if any(row.limited_by == "guard" for row in verdicts) else "info"
    return finding.severity


def _lacks_only_a_direction(results: Results, route: str | None) -> bool:
    """Return whether every joint was measured over nearly the whole route, but in one direction only."""
    loads = results[LoadBound].where(lambda row: row.route, route)
    return all(row.next_direction and (row.covered_share or 0) >= ONE_DIRECTION_COVERED_SHARE for row in loads)
