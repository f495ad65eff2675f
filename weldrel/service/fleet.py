"""Each frame's failure probability so far, and how far it may still run, with no credit for inspections.

A frame fails when any of its joints does. A crack that was found overrules the calculation.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from math import inf

from weldrel.base.findings import Finding
from weldrel.reliability.evidence import Evidence
from weldrel.reliability.life import History, JointModel, frame_bounds
from weldrel.service.frames import FrameState, listed
from weldrel.tables.assessments import gravest_cause
from weldrel.tables.service import FleetFrame


@dataclass(frozen=True)
class Outlook:
    """How far a frame may still run on one route, and the joint and the bound that set that distance."""

    remaining_km: float
    joint: str
    limited_by: str


class _GoverningSearch:
    """Finds the governing joint of one frame after another, with few evaluations of the models."""

    def __init__(self, models: Sequence[JointModel]) -> None:
        self._models = models
        self._last_governing: dict[str, JointModel] = {}

    def outlook(self, history: History, route: str, probabilities: Sequence[float]) -> Outlook:
        """Return how far the frame may still run on `route`, given each model's failure probability so far."""
        worst, probability = max(zip(self._models, probabilities, strict=True), key=lambda pair: pair[1])
        if probability >= worst.life.target:
            return Outlook(0.0, worst.name, worst.limit)
        best = Outlook(inf, "", "")
        onward = [*history, (route, 0.0)]
        first = self._last_governing.get(route)
        # The model that governed the previous frame goes first; the others then need one evaluation, not a search.
        for model in sorted(self._models, key=lambda model: model is not first):
            before = best
            guard = model.guard(onward)
            if guard and guard.remaining_km < best.remaining_km:
                best = Outlook(guard.remaining_km, model.name, model.guard_limit)
            is_open = best.remaining_km == inf
            if is_open or model.probability([*history, (route, best.remaining_km)]) > model.life.target:
                remaining = model.distances(onward).remaining_km
                if remaining < best.remaining_km:
                    best = Outlook(remaining, model.name, model.limit)
            if best is not before:
                self._last_governing[route] = model
        return best


def assess_fleet(evidence: Evidence, states: Sequence[FrameState]) -> list[FleetFrame]:
    """Make the rows of the table `fleet`: each frame on each route, with the most urgent frame first."""
    joints = evidence.config.joints
    models = [model for joint in joints for model in evidence.deciding_models(joint)]
    search = _GoverningSearch(models)
    causes = {route: {evidence.why_unproven([route], joint) for joint in joints} for route in evidence.config.routes}
    frames = [_assess_frame(evidence, models, search, causes, state) for state in states]
    frames.sort(key=_urgency)
    return [replace(row, rank=rank) for rank, rows in enumerate(frames, 1) for row in rows]


def _assess_frame(
    evidence: Evidence,
    models: Sequence[JointModel],
    search: _GoverningSearch,
    causes: Mapping[str, set[str | None]],
    state: FrameState,
) -> list[FleetFrame]:
    """Give one frame's verdict so far, and how far it may still run on each route.

    `causes` has, for each route, why a distance of any joint on it may be too long.
    """
    config = evidence.config
    history = list(state.km_by_route.items())
    so_far = [model.probability(history) for model in models]
    deciding = {model.name: p for model, p in zip(models, so_far, strict=True) if model.limit != "slope"}
    by_paper = deciding
    by_combined = None
    if evidence.settings.bound == "combined":
        by_paper = {joint: evidence.model(joint, "paper").probability(history) for joint in config.joints}
        by_combined = {joint: _combined_probability(evidence, joint, history, p) for joint, p in deciding.items()}

    cracked_joint = state.cracked_joint
    if cracked_joint:
        outlooks = dict.fromkeys(config.routes, Outlook(0.0, cracked_joint, "crack"))
    else:
        outlooks = {route: search.outlook(history, route, so_far) for route in config.routes}

    causes_so_far = {cause for route in state.km_by_route for cause in causes[route]}
    if cracked_joint or max(deciding.values()) > evidence.settings.target_failure_probability:
        verdict = "fail"
    elif outlooks[state.route].remaining_km == 0 or any(causes_so_far):
        verdict = "inconclusive"
    else:
        verdict = "pass"

    shown = by_combined or by_paper
    lower, upper = frame_bounds(by_paper.values())
    lower_combined, upper_combined = frame_bounds(by_combined.values()) if by_combined else (None, None)
    rows = []
    for route, outlook in outlooks.items():
        due_date = state.date_after(outlook.remaining_km, config.fleet)
        row = FleetFrame(
            rank=0,
            frame=state.name,
            km=state.km,
            failure_probability=lower,
            failure_probability_upper=upper,
            governing_joint=max(shown, key=shown.__getitem__),
            verdict=verdict,
            route=route,
            current=route == state.route,
            remaining_km=outlook.remaining_km,
            limiting_joint=outlook.joint,
            limited_by=outlook.limited_by,
            remaining_years=state.years_for(outlook.remaining_km, config.fleet),
            due_date=due_date,
            remaining_km_with_losses=outlook.remaining_km,
            due_date_with_losses=due_date,
            failure_probability_combined=lower_combined,
            failure_probability_upper_combined=upper_combined,
            cracked=cracked_joint is not None,
        )
        if row.remaining_km:
            # The distance ahead rests on the route ahead, and on all that were run before.
            row = replace(row, unproven=gravest_cause(causes_so_far | causes[route]))
        rows.append(row)
    return rows


def _combined_probability(evidence: Evidence, joint: str, history: History, deciding: float) -> float:
    """Return the probability that is shown under the combined bound.

    It is the closed form's, unless the convolution of a short history tips the `deciding` one over the target. The
    figure then follows the verdict.
    """
    closed_form = evidence.combined(joint).probability(history)
    return deciding if closed_form <= evidence.settings.target_failure_probability < deciding else closed_form


def _urgency(rows: Sequence[FleetFrame]) -> tuple[bool, float, float, str]:
    """Sort cracked frames first, then by the distance left on their own route, then by failure probability."""
    (own,) = (row for row in rows if row.current)
    return not own.cracked, own.remaining_km, -(own.failure_probability_combined or own.failure_probability), own.frame


def fleet_findings(states: Sequence[FrameState], has_ledger: bool) -> Iterator[Finding]:
    """Report cracked frames, and frames whose inspection log is ahead of the ledger."""
    cracked = [state.name for state in states if state.cracked_joint]
    if cracked:
        yield Finding("frames_cracked", listed(cracked))
    ahead = [state.name for state in states if state.ahead]
    if has_ledger and ahead:
        yield Finding("log_ahead", listed(ahead))
