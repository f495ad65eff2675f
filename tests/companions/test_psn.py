"""P-S-N curves by each method, against curves that are known."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from weldrel import InputError
from weldrel.companions.psn import curves as psn
from weldrel.companions.psn.curves import probit, staircase
from weldrel.reliability.sn import fit_sn


def analysed(study, stress, cycles, **settings):
    study.put("tests.csv", pd.DataFrame({"stress_range": stress, "cycles": np.round(cycles)}))
    study.config = {"psn": {"weld": {"tests": "tests.csv"} | settings}}
    return study.compute().table("psn_strengths").set_index(["method", "probability"])["stress_range_mpa"]


def test_a_known_curve_is_recovered_by_every_method(study):
    stress = np.repeat(np.round(np.geomspace(35, 350, 30)), 100)
    cycles = 2e6 * (100 / stress) ** 3 * np.random.default_rng(1).lognormal(0, 0.4, len(stress))
    line = {"slope": 3, "stress_range": 80, "cycles": 2e6}
    strengths = analysed(study, stress, cycles, design_line=line)
    for probability in (0.1, 0.5, 0.9):
        true = 100 * np.exp(0.4 * stats.norm.ppf(probability) / 3)
        for method in ("lognormal", "life", "life_constant_sd", "life_constant_cov"):
            assert strengths[method, probability] == pytest.approx(true, rel=0.03)
        # Half a decade of life taken as one adds its own width to the scatter.
        widened = 100 * np.exp(np.hypot(0.4, np.log(10) / 2 / np.sqrt(12)) * stats.norm.ppf(probability) / 3)
        for method in ("strength", "strength_constant_sd"):
            assert strengths[method, probability] == pytest.approx(widened, rel=0.03)
    fit = study.table("psn_fits").set_index("distribution").loc["lognormal"]
    assert fit["preferred"]
    assert fit["design_probability"] == pytest.approx(stats.norm.cdf(3 * np.log(0.8) / 0.4), rel=0.15)
    groups = study.table("psn_groups").query("distribution == 'life'")
    assert (groups["skewness"].mean(), groups["kurtosis"].mean()) == pytest.approx((0, 3), abs=0.2)


def test_weibull_lives_are_recognised(study):
    stress = np.repeat([80, 110, 150], 200)
    strengths = analysed(study, stress, 2e6 * (100 / stress) ** 3 * np.random.default_rng(2).weibull(2.5, 600))
    assert study.table("psn_fits").query("preferred")["distribution"].item() == "weibull"
    assert strengths["weibull", 0.1] == pytest.approx(100 * stats.weibull_min.ppf(0.1, 2.5) ** (1 / 3), rel=0.03)


def test_failures_hold_their_share_of_the_probability():
    groups = psn.life_groups(np.full(6, 90.0), np.array([1e6, 2e6, 4e6, 1e7, 1e7, 1e7]), np.arange(6) > 2)
    assert psn.quantile_points(groups, 0.25, "own", True) == [(90, pytest.approx(2e6))]
    assert psn.quantile_points(groups, 0.5, "own", True) == []


@pytest.mark.parametrize("slope", [3, None])
def test_the_characteristic_curve_has_its_confidence(slope):
    rng, stress, below = np.random.default_rng(3), np.repeat([160.0, 120, 90], 4), 0
    for _ in range(600):
        fit = fit_sn(stress, 2e6 * (100 / stress) ** 3 * rng.lognormal(0, 0.4, 12), np.zeros(12, bool), slope)
        below += psn.characteristic_life(fit, stress, 100, 0.95, 0.75) < 2e6 * np.exp(-1.645 * 0.4)
    assert below / 600 == pytest.approx(0.75, abs=0.045)


def test_probit_and_staircase_recover_a_known_limit():
    rng, level, tests = np.random.default_rng(4), 110.0, []
    for limit in rng.normal(100, 5, 2000):
        tests.append((level, level < limit))
        level += 5 if level < limit else -5
    stress, runout = map(np.array, zip(*tests, strict=True))
    for estimate in (probit(stress, runout), staircase(stress, runout)):
        assert (estimate.strength(0.5), estimate.strength(0.1)) == pytest.approx((100, 93.6), rel=0.01)
    assert staircase(np.sort(stress), runout) is None
    assert probit(stress, stress < 100) is None


@pytest.mark.parametrize(
    ("stress", "cycles", "settings", "cause"),
    [
        ([100, 90], [1e6, 2e6], {}, "too few"),
        ([100, 90, 80], [1e7] * 3, {"runout_cycles": 1e7}, "run-outs"),
        ([100] * 4, [1e6, 2e6, 3e6, 4e6], {}, "one stress level"),
        ([100] * 4, [1e6, 2e6, 3e6, 4e6], {"slope": 3}, "one stress level"),
    ],
)
def test_tests_that_give_no_curve_are_refused(study, stress, cycles, settings, cause):
    with pytest.raises(InputError, match=cause):
        analysed(study, stress, cycles, **settings)


def test_each_method_that_the_tests_do_not_allow_is_named(study):
    analysed(study, [200, 150, 110, 80, 60], [2.1e5, 7e5, 1.3e6, 4.5e6, 1e7], runout_cycles=1e7)
    assert {"psn_no_life_groups", "psn_no_strength_groups", "psn_no_probit"} <= study.findings().keys()
