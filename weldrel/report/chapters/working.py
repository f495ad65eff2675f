"""One verdict's calculation with its numbers filled in, to be followed with a pocket calculator."""

from collections.abc import Iterator
from math import exp, hypot, isclose

from weldrel.base.rounding import as_term, exact, factor_down, in_formula, km_down, number, probability_up
from weldrel.reliability.bounds import quantiles
from weldrel.reliability.corrections import log_allowance
from weldrel.reliability.evidence import common_uncertainty
from weldrel.reliability.lognormal import Lognormal
from weldrel.reliability.psf import allowable_damage, reliability_index
from weldrel.report.chapters.combined_working import combined_steps
from weldrel.report.chapters.inspections import inspection_steps
from weldrel.report.figures.load import bound_of
from weldrel.report.page.blocks import Step
from weldrel.report.page.results import Results
from weldrel.report.ranking import reason_of
from weldrel.store.folder import CONFIG
from weldrel.store.paths import normalised
from weldrel.tables.assessments import CombinedBound, JointVerdict, in_assessment
from weldrel.tables.line import RecordRow
from weldrel.tables.loads import LoadBound
from weldrel.tables.segments import Segment, at_joint
from weldrel.tables.strength import StrengthBound, line_of


def calculation(results: Results, assessment: str, joint: str) -> list[Step]:
    return [*_Calculation(results, assessment, joint).steps(), *inspection_steps(results, assessment, joint)]


def sources(results: Results, assessment: str, joint: str) -> Step:
    """The files that this verdict rests on. A record that is a folder stands for all the files in it."""
    config = results.config
    named = [CONFIG, normalised(config.strengths[config.joints[joint].strength].tests or CONFIG)]
    for leg in config.assessments[assessment].service:
        for label, case in config.routes[leg.route].load_cases(leg.route).items():
            if case.run_sheet:
                named.append(normalised(case.run_sheet.file))
            named += dict.fromkeys(results[Segment].part(at_joint, (label, joint)).array(lambda row: row.record))
            named += [row.record for row in results[RecordRow].where(lambda row: row.route, label)]
    if config.inspection and config.inspection.log and config.joints[joint].crack:
        named += [normalised(config.inspection.log), normalised(config.fleet.ledger if config.fleet else CONFIG)]
    wanted = {*named, *(path[:-3] + end for path in named if path[-4:].lower() == ".dat" for end in ("hdr", "HDR"))}
    used = {path: digest for path, digest in results.tables.inputs.items() if {path, path.rpartition("/")[0]} & wanted}
    return Step(results.say("calculation.sources"), [f"{digest}  {path}" for path, digest in used.items()])


class _Calculation:
    """The steps of the paper's method for one verdict, and then those of the combined bound."""

    def __init__(self, results: Results, assessment: str, joint: str) -> None:
        config = results.config
        self._results = results
        self._settings = config.reliability
        self._row = results[JointVerdict].one(in_assessment, (assessment, joint))
        self._line = line_of(results[StrengthBound], config.joints[joint].strength)
        self._legs = config.assessments[assessment].service
        self._cases = {leg.route: config.routes[leg.route].load_cases(leg.route) for leg in self._legs}
        labels = [label for cases in self._cases.values() for label in cases]
        self._loads = {label: bound_of(results, label, joint) for label in labels}
        self._common = shift, *scatters = common_uncertainty(config, joint, self._line.slope)
        self._mu = self._line.mu_bound + shift
        self._sigma = hypot(self._line.sigma_bound, hypot(*scatters))
        target = self._settings.target_failure_probability
        self._allowable = allowable_damage(Lognormal(self._mu, self._sigma), target)
        self._allowances = {label: exp(log_allowance(row, self._sigma, target)) for label, row in self._loads.items()}
        bounds = results[CombinedBound].where(lambda bound: bound.joint, joint)
        factors = {bound.route: bound.components_factor_paper for bound in bounds}
        self._components = {label: factors.get(label) or 1.0 for label in self._loads}
        self._means = {
            label: Lognormal(row.mu_bound, row.sigma_bound).mean * self._allowances[label] * self._components[label]
            for label, row in self._loads.items()
        }

    def _say(self, key: str, **fields: object) -> str:
        return self._results.say(f"calculation.{key}", **fields)

    def steps(self) -> Iterator[Step]:
        row = self._row
        say = self._results.say
        yield Step(self._say("strength", strength=self._line.strength), list(self._strength()))
        for label, load in self._loads.items():
            yield Step(self._say("load", route=label, length=load.segment_km), list(self._load(label)))
        if row.km:
            terms = " + ".join(self._terms([(leg.route, leg.km or 0) for leg in self._legs], self._means))
            yield Step(self._say("damage", km=row.km), [f"E[DL] = Σ k·d = {terms} = {in_formula(row.expected_damage)}"])
        yield Step(self._say("probability", method=say(f"term.{row.method}")), list(self._probability()))
        yield Step(self._say("life"), list(self._life()))
        if row.allowable_km_distribution_free is not None:
            yield Step(self._say("guard"), list(self._guard()))
        yield from combined_steps(self._results, row, self._line)
        yield Step(
            self._say("verdict", verdict=say(f"verdict.{row.verdict or 'none'}")), [reason_of(self._results, row)]
        )

    def _bounds(self, row: StrengthBound | LoadBound, freedom: int, side: str) -> Iterator[str]:
        confidence = self._settings.confidence
        sign = "+" if side == "L" else "−"
        t, chi_square = quantiles(freedom, confidence)
        of_scatter = f"χ²({exact(1 - confidence)}, {freedom}) = {in_formula(chi_square)}"
        yield f"t({exact(confidence)}, {freedom}) = {in_formula(t)};  {of_scatter}"
        mean = in_formula(row.mean_log)
        sd = in_formula(row.sd_log)
        filled = f"{mean} {sign} {in_formula(t)} × {sd} / √{row.n}"
        yield f"μ{side} = mean {sign} t·s/√n = {filled} = {in_formula(row.mu_bound)}"
        yield f"σ{side} = s·√(ν/χ²) = {sd} × √({freedom} / {in_formula(chi_square)}) = {in_formula(row.sigma_bound)}"

    def _sample(self, key: str, row: StrengthBound | LoadBound) -> str:
        return f"{self._say(key)}: n = {row.n}, mean = {in_formula(row.mean_log)}, s = {in_formula(row.sd_log)}"

    def _strength(self) -> Iterator[str]:
        line = self._line
        yield f"{self._say('line')}: ln N = {in_formula(line.log_c)} − {in_formula(line.slope)} × ln S"
        if line.degrees_of_freedom:
            yield self._sample("sample", line)
            yield from self._bounds(line, line.degrees_of_freedom, "R")
        else:
            yield f"{self._say('assumed')}: μR = {in_formula(line.mu_bound)}, σR = {in_formula(line.sigma_bound)}"
        if any(self._common):
            shift, by_miner, by_stress = self._common
            yield f"{self._say('miner')}: μR = {in_formula(line.mu_bound)} + {as_term(shift)} = {in_formula(self._mu)}"
            squares = f"{in_formula(line.sigma_bound)}² + {in_formula(by_miner)}² + {in_formula(by_stress)}²"
            yield f"σR = √(σR² + σM² + m²·ln(1 + V²)) = √({squares}) = {in_formula(self._sigma)}"

    def _load(self, label: str) -> Iterator[str]:
        load = self._loads[label]
        yield self._sample("load_sample", load)
        yield from self._bounds(load, load.n - 1, "L")
        filled = f"exp({in_formula(load.mu_bound)} + {in_formula(load.sigma_bound)}²/2)"
        mean = in_formula(Lognormal(load.mu_bound, load.sigma_bound).mean)
        yield f"{self._say('mean')}: d = exp(μL + σL²/2) = {filled} = {mean}"
        if self._allowances[label] != 1:
            given = f"a = {in_formula(load.allowance_median)}, σa = {in_formula(load.allowance_sd_log)}"
            filled = f"{mean} × {in_formula(self._allowances[label])}"
            filled += f" = {in_formula(self._means[label] / self._components[label])}"
            yield f"{self._say('allowances')}: {given};  d·a·exp(β·(√(σR² + σa²) − σR)) = {filled}"
        if (weight := self._components[label]) != 1:
            yield f"{self._say('components')}: × {in_formula(weight)} = {in_formula(self._means[label])}"

    def _segments(self, service: list[tuple[str, float]]) -> list[tuple[float, str]]:
        return [
            (km * case.share / self._loads[label].segment_km, label)
            for route, km in service
            for label, case in self._cases[route].items()
            if km
        ]

    def _terms(self, service: list[tuple[str, float]], damage: dict[str, float]) -> list[str]:
        return [f"{in_formula(count)} × {in_formula(damage[label])}" for count, label in self._segments(service)]

    def _probability(self) -> Iterator[str]:
        """The failure probability by the method that was used, and the check by convolution."""
        row = self._row
        target = self._settings.target_failure_probability
        if not row.km:
            yield self._say("nothing_run")
            return
        p = row.failure_probability
        mu = as_term(self._mu)
        sigma = in_formula(self._sigma)
        damage = in_formula(row.expected_damage)
        if row.method == "psf":
            yield f"p = Φ((ln E[DL] − μR) / σR) = Φ((ln {damage} − {mu}) / {sigma}) = {in_formula(p)}"
            beta = in_formula(reliability_index(target))
            yield f"PSF = exp(β·σR + σR²/2) = exp({beta} × {sigma} + {sigma}²/2) = {in_formula(row.psf)}"
        elif row.method == "form":
            factors = f"PSF = {in_formula(row.psf)}, PSF_L = {in_formula(row.psf_load)}"
            yield f"{self._say('design_point')}: DL* = {in_formula(row.design_damage)}, p = {in_formula(p)}, {factors}"
        else:
            error = "" if row.standard_error is None else f" ({self._say('error')} {number(row.standard_error, 2)})"
            yield f"{self._say('sampled')}: p = {in_formula(p)}{error}"
        if row.margin is not None:
            load = damage if row.psf_load == 1 else f"{in_formula(row.psf_load)} × {damage}"
            filled = f"exp({mu} + {sigma}²/2) / {in_formula(row.psf)} − {load}"
            yield f"M = exp(μR + σR²/2) / PSF − PSF_L·E[DL] = {filled} = {in_formula(row.margin)}"
        check = row.failure_probability_check
        yield f"{self._say('check')}: {number(check) if check >= 1e-9 else probability_up(check)}"

    def _remaining(self, damage: dict[str, float]) -> tuple[str, float]:
        """The closed form for the distance on the last route, filled in, and its value."""
        earlier = [(leg.route, leg.km or 0) for leg in self._legs[:-1]]
        last = [(self._legs[-1].route, 1.0)]
        spent, per_km = (
            sum(count * damage[label] for count, label in self._segments(legs)) for legs in (earlier, last)
        )
        left = " − ".join([in_formula(self._allowable), *self._terms(earlier, damage)])
        km = (self._allowable - spent) / per_km
        return f"({left}) / ({' + '.join(self._terms(last, damage))}) = {in_formula(km)} km", km

    def _life(self) -> Iterator[str]:
        row = self._row
        route = self._legs[-1].route
        beta = in_formula(reliability_index(self._settings.target_failure_probability))
        filled = f"exp({in_formula(self._mu)} − {beta} × {in_formula(self._sigma)})"
        yield f"{self._say('allowable_damage')}: exp(μR − β·σR) = {filled} = {in_formula(self._allowable)}"
        formula, closed = self._remaining(self._means)
        if isclose(closed, row.remaining_km, rel_tol=1e-9):
            yield f"{self._say('remaining', route=route)}: {formula}"
        else:
            yield f"{self._say('solved', route=route)}: {in_formula(row.remaining_km)} km"
        yield f"{self._say('allowable')}: {km_down(row.allowable_km)} km"
        if row.required_stress_factor is not None:
            yield f"{self._say('stress_factor')}: {factor_down(row.required_stress_factor)}"

    def _guard(self) -> Iterator[str]:
        """The bound on each route's mean damage, and the distance that follows."""
        bounds = {
            label: load.mean_bound * self._allowances[label] * self._components[label]
            if load.mean_bound
            else self._means[label]
            for label, load in self._loads.items()
        }
        for label, load in self._loads.items():
            if load.n_effective is None:
                yield f"{self._say('guard_statistics', route=label)}: {in_formula(bounds[label])}"
                continue
            t = quantiles(load.n_effective - 1, self._settings.confidence)[0]
            filled = (
                f"{in_formula(load.mean)} + {in_formula(t)} × {in_formula(load.sd)} / √{in_formula(load.n_effective)}"
            )
            yield f"{label}: mean + t·sd/√n_eff = {filled} = {in_formula(load.mean_bound)}"
            if self._allowances[label] != 1:
                allowance = in_formula(self._allowances[label])
                allowed = bounds[label] / self._components[label]
                yield f"{self._say('allowances')}: × {allowance} = {in_formula(allowed)}"
            if (weight := self._components[label]) != 1:
                yield f"{self._say('components')}: × {in_formula(weight)} = {in_formula(bounds[label])}"
        yield f"{self._say('remaining', route=self._legs[-1].route)}: {self._remaining(bounds)[0]}"
        yield f"{self._say('allowable')}: {km_down(self._row.allowable_km_distribution_free)} km"
        if factor := self._row.required_stress_factor_distribution_free:
            yield f"{self._say('stress_factor')}: {factor_down(factor)}"
