"""The answer for one joint over one service: its distances by both bounds, its verdict, and the frame's verdict.

`assess_joint` gives an `Answer`. The other functions here, and those of `breakdown` and `what_if`, turn that into rows.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from math import exp, log

from weldrel.base.findings import Finding
from weldrel.base.wording import Wording
from weldrel.config.codes import CYCLES
from weldrel.reliability.combined import CombinedLife
from weldrel.reliability.evidence import LOWER_SLOPE, SLOPE_3, Evidence
from weldrel.reliability.life import (
    Distances,
    History,
    JointModel,
    MethodResult,
    assess,
    frame_bounds,
    km_until,
    legs_of,
    until,
)
from weldrel.reliability.lognormal import Exposure, expected_damage, exposure_of
from weldrel.reliability.psf import closed_form_holds, partial_safety_factor
from weldrel.reliability.sn import STEEPEST_SLOPE
from weldrel.reliability.thresholds import (
    CALIBRATED_COVERED_SHARE,
    CALIBRATED_ENOUGH_PLACES,
    CALIBRATED_FEWEST_PLACES,
    CALIBRATED_MOST_SPECIMENS,
    COMBINED_LONGER_RATIO,
    FLATTEST_SLOPE,
    METHODS_RELATIVE_TOLERANCE,
)
from weldrel.tables.assessments import FrameVerdict, JointVerdict, worded_reason, worst_verdict
from weldrel.tables.segments import TripDamage, at_joint

# A distance reaches the plan if it falls short by no more than rounding.
_WITHIN_ROUNDING = 1 - 1e-9

# The verdict that goes with each reason code. Every other reason makes it inconclusive.
_VERDICTS = {
    "within": "pass",
    "exceeds": "fail",
    "spent": None,
    "open": None,
    "open_cracks": None,
    "open_understated": None,
    "open_slope_unchecked": None,
}


@dataclass(frozen=True)
class JointService:
    """One joint over the service of one assessment. It `is_planned` if the last leg has a distance."""

    assessment: str
    joint: str
    history: History
    is_planned: bool

    @property
    def km(self) -> float:
        """The planned distance. With an open last leg it is that of the earlier legs."""
        return sum(km for _, km in self.history)

    @property
    def routes(self) -> list[str]:
        return [route for route, _ in self.history]


@dataclass(frozen=True)
class PaperResult:
    """The result under the paper's bound. `safe` is the shorter of the method's `distances` and the `guard`'s."""

    model: JointModel
    exposure: Exposure
    probability: MethodResult
    distances: Distances
    guard: Distances | None
    safe: Distances
    limited_by: str


@dataclass(frozen=True)
class CombinedResult:
    """The result under the combined bound.

    `usable_share` is the share of the closed form's life that may be used. It is below 1 where the service is too short
    for the closed form.
    """

    life: CombinedLife
    distances: Distances
    usable_share: float

    def probability(self, history: History) -> float:
        return self.life.probability(history, 1 / self.usable_share)


@dataclass(frozen=True)
class Answer:
    """One joint's life over one service.

    `as_fitted` has the distances by the chosen bound, and `safe` those after the checks of a fitted slope too.
    """

    service: JointService
    paper: PaperResult
    combined: CombinedResult
    as_fitted: Distances
    safe: Distances
    limited_by: str


def assess_joint(evidence: Evidence, assessment: str, joint: str) -> Answer:
    """Work out both bounds, take the chosen one, and shorten it by the checks of a fitted slope."""
    planned = evidence.config.assessments[assessment]
    service = JointService(assessment, joint, planned.history, is_planned=planned.service[-1].km is not None)
    paper = _by_paper(evidence, service)
    combined = _by_combined_bound(evidence, service)

    if evidence.settings.bound == "combined":
        as_fitted = combined.distances
        limited_by = "combined"
    else:
        as_fitted = paper.safe
        limited_by = paper.limited_by

    safe = as_fitted
    for model in evidence.deciding_models(joint)[1:]:
        distances, limit = model.safe(service.history)
        if distances.allowable_km < safe.allowable_km:
            safe = distances
            limited_by = limit

    return Answer(service, paper, combined, as_fitted, safe, limited_by)


def _by_paper(evidence: Evidence, service: JointService) -> PaperResult:
    settings = evidence.settings
    model = evidence.model(service.joint, "paper")
    exposure = exposure_of(legs_of(model.service(service.history)))
    probability = assess(exposure, model.life, settings.method, settings.seed, settings.relative_error)
    distances = model.distances(service.history)
    guard = model.guard(service.history)
    if guard and guard.allowable_km < distances.allowable_km:
        return PaperResult(model, exposure, probability, distances, guard, safe=guard, limited_by="guard")
    return PaperResult(model, exposure, probability, distances, guard, safe=distances, limited_by="method")


def _by_combined_bound(evidence: Evidence, service: JointService) -> CombinedResult:
    life = evidence.combined(service.joint)
    distances = evidence.model(service.joint, "combined").distances(service.history)
    usable_share = life.used(until(service.history, distances.allowable_km)) or 1.0
    return CombinedResult(life, distances, usable_share)


def km_under_factors(evidence: Evidence, service: JointService, safe_km: float, factors: Mapping[str, float]) -> float:
    """Return the safe distance if the damage of some load cases were multiplied by `factors`.

    That is the distance at which the mean damage reaches what it is at today's `safe_km`.
    """
    joint = service.joint
    damage = sum(evidence.mean_per_km(route, joint) * km for route, km in until(service.history, safe_km))
    return km_until(service.history, lambda route: evidence.mean_per_km(route, joint, factors), damage) or 0.0


# The verdict


def reason_code(evidence: Evidence, answer: Answer) -> str:
    """Return the code of the first reason that stands against a pass. With none it is `within`, or `open`."""
    service = answer.service
    unproven = evidence.why_unproven(service.routes, service.joint)
    if not service.is_planned:
        return _reason_without_plan(answer, unproven)

    needed_km = service.km * _WITHIN_ROUNDING
    paper = answer.paper
    by_paper = evidence.settings.bound == "paper"
    meets_target = paper.probability.meets_target if by_paper else answer.as_fitted.allowable_km >= needed_km
    if not meets_target:
        return "exceeds"
    if unproven in ("cracks", "understated"):
        return unproven
    if by_paper and paper.guard and paper.guard.allowable_km < needed_km:
        return "guard"
    tolerated = evidence.settings.target_failure_probability * (1 + METHODS_RELATIVE_TOLERANCE)
    if by_paper and paper.probability.failure_probability_check > tolerated:
        return "disagreement"
    if answer.limited_by == "slope" and answer.safe.allowable_km < needed_km:
        return "slope"
    return "slope_unchecked" if unproven else "within"


def _reason_without_plan(answer: Answer, unproven: str | None) -> str:
    """Return the reason code of a service whose last leg is open. It has no verdict, but its distance may be off."""
    if answer.safe.remaining_km == 0:
        return "spent"
    if unproven == "unchecked":
        return "open_slope_unchecked"
    if unproven:
        return f"open_{unproven}"
    return "open"


def verdict_row(evidence: Evidence, answer: Answer) -> JointVerdict:
    """Make the joint's row of `assessments`: the verdict, with the figures of both bounds beside it."""
    service = answer.service
    joint = service.joint
    paper = answer.paper
    result = paper.probability
    life = paper.model.life
    line = evidence.line(joint)
    reason = reason_code(evidence, answer)
    damage = expected_damage(paper.exposure)

    point = result.design_point
    if point:
        psf = point.psf_strength
        psf_load: float | None = point.psf_load
    else:
        psf = partial_safety_factor(life.strength, life.target)
        psf_load = 1.0 if result.method == "psf" else None

    lower_slope_km = None
    slope_3_km = None
    if line.slope_error and evidence.has_spectra(service.routes, joint):
        lower_slope_km = evidence.model(joint, "paper", LOWER_SLOPE).distances(service.history).allowable_km
        slope_3_km = evidence.model(joint, evidence.settings.bound, SLOPE_3).safe(service.history)[0].allowable_km

    by_method, by_guard = _stress_factors(answer, paper.model, line.slope)
    row = JointVerdict(
        assessment=service.assessment,
        joint=joint,
        method=result.method,
        km=service.km,
        failure_probability=result.failure_probability,
        standard_error=result.standard_error,
        failure_probability_check=result.failure_probability_check,
        expected_damage=damage,
        psf=psf,
        psf_load=psf_load,
        margin=None if psf_load is None else life.strength.mean / psf - psf_load * damage,
        design_damage=point.damage if point else None,
        remaining_km=paper.distances.remaining_km,
        allowable_km=paper.distances.allowable_km,
        allowable_km_distribution_free=paper.guard.allowable_km if paper.guard else None,
        safe_remaining_km=answer.safe.remaining_km,
        safe_allowable_km=answer.safe.allowable_km,
        limited_by=answer.limited_by,
        allowable_km_lower_slope=lower_slope_km,
        allowable_km_slope_3=slope_3_km,
        bound=evidence.settings.bound,
        allowable_km_combined=answer.combined.distances.allowable_km,
        failure_probability_combined=answer.combined.probability(service.history),
        allowable_km_unrepaired=_unrepaired_km(evidence, answer),
        allowable_km_with_losses=answer.safe.allowable_km,
        safe_stress_factor=_safe_stress_factor(evidence, answer),
        equivalent_range_mpa=_equivalent_range_mpa(evidence, service),
        required_stress_factor=by_method,
        required_stress_factor_distribution_free=by_guard,
        verdict=_VERDICTS.get(reason, "inconclusive"),
        unproven=evidence.why_unproven(service.routes, joint),
        reason_code=reason,
        reason="",
    )
    return replace(row, reason=worded_reason(Wording(), row, life.target))


def _stress_factors(answer: Answer, model: JointModel, slope: float) -> tuple[float | None, float | None]:
    """Return the factors on all stresses that put the plan on the target: by the method, and by the guard."""
    if not (answer.service.is_planned and answer.paper.exposure):
        return None, None
    by_method, by_guard = model.damage_factors(answer.service.history)
    return by_method ** (1 / slope), None if by_guard is None else by_guard ** (1 / slope)


def _safe_stress_factor(evidence: Evidence, answer: Answer) -> float | None:
    """Return the lowest stress factor of any deciding model. A fitted slope is tried at its lower limit too."""
    line = evidence.line(answer.service.joint)
    slopes = {line.slope}
    if line.slope_error:
        slopes.add(min(max(line.slope_lower or 0, STEEPEST_SLOPE), FLATTEST_SLOPE))
    factors: list[float | None] = []
    for model in evidence.deciding_models(answer.service.joint):
        for slope in slopes:
            factors += _stress_factors(answer, model, slope)
    return min((factor for factor in factors if factor), default=None)


def _equivalent_range_mpa(evidence: Evidence, service: JointService) -> float | None:
    """Return the constant stress range that does the service's mean damage in 2×10⁶ cycles."""
    damage = sum(evidence.mean_per_km(route, service.joint) * km for route, km in service.history)
    if not damage:
        return None
    line = evidence.line(service.joint)
    return exp((log(damage / CYCLES) + line.log_c) / line.slope)


def _unrepaired_km(evidence: Evidence, answer: Answer) -> float | None:
    """Return the safe distance on the signals as they were recorded. None if no route repairs its signals."""
    service = answer.service
    factors = {}
    for label in evidence.labels(service.routes):
        trips = evidence.tables[TripDamage].where(at_joint, (label, service.joint))
        unrepaired = sum(trip.damage_unrepaired or 0 for trip in trips)
        if unrepaired:
            factors[label] = unrepaired / sum(trip.damage for trip in trips)
    return km_under_factors(evidence, service, answer.safe.allowable_km, factors) if factors else None


def frame_verdict(joints: list[JointVerdict], route: str) -> FrameVerdict:
    """Combine the joints' verdicts in one assessment. A frame fails when any of its joints does."""
    governing = min(joints, key=lambda row: row.safe_allowable_km)
    lower, upper = frame_bounds(row.failure_probability for row in joints)
    lower_combined, upper_combined = frame_bounds(row.failure_probability_combined for row in joints)
    return FrameVerdict(
        assessment=governing.assessment,
        governing_joint=governing.joint,
        route=route,
        km=governing.km,
        failure_probability=lower,
        failure_probability_upper=upper,
        safe_remaining_km=governing.safe_remaining_km,
        safe_allowable_km=governing.safe_allowable_km,
        limited_by=governing.limited_by,
        verdict=worst_verdict([row.verdict for row in joints]),
        bound=governing.bound,
        failure_probability_combined=lower_combined,
        failure_probability_upper_combined=upper_combined,
    )


# Findings


def verdict_findings(evidence: Evidence, answer: Answer, verdict: JointVerdict) -> list[Finding]:
    """Report where the bounds or the methods disagree."""
    findings = []
    if verdict.bound == "paper":
        findings += _compare_bounds(answer)
    findings += _check_method(answer.paper, evidence.settings.relative_error)
    place = {"assessment": verdict.assessment}
    return [finding.at(joint=verdict.joint, details=finding.details | place) for finding in findings]


def _compare_bounds(answer: Answer) -> list[Finding]:
    paper_km = answer.paper.safe.allowable_km
    combined_km = answer.combined.distances.allowable_km
    if paper_km * _WITHIN_ROUNDING <= combined_km < COMBINED_LONGER_RATIO * paper_km:
        return []
    code = "combined_shorter" if combined_km < paper_km else "combined_longer"
    return [Finding(code, {"km": combined_km, "paper": paper_km})]


def _check_method(paper: PaperResult, relative_error: float) -> Iterator[Finding]:
    """Report a method that disagrees with the convolution, is used outside its range, or has not converged."""
    result = paper.probability
    if not result.agrees:
        yield Finding("methods_disagree", {"p": result.failure_probability, "check": result.failure_probability_check})
    if result.method in ("psf", "form") and paper.exposure and not closed_form_holds(paper.exposure):
        yield Finding("outside_closed_form", {"method": result.method})
    if result.trace and not result.trace[-1].reaches(relative_error):
        last = result.trace[-1]
        error = round(last.standard_error / last.probability, 4)
        yield Finding("not_converged", {"trials": last.trials, "error": error})


def check_calibration(evidence: Evidence) -> Iterator[Finding]:
    """Report each load case on which the combined bound may fall short of its confidence.

    A line that was measured in part may hide severe places. What covers them is the slack that few specimens leave in
    the bound, so the bound is weak with few places, or with a strength that is known well.
    """
    if not evidence.config.assessments:
        return
    for label in evidence.config.cases:
        weak_places = []
        for joint in evidence.config.joints:
            load = evidence.loads[label, joint]
            if not load.places or load.places >= CALIBRATED_ENOUGH_PLACES:
                continue
            if (load.covered_share or 0) >= CALIBRATED_COVERED_SHARE:
                continue
            has_slack = 0 < (evidence.line(joint).n or 0) <= CALIBRATED_MOST_SPECIMENS
            if load.places < CALIBRATED_FEWEST_PLACES or not has_slack:
                weak_places.append(load.places)
        if weak_places:
            yield Finding("confidence_unproven", {"places": min(weak_places)}, route=label)
