import numpy as np
import pandas as pd
import pytest
from lifelines import LogNormalAFTFitter, WeibullAFTFitter
from scipy import stats
from studies import fatigue_tests

from weldrel import InputError
from weldrel.reliability.censored import extreme_value_errors
from weldrel.reliability.sn import fit_sn


def censored_tests(seed):
    stress = np.repeat([180.0, 140, 110, 85, 65], 6)
    life = 2e6 * (100 / stress) ** 3 * np.random.default_rng(seed).lognormal(0, 0.5, len(stress))
    return stress, np.minimum(life, 5e6), life > 5e6


def fitted(study, tests, until="strengths", **settings):
    study.put("data/tests.csv", tests)
    study.config = {"strengths": {"weld": {"tests": "data/tests.csv"} | settings}}
    return study.compute(until).row("strength_bounds")


@pytest.mark.parametrize("seed", range(3))
def test_the_censored_fits_agree_with_lifelines(seed):
    stress, cycles, runout = censored_tests(seed)
    frame = pd.DataFrame({"x": np.log(stress / 100), "life": cycles / 1e6, "failed": ~runout})
    ours = fit_sn(stress, cycles, runout, None)
    theirs = LogNormalAFTFitter().fit(frame, "life", "failed").params_
    assert runout.any()
    assert (ours.slope, ours.sd_log_ml) == pytest.approx(
        (-theirs["mu_", "x"], np.exp(theirs["sigma_", "Intercept"])), rel=1e-3
    )
    assert ours.log_c == pytest.approx(theirs["mu_", "Intercept"] + np.log(1e6) + ours.slope * np.log(100), abs=1e-3)
    ours = fit_sn(stress, cycles, runout, None, extreme_value_errors)
    theirs = WeibullAFTFitter().fit(frame, "life", "failed").params_
    assert (ours.slope, 1 / ours.sd_log_ml) == pytest.approx(
        (-theirs["lambda_", "x"], np.exp(theirs["rho_", "Intercept"])), rel=1e-3
    )


def test_without_runouts_the_fit_is_least_squares(study):
    tests = fatigue_tests()
    x = np.log(tests["stress_range"])
    y = np.log(tests["cycles"])
    row = fitted(study, tests, slope="fit")
    line = stats.linregress(x, y)
    scatter = np.std(y - line.intercept - line.slope * x, ddof=2)
    assert (row.slope, row.log_c, row.sd_log) == pytest.approx((-line.slope, line.intercept, scatter))
    assert row.slope_lower == pytest.approx(-line.slope - stats.t.ppf(0.875, 10) * line.stderr)
    assert row.sigma_bound == pytest.approx(scatter * np.sqrt(10 / stats.chi2.ppf(0.125, 10)))
    row = fitted(study, tests, slope=3)
    assert (row.log_c, row.sd_log, row.mean_log) == pytest.approx((np.mean(y + 3 * x), np.std(y + 3 * x, ddof=1), 0))
    assert row.mu_bound == pytest.approx(-stats.t.ppf(0.875, 11) * row.sd_log / np.sqrt(12))


@pytest.mark.parametrize("slope", [3, None])
def test_a_runout_at_a_very_low_stress_does_not_move_the_fit(slope):
    tests = censored_tests(0)
    before = fit_sn(*tests, slope)
    after = fit_sn(*(np.append(column, more) for column, more in zip(tests, (5, 1e7, True), strict=True)), slope)
    assert (after.slope, after.log_c, after.sd_log) == pytest.approx((before.slope, before.log_c, before.sd_log))


def test_runouts_may_be_excluded(study):
    stress, cycles, runout = censored_tests(0)
    tests = pd.DataFrame({"stress_range": stress, "cycles": cycles, "runout": runout})
    assert fitted(study, tests, runouts="exclude").log_c == pytest.approx(np.log(cycles * stress**3)[~runout].mean())


def test_a_flat_line_and_few_specimens_are_findings(study):
    tests = fatigue_tests(each=2).assign(cycles=lambda tests: tests["cycles"] * (100 / tests["stress_range"]) ** 4)
    fitted(study, tests, "report", slope="fit")
    assert {"slope_far_from_3", "fitted_slope", "few_specimens"} <= set(study.findings())


@pytest.mark.parametrize(
    ("rows", "slope", "cause"),
    [
        ("100,1e6,0\n100,2e6,0\n100,3e6,0", "fit", "one stress level"),
        ("100,1e6,0\n100,1e6,0\n100,1e6,0", 3, "identical lives"),
        ("100,8e6,0\n200,1e6,0\n400,125000,0", 3, "no scatter"),
        ("100,1e7,1\n90,1e7,1\n80,1e7,1", 3, "all 3 tests are run-outs"),
        ("100,1e6,0\n90,2e6,0", 3, "too few tests"),
        ("100,1e6,0\n120,2e6,0\n150,5e6,0", "fit", "life rises with stress"),
        ("100,1e6,0\n120,-2e6,0\n150,5e6,0", 3, 'line 3, column "cycles": -2e6 is negative'),
    ],
)
def test_tests_that_fix_no_line_are_refused(study, rows, slope, cause):
    with pytest.raises(InputError, match=cause):
        fitted(study, f"stress_range,cycles,runout\n{rows}\n", slope=slope)


@pytest.mark.parametrize(
    ("code", "name", "stress"), [("IIW", "FAT 90", 90), ("EN 1993-1-9", 71, 71), ("JSSC", "E", 80)]
)
def test_a_codes_curve_is_a_lower_bound(study, code, name, stress):
    study.config = {"strengths": {"weld": {"detail": {"code": code, "class": name, "sd_log": 0.46}}}}
    row = study.compute().row("strength_bounds")
    assert row.log_c == pytest.approx(np.log(2e6 * stress**3))
    assert stats.norm.cdf(0, row.mu_bound, row.sigma_bound) == pytest.approx(0.05)
    assert "0.46" in study.findings()["code_curve"].message
