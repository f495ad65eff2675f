"""All that the earlier stages know of each joint's load and strength, as models of its life.

The stages `cracks`, `assess`, `fleet` and `inspections` all start from one `Evidence`, so they agree with each other.
A `label` names a load case: `route`, or `route/case`.
"""

from collections.abc import Collection, Iterable, Mapping
from copy import copy
from dataclasses import replace
from functools import cache, cached_property, partial
from math import exp, hypot, log

from weldrel.base.errors import about
from weldrel.config import codes
from weldrel.config.schema import Config
from weldrel.config.welds import Miner
from weldrel.reliability.bounds import Sample, sd_log_of_cov, strength_bounds
from weldrel.reliability.combined import CaseLoad, CombinedLife, ParameterDraws
from weldrel.reliability.factors import ComponentWeights, LifeUnder, log_allowance
from weldrel.reliability.guard import Moments
from weldrel.reliability.life import CaseSample, JointModel, Life, RouteLoad
from weldrel.reliability.load_bounds import by_stretch
from weldrel.reliability.lognormal import Lognormal
from weldrel.reliability.psf import reliability_index
from weldrel.reliability.sn import STEEPEST_SLOPE, SlopeSensitivity
from weldrel.reliability.thresholds import CRACK_SIGNIFICANCE, FLATTEST_SLOPE
from weldrel.reliability.uncertainty import LoadUncertainty, StrengthUncertainty, TripScatter
from weldrel.stress.damage import Spectrum
from weldrel.tables.loads import LoadBound, Place, at_place
from weldrel.tables.segments import SpectrumClass, at_joint
from weldrel.tables.service import CrackCheck
from weldrel.tables.strength import StrengthBound
from weldrel.workflow.job import Job

# The variants of the S-N line on which a joint is assessed. All but the first exist for a fitted slope only.
AS_FITTED = "as fitted"
LOWER_SLOPE = "lower slope"
KINKED = "kinked"
SLOPE_3 = "slope 3"


def common_uncertainty(config: Config, joint: str, slope: float) -> tuple[float, float, float]:
    """Return the uncertainty that no sample shows, in terms of ln(critical damage).

    That is the shift of its mean for Miner's rule, its scatter from Miner's rule, and its scatter from the stress.
    """
    miner = config.strengths[config.joints[joint].strength].miner or Miner()
    return log(miner.median), miner.sd_log, slope * sd_log_of_cov(config.joints[joint].stress_cov or 0)


class Evidence:
    """Builds the models of each joint's life from the tables of strengths and loads, each only once."""

    def __init__(self, job: Job, crack_checks: Iterable[CrackCheck] = ()) -> None:
        self.tables = job.tables
        self.loads = {at_place(row): row for row in job.tables[LoadBound]}
        self.cases = {name: route.load_cases(name) for name, route in job.config.routes.items()}
        self._lines = {row.strength: row for row in job.tables[StrengthBound]}
        self._understating = [finding for finding in job.earlier_findings() if finding.voids_a_pass]
        self._cracking_joints = {row.joint for row in crack_checks if row.p_value < CRACK_SIGNIFICANCE}
        # Joints of one strength share a convolution, and assessments share a joint's bounds.
        self._life = cache(Life)
        self._load = cache(self._load_uncertainty)
        self._assume(job.config)
        # Refuse here what cannot be assessed, so that the error names the strength.
        for name, row in self._lines.items():
            with about(f"strengths.{name}"):
                Life(Lognormal(row.mu_bound, row.sigma_bound), self.settings.target_failure_probability)

    def _assume(self, config: Config) -> None:
        """Set everything that depends on the config's assumptions."""
        self.config = config
        self.settings = config.reliability
        self._components = ComponentWeights(config, self.tables)
        self.combined = cache(self._combined)
        self.model = cache(self._model)

    def assuming(self, config: Config) -> "Evidence":
        """Return the same measurements under other figures for Miner's rule, the stress or the scatter of trips."""
        other = copy(self)
        other._assume(config)
        return other

    # Models of the life

    def deciding_models(self, joint: str) -> list[JointModel]:
        """Return the models that a pass must survive: the chosen bound on each of the joint's `variants`."""
        return [self.model(joint, self.settings.bound, variant) for variant in self.variants(joint)]

    def _model(self, joint: str, bound: str, variant: str = AS_FITTED) -> JointModel:
        """Build a joint's model under the bound `paper` or `combined`."""
        if bound == "combined":
            combined = self.combined(joint, variant)
            return JointModel(joint, combined.life, combined.loads, "combined" if variant == AS_FITTED else "slope")
        confidence = self.settings.confidence
        routes = {name: RouteLoad.of(self.samples(name, joint, variant), confidence) for name in self.cases}
        life = self.life(self.strength(joint, variant))
        return JointModel(joint, life, routes, "method" if variant == AS_FITTED else "slope")

    def _combined(self, joint: str, variant: str = AS_FITTED) -> CombinedLife:
        """Build a joint's life by the combined bound, on every route."""

        def case_load(label: str, share: float) -> CaseLoad:
            load = self._load(label, joint)
            log_per_km = load.log_per_km + self._log_correction(label, joint, "combined", variant)
            corrected = replace(load, log_per_km=log_per_km, trip_sd_log=self.settings.trip_sd_log)
            return CaseLoad(corrected, share, self.loads[label, joint].segment_km)

        strength = self.strength(joint, variant)
        routes = {}
        for name, cases in self.cases.items():
            routes[name] = [case_load(label, case.share) for label, case in cases.items()]
        return CombinedLife(self.life(strength, by_method=False), strength, routes, self.settings.confidence)

    # Strength

    def line(self, joint: str) -> StrengthBound:
        """Return the row of the joint's strength: its S-N line and its bounds."""
        return self._lines[self.config.joints[joint].strength]

    def variants(self, joint: str) -> list[str]:
        """List the line as fitted, and then the variants of it that check a fitted slope."""
        variants = [AS_FITTED]
        if self.line(joint).slope_error:
            variants.append(LOWER_SLOPE)
        if self._has_flat_fitted_slope(joint):
            variants.append(KINKED)
        return variants

    def _has_flat_fitted_slope(self, joint: str) -> bool:
        line = self.line(joint)
        return bool(line.slope_error) and line.slope > FLATTEST_SLOPE

    def strength(self, joint: str, variant: str = AS_FITTED) -> StrengthUncertainty:
        """Return what is known of the joint's critical damage, with the uncertainty that no sample shows."""
        row = self.line(joint)
        slope = codes.SLOPE if variant == SLOPE_3 else row.slope
        shift, by_miner, by_stress = common_uncertainty(self.config, joint, slope)
        specimens = None
        if row.n:
            specimens = Sample(row.n, row.mean_log, row.sd_log, row.n - (row.degrees_of_freedom or 0))
            if variant == SLOPE_3 and row.sd_log_slope_3:
                specimens = replace(specimens, sd_log=row.sd_log_slope_3, fitted=1)
        sd_log = specimens.sd_log if specimens else row.sd_log
        slope_error = (row.slope_error or 0.0) if variant == AS_FITTED else 0.0
        return StrengthUncertainty(row.mean_log + shift, sd_log, specimens, hypot(by_miner, by_stress), slope_error)

    def life(self, strength: StrengthUncertainty, by_method: bool = True) -> Life:
        """Return the `Life` of a strength at the paper's bounds.

        With `by_method`, it avoids the closed form if the config's `method` does.
        """
        bound = Lognormal(strength.mean_log, strength.sd_log)
        if strength.specimens:
            bound = strength_bounds(replace(strength.specimens, mean_log=strength.mean_log), self.settings.confidence)
        closed_form = not by_method or self.settings.method in ("auto", "psf", "form")
        widened = Lognormal(bound.mu, hypot(bound.sigma, strength.common_sd))
        return self._life(widened, self.settings.target_failure_probability, closed_form)

    # Load

    def labels(self, routes: Iterable[str]) -> list[str]:
        """List the load cases of these routes, each once."""
        return list(dict.fromkeys(label for route in routes for label in self.cases[route]))

    def samples(self, route: str, joint: str, variant: str = AS_FITTED) -> list[CaseSample]:
        """Return the corrected sample of segments in each load case of a route, for the paper's bound."""
        samples = []
        for label, case in self.cases[route].items():
            row = self.loads[label, joint]
            moments = None if row.mean is None else Moments(row.mean, row.sd or 0.0, row.correlation or 0.0)
            sample = CaseSample(Sample(row.n, row.mean_log, row.sd_log), row.segment_km, case.share, moments)
            samples.append(sample.scaled(self._log_correction(label, joint, "paper", variant)))
        return samples

    def mean_per_km(self, route: str, joint: str, factors: Mapping[str, float] | None = None) -> float:
        """Return the route's mean damage per km, with no bound. `factors` multiply load cases, by their labels."""
        factors = factors or {}
        return sum(
            case.share * factors.get(label, 1) * exp(self._load(label, joint).log_per_km)
            for label, case in self.cases[route].items()
        )

    def _load_uncertainty(self, label: str, joint: str) -> LoadUncertainty:
        """Return what is known of a load case's mean damage: from its statistics, or from its places and trips."""
        row = self.loads[label, joint]
        settings = self.settings
        if row.damage_per_km is None:
            sample = Sample(row.n, row.mean_log + log(row.allowance_median), row.sd_log)
            load = LoadUncertainty.of_statistics(
                sample, row.sigma_bound, row.segment_km, settings.trip_sd_log, settings.confidence
            )
            return replace(load, allowance_sd=row.allowance_sd_log)
        damage, share = by_stretch(self.tables[Place].part(at_place, (label, joint)))
        trips = TripScatter(
            count=row.trips or 1,
            squares=row.trip_squares or 0.0,
            freedom=row.trip_freedom or 0.0,
            offset=row.trip_offset or 0.0,
            extra=row.trip_extra or 0.0,
            extra_next=row.trip_extra_next or 0.0,
        )
        # A gauge that was lost throughout covers nothing, but its places are known from the others.
        measured_km = row.covered_km or float(share.sum()) * row.segment_km
        load = replace(
            LoadUncertainty.of_places(damage, share, row.damage_per_km, measured_km, settings.confidence),
            covered=row.covered_share or 0.0,
            service_km=self.config.cases[label].service_km,
            trips=trips,
            allowance_sd=row.allowance_sd_log,
        )
        sensitivity = self._slope_sensitivity(label, joint)
        pivot_mpa = self.line(joint).pivot_mpa
        if sensitivity and pivot_mpa:
            return replace(load, by_slope=partial(sensitivity.turned, pivot_mpa))
        return load

    @cached_property
    def _spectra(self) -> dict[tuple[str, str], Spectrum]:
        """The cycles per km of each load case and joint that has a spectrum."""
        return {
            key: Spectrum(part.array(lambda row: row.stress_range_mpa), part.array(lambda row: row.cycles_per_km))
            for key, part in self.tables[SpectrumClass].parts(at_joint).items()
        }

    def has_spectra(self, routes: Iterable[str], joint: str) -> bool:
        """Return whether the joint's stress ranges are known in every load case of these routes."""
        return all((label, joint) in self._spectra for label in self.labels(routes))

    def spectra_per_km(self, route: str, joint: str) -> list[tuple[float, Spectrum]]:
        """Return the share and the spectrum of each load case of a route that `has_spectra`."""
        return [(case.share, self._spectra[label, joint]) for label, case in self.cases[route].items()]

    # Factors on the counted damage

    def _log_correction(self, label: str, joint: str, bound: str, variant: str) -> float:
        """Return ln of the product of all factors on a load case's damage. Every model takes its factors from here."""
        total = self._log_variant_factor(label, joint, variant) + self.log_components(label, joint, bound, variant)
        # The combined bound has the corrections and the allowances in its `LoadUncertainty` already.
        if bound == "paper":
            load = self.loads[label, joint]
            sigma = self.life(self.strength(joint)).strength.sigma
            total += log(load.correction) + log_allowance(load, sigma, self.settings.target_failure_probability)
        return total

    def _log_variant_factor(self, label: str, joint: str, variant: str) -> float:
        """Return ln of the spectrum's damage on that variant of the S-N line over its damage on the fitted line."""
        line = self.line(joint)
        sensitivity = self._slope_sensitivity(label, joint)
        if sensitivity is None or variant == AS_FITTED:
            return 0.0
        assert line.slope_lower is not None and line.pivot_mpa and line.lowest_mpa
        if variant == KINKED:
            return sensitivity.kinked(line.lowest_mpa)
        if variant == SLOPE_3:
            return sensitivity.on_line(codes.SLOPE, line.log_c_slope_3 or 0)
        if line.slope_lower < STEEPEST_SLOPE:
            log_c = line.log_c + (STEEPEST_SLOPE - line.slope) * log(line.pivot_mpa)
            return sensitivity.on_line(STEEPEST_SLOPE, log_c)
        return sensitivity.on_line(line.slope_lower, line.log_c_lower or 0)

    def _slope_sensitivity(self, label: str, joint: str) -> SlopeSensitivity | None:
        line = self.line(joint)
        spectrum = self._spectra.get((label, joint))
        return SlopeSensitivity(spectrum, line.slope, line.log_c) if spectrum and line.slope_error else None

    def log_components(self, label: str, joint: str, bound: str, variant: str = AS_FITTED) -> float:
        """Return ln of the factor on the damage for the strengths of a rosette's components."""
        life = self._life_under(label, joint, bound)
        return self._components.log_components_factor(label, joint, self.strength(joint, variant), life)

    def _life_under(self, label: str, joint: str, bound: str) -> LifeUnder:
        """Return a function that gives the load case's life under any strength, by that bound."""
        if bound == "paper":
            return cache(lambda strength: self.life(strength).allowable_damage)
        load = replace(self._load(label, joint), trip_sd_log=self.settings.trip_sd_log)
        beta = reliability_index(self.settings.target_failure_probability)

        @cache
        def life_km(strength: StrengthUncertainty) -> float:
            # Only to refuse a strength that cannot be assessed.
            self.life(strength, by_method=False)
            return ParameterDraws.of(strength, load).life_km(beta, self.settings.confidence)

        return life_km

    # Why a distance may be too long

    def why_unproven(self, routes: Collection[str], joint: str) -> str | None:
        """Return the gravest cause for which the joint's distance on these routes may be too long, if there is one.

        - `cracks`: inspections found significantly more cracks than the bounds allow.
        - `understated`: a finding shows that the data can only understate the damage.
        - `unchecked`: the fitted line is flat, and a route has no spectrum on which to check it.
        """
        if joint in self._cracking_joints:
            return "cracks"
        labels = self.labels(routes)
        if any(finding.route in labels and finding.joint in (None, joint) for finding in self._understating):
            return "understated"
        if self._has_flat_fitted_slope(joint) and not self.has_spectra(routes, joint):
            return "unchecked"
        return None

    def lacks_a_condition(self, label: str) -> bool:
        """Return whether the trips of a load case fail to cover one of its service's conditions."""
        return any(each.code == "condition_not_covered" and each.route == label for each in self._understating)
