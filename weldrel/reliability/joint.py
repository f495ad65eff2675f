"""One joint in one assessment."""

from collections.abc import Iterator
from dataclasses import replace
from math import exp, log

import numpy as np

from weldrel.base.findings import Finding
from weldrel.base.wording import Wording
from weldrel.config.codes import CYCLES
from weldrel.reliability.assessment import TOLERANCE, assess
from weldrel.reliability.evidence import LOWER_SLOPE, SLOPE_3, Evidence
from weldrel.reliability.joint_bound import CombinedService
from weldrel.reliability.life import Distances
from weldrel.reliability.lognormal import expected_damage, exposure_of
from weldrel.reliability.planning import prospects
from weldrel.reliability.psf import closed_form_holds, partial_safety_factor
from weldrel.reliability.route import legs_of, until
from weldrel.reliability.slopes import FLATTEST, STEEPEST
from weldrel.reliability.what_if import WhatIf
from weldrel.report.ranking import worded_reason
from weldrel.service.fleet import JointModel
from weldrel.tables.assessments import (
    DOUBTFUL_LOSS_FACTOR,
    ConvergenceStep,
    CurvePoint,
    JointVerdict,
    PlanningOption,
    UncertaintyCost,
)
from weldrel.tables.loads import LoadBound

_VERDICTS = {"within": "pass", "exceeds": "fail", "open": None, "spent": None}
_VERDICTS |= {"open_understated": None, "open_slope_unchecked": None, "open_cracks": None, "open_losses": None}
_CURVE_POINTS = 49
_TRACE_POINTS = 60


# The combined bound earns a note where it allows this many times the paper's distance.
_MUCH_MORE = 1.5


class JointAssessment:
    """Both bounds of one joint over one service, and the rows that follow from them."""

    def __init__(self, evidence: Evidence, name: str, joint: str) -> None:
        legs = evidence.config.assessments[name].service
        self._name = name
        settings = evidence.settings
        self._evidence = evidence
        self._legs = legs
        self._joint = joint
        self._history = history = evidence.config.assessments[name].history
        self._paper = evidence.model(joint, "paper")
        self._planned = legs[-1].km is not None
        self._life = self._paper.life
        self._km = sum(km for _, km in history)
        self._exposure = exposure_of(legs_of(self._paper.service(history)))
        self._result = assess(self._exposure, self._life, settings.method, settings.seed, settings.relative_error)
        self._distances = self._paper.distances(history)
        self._guard = self._paper.guard(history)
        self._combined = CombinedService(evidence, joint, history)
        self._is_combined = settings.bound == "combined"
        self._by_paper = min(
            [(self._distances, "method"), *([(self._guard, "guard")] if self._guard else [])], key=_allowable
        )
        self._as_fitted = (self._combined.distances, "combined") if self._is_combined else self._by_paper
        checks = [model.safe(history) for model in evidence.deciding(joint)[1:]]
        self._safe, self._limited_by = min([self._as_fitted, *checks], key=_allowable)
        self.what_if = WhatIf(evidence, joint, history, self._safe.allowable_km)
        self._km_with_losses = self.what_if.km_with_losses()

    def row(self) -> JointVerdict:
        """The verdict, with the figures of both bounds beside it."""
        result = self._result
        reason = self._reason()
        point = self._result.design_point
        strength = self._life.strength
        damage = expected_damage(self._exposure)
        psf = point.psf_strength if point else partial_safety_factor(strength, self._life.target)
        psf_load = (point.psf_load if point else 1.0) if result.method in ("psf", "form") else None
        by_method, by_guard = self._stress_factors(self._paper, slope := self._evidence.line(self._joint).slope)
        has_spectra = all(self._evidence.spectra_per_km(leg.route, self._joint) for leg in self._legs)
        is_turned = has_spectra and self._evidence.line(self._joint).slope_error
        lower = self._evidence.model(self._joint, "paper", LOWER_SLOPE) if is_turned else None
        usual = self._evidence.model(self._joint, self._evidence.settings.bound, SLOPE_3) if is_turned else None
        # The service's mean damage, as one range of 2×10⁶ cycles.
        damage_run = sum(self._evidence.mean_per_km(route, self._joint) * km for route, km in self._history)
        log_range = (log(damage_run / CYCLES) + self._evidence.line(self._joint).log_c) / slope if damage_run else None
        row = JointVerdict(
            assessment=self._name,
            joint=self._joint,
            method=result.method,
            km=self._km,
            failure_probability=result.failure_probability,
            standard_error=result.standard_error,
            failure_probability_check=result.failure_probability_check,
            expected_damage=damage,
            psf=psf,
            psf_load=psf_load,
            margin=None if psf_load is None else strength.mean / psf - psf_load * damage,
            design_damage=point.damage if point else None,
            remaining_km=self._distances.remaining_km,
            allowable_km=self._distances.allowable_km,
            allowable_km_distribution_free=self._guard.allowable_km if self._guard else None,
            safe_remaining_km=self._safe.remaining_km,
            safe_allowable_km=self._safe.allowable_km,
            limited_by=self._limited_by,
            allowable_km_lower_slope=lower.distances(self._history).allowable_km if lower else None,
            allowable_km_slope_3=usual.safe(self._history)[0].allowable_km if usual else None,
            bound=self._evidence.settings.bound,
            allowable_km_combined=self._combined.distances.allowable_km,
            failure_probability_combined=self._combined.probability(self._history),
            allowable_km_unrepaired=self.what_if.unrepaired_km(),
            allowable_km_with_losses=self._km_with_losses,
            safe_stress_factor=self._safe_stress_factor(),
            equivalent_range_mpa=None if log_range is None else exp(log_range),
            required_stress_factor=by_method,
            required_stress_factor_distribution_free=by_guard,
            verdict=_VERDICTS.get(reason, "inconclusive"),
            unproven=self._evidence.why_unproven([leg.route for leg in self._legs], self._joint),
            reason_code=reason,
            reason="",
        )
        return replace(row, reason=worded_reason(Wording(), row, self._life.target))

    def _reason(self) -> str:
        """The code of the first reason that stands against a pass, or `within`."""
        routes = [leg.route for leg in self._legs]
        reaches = self._km * (1 - 1e-9)
        understated = self._evidence.is_understated(routes, self._joint)
        unchecked = self._evidence.is_slope_unchecked(routes, self._joint)
        if not self._planned:
            if self._safe.remaining_km == 0:
                return "spent"
            if self._joint in self._evidence.cracking:
                return "open_cracks"
            if not (understated or unchecked) and self._losses_decide():
                return "open_losses"
            return "open_understated" if understated else "open_slope_unchecked" if unchecked else "open"
        if not (self._as_fitted[0].allowable_km >= reaches if self._is_combined else self._result.meets_target):
            return "exceeds"
        if self._joint in self._evidence.cracking:
            return "cracks"
        if understated:
            return "understated"
        if not self._is_combined and self._guard and self._guard.allowable_km < reaches:
            return "guard"
        if not self._is_combined and self._result.failure_probability_check > self._life.target * (1 + TOLERANCE):
            return "disagreement"
        if self._limited_by == "slope" and self._safe.allowable_km < reaches:
            return "slope"
        if self._losses_decide():
            return "losses"
        return "slope_unchecked" if unchecked else "within"

    def _losses_decide(self) -> bool:
        """Whether the plan would not survive what the count leaves out. With no plan: whether the answer is far off."""
        if self._km_with_losses is None:
            return False
        if self._planned:
            return self._km_with_losses < self._km * (1 - 1e-9)
        return self._km_with_losses < max(self._km, self._safe.allowable_km / DOUBTFUL_LOSS_FACTOR)

    def _stress_factors(self, model: JointModel, slope: float) -> tuple[float | None, float | None]:
        if not (self._planned and self._exposure):
            return None, None
        by_method, by_guard = model.damage_factors(self._history)
        return by_method ** (1 / slope), by_guard and by_guard ** (1 / slope)

    def _safe_stress_factor(self) -> float | None:
        """Where the slope is in doubt, whichever end of its range asks for the lower stress."""
        line = self._evidence.line(self._joint)
        slopes = {line.slope, min(max(line.slope_lower or 0, STEEPEST), FLATTEST) if line.slope_error else line.slope}
        factors = (self._stress_factors(m, slope) for m in self._evidence.deciding(self._joint) for slope in slopes)
        return min((factor for pair in factors for factor in pair if factor), default=None)

    def doubts(self) -> list[UncertaintyCost]:
        return list(self._combined.doubts(self._name))

    def findings(self) -> Iterator[Finding]:
        """Where the bounds or the methods disagree, and which loss of the count decides the verdict."""
        result = self._result
        paper = self._by_paper[0].allowable_km
        combined = self._combined.distances.allowable_km
        if not self._is_combined and not paper * (1 - 1e-9) <= combined < _MUCH_MORE * paper:
            yield Finding(
                "combined_shorter" if combined < paper else "combined_longer", {"km": combined, "paper": paper}
            )
        if self._reason().endswith("losses"):
            labels = dict.fromkeys(label for leg in self._legs for label in self._evidence.cases[leg.route])
            for label in (label for label in labels if self._evidence.loss_factor(label, self._joint) > 1):
                for cure in self._evidence.components.cures(label, self._joint):
                    yield cure.at(details=cure.details | {"km": self._km_with_losses})
        if not result.agrees:
            yield Finding(
                "methods_disagree", {"p": result.failure_probability, "check": result.failure_probability_check}
            )
        if result.method in ("psf", "form") and self._exposure and not closed_form_holds(self._exposure):
            yield Finding("outside_closed_form", {"method": result.method})
        if result.trace and not result.trace[-1].reaches(self._evidence.settings.relative_error):
            last = result.trace[-1]
            yield Finding(
                "not_converged", {"trials": last.trials, "error": round(last.standard_error / last.probability, 4)}
            )

    def curve(self) -> list[CurvePoint]:
        allowable = self._distances.allowable_km
        changes = np.cumsum([km for _, km in self._history])
        grid = np.geomspace(min(allowable, self._km or allowable) / 30, 4 * max(allowable, self._km), _CURVE_POINTS)
        distances = np.unique([*grid, allowable, *changes[changes > 0]])
        probabilities = [self._paper.probability(until(self._history, km)) for km in distances]
        # The closed form takes over from the convolution with a step down of a fraction of a percent.
        rising = np.maximum.accumulate(probabilities)
        return [
            CurvePoint(
                assessment=self._name,
                joint=self._joint,
                km=float(km),
                failure_probability=float(p),
                failure_probability_combined=self._combined.probability(until(self._history, km)),
            )
            for km, p in zip(distances, rising, strict=True)
        ]

    def convergence(self) -> list[ConvergenceStep]:
        trace = self._result.trace
        if not trace:
            return []
        kept = np.unique(np.geomspace(1, len(trace), _TRACE_POINTS).round().astype(int))
        return [
            ConvergenceStep(
                assessment=self._name,
                joint=self._joint,
                trials=step.trials,
                failure_probability=step.probability,
                standard_error=step.standard_error,
            )
            for step in (trace[number - 1] for number in kept)
        ]

    def planning(self) -> list[PlanningOption]:
        """The life with more specimens, more measured km or one more trip."""
        evidence = self._evidence
        strength = self._evidence.strength(self._joint)
        service = [(evidence.measured(route, self._joint), km) for route, km in self._history]
        options = prospects(
            service,
            strength.specimens,
            lambda more: evidence.life(strength.with_more(more)),
            evidence.settings.confidence,
        )
        # The checks of a fitted slope are taken to cost the same share as today.
        checked = self._safe.allowable_km / (self._as_fitted[0].allowable_km or 1)
        rows = []
        choices = [(option, 0) for option in options]
        next_trip = self._next_trip()
        if self._is_combined or next_trip.next_trip or next_trip.next_direction:
            choices.append((options[0], 1))
        for option, trips in choices:
            combined = self._combined.with_more(option.more_specimens, option.more_km, trips)
            by_paper = min(option.allowable_km, option.allowable_km_distribution_free or np.inf)
            rows.append(
                PlanningOption(
                    assessment=self._name,
                    joint=self._joint,
                    more_specimens=option.more_specimens,
                    more_km=option.more_km,
                    allowable_km=option.allowable_km,
                    allowable_km_distribution_free=option.allowable_km_distribution_free,
                    safe_allowable_km=checked * (combined if self._is_combined else by_paper),
                    more_trips=trips,
                    allowable_km_combined=combined,
                    next_route=next_trip.route if trips else None,
                    next_trip=next_trip.next_trip if trips else None,
                    next_direction=next_trip.next_direction if trips else None,
                )
            )
        return rows

    def _next_trip(self) -> LoadBound:
        """The load case on which to run next: one that lacks a condition, or else the one that does most damage."""
        evidence = self._evidence
        damage: dict[str, float] = {}
        for route, km in until(self._history, max(self._km, self._safe.allowable_km)):
            for label, case in evidence.cases[route].items():
                per_km = evidence.loads[label, self._joint].damage_per_km or 0.0
                damage[label] = damage.get(label, 0.0) + km * case.share * per_km
        label = max(damage, key=lambda label: (label in evidence.lacking_conditions, damage[label]))
        return evidence.loads[label, self._joint]


def _allowable(limited: tuple[Distances, str]) -> float:
    return limited[0].allowable_km
