"""The check against reality: the cracks that the logged inspections should have found, and those that they did."""

from collections.abc import Iterator, Sequence

from weldrel.base.findings import Finding
from weldrel.reliability.evidence import Evidence
from weldrel.service.frame_states import FrameState, inspected_joints
from weldrel.service.hazards import hazards_of
from weldrel.service.reality import SIGNIFICANCE, check_reality
from weldrel.tables.service import CrackCheck


def crack_checks(evidence: Evidence, states: Sequence[FrameState]) -> Iterator[tuple[CrackCheck, list[Finding]]]:
    """For each joint that was inspected, by a one-sided Poisson test either way."""
    for joint in inspected_joints(evidence.config):
        if not (frames := [state for state in states if joint in state.deciding]):
            continue
        hazard = next(hazards_of(evidence, joint, [(frames[0].route, 0.0)]))
        damages = [float(hazard.damage_at(state.history, state.deciding[joint].km)) for state in frames]
        found = sum(state.deciding[joint].cracked for state in frames)
        reality = check_reality(hazard.joint, damages, found)
        details = {"found": found, "expected": reality.expected, "frames": len(frames)}
        findings = []
        if reality.as_many < SIGNIFICANCE:
            findings = [Finding("more_cracks", details | {"factor": reality.stress_factor}, joint=joint)]
        elif reality.as_few < SIGNIFICANCE:
            findings = [Finding("fewer_cracks", details, joint=joint)]
        check = CrackCheck(
            joint=joint,
            frames=len(frames),
            expected=reality.expected,
            found=found,
            p_value=reality.as_many,
            stress_factor=reality.stress_factor,
        )
        yield check, findings
