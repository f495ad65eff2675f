"""The combined bound of one joint over one service: its answer, what each doubt costs, and what would narrow it."""

from collections.abc import Iterator
from dataclasses import replace
from math import exp

from weldrel.base.findings import Finding
from weldrel.reliability.combined import SOURCES
from weldrel.reliability.combined_life import CombinedLife
from weldrel.reliability.evidence import Evidence, common_uncertainty
from weldrel.reliability.route import History, until
from weldrel.tables.assessments import CombinedBound, UncertaintyCost

# Outside these the calibration study fell short of its confidence on lines with severe places.
_FEWEST_PLACES = 65
_MOST_SPECIMENS = 25
_ENOUGH_PLACES = 200
_COVERED = 0.9


class CombinedService:
    """One joint's life over one service by the combined bound."""

    def __init__(self, evidence: Evidence, joint: str, history: History) -> None:
        self._evidence = evidence
        self._joint = joint
        self._history = history
        self._routes = dict.fromkeys(route for route, _ in history)
        self._whole = evidence.combined(joint)
        self.model = evidence.model(joint, "combined")
        self.distances = self.model.distances(history)
        # Below 1 where the service is too short for the closed form. What-ifs keep that correction as it is.
        self._usable = self._whole.used(until(history, self.distances.allowable_km)) or 1.0

    def probability(self, history: History) -> float:
        return self._whole.probability(history, 1 / self._usable)

    def _km(self, life: CombinedLife) -> float:
        return life.km_at(self._history, self._usable)

    def with_more(self, specimens: int, km: float, trips: int) -> float:
        life = replace(self._whole, strength=self._whole.strength.with_more(specimens)).only(self._routes)
        for name, cases in life.routes.items():
            grown = [replace(c, load=c.load.with_more_km(km * c.share, life.confidence)) if km else c for c in cases]
            life = replace(life, routes={**life.routes, name: grown})
        return self._km(life.only(self._routes, lambda load: load.with_one_more_trip()) if trips else life)

    def doubts(self, assessment: str) -> Iterator[UncertaintyCost]:
        """For each source of uncertainty, the distance if it alone were known exactly."""
        life = self._whole.only(self._routes)
        evidence = self._evidence
        strength = life.strength
        shift, by_miner, by_stress = common_uncertainty(evidence.config, self._joint, evidence.line(self._joint).slope)
        without = {
            source: replace(life, sources=set(SOURCES) - {source})
            for source in SOURCES
            if source != "slope" or strength.slope_error
        }
        if shift or by_miner:
            exact = replace(strength, mean_log=strength.mean_log - shift, common_sd=by_stress)
            without["miner"] = replace(life, strength=exact)
        if by_stress:
            without["stress"] = replace(life, strength=replace(strength, common_sd=by_miner))
        for source, other in without.items():
            km = self._km(other)
            cost = km - self.distances.allowable_km
            if abs(cost) <= 1e-6 * km:
                cost = 0.0
            yield UncertaintyCost(
                assessment=assessment, joint=self._joint, source=source, allowable_km=km, cost_km=cost
            )


def combined_bounds(evidence: Evidence, joint: str) -> Iterator[CombinedBound]:
    life = evidence.combined(joint)
    for name, cases in life.routes.items():
        for label, case in zip(evidence.cases[name], cases, strict=True):
            best = replace(life, sources=()).case_km(case)
            alone = {source: replace(life, sources=[source]).case_km(case) / best for source in SOURCES}
            yield CombinedBound(
                route=label,
                joint=joint,
                best_km=best,
                strength_factor=alone["strength"],
                slope_factor=alone["slope"],
                places_factor=alone["places"],
                trips_factor=alone["trips"],
                life_km=life.case_km(case),
                components_factor=exp(evidence.log_components(label, joint, "combined")),
                components_factor_paper=exp(evidence.log_components(label, joint, "paper")),
            )


def weakly_calibrated(evidence: Evidence) -> Iterator[Finding]:
    """The slack of few specimens is what covers the severe places that a partial measurement missed."""
    for label in evidence.config.cases:
        weak = [
            (row.places, evidence.line(joint).n)
            for joint in evidence.config.joints
            if (row := evidence.loads[label, joint]).places
            and row.places < _ENOUGH_PLACES
            and (row.covered_share or 0) < _COVERED
            and (row.places < _FEWEST_PLACES or not 0 < (evidence.line(joint).n or 0) <= _MOST_SPECIMENS)
        ]
        if weak and evidence.config.assessments:
            yield Finding("confidence_unproven", {"places": min(places for places, _ in weak)}, route=label)
