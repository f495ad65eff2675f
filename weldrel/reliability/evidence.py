"""The earlier stages' tables, as the objects that the mathematics takes."""

from collections.abc import Collection, Iterable, Mapping
from copy import copy
from dataclasses import replace
from functools import cache, cached_property, partial
from math import exp, hypot, log

from weldrel.base.errors import about
from weldrel.base.findings import UNDERSTATING
from weldrel.config import codes
from weldrel.config.schema import Config
from weldrel.config.welds import Miner
from weldrel.reliability.bounds import Sample, sd_log_of_cov, strength_bounds
from weldrel.reliability.combined import LoadUncertainty, StrengthUncertainty
from weldrel.reliability.combined_life import Case, CombinedLife
from weldrel.reliability.guard import Moments
from weldrel.reliability.life import Life
from weldrel.reliability.lognormal import Lognormal
from weldrel.reliability.losses import Components, LifeUnder
from weldrel.reliability.psf import reliability_index
from weldrel.reliability.route import History, Measured, RouteLoad
from weldrel.reliability.slopes import FLATTEST, STEEPEST, Turning
from weldrel.service.conditions import TripScatter
from weldrel.service.fleet import JointModel
from weldrel.service.places import by_stretch
from weldrel.service.reality import SIGNIFICANCE
from weldrel.stress.damage import Spectrum
from weldrel.tables.assessments import DOUBTFUL_LOSS_FACTOR
from weldrel.tables.loads import LoadBound, Place, at_place
from weldrel.tables.segments import SpectrumClass, at_joint
from weldrel.tables.service import CrackCheck
from weldrel.tables.strength import StrengthBound
from weldrel.workflow.job import Job

# The S-N lines on which a joint is assessed. All but the first exist for a fitted slope only.
AS_FITTED = "as fitted"
LOWER_SLOPE = "lower slope"
KINKED = "kinked"
SLOPE_3 = "slope 3"


def common_uncertainty(config: Config, joint: str, slope: float) -> tuple[float, float, float]:
    """What no sample shows: the shift of ln(critical damage), and its scatter from Miner's rule and the stress."""
    miner = config.strengths[config.joints[joint].strength].miner or Miner()
    return log(miner.median), miner.sd_log, slope * sd_log_of_cov(config.joints[joint].stress_cov or 0)


def log_allowance(load: LoadBound, sigma: float, target: float) -> float:
    """For the paper's bound: ln of the factor on damage that costs as much, at the target, as the allowances do."""
    return log(load.allowance_median) + reliability_index(target) * (hypot(sigma, load.allowance_sd_log) - sigma)


class Evidence:
    """All that is known of each joint's load and strength. It builds the models of its life, each only once."""

    def __init__(self, job: Job, crack_checks: Iterable[CrackCheck] = ()) -> None:
        self.config = job.config
        self.tables = job.tables
        self.settings = self.config.reliability
        self._strengths = {row.strength: row for row in job.tables[StrengthBound]}
        self.loads = {at_place(row): row for row in job.tables[LoadBound]}
        self.cases = {name: route.load_cases(name) for name, route in self.config.routes.items()}
        self._doubts = [finding for finding in job.earlier_findings() if finding.code in UNDERSTATING]
        self.lacking_conditions = {each.route for each in self._doubts if each.code == "condition_not_covered"}
        # Kept for this job: joints of one strength share a convolution, and assessments share a joint's bounds.
        self._life = cache(Life)
        self.combined = cache(self._combined)
        self.model = cache(self._model)
        # The joints at which inspections found significantly more cracks than the bounds allow.
        self.cracking = {row.joint for row in crack_checks if row.p_value < SIGNIFICANCE}
        self._load_uncertainty = cache(self._measured_uncertainty)
        self.components = Components(self.config, job.tables)
        self.loss_factor = cache(self._loss_factor)
        for name, row in self._strengths.items():
            with about(f"strengths.{name}"):
                Life(Lognormal(row.mu_bound, row.sigma_bound), self.settings.target_failure_probability)

    def assuming(self, config: Config) -> "Evidence":
        """The same measurements under other figures for Miner's rule, the stress or the scatter between trips."""
        other = copy(self)
        other.config = config
        other.settings = config.reliability
        other.components = Components(config, self.tables)
        other.combined = cache(other._combined)
        other.model = cache(other._model)
        return other

    def line(self, joint: str) -> StrengthBound:
        return self._strengths[self.config.joints[joint].strength]

    def strength(self, joint: str, on: str = AS_FITTED) -> StrengthUncertainty:
        row = self.line(joint)
        shift, *scatters = common_uncertainty(self.config, joint, codes.SLOPE if on == SLOPE_3 else row.slope)
        specimens = Sample(row.n, row.mean_log, row.sd_log, row.n - (row.degrees_of_freedom or 0)) if row.n else None
        if on == SLOPE_3 and specimens and row.sd_log_slope_3:
            specimens = replace(specimens, sd_log=row.sd_log_slope_3, fitted=1)
        sd_log = specimens.sd_log if specimens else row.sd_log
        error = (row.slope_error or 0.0) if on == AS_FITTED else 0.0
        return StrengthUncertainty(row.mean_log + shift, sd_log, specimens, hypot(*scatters), error)

    def life(self, strength: StrengthUncertainty, by_method: bool = True) -> Life:
        """At the paper's bounds."""
        bound = Lognormal(strength.mean_log, strength.sd_log)
        if strength.specimens:
            bound = strength_bounds(replace(strength.specimens, mean_log=strength.mean_log), self.settings.confidence)
        closed_form = not by_method or self.settings.method in ("auto", "psf", "form")
        widened = Lognormal(bound.mu, hypot(bound.sigma, strength.common_sd))
        return self._life(widened, self.settings.target_failure_probability, closed_form)

    def measured(self, route: str, joint: str, on: str = AS_FITTED) -> list[Measured]:
        cases = []
        for label, case in self.cases[route].items():
            row = self.loads[label, joint]
            moments = None if row.mean is None else Moments(row.mean, row.sd or 0.0, row.correlation or 0.0)
            measured = Measured(Sample(row.n, row.mean_log, row.sd_log), row.segment_km, case.share, moments)
            shift = self._shift(label, joint, on) + self.log_components(label, joint, "paper", on)
            cases.append(measured.scaled(shift + self.log_allowance(label, joint)))
        return cases

    def _life_under(self, label: str, joint: str, bound: str) -> LifeUnder:
        """That load case's life by that bound, for any strength."""
        if bound == "paper":
            return cache(lambda strength: self.life(strength).allowable_damage)
        load = replace(self._load_uncertainty(label, joint), trip_sd_log=self.settings.trip_sd_log)
        case = Case(load, 1.0, 1.0)
        confidence = self.settings.confidence
        return cache(lambda strength: CombinedLife(self.life(strength, False), strength, {}, confidence).case_km(case))

    def log_components(self, label: str, joint: str, bound: str, on: str = AS_FITTED) -> float:
        return self.components.log_factor(label, joint, self.strength(joint, on), self._life_under(label, joint, bound))

    def _loss_factor(self, label: str, joint: str) -> float:
        """The estimated damage, with missed peaks and unassessed components, over the assessed damage."""
        life = self._life_under(label, joint, self.settings.bound)
        return self.components.loss_factor(label, joint, self.strength(joint), life)

    def with_losses(self, history: History, joint: str) -> History:
        """Each leg is longer by as much as its damage would be higher."""
        factors = {label: self.loss_factor(label, joint) for route, _ in history for label in self.cases[route]}
        if max(factors.values(), default=1) == 1:
            return history
        return [
            (route, km * (self.mean_per_km(route, joint, factors) / self.mean_per_km(route, joint)))
            for route, km in history
        ]

    def log_allowance(self, label: str, joint: str) -> float:
        sigma = self.life(self.strength(joint)).strength.sigma
        return log_allowance(self.loads[label, joint], sigma, self.settings.target_failure_probability)

    def mean_per_km(self, route: str, joint: str, factors: Mapping[str, float] | None = None) -> float:
        """As measured, with no bound. `factors` multiply load cases."""
        return sum(
            case.share * (factors or {}).get(label, 1) * exp(self._load_uncertainty(label, joint).log_per_km)
            for label, case in self.cases[route].items()
        )

    def _measured_uncertainty(self, label: str, joint: str) -> LoadUncertainty:
        """From a route's statistics, or from its places and trips."""
        row = self.loads[label, joint]
        settings = self.settings
        if row.damage_per_km is None:
            sample = Sample(row.n, row.mean_log + log(row.allowance_median), row.sd_log)
            load = LoadUncertainty.of_statistics(
                sample, row.sigma_bound, row.segment_km, settings.trip_sd_log, settings.confidence
            )
            return replace(load, allowance_sd=row.allowance_sd_log)
        damage, share = by_stretch(self.tables[Place].part(at_place, (label, joint)))
        scatter = row.trip_squares, row.trip_freedom, row.trip_offset, row.trip_extra, row.trip_extra_next
        load = replace(
            LoadUncertainty.of_places(damage, share, row.damage_per_km, row.covered_km or 0, settings.confidence),
            covered=row.covered_share or 0.0,
            service_km=self.config.cases[label].service_km,
            trips=TripScatter(row.trips or 1, *(value or 0.0 for value in scatter)),
            allowance_sd=row.allowance_sd_log,
        )
        turning = self._turning(label, joint)
        pivot = self.line(joint).pivot_mpa
        return replace(load, by_slope=partial(turning.about, pivot)) if turning and pivot else load

    def _combined(self, joint: str, on: str = AS_FITTED) -> CombinedLife:
        def case(label: str, share: float) -> Case:
            load = self._load_uncertainty(label, joint)
            shift = self._shift(label, joint, on) + self.log_components(label, joint, "combined", on)
            shifted = replace(load, log_per_km=load.log_per_km + shift, trip_sd_log=self.settings.trip_sd_log)
            return Case(shifted, share, self.loads[label, joint].segment_km)

        strength = self.strength(joint, on)
        routes = {name: [case(label, c.share) for label, c in cases.items()] for name, cases in self.cases.items()}
        return CombinedLife(self.life(strength, by_method=False), strength, routes, self.settings.confidence)

    def _model(self, joint: str, bound: str, on: str = AS_FITTED) -> JointModel:
        if bound == "combined":
            combined = self.combined(joint, on)
            return JointModel(joint, combined.life, combined.loads, "combined" if on == AS_FITTED else "slope")
        routes = {name: RouteLoad.of(self.measured(name, joint, on), self.settings.confidence) for name in self.cases}
        return JointModel(joint, self.life(self.strength(joint, on)), routes, "method" if on == AS_FITTED else "slope")

    def lines_of(self, joint: str) -> list[str]:
        """The fitted line, and then the lines that a pass must survive too."""
        line = self.line(joint)
        if not line.slope_error:
            return [AS_FITTED]
        return [AS_FITTED, LOWER_SLOPE, KINKED] if line.slope > FLATTEST else [AS_FITTED, LOWER_SLOPE]

    def deciding(self, joint: str) -> list[JointModel]:
        return [self.model(joint, self.settings.bound, on) for on in self.lines_of(joint)]

    @cached_property
    def _spectra(self) -> dict[tuple[str, str], Spectrum]:
        return {
            place: Spectrum(part.array(lambda row: row.stress_range_mpa), part.array(lambda row: row.cycles_per_km))
            for place, part in self.tables[SpectrumClass].parts(at_joint).items()
        }

    def spectra_per_km(self, route: str, joint: str) -> list[tuple[float, Spectrum]] | None:
        """Each load case's share and spectrum. None unless all of them have one."""
        if not all((label, joint) in self._spectra for label in self.cases[route]):
            return None
        return [(case.share, self._spectra[label, joint]) for label, case in self.cases[route].items()]

    def _turning(self, label: str, joint: str) -> Turning | None:
        line = self.line(joint)
        spectrum = self._spectra.get((label, joint))
        return Turning(spectrum, line.slope, line.log_c) if spectrum and line.slope_error else None

    def _shift(self, label: str, joint: str, on: str) -> float:
        """Of ln(damage), by what the spectrum does on that line."""
        line = self.line(joint)
        turning = self._turning(label, joint)
        if turning is None or on == AS_FITTED:
            return 0.0
        assert line.slope_lower is not None and line.pivot_mpa and line.lowest_mpa
        if on == KINKED:
            return turning.kinked(line.lowest_mpa)
        if on == SLOPE_3:
            return turning.to(codes.SLOPE, line.log_c_slope_3 or 0)
        if line.slope_lower < STEEPEST:
            return turning.to(STEEPEST, line.log_c + (STEEPEST - line.slope) * log(line.pivot_mpa))
        return turning.to(line.slope_lower, line.log_c_lower or 0)

    def is_slope_unchecked(self, routes: Iterable[str], joint: str) -> bool:
        """A flat fitted line, on a route that does not tell its stresses."""
        line = self.line(joint)
        is_flat = bool(line.slope_error) and line.slope > FLATTEST
        return is_flat and any(self.spectra_per_km(route, joint) is None for route in routes)

    def why_unproven(self, routes: Collection[str], joint: str) -> str | None:
        """The first cause for which a distance on these routes may be too long."""
        if joint in self.cracking:
            return "cracks"
        if self.is_understated(routes, joint):
            return "understated"
        return "unchecked" if self.is_slope_unchecked(routes, joint) else None

    def is_unproven(self, routes: Collection[str], joint: str) -> bool:
        return self.why_unproven(routes, joint) is not None

    def is_doubtful(self, routes: Collection[str], joint: str) -> bool:
        """For a schedule of inspections, which has no pass that could be put to the test of the losses."""
        factors = (self.loss_factor(label, joint) for route in routes for label in self.cases[route])
        return self.is_unproven(routes, joint) or max(factors, default=1) >= DOUBTFUL_LOSS_FACTOR

    def is_understated(self, routes: Iterable[str], joint: str) -> bool:
        labels = {label for route in routes for label in self.cases[route]}
        return any(load.route in labels and load.joint in (None, joint) for load in self._doubts)
