"""The earlier stages' tables, as the objects that the mathematics takes."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from math import log

import numpy as np

from weldrel.errors import about
from weldrel.fatigue.damage import Spectrum
from weldrel.findings import UNDERSTATING
from weldrel.reliability.bounds import Sample
from weldrel.reliability.guard import Moments
from weldrel.reliability.life import Life
from weldrel.reliability.lognormal import Lognormal
from weldrel.reliability.route import Measured, RouteLoad
from weldrel.stages.job import Job
from weldrel.study.tables import Row, grouped


class Evidence:
    def __init__(self, job: Job) -> None:
        self.config, self._job = job.plan.config, job
        self.settings = self.config.reliability
        self._strengths = {row["strength"]: row for row in job.rows("strength_bounds")}
        self._loads = {(row["route"], row["joint"]): row for row in job.rows("load_bounds")}
        self._cases = {name: route.load_cases(name) for name, route in self.config.routes.items()}
        self._doubts = [finding for finding in job.findings_of("segments") if finding.code in UNDERSTATING]
        closed_form = self.settings.method in ("auto", "psf", "form")
        self._lives = {}
        for name, row in self._strengths.items():
            with about(f"strengths.{name}"):
                strength = Lognormal(row["mu_bound"], row["sigma_bound"])
                self._lives[name] = Life(strength, self.settings.target_failure_probability, closed_form)

    def line(self, joint: str) -> Row:
        return self._strengths[self.config.joints[joint].strength]

    def life(self, joint: str) -> Life:
        return self._lives[self.config.joints[joint].strength]

    def specimens(self, joint: str) -> Sample | None:
        row = self.line(joint)
        return (
            Sample(row["n"], row["mean_log"], row["sd_log"], row["n"] - row["degrees_of_freedom"]) if row["n"] else None
        )

    def measured(self, route: str, joint: str) -> list[Measured]:
        cases = []
        for label, case in self._cases[route].items():
            row = self._loads[label, joint]
            moments = None if row["mean"] is None else Moments(row["mean"], row["sd"], row["correlation"])
            cases.append(
                Measured(Sample(row["n"], row["mean_log"], row["sd_log"]), row["segment_km"], case.share, moments)
            )
        return cases

    def load(self, route: str, joint: str) -> RouteLoad:
        return RouteLoad.of(self.measured(route, joint), self.settings.confidence)

    @cached_property
    def _spectra(self) -> dict[tuple[str, str], Spectrum]:
        return {
            place: Spectrum(
                np.array([row["stress_range_mpa"] for row in rows]), np.array([row["cycles_per_km"] for row in rows])
            )
            for place, rows in grouped(self._job.rows("spectra"), "route", "joint").items()
        }

    def spectra_per_km(self, route: str, joint: str) -> list[tuple[float, Spectrum]] | None:
        """Each load case's share and spectrum. None unless all of them have one."""
        if not all((label, joint) in self._spectra for label in self._cases[route]):
            return None
        return [(case.share, self._spectra[label, joint]) for label, case in self._cases[route].items()]

    def load_at_lower_slope(self, route: str, joint: str) -> RouteLoad | None:
        """Damage rescaled by what the spectrum does on the line through the slope's lower confidence limit."""
        line = self.line(joint)
        spectra = self.spectra_per_km(route, joint) if (line["slope_lower"] or 0) > 0 else None
        if spectra is None:
            return None
        cases = []
        for case, (_, spectrum) in zip(self.measured(route, joint), spectra, strict=True):
            shift = log(spectrum.power_sum(line["slope_lower"]) / spectrum.power_sum(line["slope"]))
            shift += line["log_c"] - line["log_c_lower"]
            cases.append(replace(case, sample=replace(case.sample, mean_log=case.sample.mean_log + shift)))
        return RouteLoad.of(cases, self.settings.confidence)

    def is_understated(self, routes: Iterable[str], joint: str) -> bool:
        labels = {label for route in routes for label in self._cases[route]}
        return any(doubt.route in labels and doubt.joint in (None, joint) for doubt in self._doubts)
