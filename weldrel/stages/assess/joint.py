"""One joint in one assessment."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from weldrel.base.findings import Finding
from weldrel.base.wording import Wording
from weldrel.fatigue.damage import DesignCurve
from weldrel.reliability.assessment import TOLERANCE, assess
from weldrel.reliability.lognormal import expected_damage, exposure_of
from weldrel.reliability.planning import prospects
from weldrel.reliability.psf import closed_form_holds, partial_safety_factor
from weldrel.reliability.route import Service, legs_of
from weldrel.stages.assess.evidence import Evidence
from weldrel.stages.assess.tables import ConvergenceStep, CurvePoint, JointVerdict, MinerSum, PlanningOption

_VERDICTS = {"within": "pass", "exceeds": "fail", "open": None, "open_understated": None, "spent": None}
_CURVE_POINTS = 49
_TRACE_POINTS = 60


class JointAssessment:
    def __init__(self, evidence: Evidence, name: str, joint: str) -> None:
        legs, self._name = evidence.config.assessments[name].service, name
        self._evidence, self._legs, self._joint = evidence, legs, joint
        self._life, self._planned = evidence.life(joint), legs[-1].km is not None
        self._service = [(evidence.load(leg.route, joint), leg.km or 0.0) for leg in legs]
        self._exposure = exposure_of(legs_of(self._service))
        self._km = sum(km for _, km in self._service)
        settings = evidence.settings
        self._result = assess(self._exposure, self._life, settings.method, settings.seed, settings.relative_error)
        *earlier, (last, _) = self._service
        self._distances, self._guard = self._life.distances(earlier, last), self._life.guard_distances(earlier, last)
        self._by_guard = self._guard is not None and self._guard.allowable_km < self._distances.allowable_km
        self._safe = self._guard if self._guard and self._by_guard else self._distances

    def row(self) -> JointVerdict:
        result, reason, point = self._result, self._reason(), self._result.design_point
        strength, damage = self._life.strength, expected_damage(self._exposure)
        psf = point.psf_strength if point else partial_safety_factor(strength, self._life.target)
        psf_load = (point.psf_load if point else 1.0) if result.method in ("psf", "form") else None
        by_method, by_guard = self._stress_factors()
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
            limited_by="guard" if self._by_guard else "method",
            allowable_km_lower_slope=self._at_lower_slope(),
            required_stress_factor=by_method,
            required_stress_factor_distribution_free=by_guard,
            verdict=_VERDICTS.get(reason, "inconclusive"),
            reason_code=reason,
            reason="",
        )
        return replace(row, reason=Wording()(f"reason.{reason}", target=self._life.target, **vars(row)))

    def _reason(self) -> str:
        understated = self._evidence.is_understated([leg.route for leg in self._legs], self._joint)
        if not self._planned:
            return "spent" if self._safe.remaining_km == 0 else "open_understated" if understated else "open"
        if not self._result.meets_target:
            return "exceeds"
        if understated:
            return "understated"
        if self._guard and self._guard.allowable_km < self._km * (1 - 1e-9):
            return "guard"
        return (
            "disagreement" if self._result.failure_probability_check > self._life.target * (1 + TOLERANCE) else "within"
        )

    def _stress_factors(self) -> tuple[float | None, float | None]:
        if not (self._planned and self._exposure):
            return None, None
        root = 1 / self._evidence.line(self._joint).slope
        guarded = self._life.allowable_damage / sum(route.guard_per_km * km for route, km in self._service)
        return self._life.damage_factor(self._service) ** root, guarded**root if self._guard else None

    def _at_lower_slope(self) -> float | None:
        loads = [self._evidence.load_at_lower_slope(leg.route, self._joint) for leg in self._legs]
        service = [(load, leg.km or 0.0) for load, leg in zip(loads, self._legs, strict=True) if load]
        return self._life.distances(service[:-1], service[-1][0]).allowable_km if len(service) == len(loads) else None

    def findings(self) -> Iterator[Finding]:
        result = self._result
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
        allowable, changes = self._distances.allowable_km, np.cumsum([km for _, km in self._service])
        grid = np.geomspace(min(allowable, self._km or allowable) / 30, 4 * max(allowable, self._km), _CURVE_POINTS)
        distances = np.unique([*grid, allowable, *changes[changes > 0]])
        probabilities = [self._life.probability(self._until(km)) for km in distances]
        # The closed form takes over from the convolution with a step down of a fraction of a percent.
        rising = np.maximum.accumulate(probabilities)
        return [
            CurvePoint(assessment=self._name, joint=self._joint, km=float(km), failure_probability=float(p))
            for km, p in zip(distances, rising, strict=True)
        ]

    def _until(self, total_km: float) -> Service:
        service = []
        for route, km in self._service[:-1]:
            service.append((route, min(km, total_km)))
            total_km -= service[-1][1]
        return [*service, (self._service[-1][0], total_km)]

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
        service = [(self._evidence.measured(leg.route, self._joint), leg.km or 0.0) for leg in self._legs]
        options = prospects(
            service, self._evidence.specimens(self._joint), self._life, self._evidence.settings.confidence
        )
        return [
            PlanningOption(
                assessment=self._name,
                joint=self._joint,
                more_specimens=option.more_specimens,
                more_km=option.more_km,
                allowable_km=option.allowable_km,
                allowable_km_distribution_free=option.allowable_km_distribution_free,
                safe_allowable_km=min(option.allowable_km, option.allowable_km_distribution_free or np.inf),
            )
            for option in options
        ]

    def miner(self) -> list[MinerSum]:
        config = self._evidence.config
        given = config.strengths[config.joints[self._joint].strength].design_curve
        spectra = [self._evidence.spectra_per_km(leg.route, self._joint) for leg in self._legs] if given else [None]
        if given is None or None in spectra:
            return []
        curve = DesignCurve(**given.model_dump(exclude={"allowable_sum"}))
        rates = [sum(share * curve.miner_sum(spectrum) for share, spectrum in cases or ()) for cases in spectra]
        total, run, allowable_km = 0.0, 0.0, None
        for number, (rate, (_, km)) in enumerate(zip(rates, self._service, strict=True), 1):
            if allowable_km is None and rate > 0 and (total + rate * km >= given.allowable_sum or number == len(rates)):
                allowable_km = run + (given.allowable_sum - total) / rate
            total, run = total + rate * km, run + km
        within = total <= given.allowable_sum if self._planned else None
        return [
            MinerSum(
                assessment=self._name,
                joint=self._joint,
                km=run,
                miner_sum=total,
                allowable_sum=given.allowable_sum,
                allowable_km=allowable_km,
                within=within,
            )
        ]
