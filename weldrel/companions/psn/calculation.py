"""Fatigue tests → the `psn` tables."""

from collections.abc import Callable, Iterator
from dataclasses import asdict
from functools import partial
from math import exp, log

import numpy as np
from scipy.optimize import brentq

from weldrel.base.errors import InputError
from weldrel.base.findings import Finding
from weldrel.companions.psn import curves as psn
from weldrel.companions.psn.endurance import probit, staircase
from weldrel.config.psn import PSN
from weldrel.io.spreadsheets.fatigue_tests import FatigueTests
from weldrel.reliability.censored import extreme_value_errors
from weldrel.reliability.sn import SNFit, fit_sn
from weldrel.tables.psn import PsnFit, PsnGroup, PsnPoint, PsnSpecimen, PsnStrength

_LINE_POINTS = 12


class Analysis:
    """One series of fatigue tests, with the rows that each P-S-N method gives."""

    def __init__(self, name: str, tests: FatigueTests, settings: PSN) -> None:
        self._name = name
        self._tests = tests
        self._settings = settings
        self._data = tests.range_mpa, tests.cycles, tests.runout
        slope = None if settings.slope == "fit" else settings.slope
        lognormal = fit_sn(*self._data, slope)
        weibull = fit_sn(*self._data, slope, extreme_value_errors)
        if np.ptp(tests.range_mpa) == 0:
            raise InputError("all tests are at one stress level, which gives no curve. Add a level.")
        self.findings: list[Finding] = []
        self.points: list[PsnPoint] = []
        self.strengths: list[PsnStrength] = []
        self.groups: list[PsnGroup] = []
        self.specimens = [
            PsnSpecimen(study=name, line=line, stress_range_mpa=stress, cycles=cycles, runout=runout)
            for line, stress, cycles, runout in tests.rows()
        ]
        self.fits = list(self._fits(lognormal, weibull))
        self._add_regressions(lognormal, weibull)
        self._add_groups()
        self._add_endurance()

    def _add_curve(
        self, method: str, probability: float | None, points: list[psn.Point], strength: float | None
    ) -> None:
        self.points += [
            PsnPoint(study=self._name, method=method, probability=probability, stress_range_mpa=stress, cycles=cycles)
            for stress, cycles in points
        ]
        if strength is not None:
            self._add_strength(method, probability, self._settings.reference_cycles, strength)

    def _add_strength(self, method: str, probability: float | None, cycles: float, stress: float) -> None:
        self.strengths.append(
            PsnStrength(
                study=self._name, method=method, probability=probability, cycles=cycles, stress_range_mpa=stress
            )
        )

    def _add_line(self, method: str, probability: float | None, life: Callable[[float], float]) -> None:
        low = float(self._tests.range_mpa.min())
        high = float(self._tests.range_mpa.max())
        points = [(float(stress), life(float(stress))) for stress in np.geomspace(low, high, _LINE_POINTS)]

        def excess(log_stress: float) -> float:
            return log(life(exp(log_stress)) / self._settings.reference_cycles)

        # A line is followed to a third of the lowest tested stress and three times the highest, no further.
        ends = log(low / 3), log(high * 3)
        self._add_curve(
            method, probability, points, exp(brentq(excess, *ends)) if excess(ends[0]) > 0 > excess(ends[1]) else None
        )

    def _add_regressions(self, lognormal: SNFit, weibull: SNFit) -> None:
        settings = self._settings
        failed = self._tests.range_mpa[~self._tests.runout]
        for method, fit, life in (("lognormal", lognormal, psn.lognormal_life), ("weibull", weibull, psn.weibull_life)):
            for probability in settings.probabilities:
                self._add_line(method, probability, partial(life, fit, probability=probability))
        limit = partial(
            psn.characteristic_life, lognormal, failed, survival=settings.survival, confidence=settings.confidence
        )
        self._add_line("characteristic", round(1 - settings.survival, 12), limit)
        if settings.design_line:
            self._add_line("design_line", None, self._design_life)

    def _design_life(self, range_mpa: float) -> float:
        line = self._settings.design_line
        assert line is not None
        return float(line.cycles * (line.stress_range / range_mpa) ** line.slope)

    def _fits(self, lognormal: SNFit, weibull: SNFit) -> Iterator[PsnFit]:
        for name, fit, other in (("lognormal", lognormal, weibull), ("weibull", weibull, lognormal)):
            own = None
            ends: list[float] = []
            if line := self._settings.design_line:
                stresses = line.stress_range, float(self._tests.range_mpa.min()), float(self._tests.range_mpa.max())
                own, *ends = [
                    psn.failure_probability(fit, at, self._design_life(at), fit is weibull) for at in stresses
                ]
            yield PsnFit(
                study=self._name,
                distribution=name,
                slope=fit.slope,
                log_c=fit.log_c,
                scale=fit.sd_log_ml,
                log_likelihood=fit.log_likelihood,
                preferred=fit.log_likelihood > other.log_likelihood,
                design_probability=own,
                design_probability_worst=max(ends, default=None),
            )

    def _add_groups(self) -> None:
        for kind, groups in (("life", psn.life_groups(*self._data)), ("strength", psn.strength_groups(*self._data))):
            self.groups += [PsnGroup(study=self._name, distribution=kind, **asdict(group)) for group in groups]
            if len(groups) < 2:
                self.findings.append(Finding(f"psn_no_{kind}_groups"))
                continue
            for pooling in ("own", "constant_sd", "constant_cov"):
                for probability in self._settings.probabilities:
                    points = psn.quantile_points(groups, probability, pooling, of_life=kind == "life")
                    strength = psn.strength_at(points, self._settings.reference_cycles)
                    self._add_curve(kind if pooling == "own" else f"{kind}_{pooling}", probability, points, strength)

    def _add_endurance(self) -> None:
        stress, cycles, runout = self._data
        if not runout.any():
            return
        # Tests stopped early say nothing of the usual run-out life; later failures survived it.
        life = self._settings.runout_cycles or float(np.sort(cycles[runout])[runout.sum() // 2])
        known = ~runout | (cycles >= life)
        survived = cycles >= life
        estimates = {
            "probit": probit(stress[known], survived[known]),
            "staircase": staircase(stress[known], survived[known]),
        }
        if not any(estimates.values()):
            self.findings.append(Finding("psn_no_probit"))
        for method, estimate in estimates.items():
            for probability in self._settings.probabilities:
                if estimate and (strength := estimate.strength(probability)):
                    self._add_strength(method, probability, life, strength)
