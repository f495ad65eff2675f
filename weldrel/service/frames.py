"""Each frame's state → its rows of `fleet`."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from weldrel.base.findings import Finding
from weldrel.reliability.evidence import Evidence
from weldrel.reliability.route import History
from weldrel.service.fleet import Fleet, Outlook, frame_bounds
from weldrel.service.frame_states import FrameState, listed
from weldrel.tables.assessments import DOUBTFUL_LOSS_FACTOR, gravest_cause
from weldrel.tables.service import FleetFrame


class FleetAssessment:
    """Assesses frames on their own histories, as if they were never inspected. A crack that was found overrules it."""

    def __init__(self, evidence: Evidence) -> None:
        self._evidence = evidence
        self._config = evidence.config
        self._target = evidence.settings.target_failure_probability
        joints = evidence.config.joints
        self._models = [model for joint in joints for model in evidence.deciding(joint)]
        self._fleet = Fleet(self._models)
        self._causes = {
            route: {cause for joint in joints if (cause := evidence.why_unproven([route], joint))}
            for route in self._config.routes
        }

    def rows(self, states: Sequence[FrameState]) -> list[FleetFrame]:
        """The most urgent frame first."""
        frames = sorted(map(self._on_each_route, states), key=_urgency)
        return [replace(row, rank=rank) for rank, rows in enumerate(frames, 1) for row in rows]

    def _on_each_route(self, state: FrameState) -> list[FleetFrame]:
        """A frame's verdict so far, and how far it may still run on each route."""
        config = self._config
        history = list(state.km_by_route.items())
        so_far = [model.probability(history) for model in self._models]
        deciding = {model.name: p for model, p in zip(self._models, so_far, strict=True) if model.limit != "slope"}
        by_paper = deciding
        by_combined = None
        if self._evidence.settings.bound == "combined":
            by_paper = {joint: self._evidence.model(joint, "paper").probability(history) for joint in config.joints}
            by_combined = {joint: self._combined(joint, history, p) for joint, p in deciding.items()}
        if cracked := state.cracked_joint:
            outlooks = dict.fromkeys(config.routes, Outlook(0.0, cracked, "crack"))
        else:
            outlooks = {route: self._fleet.outlook(history, route, so_far) for route in config.routes}
        if cracked or max(deciding.values()) > self._target:
            verdict = "fail"
        elif (
            outlooks[state.route].remaining_km == 0
            or self._cause(state.km_by_route)
            or self._fails_with_losses(history)
        ):
            verdict = "inconclusive"
        else:
            verdict = "pass"
        shown = by_combined or by_paper
        (lower, upper) = frame_bounds(by_paper.values())
        lower_combined, upper_combined = frame_bounds(by_combined.values()) if by_combined else (None, None)
        rows = [
            FleetFrame(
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
                due_date=state.date_after(outlook.remaining_km, config.fleet),
                failure_probability_combined=lower_combined,
                failure_probability_upper_combined=upper_combined,
                cracked=cracked is not None,
            )
            for route, outlook in outlooks.items()
        ]
        return [self._with_doubts(row, state) for row in rows]

    def _cause(self, routes: Iterable[str]) -> str | None:
        return gravest_cause({cause for route in routes for cause in self._causes[route]})

    def _with_doubts(self, row: FleetFrame, state: FrameState) -> FleetFrame:
        """The distance ahead rests on the route ahead, and on all that were run before."""
        if not row.remaining_km:
            return row
        cause = self._cause([*state.km_by_route, row.route])
        km = self._km_with_losses(list(state.km_by_route.items()), row.route, row.remaining_km)
        if km >= row.remaining_km:
            return replace(row, unproven=cause)
        if cause is None and km * DOUBTFUL_LOSS_FACTOR < row.remaining_km:
            cause = "losses"
        due = state.date_after(km, self._config.fleet)
        return replace(row, unproven=cause, remaining_km_with_losses=km, due_date_with_losses=due)

    def _km_with_losses(self, history: History, route: str, km: float) -> float:
        """How much of `km` more on `route` holds. Any joint may set it, not only the one that sets `km`."""
        for model in self._models:
            onward = [*history, (route, km)]
            longer = self._evidence.with_losses(onward, model.name)
            if km and longer != onward and not model.holds(longer):
                km *= min(model.safe(longer)[0].remaining_km / longer[-1][1], 1.0)
        return km

    def _fails_with_losses(self, history: History) -> bool:
        for model in self._models:
            longer = self._evidence.with_losses(history, model.name)
            if longer != history and not model.holds(longer):
                return True
        return False

    def _combined(self, joint: str, history: History, deciding: float) -> float:
        """The convolution of a short history can tip it over the target; the figure then follows the verdict."""
        closed_form = self._evidence.combined(joint).probability(history)
        return deciding if closed_form <= self._target < deciding else closed_form


def _urgency(rows: Sequence[FleetFrame]) -> tuple[bool, float, float, str]:
    (own,) = (row for row in rows if row.current)
    return not own.cracked, own.remaining_km, -(own.failure_probability_combined or own.failure_probability), own.frame


def fleet_findings(states: Sequence[FrameState], has_ledger: bool) -> Iterator[Finding]:
    if cracked := [state.name for state in states if state.cracked_joint]:
        yield Finding("frames_cracked", listed(cracked))
    if has_ledger and (ahead := [state.name for state in states if state.ahead]):
        yield Finding("log_ahead", listed(ahead))
