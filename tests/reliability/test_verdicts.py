"""From damage per segment to verdicts, remedies and fleets."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from studies import fatigue_tests, record

from weldrel import InputError

SIGMA_R = 0.41 * np.sqrt(11 / stats.chi2.ppf(0.125, 11))
MU_R = -(0.41**2) / 2 - stats.t.ppf(0.875, 11) * 0.41 / np.sqrt(12)
ALLOWED = np.exp(MU_R + SIGMA_R * stats.norm.ppf(0.001))


def mild(seed=1, size=100):
    return np.random.default_rng(seed).lognormal(-17, 0.6, size)


def with_points():
    damages = mild()
    damages[[10, 40, 41, 77]] *= 50
    return damages


def mean_bound(damages):
    logs = np.log(damages)
    n = len(damages)
    mu = logs.mean() + stats.t.ppf(0.875, n - 1) * logs.std(ddof=1) / np.sqrt(n)
    return np.exp(mu + logs.var(ddof=1) * (n - 1) / stats.chi2.ppf(0.125, n - 1) / 2)


def plan(study, *legs):
    study.config["assessments"]["life"]["service"] = [{"route": route, "km": km} for route, km in legs]
    return study.compute().row()


def test_the_closed_form_by_hand(study):
    damages = mild()
    row = plan(study.use_damages(damages), ("coast", 2e6))
    damage = 2e6 * mean_bound(damages)
    psf = np.exp(stats.norm.isf(0.001) * SIGMA_R + SIGMA_R**2 / 2)
    guard = damages.mean() + stats.t.ppf(0.875, 99) * damages.std(ddof=1) / 10
    assert (row.method, row.verdict) == ("psf", "pass")
    assert row.failure_probability == pytest.approx(stats.norm.cdf(np.log(damage), MU_R, SIGMA_R))
    assert (row.psf, row.margin) == pytest.approx((psf, ALLOWED - damage))
    assert row.allowable_km == row.remaining_km == pytest.approx(ALLOWED / mean_bound(damages))
    assert row.allowable_km_distribution_free == pytest.approx(ALLOWED / guard)
    assert row.safe_allowable_km == min(row.allowable_km, row.allowable_km_distribution_free)
    assert row.required_stress_factor == pytest.approx((ALLOWED / damage) ** (1 / 3))
    assert plan(study, ("coast", 1.001 * row.allowable_km)).verdict == "fail"


@pytest.mark.parametrize("method", ["form", "monte_carlo", "convolution"])
def test_the_methods_agree_where_all_hold(study, method):
    closed = plan(study.use_damages(mild()), ("coast", 3e6))
    study.config["reliability"] = {"method": method}
    row = plan(study, ("coast", 3e6))
    assert row.method == method
    assert (row.failure_probability, row.allowable_km) == pytest.approx(
        (closed.failure_probability, closed.allowable_km), rel=0.01
    )
    assert study.table("convergence").empty == (method != "monte_carlo")


def test_a_closed_form_forced_outside_its_range_gives_no_pass(study):
    study.config["routes"]["coast"] = {"statistics": {"bracket": {"n": 1000, "mean_log": -10.5, "sd_log": 2.0}}}
    study.config["reliability"] = {"method": "psf"}
    row = plan(study, ("coast", 550))
    assert row.failure_probability < 0.001 < row.failure_probability_check
    assert row.verdict == "inconclusive"
    assert {"outside_closed_form", "methods_disagree"} <= set(study.findings())
    assert pd.isna(row.allowable_km_distribution_free)


def test_a_pass_that_rests_on_the_lognormal_is_inconclusive(study):
    row = plan(study.use_damages(with_points()), ("coast", 1.3e6))
    assert row.allowable_km_distribution_free < 1.3e6 < row.allowable_km
    assert (row.verdict, row.reason_code, row.limited_by) == ("inconclusive", "guard", "guard")
    assert "not_lognormal" in study.findings()
    assert "77–78 km" in study.findings()["damage_concentrated"].message


def test_correlated_segments_count_for_less(study):
    damages = np.repeat(mild(size=25), 4) * np.random.default_rng(2).lognormal(0, 0.1, 100)
    centred = np.log(damages) - np.log(damages).mean()
    rho = centred[1:] @ centred[:-1] / (centred @ centred)
    assert study.use_damages(damages).compute().row("load_bounds").n_effective == pytest.approx(
        100 * (1 - rho) / (1 + rho)
    )


def test_the_tests_of_lognormality_agree_with_scipy(study):
    tests = study.use_damages(with_points()).compute().table("lognormality").set_index("segment_km")
    logs = np.log(with_points().reshape(-1, 2).sum(axis=1))
    assert tests.loc[2, "shapiro_p"] == pytest.approx(stats.shapiro(logs).pvalue)
    anderson = stats.goodness_of_fit(stats.norm, logs, statistic="ad", n_mc_samples=1).statistic
    assert tests.loc[2, "anderson_statistic"] == pytest.approx(anderson)
    assert tests.loc[2, "plot_correlation"] == pytest.approx(stats.probplot(logs)[1][2], abs=0.005)


@pytest.mark.parametrize(("size", "length"), [(200, 2), (30, 1)])
def test_auto_takes_the_shortest_length_that_passes_and_leaves_20_segments(study, size, length):
    study.config["reliability"] = {"segment_km": "auto"}
    study.use_damages(mild(3, size) * np.resize([1, 1e-4], size)).compute()
    assert study.row("load_bounds").segment_km == length
    assert ("not_lognormal" in study.findings()) == (length == 1)
    assert len(study.table("segments")) == size / length


def test_zero_damage_is_left_out_and_reported(study):
    study.use_damages([*mild(size=10), 0, 0]).compute()
    assert study.row("load_bounds").n == 10
    assert study.findings()["zero_damage"].message.endswith("2.")
    assert "few_segments" in study.findings()


def test_route_changes_and_load_cases_add_their_damage(study):
    study.use_damages(mild()).put("data/laden.csv", pd.DataFrame({"bracket": 3 * mild(2)}))
    cases = {
        "empty": {"damages": "data/damages.csv", "share": 0.25},
        "laden": {"damages": "data/laden.csv", "share": 0.75},
    }
    study.config["routes"]["valley"] = {"cases": cases, "segment_km": 2}
    coast = mean_bound(mild())
    valley = (0.25 * coast + 0.75 * mean_bound(3 * mild(2))) / 2
    row = plan(study, ("coast", 5e5), ("valley", 2e5), ("coast", 1e5), ("valley", None))
    assert row.remaining_km == pytest.approx((ALLOWED - 6e5 * coast) / valley - 2e5)
    assert row.allowable_km == pytest.approx(8e5 + row.remaining_km)
    assert pd.isna(row.verdict)
    curve = study.table("curves")
    assert curve["failure_probability"].is_monotonic_increasing
    assert np.interp(row.allowable_km, curve["km"], curve["failure_probability"]) == pytest.approx(0.001)


def test_planning_is_the_result_with_that_much_more_data(study):
    study.config["routes"]["coast"] = {"statistics": {"bracket": {"n": 50, "mean_log": -17, "sd_log": 0.9}}}
    planning = study.compute().table("planning").set_index(["more_specimens", "more_km"])["allowable_km"]
    study.route["statistics"]["bracket"]["n"] = 150
    assert planning[0, 100] == pytest.approx(study.compute().row().allowable_km)
    study.route["statistics"]["bracket"]["n"] = 50
    study.config["strengths"]["weld"]["statistics"]["n"] = 17
    assert planning[5, 0] == pytest.approx(study.compute().row().allowable_km)


def test_the_required_stress_factor_puts_the_plan_on_the_target(study):
    study.put("data/runs/a.csv", record())
    study.joint["factor"] = plan(study, ("coast", 2e4)).required_stress_factor
    assert plan(study, ("coast", 2e4)).failure_probability_check == pytest.approx(0.001, rel=1e-4)


def test_a_fitted_slope_shows_the_life_at_its_lower_limit(study):
    study.put("data/runs/a.csv", record())
    study.put("data/tests.csv", fatigue_tests())
    study.config["strengths"]["weld"] = {"tests": "data/tests.csv", "slope": "fit"}
    row = study.compute().row()
    assert "stress_below_tests" in study.findings()
    study.config["strengths"]["weld"]["slope"] = study.row("strength_bounds").slope_lower
    assert row.allowable_km_lower_slope < row.allowable_km
    assert row.allowable_km_lower_slope == pytest.approx(study.compute().row().allowable_km, rel=0.25)


def test_the_conventional_miner_sum(study):
    counts = [
        (segment, stress, cycles) for segment in (1, 2, 3) for stress, cycles in ((60, segment), (40, 5), (10, 900))
    ]
    study.put("data/counts.csv", pd.DataFrame(counts, columns=["segment", "stress_range", "count"]))
    study.config["routes"]["coast"] = {"histograms": "data/counts.csv"}
    curve = {"stress_range": 80, "cycles": 2e6, "slope": 3, "knee_cycles": 1e7, "second_slope": 5, "cutoff_cycles": 1e8}
    study.config["strengths"]["weld"]["design_curve"] = curve | {"allowable_sum": 0.5}
    per_km = 2 / (2e6 * (80 / 60) ** 3) + 5 / (1e7 * (80 * 0.2 ** (1 / 3) / 40) ** 5)
    row = study.compute().row("miner")
    assert (row.miner_sum, row.allowable_km) == pytest.approx((3e5 * per_km, 0.5 / per_km))
    assert study.table("segments")["damage"][1] * 2e12 == pytest.approx(2 * 60**3 + 5 * 40**3 + 900e3)


@pytest.fixture
def fleet(study):
    study.config["joints"]["transom"] = {"strength": "weld"}
    for route, factors in (("coast", (1, 0.4)), ("valley", (0.5, 2))):
        study.put(
            f"data/{route}.csv", pd.DataFrame({"bracket": factors[0] * mild(), "transom": factors[1] * with_points()})
        )
        study.config["routes"][route] = {"damages": f"data/{route}.csv"}
    study.config["fleet"] = {"ledger": "data/fleet.csv", "km_per_year": 1e5}
    return study


def test_a_frame_of_the_fleet_equals_an_assessment_of_its_history(fleet):
    fleet.put(
        "data/fleet.csv",
        "frame,route,km,date\nA,coast,2e5,\nB,valley,1e5,2026-03-31\nB,coast,5e5,2025-01-01\nC,coast,9e6,\n",
    )
    fleet.config["assessments"]["life"]["service"] = [
        {"route": "coast", "km": 5e5},
        {"route": "valley", "km": 1e5},
        {"route": "valley"},
    ]
    table = fleet.compute().table("fleet")
    joints = fleet.table("assessments")
    frame = fleet.row("frames")
    current = table[table["current"]].set_index("frame")
    assert (list(current.index), list(current["verdict"]), len(table)) == (["C", "B", "A"], ["fail", "pass", "pass"], 6)
    own = current.loc["B"]
    assert own["remaining_km"] == pytest.approx(joints["safe_remaining_km"].min()) == frame.safe_remaining_km
    assert own["limiting_joint"] == frame.governing_joint == "transom"
    assert (
        own["failure_probability_upper"]
        == pytest.approx(joints["failure_probability"].sum())
        == frame.failure_probability_upper
    )
    assert own["due_date"] == date(2026, 3, 31) + timedelta(int(own["remaining_km"] / 1e5 * 365.25))


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("A,cost,1,", 'Did you mean "coast"'),
        ("A,coast,-5,", "negative"),
        ("A,coast,5,01/02/2026", "not a date whose order is certain"),
        ("A,coast,5,31/03/2026\nB,coast,5,04/30/2026", "not a date whose order is certain"),
        ("F 1,coast,5,\nf1,coast,5,", "spelt differently"),
    ],
)
def test_a_doubtful_ledger_is_refused(fleet, rows, cause):
    fleet.put("data/fleet.csv", f"frame,route,km,date\n{rows}\n")
    with pytest.raises(InputError, match=cause):
        fleet.compute()
