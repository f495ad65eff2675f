"""Fatigue tests, a curve with statistics, or a detail class → `strength_bounds` and `specimens`."""

from pathlib import Path

from scipy.special import ndtri

from weldrel.errors import about
from weldrel.fatigue import codes
from weldrel.fatigue.sn import curve_constant, fit_sn
from weldrel.findings import Finding
from weldrel.readers.fatigue_tests import FatigueTests, read_fatigue_tests
from weldrel.reliability.bounds import Sample, mean_log_of_mean, quantiles, sd_log_of_cov, strength_bounds
from weldrel.stages.job import Job
from weldrel.study.config.base import TestTable
from weldrel.study.config.welds import Detail, Statistics, Strength
from weldrel.study.recipes import fixed_slope
from weldrel.study.tables import Row

ADVISED_SPECIMENS = 10
_USUAL_SLOPES = (2.0, 4.5)


def run(job: Job) -> None:
    config = job.plan.config
    confidence = config.reliability.confidence
    rows, specimens = [], []
    for name, strength in config.strengths.items():
        found: list[Finding] = []
        if strength.tests:
            with job.input_file(strength.tests) as path:
                tests = read_tests(path, strength, f"strengths.{name}")
                row = from_tests(tests, strength, confidence)
            specimens += [{"strength": name} | specimen for specimen in specimen_rows(tests)]
            job.findings += [finding.at(record=job.plan.tables[strength.tests]) for finding in tests.findings]
            if strength.slope == "fit":
                found.append(Finding("fitted_slope", {"slope": row["slope"]}))
                if not _USUAL_SLOPES[0] <= row["slope"] <= _USUAL_SLOPES[1]:
                    found.append(Finding("slope_far_from_3", {"slope": row["slope"]}))
        elif strength.detail:
            row = _from_detail(strength.detail)
            detail = strength.detail
            assumed = {"sd_log": detail.sd_log, "survival": detail.survival}
            found.append(Finding("code_curve", {"detail": f"{detail.code} {detail.detail_class}"} | assumed))
        else:
            assert strength.curve and strength.statistics
            curve = strength.curve
            with about(f"strengths.{name}"):
                row = _bounded("statistics", sample_of(strength.statistics), confidence)
            row |= {"slope": curve.slope, "log_c": curve_constant(curve.slope, curve.stress_range, curve.cycles)}
        if row.get("n", ADVISED_SPECIMENS) < ADVISED_SPECIMENS:
            found.append(Finding("few_specimens", {"n": row["n"]}))
        job.findings += [finding.at(details=finding.details | {"strength": name}) for finding in found]
        rows.append({"strength": name} | row)
    job.write_rows("strength_bounds", rows)
    job.write_rows("specimens", specimens)


def read_tests(path: Path, table: TestTable, key: str) -> FatigueTests:
    return read_fatigue_tests(path, table.format.options(), table.columns.named(), table.unit, table.runout_cycles, key)


def specimen_rows(tests: FatigueTests) -> list[Row]:
    columns = tests.lines, tests.range_mpa.tolist(), tests.cycles.tolist(), tests.runout.tolist()
    return [
        dict(zip(("line", "stress_range_mpa", "cycles", "runout"), row, strict=True))
        for row in zip(*columns, strict=True)
    ]


def sample_of(statistics: Statistics) -> Sample:
    sd_log = statistics.sd_log or sd_log_of_cov(statistics.cov or 0)
    mean_log = mean_log_of_mean(statistics.mean, sd_log) if statistics.mean else statistics.mean_log
    return Sample(statistics.n, mean_log or 0.0, sd_log)


def _bounded(source: str, sample: Sample, confidence: float) -> Row:
    bound = strength_bounds(sample, confidence)
    return {
        "source": source,
        "n": int(sample.n),
        "degrees_of_freedom": int(sample.n - sample.fitted),
        "mean_log": sample.mean_log,
        "sd_log": sample.sd_log,
        "mu_bound": bound.mu,
        "sigma_bound": bound.sigma,
    }


def from_tests(tests: FatigueTests, strength: Strength, confidence: float) -> Row:
    kept = ~tests.runout | (strength.runouts == "censored") | tests.runout.all()
    data = tests.range_mpa[kept], tests.cycles[kept], tests.runout[kept]
    fit = fit_sn(*data, fixed_slope(strength))
    row = _bounded("tests", Sample(fit.failures, 0.0, fit.sd_log, fit.failures - fit.degrees_of_freedom), confidence)
    row |= {"slope": fit.slope, "log_c": fit.log_c, "runouts": int(tests.runout.sum()), "sd_log_ml": fit.sd_log_ml}
    if fit.slope_error is not None:
        lower = fit.slope - quantiles(fit.degrees_of_freedom, confidence)[0] * fit.slope_error
        row |= {"slope_lower": lower, "log_c_lower": fit_sn(*data, lower).log_c}
    return row


def _from_detail(detail: Detail) -> Row:
    """The critical damage is taken on the code's own curve, so its median lies above 1."""
    mean_log = float(ndtri(detail.survival)) * detail.sd_log
    log_c = curve_constant(codes.SLOPE, codes.class_range(detail.code, detail.detail_class), codes.CYCLES)
    assumed = {"mean_log": mean_log, "sd_log": detail.sd_log, "mu_bound": mean_log, "sigma_bound": detail.sd_log}
    return {"source": "detail", "slope": codes.SLOPE, "log_c": log_c} | assumed
