"""One verdict's calculation with its numbers filled in, to be followed with a pocket calculator.

It is the report's appendix, and what `weldrel explain` prints. The paper's method comes first, then the combined bound.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import exp, hypot, isclose, log

from weldrel.base.rounding import as_term, exact, factor_down, in_formula, km_down, number, percent, probability_up
from weldrel.base.wording import Wording
from weldrel.config.routes import Case
from weldrel.reliability.bounds import quantiles
from weldrel.reliability.evidence import common_uncertainty
from weldrel.reliability.factors import log_allowance
from weldrel.reliability.life import History
from weldrel.reliability.lognormal import Lognormal
from weldrel.reliability.psf import allowable_damage, reliability_index
from weldrel.report.chapters.fleet import inspection_steps
from weldrel.report.chapters.joint_figures import convergence_plot, probability_plot
from weldrel.report.page.blocks import Block, Calculation, Figures, Paragraph, SectionBlock, Step
from weldrel.report.results import Results
from weldrel.store.folder import CONFIG
from weldrel.store.paths import normalised
from weldrel.tables.assessments import CombinedBound, JointVerdict, UncertaintyCost, in_assessment
from weldrel.tables.line import RecordRow
from weldrel.tables.loads import Correction, LoadBound, at_place
from weldrel.tables.segments import Segment, at_joint
from weldrel.tables.strength import StrengthBound, line_of


def appendix(results: Results) -> Iterator[SectionBlock]:
    """Make the appendix with every verdict's calculation. A step that recurs is given only the first time."""
    say = results.say
    rows = results[JointVerdict].rows
    joints = list(results.config.joints)
    given: set[tuple[str, ...]] = set()
    blocks: list[Block] = []
    for row in sorted(rows, key=lambda row: joints.index(row.joint)):
        steps = calculation(results, row.assessment, row.joint)
        new_steps = [step for step in steps if (step.title, *step.lines) not in given]
        given.update((step.title, *step.lines) for step in new_steps)
        blocks.append(Calculation(say("joint.calculation", **vars(row)), new_steps))
    # Under the combined bound these plots decide nothing, and their figures are in the tables.
    if results.config.reliability.bound == "paper":
        plots = [probability_plot(results, label, joint) for joint in joints for label in results.measured_cases()]
        plots += [figure for row in rows for figure in convergence_plot(results, row)]
        if plots:
            blocks.append(SectionBlock(say("appendix.plots"), [Figures(plots)]))
    if blocks:
        yield SectionBlock(say("appendix.title"), [Paragraph(say("appendix.intro"), "lead"), *blocks], "working")


def calculation(results: Results, assessment: str, joint: str) -> list[Step]:
    """List the steps that lead to one verdict, and then those of its inspections."""
    say = results.say
    row = results[JointVerdict].one(in_assessment, (assessment, joint))
    inputs = _inputs_of(results, row)
    verdict = say("calculation.verdict", verdict=say(f"verdict.{row.verdict or 'none'}"))
    return [
        *_paper_steps(say, inputs),
        *_combined_steps(results, inputs),
        Step(verdict, [results.reason(row)]),
        *inspection_steps(results, assessment, joint),
    ]


def sources(results: Results, assessment: str, joint: str) -> Step:
    """List the files that a verdict rests on, with their hashes. A record that is a folder stands for its files."""
    config = results.config
    named = [CONFIG, normalised(config.strengths[config.joints[joint].strength].tests or CONFIG)]
    for label, case in results.load_cases(leg.route for leg in config.assessments[assessment].service).items():
        if case.run_sheet:
            named.append(normalised(case.run_sheet.file))
        named += dict.fromkeys(results[Segment].part(at_joint, (label, joint)).array(lambda row: row.record))
        named += [row.record for row in results[RecordRow].where(lambda row: row.route, label)]
    if config.inspection and config.inspection.log and config.joints[joint].crack:
        named += [normalised(config.inspection.log), normalised(config.fleet.ledger if config.fleet else CONFIG)]
    wanted = set(named)
    for path in named:
        # Such a record may have its header in a file beside it.
        if path.lower().endswith(".dat"):
            wanted |= {path[:-3] + "hdr", path[:-3] + "HDR"}
    used = {path: digest for path, digest in results.tables.inputs.items() if {path, path.rpartition("/")[0]} & wanted}
    return Step(results.say("calculation.sources"), [f"{digest}  {path}" for path, digest in used.items()])


@dataclass(frozen=True)
class _CaseFigures:
    """One load case's bounds, with the factors on its damage for the allowances and for the components."""

    bound: LoadBound
    allowance: float
    components: float

    @property
    def by_method(self) -> float:
        """The damage per segment by the paper's method, with all factors."""
        return Lognormal(self.bound.mu_bound, self.bound.sigma_bound).mean * self.factor

    @property
    def by_guard(self) -> float:
        """The same by the guard. For a route given as statistics, the method's stands in."""
        return self.bound.mean_bound * self.factor if self.bound.mean_bound else self.by_method

    @property
    def factor(self) -> float:
        return self.allowance * self.components * self.bound.correction

    def steps(self, say: Wording, damage: float) -> Iterator[str]:
        """Apply the factors for the components and the corrections, one line each, to a damage with its allowances."""
        for key, factor in (("components", self.components), ("corrections", self.bound.correction)):
            damage *= factor
            if factor != 1:
                yield f"{say(f'calculation.{key}')}: × {in_formula(factor)} = {in_formula(damage)}"


@dataclass(frozen=True)
class _VerdictInputs:
    """What one verdict's calculation starts from.

    `common` is the result of `common_uncertainty`, and `strength` the paper's bound with it. `cases` has each route's
    load cases, and `loads` the figures of each, by label.
    """

    row: JointVerdict
    history: History
    line: StrengthBound
    common: tuple[float, float, float]
    strength: Lognormal
    target: float
    confidence: float
    cases: dict[str, dict[str, Case]]
    loads: dict[str, _CaseFigures]

    @property
    def last_route(self) -> str:
        return self.history[-1][0]


def _inputs_of(results: Results, row: JointVerdict) -> _VerdictInputs:
    """Gather the inputs of a verdict from the run's config and tables."""
    config = results.config
    target = config.reliability.target_failure_probability
    history = config.assessments[row.assessment].history
    line = line_of(results[StrengthBound], config.joints[row.joint].strength)
    common = common_uncertainty(config, row.joint, line.slope)
    shift, by_miner, by_stress = common
    strength = Lognormal(line.mu_bound + shift, hypot(line.sigma_bound, hypot(by_miner, by_stress)))
    cases = {route: results.load_cases([route]) for route, _ in history}
    combined = results[CombinedBound].where(lambda bound: bound.joint, row.joint)
    components = {bound.route: bound.components_factor_paper for bound in combined}
    loads = {}
    for label in results.load_cases(cases):
        bound = results.load_bound(label, row.joint)
        allowance = exp(log_allowance(bound, strength.sigma, target))
        loads[label] = _CaseFigures(bound, allowance, components.get(label) or 1.0)
    return _VerdictInputs(row, history, line, common, strength, target, config.reliability.confidence, cases, loads)


# The paper's method


def _paper_steps(say: Wording, inputs: _VerdictInputs) -> Iterator[Step]:
    row = inputs.row
    yield Step(say("calculation.strength", strength=inputs.line.strength), list(_strength(say, inputs)))
    for label, load in inputs.loads.items():
        title = say("calculation.load", route=label, length=load.bound.segment_km)
        yield Step(title, list(_load(say, load, inputs.confidence)))
    if row.km:
        terms = " + ".join(_products(_damage_terms(inputs, inputs.history, by_guard=False)))
        formula = f"E[DL] = Σ k·d = {terms} = {in_formula(row.expected_damage)}"
        yield Step(say("calculation.damage", km=row.km), [formula])
    yield Step(say("calculation.probability", method=say(f"term.{row.method}")), list(_probability(say, inputs)))
    yield Step(say("calculation.life"), list(_life(say, inputs)))
    if row.allowable_km_distribution_free is not None:
        yield Step(say("calculation.guard"), list(_guard(say, inputs)))


def _sample(row: StrengthBound | LoadBound) -> str:
    return f"n = {row.n}, mean = {in_formula(row.mean_log)}, s = {in_formula(row.sd_log)}"


def _bounds(row: StrengthBound | LoadBound, freedom: int, confidence: float) -> Iterator[str]:
    """Work out the confidence bounds of a sample's mean and scatter."""
    side, sign = ("L", "+") if isinstance(row, LoadBound) else ("R", "−")
    t, chi_square = quantiles(freedom, confidence)
    of_scatter = f"χ²({exact(1 - confidence)}, {freedom}) = {in_formula(chi_square)}"
    yield f"t({exact(confidence)}, {freedom}) = {in_formula(t)};  {of_scatter}"
    mean = in_formula(row.mean_log)
    sd = in_formula(row.sd_log)
    filled = f"{mean} {sign} {in_formula(t)} × {sd} / √{row.n}"
    yield f"μ{side} = mean {sign} t·s/√n = {filled} = {in_formula(row.mu_bound)}"
    yield f"σ{side} = s·√(ν/χ²) = {sd} × √({freedom} / {in_formula(chi_square)}) = {in_formula(row.sigma_bound)}"


def _strength(say: Wording, inputs: _VerdictInputs) -> Iterator[str]:
    """Work out the strength's bounds, and add the uncertainty that no sample shows."""
    line = inputs.line
    mu = in_formula(line.mu_bound)
    sigma = in_formula(line.sigma_bound)
    yield f"{say('calculation.line')}: ln N = {in_formula(line.log_c)} − {in_formula(line.slope)} × ln S"
    if line.degrees_of_freedom:
        yield f"{say('calculation.sample')}: {_sample(line)}"
        yield from _bounds(line, line.degrees_of_freedom, inputs.confidence)
    else:
        yield f"{say('calculation.assumed')}: μR = {mu}, σR = {sigma}"
    if any(inputs.common):
        shift, by_miner, by_stress = inputs.common
        yield f"{say('calculation.miner')}: μR = {mu} + {as_term(shift)} = {in_formula(inputs.strength.mu)}"
        squares = f"{sigma}² + {in_formula(by_miner)}² + {in_formula(by_stress)}²"
        yield f"σR = √(σR² + σM² + m²·ln(1 + V²)) = √({squares}) = {in_formula(inputs.strength.sigma)}"


def _load(say: Wording, load: _CaseFigures, confidence: float) -> Iterator[str]:
    """Work out one load case's bounds, and its mean damage per segment with each factor on it."""
    bound = load.bound
    yield f"{say('calculation.load_sample')}: {_sample(bound)}"
    yield from _bounds(bound, bound.n - 1, confidence)
    filled = f"exp({in_formula(bound.mu_bound)} + {in_formula(bound.sigma_bound)}²/2)"
    damage = Lognormal(bound.mu_bound, bound.sigma_bound).mean
    mean = in_formula(damage)
    yield f"{say('calculation.mean')}: d = exp(μL + σL²/2) = {filled} = {mean}"
    if load.allowance != 1:
        given = f"a = {in_formula(bound.allowance_median)}, σa = {in_formula(bound.allowance_sd_log)}"
        filled = f"{mean} × {in_formula(load.allowance)} = {in_formula(damage * load.allowance)}"
        yield f"{say('calculation.allowances')}: {given};  d·a·exp(β·(√(σR² + σa²) − σR)) = {filled}"
    yield from load.steps(say, damage * load.allowance)


def _damage_terms(inputs: _VerdictInputs, history: History, by_guard: bool) -> list[tuple[float, float]]:
    """List the number of segments and the damage of one, for each load case of each leg."""
    terms = []
    for route, km in history:
        if not km:
            continue
        for label, case in inputs.cases[route].items():
            load = inputs.loads[label]
            terms.append((km * case.share / load.bound.segment_km, load.by_guard if by_guard else load.by_method))
    return terms


def _products(terms: Sequence[tuple[float, float]]) -> list[str]:
    return [f"{in_formula(count)} × {in_formula(damage)}" for count, damage in terms]


def _probability(say: Wording, inputs: _VerdictInputs) -> Iterator[str]:
    """Work out the failure probability by the method that was used, and give the convolution's check."""
    row = inputs.row
    if not row.km:
        yield say("calculation.nothing_run")
        return
    p = in_formula(row.failure_probability)
    mu = as_term(inputs.strength.mu)
    sigma = in_formula(inputs.strength.sigma)
    damage = in_formula(row.expected_damage)
    if row.method == "psf":
        yield f"p = Φ((ln E[DL] − μR) / σR) = Φ((ln {damage} − {mu}) / {sigma}) = {p}"
        beta = in_formula(reliability_index(inputs.target))
        yield f"PSF = exp(β·σR + σR²/2) = exp({beta} × {sigma} + {sigma}²/2) = {in_formula(row.psf)}"
    elif row.method == "form":
        factors = f"PSF = {in_formula(row.psf)}, PSF_L = {in_formula(row.psf_load)}"
        yield f"{say('calculation.design_point')}: DL* = {in_formula(row.design_damage)}, p = {p}, {factors}"
    else:
        error = "" if row.standard_error is None else f" ({say('calculation.error')} {number(row.standard_error, 2)})"
        yield f"{say('calculation.sampled')}: p = {p}{error}"
    if row.margin is not None:
        load = damage if row.psf_load == 1 else f"{in_formula(row.psf_load)} × {damage}"
        filled = f"exp({mu} + {sigma}²/2) / {in_formula(row.psf)} − {load}"
        yield f"M = exp(μR + σR²/2) / PSF − PSF_L·E[DL] = {filled} = {in_formula(row.margin)}"
    check = row.failure_probability_check
    yield f"{say('calculation.check')}: {number(check) if check >= 1e-9 else probability_up(check)}"


def _remaining(inputs: _VerdictInputs, by_guard: bool) -> tuple[str, float]:
    """Return the closed form for the distance on the last route, filled in, and its value."""
    allowable = allowable_damage(inputs.strength, inputs.target)
    earlier = _damage_terms(inputs, inputs.history[:-1], by_guard)
    one_km = _damage_terms(inputs, [(inputs.last_route, 1.0)], by_guard)
    spent = sum(count * damage for count, damage in earlier)
    km = (allowable - spent) / sum(count * damage for count, damage in one_km)
    left = " − ".join([in_formula(allowable), *_products(earlier)])
    return f"({left}) / ({' + '.join(_products(one_km))}) = {in_formula(km)} km", km


def _life(say: Wording, inputs: _VerdictInputs) -> Iterator[str]:
    """Work out the allowable damage, and the distance that follows from it."""
    row = inputs.row
    beta = in_formula(reliability_index(inputs.target))
    filled = f"exp({in_formula(inputs.strength.mu)} − {beta} × {in_formula(inputs.strength.sigma)})"
    allowable = in_formula(allowable_damage(inputs.strength, inputs.target))
    yield f"{say('calculation.allowable_damage')}: exp(μR − β·σR) = {filled} = {allowable}"
    formula, closed_form_km = _remaining(inputs, by_guard=False)
    if isclose(closed_form_km, row.remaining_km, rel_tol=1e-9):
        yield f"{say('calculation.remaining', route=inputs.last_route)}: {formula}"
    else:
        yield f"{say('calculation.solved', route=inputs.last_route)}: {in_formula(row.remaining_km)} km"
    yield f"{say('calculation.allowable')}: {km_down(row.allowable_km)} km"
    if row.required_stress_factor is not None:
        yield f"{say('calculation.stress_factor')}: {factor_down(row.required_stress_factor)}"


def _guard(say: Wording, inputs: _VerdictInputs) -> Iterator[str]:
    """Work out the guard's bound on each load case's mean damage, and the distance that follows."""
    row = inputs.row
    for label, load in inputs.loads.items():
        bound = load.bound
        if bound.n_effective is None:
            yield f"{say('calculation.guard_statistics', route=label)}: {in_formula(load.by_guard)}"
            continue
        t = in_formula(quantiles(bound.n_effective - 1, inputs.confidence)[0])
        filled = f"{in_formula(bound.mean)} + {t} × {in_formula(bound.sd)} / √{in_formula(bound.n_effective)}"
        yield f"{label}: mean + t·sd/√n_eff = {filled} = {in_formula(bound.mean_bound)}"
        allowed = (bound.mean_bound or 0.0) * load.allowance
        if load.allowance != 1:
            yield f"{say('calculation.allowances')}: × {in_formula(load.allowance)} = {in_formula(allowed)}"
        yield from load.steps(say, allowed)
    formula, _ = _remaining(inputs, by_guard=True)
    yield f"{say('calculation.remaining', route=inputs.last_route)}: {formula}"
    yield f"{say('calculation.allowable')}: {km_down(row.allowable_km_distribution_free)} km"
    if row.required_stress_factor_distribution_free:
        yield f"{say('calculation.stress_factor')}: {factor_down(row.required_stress_factor_distribution_free)}"


# The combined bound


def _combined_steps(results: Results, inputs: _VerdictInputs) -> Iterator[Step]:
    """Yield the combined bound on each route and over the service. A run from before that bound has no such steps."""
    if not results[CombinedBound]:
        return
    say = results.say
    row = inputs.row
    lives_km = {}
    for label in inputs.loads:
        bound = results[CombinedBound].one(lambda each: (each.route, each.joint), (label, row.joint))
        lives_km[label] = bound.life_km
        yield Step(say("combined.route", route=label), list(_combined_on_route(results, inputs, bound)))
    yield Step(say("combined.service"), list(_combined_over_service(results, inputs, lives_km)))
    if row.allowable_km_slope_3 is not None:
        slopes = {"slope": inputs.line.slope, "lower": inputs.line.slope_lower, "lowest": inputs.line.lowest_mpa}
        distances = {"km": row.safe_allowable_km, "usual": row.allowable_km_slope_3}
        yield Step(say("combined.slope"), [say("combined.slope_checks", **slopes, **distances)])


def _combined_on_route(results: Results, inputs: _VerdictInputs, bound: CombinedBound) -> Iterator[str]:
    """Work out the life under one load case with no uncertainty, and what each uncertainty leaves of that."""
    say = results.say
    config = results.config
    line = inputs.line
    load = inputs.loads[bound.route].bound
    shift, by_miner, by_stress = inputs.common
    per_km = load.damage_per_km or load.allowance_median * exp(load.mean_log + load.sd_log**2 / 2) / load.segment_km
    if load.measured_per_km and not isclose(load.measured_per_km, per_km):
        # The measured mean holds the gaps already. A run of an earlier release has no such table.
        rows = results[Correction].where(at_place, at_place(load))
        corrections = [row.factor for row in rows if row.cause != "gaps"] or [per_km / load.measured_per_km]
        terms = " × ".join(map(in_formula, (load.measured_per_km, *corrections)))
        yield f"{say('combined.in_service')}: d = {terms} = {in_formula(per_km)}"
    factor = bound.components_factor or 1
    if factor != 1:
        terms = f"{in_formula(per_km)} × {in_formula(factor)}"
        per_km = per_km * factor
        yield f"{say('calculation.components')}: d = {terms} = {in_formula(per_km)}"
    beta = in_formula(reliability_index(inputs.target))
    sd_log = in_formula(hypot(line.sd_log, by_miner, by_stress, load.allowance_sd_log))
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
    if line.slope_error:
        factors["slope"] = bound.slope_factor
    listed = say("page.and").join(f"{say(f'column.cost_{name}')} {number(value)}" for name, value in factors.items())
    yield f"{say('combined.alone', confidence=inputs.confidence)}: {listed}"
    rough = bound.best_km * exp(-hypot(*(log(value) for value in factors.values())))
    yield f"{say('combined.together')}: L = {in_formula(bound.life_km)} km"
    yield f"{say('combined.rough')}: L0·exp(−√Σ ln²f) = {number(rough, 2)} km"


def _combined_over_service(results: Results, inputs: _VerdictInputs, lives_km: Mapping[str, float]) -> Iterator[str]:
    """Add up the shares of the life that the legs use, and list what each uncertainty costs."""
    say = results.say
    row = inputs.row

    def km_and_life(route: str, km: float) -> list[tuple[float, float]]:
        return [(km * case.share, lives_km[label]) for label, case in inputs.cases[route].items()]

    def fractions(terms: Sequence[tuple[float, float]]) -> list[str]:
        return [f"{in_formula(km)}/{in_formula(life)}" for km, life in terms]

    earlier = [term for route, km in inputs.history[:-1] for term in km_and_life(route, km)]
    one_km = km_and_life(inputs.last_route, 1)
    remaining_km = (1 - sum(km / life for km, life in earlier)) / sum(km / life for km, life in one_km)
    left = " − ".join(["1", *fractions(earlier)])
    formula = f"({left}) / ({' + '.join(fractions(one_km))}) = {in_formula(remaining_km)} km"
    yield f"{say('calculation.remaining', route=inputs.last_route)}: {formula}"
    from_new_km = remaining_km + sum(km for km, _ in earlier)
    if remaining_km > 0 and not isclose(from_new_km, row.allowable_km_combined, rel_tol=1e-6):
        yield say("combined.short")
    yield f"{say('calculation.allowable')}: {km_down(row.allowable_km_combined)} km"
    costs = results[UncertaintyCost].where(in_assessment, in_assessment(row))
    listed = say("page.and").join(f"{say(f'column.cost_{each.source}')} {number(each.cost_km, 2)}" for each in costs)
    yield f"{say('combined.costs')}: {listed}"
