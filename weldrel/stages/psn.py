"""Fatigue tests → the `psn` tables."""

from collections.abc import Callable, Iterator
from dataclasses import asdict
from functools import partial
from math import exp, log

import numpy as np
from scipy.optimize import brentq

from weldrel.errors import InputError
from weldrel.fatigue import psn
from weldrel.fatigue.censored import extreme_value_errors
from weldrel.fatigue.endurance import probit, staircase
from weldrel.fatigue.sn import SNFit, fit_sn
from weldrel.findings import Finding
from weldrel.readers.fatigue_tests import FatigueTests
from weldrel.stages.job import Job
from weldrel.stages.strengths import read_tests, specimen_rows
from weldrel.study.config.companions import PSN
from weldrel.study.tables import Row

_LINE_POINTS = 12


def run(job: Job) -> None:
    tables: dict[str, list[Row]] = {f"psn{name}": [] for name in ("", "_strengths", "_groups", "_fits", "_specimens")}
    for name, settings in job.plan.config.psn.items():
        with job.input_file(settings.tests) as path:
            tests = read_tests(path, settings, f"psn.{name}")
            analysis = _Analysis(tests, settings)
        for table, rows in analysis.tables.items():
            tables[table] += [{"study": name} | row for row in rows]
        job.findings += [
            finding.at(record=job.plan.tables[settings.tests]) for finding in tests.findings + analysis.findings
        ]
    for table, rows in tables.items():
        job.write_rows(table, rows)


class _Analysis:
    def __init__(self, tests: FatigueTests, settings: PSN) -> None:
        self._tests, self._settings = tests, settings
        self._data = tests.range_mpa, tests.cycles, tests.runout
        slope = None if settings.slope == "fit" else settings.slope
        lognormal, weibull = fit_sn(*self._data, slope), fit_sn(*self._data, slope, extreme_value_errors)
        if np.ptp(tests.range_mpa) == 0:
            raise InputError("all tests are at one stress level, which gives no curve. Add a level.")
        self.findings: list[Finding] = []
        self.tables: dict[str, list[Row]] = {
            "psn": [],
            "psn_strengths": [],
            "psn_groups": [],
            "psn_specimens": specimen_rows(tests),
        }
        self.tables["psn_fits"] = list(self._fits(lognormal, weibull))
        self._add_regressions(lognormal, weibull)
        self._add_groups()
        self._add_endurance()

    def _add_curve(
        self, method: str, probability: float | None, points: list[psn.Point], strength: float | None
    ) -> None:
        head = {"method": method, "probability": probability}
        self.tables["psn"] += [head | {"stress_range_mpa": stress, "cycles": cycles} for stress, cycles in points]
        if strength is not None:
            self.tables["psn_strengths"].append(
                head | {"cycles": self._settings.reference_cycles, "stress_range_mpa": strength}
            )

    def _add_line(self, method: str, probability: float | None, life: Callable[[float], float]) -> None:
        low, high = float(self._tests.range_mpa.min()), float(self._tests.range_mpa.max())
        points = [(float(stress), life(float(stress))) for stress in np.geomspace(low, high, _LINE_POINTS)]

        def excess(log_stress: float) -> float:
            return log(life(exp(log_stress)) / self._settings.reference_cycles)

        # A line is followed to a third of the lowest tested stress and three times the highest, no further.
        ends = log(low / 3), log(high * 3)
        self._add_curve(
            method, probability, points, exp(brentq(excess, *ends)) if excess(ends[0]) > 0 > excess(ends[1]) else None
        )

    def _add_regressions(self, lognormal: SNFit, weibull: SNFit) -> None:
        settings, failed = self._settings, self._tests.range_mpa[~self._tests.runout]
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

    def _fits(self, lognormal: SNFit, weibull: SNFit) -> Iterator[Row]:
        for name, fit, other in (("lognormal", lognormal, weibull), ("weibull", weibull, lognormal)):
            row = {"distribution": name, "slope": fit.slope, "log_c": fit.log_c, "scale": fit.sd_log_ml}
            row |= {"log_likelihood": fit.log_likelihood, "preferred": fit.log_likelihood > other.log_likelihood}
            if line := self._settings.design_line:
                stresses = line.stress_range, float(self._tests.range_mpa.min()), float(self._tests.range_mpa.max())
                own, *ends = [
                    psn.failure_probability(fit, at, self._design_life(at), fit is weibull) for at in stresses
                ]
                row |= {"design_probability": own, "design_probability_worst": max(ends)}
            yield row

    def _add_groups(self) -> None:
        for kind, groups in (("life", psn.life_groups(*self._data)), ("strength", psn.strength_groups(*self._data))):
            self.tables["psn_groups"] += [{"distribution": kind} | asdict(group) for group in groups]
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
        known, survived = ~runout | (cycles >= life), cycles >= life
        estimates = {
            "probit": probit(stress[known], survived[known]),
            "staircase": staircase(stress[known], survived[known]),
        }
        if not any(estimates.values()):
            self.findings.append(Finding("psn_no_probit"))
        for method, estimate in estimates.items():
            for probability in self._settings.probabilities:
                if estimate and (strength := estimate.strength(probability)):
                    row = {"method": method, "probability": probability, "cycles": life, "stress_range_mpa": strength}
                    self.tables["psn_strengths"].append(row)
