"""From the conventional Miner life to the answer, with one change at a time."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from math import exp

from weldrel.reliability.evidence import Evidence
from weldrel.reliability.route import History, km_until
from weldrel.stress.damage import DesignCurve
from weldrel.tables.assessments import JointVerdict, LifeStep, MinerSum


def _on_curve(evidence: Evidence, joint: str, curve: DesignCurve) -> Callable[[str], float]:
    """A route's Miner sum per km, of its measured spectra."""
    return lambda route: sum(
        share * curve.miner_sum(spectrum) for share, spectrum in evidence.spectra_per_km(route, joint) or ()
    )


def _has_spectra(evidence: Evidence, joint: str, history: History) -> bool:
    return all(evidence.spectra_per_km(route, joint) for route, _ in history)


def _design_curve(evidence: Evidence, joint: str, history: History) -> tuple[DesignCurve, float] | None:
    """With its allowable sum. None unless the config gives one and every route tells its stresses."""
    given = evidence.config.strengths[evidence.config.joints[joint].strength].design_curve
    if given is None or not _has_spectra(evidence, joint, history):
        return None
    return DesignCurve(**given.model_dump(exclude={"allowable_sum"})), given.allowable_sum


def miner_sums(evidence: Evidence, verdict: JointVerdict, history: History) -> Iterator[MinerSum]:
    if design := _design_curve(evidence, verdict.joint, history):
        per_km = _on_curve(evidence, verdict.joint, design[0])
        allowable_sum = design[1]
        total = sum(per_km(route) * km for route, km in history)
        is_planned = evidence.config.assessments[verdict.assessment].service[-1].km is not None
        yield MinerSum(
            assessment=verdict.assessment,
            joint=verdict.joint,
            km=verdict.km,
            miner_sum=total,
            allowable_sum=allowable_sum,
            allowable_km=km_until(history, per_km, allowable_sum),
            within=total <= allowable_sum if is_planned else None,
        )


def life_steps(evidence: Evidence, verdict: JointVerdict, history: History) -> Iterator[LifeStep]:
    """Each step keeps the changes of those before it."""
    joint = verdict.joint
    line = evidence.line(verdict.joint)
    median_sum = exp(evidence.strength(joint).mean_log)
    lives: dict[str, float | None] = {}
    if design := _design_curve(evidence, joint, history):
        curve, allowable_sum = design
        lives["conventional"] = km_until(history, _on_curve(evidence, joint, curve), allowable_sum)
        if curve.knee_cycles or curve.cutoff_cycles:
            straight = DesignCurve(curve.stress_range, curve.cycles, curve.slope)
            lives["no_knee"] = km_until(history, _on_curve(evidence, joint, straight), allowable_sum)
    if _has_spectra(evidence, joint, history):
        own_line = DesignCurve(exp(line.log_c / line.slope), 1, line.slope)
        lives["median"] = km_until(history, _on_curve(evidence, joint, own_line), median_sum)
    lives["service"] = km_until(history, lambda route: evidence.mean_per_km(route, joint), median_sum)
    taken_as_exact = replace(evidence.combined(joint).only([route for route, _ in history]), sources=())
    lives["probability"] = taken_as_exact.km_at(history, 1.0)
    lives["confidence"] = verdict.safe_allowable_km
    for step, km in lives.items():
        yield LifeStep(assessment=verdict.assessment, joint=joint, step=step, allowable_km=km)
