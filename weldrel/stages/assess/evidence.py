"""The earlier stages' tables, as the objects that the mathematics takes."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from math import log

from weldrel.base.errors import about
from weldrel.base.findings import UNDERSTATING
from weldrel.engine.job import Job
from weldrel.fatigue.damage import Spectrum
from weldrel.reliability.bounds import Sample
from weldrel.reliability.guard import Moments
from weldrel.reliability.life import Life
from weldrel.reliability.lognormal import Lognormal
from weldrel.reliability.route import Measured, RouteLoad
from weldrel.stages.loads.tables import LoadBound
from weldrel.stages.segments.tables import SpectrumClass, at_joint
from weldrel.stages.strengths.tables import StrengthBound


class Evidence:
    def __init__(self, job: Job) -> None:
        self.config, self._job = job.config, job
        self.settings = self.config.reliability
        self._strengths = {row.strength: row for row in job.tables[StrengthBound]}
        self._loads = {(row.route, row.joint): row for row in job.tables[LoadBound]}
        self._cases = {name: route.load_cases(name) for name, route in self.config.routes.items()}
        self._doubts = [finding for finding in job.earlier_findings() if finding.code in UNDERSTATING]
        closed_form = self.settings.method in ("auto", "psf", "form")
        self._lives = {}
        for name, row in self._strengths.items():
            with about(f"strengths.{name}"):
                strength = Lognormal(row.mu_bound, row.sigma_bound)
                self._lives[name] = Life(strength, self.settings.target_failure_probability, closed_form)

    def line(self, joint: str) -> StrengthBound:
        return self._strengths[self.config.joints[joint].strength]

    def life(self, joint: str) -> Life:
        return self._lives[self.config.joints[joint].strength]

    def specimens(self, joint: str) -> Sample | None:
        row = self.line(joint)
        return Sample(row.n, row.mean_log, row.sd_log, row.n - (row.degrees_of_freedom or 0)) if row.n else None

    def measured(self, route: str, joint: str) -> list[Measured]:
        cases = []
        for label, case in self._cases[route].items():
            row = self._loads[label, joint]
            moments = None if row.mean is None else Moments(row.mean, row.sd or 0.0, row.correlation or 0.0)
            cases.append(Measured(Sample(row.n, row.mean_log, row.sd_log), row.segment_km, case.share, moments))
        return cases

    def load(self, route: str, joint: str) -> RouteLoad:
        return RouteLoad.of(self.measured(route, joint), self.settings.confidence)

    @cached_property
    def _spectra(self) -> dict[tuple[str, str], Spectrum]:
        return {
            place: Spectrum(part.array(lambda row: row.stress_range_mpa), part.array(lambda row: row.cycles_per_km))
            for place, part in self._job.tables[SpectrumClass].parts(at_joint).items()
        }

    def spectra_per_km(self, route: str, joint: str) -> list[tuple[float, Spectrum]] | None:
        """Each load case's share and spectrum. None unless all of them have one."""
        if not all((label, joint) in self._spectra for label in self._cases[route]):
            return None
        return [(case.share, self._spectra[label, joint]) for label, case in self._cases[route].items()]

    def load_at_lower_slope(self, route: str, joint: str) -> RouteLoad | None:
        """Damage rescaled by what the spectrum does on the line through the slope's lower confidence limit."""
        line = self.line(joint)
        spectra = self.spectra_per_km(route, joint)
        if spectra is None or line.log_c_lower is None or line.slope_lower is None or line.slope_lower <= 0:
            return None
        cases = []
        for case, (_, spectrum) in zip(self.measured(route, joint), spectra, strict=True):
            shift = log(spectrum.power_sum(line.slope_lower) / spectrum.power_sum(line.slope))
            shift += line.log_c - line.log_c_lower
            cases.append(replace(case, sample=replace(case.sample, mean_log=case.sample.mean_log + shift)))
        return RouteLoad.of(cases, self.settings.confidence)

    def is_understated(self, routes: Iterable[str], joint: str) -> bool:
        labels = {label for route in routes for label in self._cases[route]}
        return any(doubt.route in labels and doubt.joint in (None, joint) for doubt in self._doubts)
