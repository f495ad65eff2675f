"""From the test to the service: run sheets, conditions, allowances, a rise over the years, and stricter assumptions."""

import json
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from studies import REPOSITORY, key_of, record

from weldrel import InputError

sys.path.insert(0, str(REPOSITORY))
from benchmarks.service import answer, over_true_life, share_rising

PLACES = np.random.default_rng(1).lognormal(-17, 0.5, 20)
WEAR = {"wheel_km": {"from": 0, "to": 200_000}}


def run_with(study, levels, conditions=None, **columns):
    """A trip for each level over the whole line, with these columns in the run sheet."""
    trips = [f"t{number}" for number in range(len(levels))]
    rows = [(trip, level * damage) for trip, level in zip(trips, levels, strict=True) for damage in PLACES]
    allowances = study.route.get("allowances", {})
    study.use_damages([]).put("data/damages.csv", pd.DataFrame(rows, columns=["trip", "bracket"]))
    study.route.update(length_km=20, one_way=True, allowances=allowances)
    if columns:
        study.put("data/sheet.csv", pd.DataFrame({"trip": trips} | columns))
        study.route.update(run_sheet="data/sheet.csv", conditions=conditions or {})
    study.config.setdefault("reliability", {"bound": "combined"})
    return study.compute()


def test_the_service_runs_evenly_through_the_wear_however_often_fresh_wheels_were_tested(study):
    wear = np.array([0, 0, 0, 0, 0, 0.5, 1])
    load = run_with(study, 4**wear, WEAR, wheel_km=200_000 * wear).row("load_bounds")
    assert load.damage_per_km / PLACES.mean() == pytest.approx(np.trapezoid([1, 2, 4]) / 2)
    assert study.table("conditions")["factor"].tolist() == pytest.approx(4 ** np.linspace(0, 1, 5))
    tests = np.exp(stats.zscore(np.arange(12), ddof=1) * 0.41 - 0.41**2 / 2)
    assert study.row().safe_allowable_km == pytest.approx(answer(np.outer(4**wear, PLACES), wear, tests), rel=1e-6)


@pytest.mark.parametrize("bound", ["paper", "combined"])
def test_fresh_wheels_alone_give_no_pass_until_an_allowance_stands_in(study, bound):
    study.config["reliability"] = {"bound": bound}
    before = run_with(study, [1, 1.1, 0.9], WEAR, wheel_km=[0, 500, 1000]).row()
    assert before.verdict == "inconclusive"
    assert "allowances: {" in study.findings()["condition_not_covered"].message
    (advice,) = study.table("planning").query("more_trips == 1").itertuples()
    assert (advice.next_route, advice.next_trip) == ("coast", "wheel_km 200000")
    study.route["allowances"] = {"wheel_km": 2}
    after = study.compute().row()
    assert (after.verdict, after.safe_allowable_km) == ("pass", pytest.approx(before.safe_allowable_km / 2))


def test_the_distance_of_a_fail_is_not_claimed_either_where_the_data_cannot_carry_it(study):
    study.config["assessments"]["life"]["service"][0]["km"] = 1e8
    row = run_with(study, [1, 1.1, 0.9], WEAR, wheel_km=[0, 500, 1000]).row()
    page = (study.root / "results/report.html").read_text("utf-8")
    assert (row.verdict, row.unproven) == ("fail", "understated")
    assert "does not prove" in page
    assert "stays below" not in page


def test_conditions_that_change_together_cannot_be_told_apart(study):
    conditions = WEAR | {"load": {"empty": 0.5, "full": 0.5}}
    run_with(study, [1, 1.1, 2, 2.1], conditions, wheel_km=[0, 0, 2e5, 2e5], load=["empty", "empty", "full", "full"])
    assert study.row().verdict == "inconclusive"
    assert "cannot tell" in study.findings()["condition_not_covered"].message


def test_an_allowance_cannot_hide_what_the_trips_show(study):
    study.route["allowances"] = {"load": 1.1}
    run_with(study, [1, 1, 3, 3], {"load": {"empty": 0.1, "full": 0.9}}, load=["empty", "Empty", "full", "FULL"])
    assert study.row("load_bounds").damage_per_km / PLACES.mean() == pytest.approx(2.8)
    assert "allowance_exceeded" in study.findings()


def test_an_allowance_for_a_missing_value_comes_on_top_of_what_the_trips_show(study):
    study.route["allowances"] = {"load": 1.1}
    shares = {"empty": 0.1, "seated": 0.85, "crush": 0.05}
    load = run_with(study, [1, 1, 1, 2], {"load": shares}, load=["empty"] * 3 + ["seated"]).row("load_bounds")
    assert load.damage_per_km / PLACES.mean() == pytest.approx(1.1 * (0.1 + 0.85 * 2) / 0.95)


def test_a_range_in_another_unit_is_named(study):
    run_with(study, [1, 2, 3], {"wheel_km": {"from": 0, "to": 200}}, wheel_km=[0, 1e5, 2e5])
    assert "same unit" in study.findings()["condition_not_in_service"].message


def test_a_rise_that_could_not_have_been_seen_is_named(study):
    days = ["2020-04-01"] * 2 + ["2026-04-01"] * 2
    loads = ["full", "full", "empty", "empty"]
    run_with(study, [2, 2, 2.2, 2.2], {"load": {"empty": 0.3, "full": 0.7}}, load=loads, date=days)
    assert "together with the date" in study.findings()["rise_untested"].message
    run_with(study, [1, 1, 1, 2, 2, 2], date=["2020-04-01", None, None, "2026-04-01", None, None], driver="A")
    assert "no date" in study.findings()["rise_untested"].message


def test_a_slip_in_the_sheet_cannot_drop_a_harsh_trip_unseen(study):
    shares = {"empty": 0.5, "full": 0.5}
    run_with(study, [1, 1, 1.2, 3], {"load": shares}, load=["empty", "empty", "full", "ful"])
    assert '"ful"' in study.findings()["condition_not_in_service"].message
    shares["ful"] = 0
    assert "condition_not_in_service" not in study.compute().findings()


def test_an_allowances_scatter_adds_to_that_of_the_strength(study):
    study.route["allowances"] = {"track": {"median": 1.25, "sd_log": 0.3}}
    allowed = run_with(study, [1, 1.1]).row()
    study.route["allowances"] = {}
    study.config["strengths"]["weld"]["miner"] = {"median": 0.8, "sd_log": 0.3}
    same = study.compute().row()
    assert (allowed.allowable_km_combined, allowed.allowable_km) == pytest.approx(
        (same.allowable_km_combined, same.allowable_km), rel=1e-4
    )


def test_a_trip_that_the_sheet_lacks_is_an_error(study):
    run_with(study, [1, 2], WEAR, wheel_km=[0, 2e5])
    study.put("data/sheet.csv", "trip,wheel_km\nt0,0\n")
    with pytest.raises(InputError, match='no row for "t1"'):
        study.compute()


def test_a_rise_is_assessed_at_the_latest_level_and_a_fall_earns_nothing(study):
    days = pd.date_range("2022-01-01", periods=12, freq="91D")
    levels = 3 ** np.linspace(0, 1, 12)
    load = run_with(study, levels, date=days).row("load_bounds")
    assert load.damage_per_km / PLACES.mean() == pytest.approx(3, rel=0.01)
    assert json.loads(study.findings()["damage_rising"].details)["factor"] == pytest.approx(3, rel=0.01)
    assert "by date" in (study.root / "results/report.html").read_text("utf-8")
    load = run_with(study, levels[::-1], date=days).row("load_bounds")
    assert load.damage_per_km / PLACES.mean() == pytest.approx(levels.mean())
    assert "damage_rising" not in study.findings()


def test_about_seven_studies_in_eight_are_safe_on_wearing_wheels():
    shares = over_true_life("linear", "8, evenly", studies=200)
    assert np.mean(shares <= 1) >= 0.82
    assert np.median(shares) >= 0.52


def test_a_level_series_seldom_seems_to_rise():
    assert share_rising(8, 0.25, studies=200) < 0.02


@pytest.mark.parametrize("bound", ["paper", "combined"])
def test_a_stricter_assumption_gives_what_a_run_with_it_gives(study, bound):
    study.config["reliability"] = {"bound": bound}
    stricter = run_with(study, [1, 1.2]).table("sensitivity").set_index("assumption")["allowable_km"]
    assert ("trips" in stricter) == (bound == "combined")
    study.config["strengths"]["weld"]["miner"] = {"median": 1.09**-0.5, "sd_log": np.sqrt(np.log(1.09))}
    assert study.compute().row().safe_allowable_km == pytest.approx(stricter["miner"])
    assert "miner" not in set(study.table("sensitivity")["assumption"])
    study.joint["stress_cov"] = 0.1
    study.config["reliability"]["trip_sd_log"] = 0.4
    assert study.compute().row().safe_allowable_km == pytest.approx(stricter["all"])
    assert study.table("sensitivity").empty


def test_the_steps_from_the_conventional_life_by_hand(study):
    rows = [(segment, stress, count + segment) for segment in range(21) for stress, count in ((20, 990), (60, 0))]
    study.put("data/counts.csv", pd.DataFrame(rows, columns=["segment", "stress_range", "count"]))
    study.config["routes"]["coast"] = {"histograms": "data/counts.csv", "allowances": {"wear": 1.5}}
    curve = {"stress_range": 80, "cycles": 2e6, "slope": 3, "knee_cycles": 1e7, "allowable_sum": 0.5}
    study.config["strengths"]["weld"]["design_curve"] = curve
    steps = study.compute().table("life_steps").set_index("step")["allowable_km"]
    large = 10 * 60**3
    every = 10 * 60**3 + 1000 * 20**3
    median = np.exp(-(0.41**2) / 2) * 2e12 / every
    assert steps.to_dict() == pytest.approx(
        {
            "conventional": 0.5 * 2e6 * 80**3 / large,
            "no_knee": 0.5 * 2e6 * 80**3 / every,
            "median": median,
            "service": median / 1.5,
            "probability": median / 1.5 * np.exp(stats.norm.ppf(0.001) * 0.41),
            "confidence": study.row().safe_allowable_km,
        }
    )


@pytest.mark.slow
def test_a_run_that_allows_less_than_was_signed_says_so_first(finished, tmp_path):
    signed = finished.row().safe_allowable_km
    finished.cli("sign", "latest", "--key", key_of("signer", tmp_path)[0], "--role", "preparer")
    finished.put("data/runs/day3.csv", record(3).assign(SG01=lambda run: 1.5 * run["SG01"]))
    output = finished.cli("run")
    (line,) = [line for line in output.partition("Target:")[0].splitlines() if "LESS THAN WAS SIGNED" in line]
    now, then = (float(part.split()[-1].replace(",", "")) for part in line.split(" km")[:2])
    assert 0.9 < then / signed <= 1
    assert 0.9 < now / finished.row().safe_allowable_km <= 1
    finished.joint["factor"] = 0.5
    assert "SIGNED" not in finished.cli("run")
