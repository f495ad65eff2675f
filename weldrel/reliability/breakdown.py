"""The rows that show how an answer came about: its curve, the terms of its bound, and the way from Miner's sum."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from math import exp

import numpy as np

from weldrel.reliability.evidence import Evidence
from weldrel.reliability.life import km_until, until
from weldrel.reliability.uncertainty import SOURCES
from weldrel.reliability.verdict import Answer, JointService
from weldrel.stress.damage import DesignCurve
from weldrel.tables.assessments import CombinedBound, ConvergenceStep, CurvePoint, LifeStep, MinerSum

_CURVE_POINTS = 49
_TRACE_POINTS = 60


def probability_curve(answer: Answer) -> list[CurvePoint]:
    """Compute the failure probability against distance by both bounds, from well below the answer to well beyond."""
    service = answer.service
    allowable_km = answer.paper.distances.allowable_km
    shortest_km = min(allowable_km, service.km or allowable_km) / 30
    longest_km = 4 * max(allowable_km, service.km)
    leg_ends = np.cumsum([km for _, km in service.history])
    distances = np.unique(
        [*np.geomspace(shortest_km, longest_km, _CURVE_POINTS), allowable_km, *leg_ends[leg_ends > 0]]
    )
    probabilities = [answer.paper.model.probability(until(service.history, km)) for km in distances]
    # The closed form takes over from the convolution with a step down of a fraction of a percent.
    rising = np.maximum.accumulate(probabilities)
    return [
        CurvePoint(
            assessment=service.assessment,
            joint=service.joint,
            km=float(km),
            failure_probability=float(probability),
            failure_probability_combined=answer.combined.probability(until(service.history, km)),
        )
        for km, probability in zip(distances, rising, strict=True)
    ]


def convergence(answer: Answer) -> Iterator[ConvergenceStep]:
    """List the Monte Carlo estimate as it settled, thinned evenly on a logarithmic scale."""
    trace = answer.paper.probability.trace
    if not trace:
        return
    for number in np.unique(np.geomspace(1, len(trace), _TRACE_POINTS).round().astype(int)):
        step = trace[number - 1]
        yield ConvergenceStep(
            assessment=answer.service.assessment,
            joint=answer.service.joint,
            trials=step.trials,
            failure_probability=step.probability,
            standard_error=step.standard_error,
        )


def combined_bounds(evidence: Evidence, joint: str) -> Iterator[CombinedBound]:
    """List the joint's life under each load case alone, with what each term of the combined bound leaves of it."""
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


def miner_sums(evidence: Evidence, service: JointService) -> Iterator[MinerSum]:
    """Compute the conventional Miner sum of the service, if the joint has a design curve."""
    design = _design_curve(evidence, service)
    if design is None:
        return
    curve, allowable_sum = design
    per_km = _miner_sum_per_km(evidence, service.joint, curve)
    total = sum(per_km(route) * km for route, km in service.history)
    yield MinerSum(
        assessment=service.assessment,
        joint=service.joint,
        km=service.km,
        miner_sum=total,
        allowable_sum=allowable_sum,
        allowable_km=km_until(service.history, per_km, allowable_sum),
        within=total <= allowable_sum if service.is_planned else None,
    )


def life_steps(evidence: Evidence, answer: Answer) -> Iterator[LifeStep]:
    """List the lives from the conventional Miner life to the answer. Each step keeps the changes before it."""
    service = answer.service
    joint = service.joint
    line = evidence.line(joint)
    median_sum = exp(evidence.strength(joint).mean_log)

    def life_on(curve: DesignCurve, miner_sum: float) -> float | None:
        return km_until(service.history, _miner_sum_per_km(evidence, joint, curve), miner_sum)

    lives: dict[str, float | None] = {}
    design = _design_curve(evidence, service)
    if design:
        curve, allowable_sum = design
        lives["conventional"] = life_on(curve, allowable_sum)
        if curve.knee_cycles or curve.cutoff_cycles:
            lives["no_knee"] = life_on(DesignCurve(curve.stress_range, curve.cycles, curve.slope), allowable_sum)
    if evidence.has_spectra(service.routes, joint):
        lives["median"] = life_on(DesignCurve(exp(line.log_c / line.slope), 1, line.slope), median_sum)
    lives["service"] = km_until(service.history, lambda route: evidence.mean_per_km(route, joint), median_sum)
    taken_as_exact = replace(answer.combined.life.only(service.routes), sources=())
    lives["probability"] = taken_as_exact.km_at(service.history, 1.0)
    lives["confidence"] = answer.safe.allowable_km
    for step, km in lives.items():
        yield LifeStep(assessment=service.assessment, joint=joint, step=step, allowable_km=km)


def _design_curve(evidence: Evidence, service: JointService) -> tuple[DesignCurve, float] | None:
    """Return the joint's design curve and allowable sum. None unless it has one, and a spectrum on every route."""
    given = evidence.config.strengths[evidence.config.joints[service.joint].strength].design_curve
    if given is None or not evidence.has_spectra(service.routes, service.joint):
        return None
    return DesignCurve(**given.model_dump(exclude={"allowable_sum"})), given.allowable_sum


def _miner_sum_per_km(evidence: Evidence, joint: str, curve: DesignCurve) -> Callable[[str], float]:
    """Return a function that gives a route's Miner sum per km on `curve`, from its measured spectra."""

    def per_km(route: str) -> float:
        return sum(share * curve.miner_sum(spectrum) for share, spectrum in evidence.spectra_per_km(route, joint))

    return per_km
