"""The combined bound's calculation with its numbers filled in."""

from collections.abc import Iterator
from math import exp, hypot, isclose, log

from weldrel.base.rounding import as_term, in_formula, km_down, number, percent
from weldrel.reliability.evidence import common_uncertainty
from weldrel.reliability.psf import reliability_index
from weldrel.report.figures.load import bound_of
from weldrel.report.page.blocks import Step
from weldrel.report.page.results import Results
from weldrel.tables.assessments import CombinedBound, JointVerdict, UncertaintyCost, in_assessment
from weldrel.tables.strength import StrengthBound


def combined_steps(results: Results, row: JointVerdict, line: StrengthBound) -> Iterator[Step]:
    """None for a run of a release that had no combined bound."""
    say = results.say
    config = results.config
    if not results[CombinedBound]:
        return
    legs = config.assessments[row.assessment].service
    cases = {leg.route: config.routes[leg.route].load_cases(leg.route) for leg in legs}
    bounds = {
        label: results[CombinedBound].one(lambda each: (each.route, each.joint), (label, row.joint))
        for own in cases.values()
        for label in own
    }
    for label, bound in bounds.items():
        yield Step(say("combined.route", route=label), list(_on_route(results, bound, line)))

    def shares(route: str, km: float) -> list[tuple[float, float]]:
        return [(km * case.share, bounds[label].life_km) for label, case in cases[route].items()]

    earlier = [share for leg in legs[:-1] for share in shares(leg.route, leg.km or 0)]
    last = shares(legs[-1].route, 1)
    spent, per_km = ([f"{in_formula(km)}/{in_formula(life)}" for km, life in terms] for terms in (earlier, last))
    km = (1 - sum(km / life for km, life in earlier)) / sum(km / life for km, life in last)
    formula = f"({' − '.join(['1', *spent])}) / ({' + '.join(per_km)}) = {in_formula(km)} km"
    lines = [f"{say('calculation.remaining', route=legs[-1].route)}: {formula}"]
    if km > 0 and not isclose(km + sum(km for km, _ in earlier), row.allowable_km_combined, rel_tol=1e-6):
        lines.append(say("combined.short"))
    lines.append(f"{say('calculation.allowable')}: {km_down(row.allowable_km_combined)} km")
    costs = results[UncertaintyCost].where(in_assessment, in_assessment(row))
    listed = say("page.and").join(f"{say(f'column.cost_{each.source}')} {number(each.cost_km, 2)}" for each in costs)
    yield Step(say("combined.service"), [*lines, f"{say('combined.costs')}: {listed}"])
    if row.allowable_km_slope_3 is not None:
        fields = {"slope": line.slope, "lower": line.slope_lower, "lowest": line.lowest_mpa}
        distances = {"km": row.safe_allowable_km, "usual": row.allowable_km_slope_3}
        yield Step(say("combined.slope"), [say("combined.slope_checks", **fields, **distances)])


def _on_route(results: Results, bound: CombinedBound, line: StrengthBound) -> Iterator[str]:
    """The life on one route with no uncertainty, and what each source of it leaves of that."""
    say = results.say
    config = results.config
    load = bound_of(results, bound.route, bound.joint)
    shift, *scatters = common_uncertainty(config, bound.joint, line.slope)
    per_km = load.damage_per_km or load.allowance_median * exp(load.mean_log + load.sd_log**2 / 2) / load.segment_km
    if load.measured_per_km and not isclose(load.measured_per_km, per_km):
        conditions = per_km / load.allowance_median / load.measured_per_km
        terms = " × ".join(map(in_formula, (load.measured_per_km, conditions, load.allowance_median)))
        yield f"{say('combined.in_service')}: d = {terms} = {in_formula(per_km)}"
    if (factor := bound.components_factor or 1) != 1:
        terms = f"{in_formula(per_km)} × {in_formula(factor)}"
        per_km = per_km * factor
        yield f"{say('calculation.components')}: d = {terms} = {in_formula(per_km)}"
    beta = in_formula(reliability_index(config.reliability.target_failure_probability))
    sd_log = in_formula(hypot(line.sd_log, *scatters, load.allowance_sd_log))
    filled = f"exp({as_term(line.mean_log + shift)} − {beta} × {sd_log})"
    filled += f" / {in_formula(per_km)} = {in_formula(bound.best_km)} km"
    yield f"{say('combined.best')}: L0 = exp(μ − β·σ)/d = {filled}"
    if load.places:
        length = config.cases[bound.route].length_km
        # An earlier release has only the km, which were of one direction.
        share = load.covered_share if load.covered_share is not None else (load.covered_km or 0) / (length or 1)
        covered = percent(round(min(share, 1), 3)) if length else say("combined.unknown")
        yield say("combined.measured", places=load.places, covered=covered, trips=load.trips, squares=load.trip_squares)
    factors = {"strength": bound.strength_factor, "places": bound.places_factor, "trips": bound.trips_factor}
    factors |= {"slope": bound.slope_factor} if line.slope_error else {}
    listed = say("page.and").join(f"{say(f'column.cost_{name}')} {number(value)}" for name, value in factors.items())
    yield f"{say('combined.alone', confidence=config.reliability.confidence)}: {listed}"
    rough = bound.best_km * exp(-hypot(*(log(value) for value in factors.values())))
    yield f"{say('combined.together')}: L = {in_formula(bound.life_km)} km"
    yield f"{say('combined.rough')}: L0·exp(−√Σ ln²f) = {number(rough, 2)} km"
