"""The test bench itself: its files hold what it says they hold, and its true life is that of its own trips."""

import ast
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rainflow
from scipy import stats

from benchmarks import railway
from benchmarks.campaigns import Outcome, judge, print_outcomes
from benchmarks.railway import Campaign, Choices, Variation, draw_campaign, draw_choices
from benchmarks.railway.conditions import chance_levels
from benchmarks.railway.service import power_sum
from benchmarks.railway.strength import draw_strength

SMALL = Choices(length_km=10, rounds=1)


def written(folder, choices, variation=None, seed=1):
    """The campaign, and its records by name."""
    campaign = Campaign(seed, choices)
    campaign.write(folder, variation)
    return campaign, {path.name: pd.read_parquet(path) for path in sorted(folder.glob("data/trips/*.parquet"))}


def km_by_speed(record):
    return record.v.sum() / 50 / 3600


def haversine_km(lat, lon, other_lat, other_lon):
    lat, lon, other_lat, other_lon = map(np.radians, (lat, lon, other_lat, other_lon))
    half = np.sin((lat - other_lat) / 2) ** 2 + np.cos(lat) * np.cos(other_lat) * np.sin((lon - other_lon) / 2) ** 2
    return 2 * 6371 * np.arcsin(np.sqrt(half))


def test_the_simulator_imports_nothing_of_weldrel():
    imported = set()
    for path in Path(railway.__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = [node.module] if isinstance(node, ast.ImportFrom) else [alias.name for alias in node.names]
                imported |= {name.split(".")[0] for name in names}
    assert "rainflow" in imported
    assert "weldrel" not in imported


def test_counting_turning_points_alone_loses_nothing():
    stress = np.random.default_rng(0).normal(size=3000).cumsum().round()
    assert power_sum(stress) == sum(count * size**3 for size, count in rainflow.count_cycles(stress))


@pytest.mark.parametrize(
    "choices",
    [
        Choices(length_km=10, rounds=12, double_track=True, severe_places=True, trip_sd_log=0),
        Choices(length_km=10, rounds=5, shape="loop", out_and_back=True, trip_sd_log=0),
    ],
    ids=["double track", "laps"],
)
def test_trips_that_run_the_service_have_the_true_damage(tmp_path, choices):
    campaign, records = written(tmp_path, choices)
    km = sum(map(km_by_speed, records.values()))
    assert km == pytest.approx(campaign.km, rel=0.002)
    per_km = sum(power_sum(record.SG1.to_numpy()) for record in records.values()) / km
    allowed = 2e6 * 90**3 * np.exp(0.46 * (1.645 - 3.090))
    assert allowed / per_km == pytest.approx(campaign.life_km, rel=0.06)


def test_the_service_weighs_a_branch_by_its_length(tmp_path):
    campaign, records = written(tmp_path, Choices(length_km=10, rounds=10, shape="branch", trip_sd_log=0), seed=2)
    trunk = branch = 0.0
    for record in records.values():
        on_branch = record.kp > campaign.network.lowest_post_km + 50
        if on_branch.any():
            branch += power_sum(record.SG1[on_branch].to_numpy())
        else:
            trunk += power_sum(record.SG1.to_numpy())
    assert (trunk + branch) / (10 * 2 * 10) == pytest.approx(campaign.power_per_km, rel=0.06)


def test_trip_levels_scatter_as_stated_about_an_expectation_of_one():
    levels = np.array([chance_levels(1, Choices(trip_sd_log=0.3), str(trip)) for trip in range(4000)])
    assert levels.mean() == pytest.approx(1, abs=0.015)
    assert np.log(levels).std(axis=0) == pytest.approx(0.3, abs=0.01)


@pytest.mark.parametrize(("wear", "mean"), [("exponential", 3 / np.log(4)), ("linear", 2.5), ("late", 1.75)])
def test_the_service_spreads_the_wheels_evenly_over_their_life(wear, mean):
    assert Campaign(1, Choices(rounds=4, wear=wear)).conditions.service_factor == pytest.approx(mean, rel=1e-4)


def test_the_run_sheet_explains_each_trips_damage_and_the_mix_gives_the_truth(tmp_path):
    choices = Choices(length_km=10, rounds=9, load="spanned", out_and_back=True, trip_sd_log=0)
    campaign, records = written(tmp_path, choices)
    sheet = pd.read_csv(tmp_path / "data/run-sheet.csv")
    sheet["per_km"] = [power_sum(records[name].SG1.to_numpy()) / 20 for name in sheet.trip]
    by_load = sheet.groupby("load").per_km.mean()
    assert by_load["crush"] > 1.4 * by_load["empty"]
    shares = campaign.config()["routes"]["line"]["conditions"]["load"]
    assert sum(share * by_load[load] for load, share in shares.items()) == pytest.approx(
        campaign.power_per_km, rel=0.08
    )


def test_the_truth_of_a_trend_is_its_latest_level(tmp_path):
    choices = Choices(length_km=10, rounds=6, trend="step", out_and_back=True, clock="utc", trip_sd_log=0)
    campaign, records = written(tmp_path, choices)
    first, *_, late, last = sorted(records.values(), key=lambda record: record.time[0])
    assert (last.time[0] - first.time[0]).days == pytest.approx(3 * 365, abs=5)
    assert power_sum(first.SG1.to_numpy()) / 20 < 0.6 * campaign.power_per_km
    assert power_sum(np.append(late.SG1, last.SG1)) / 40 == pytest.approx(campaign.power_per_km, rel=0.12)


def test_the_specimens_tolerance_limit_exceeds_the_truth_one_time_in_eight():
    lucky = sum(draw_strength(seed, Choices(strength="specimens")).luck > 1 for seed in range(600))
    assert stats.binomtest(lucky, 600, 0.125).pvalue > 0.01


@pytest.mark.parametrize("shape", ["line", "branch", "loop"])
def test_the_fixes_trace_the_distance_that_was_run(tmp_path, shape):
    _, records = written(tmp_path, replace(SMALL, shape=shape, position="gps and speed"))
    for record in records.values():
        lat, lon = record[["lat", "lon"]][::250].to_numpy().T
        assert haversine_km(lat[1:], lon[1:], lat[:-1], lon[:-1]).sum() == pytest.approx(km_by_speed(record), rel=0.01)
        assert (haversine_km(lat[0], lon[0], lat[-1], lon[-1]) < 0.02) == (shape == "loop")


def test_a_variation_moves_no_stress_sample(tmp_path):
    choices = replace(SMALL, rounds=2, short_workings=True, gauge_fault="gain", files_cut=True, clock="utc")
    _, plain = written(tmp_path / "plain", choices)
    _, varied = written(tmp_path / "varied", choices, Variation(order=1, posts_reversed=True))
    before, after = ([record.SG1.to_numpy().tobytes() for record in each.values()] for each in (plain, varied))
    assert before != after
    assert sorted(before) == sorted(after)
    first = next(iter(plain.values()))
    twin = list(varied.values())[after.index(before[0])]
    assert np.ptp(first.kp) > 0
    assert np.ptp(first.kp + twin.kp) < 0.001


def test_a_rotated_map_keeps_its_distances(tmp_path):
    ends = []
    for degrees in 0, 90:
        _, records = written(tmp_path / str(degrees), replace(SMALL, position="gps"), Variation(rotation_deg=degrees))
        ends.append(next(iter(records.values()))[["lat", "lon"]].to_numpy()[[0, -1]])
    (start, end), (_, turned_end) = ends
    assert haversine_km(*start, *turned_end) == pytest.approx(haversine_km(*start, *end), rel=0.002)
    assert haversine_km(*end, *turned_end) == pytest.approx(np.sqrt(2) * haversine_km(*start, *end), rel=0.002)


def test_further_trips_leave_the_others_and_the_truth_alone(tmp_path):
    plain, few = written(tmp_path / "plain", SMALL)
    repeated, many = written(tmp_path / "repeated", replace(SMALL, repeats="gentle"))
    assert repeated.life_km == plain.life_km
    before, after = ({record.SG1.to_numpy().tobytes() for record in each.values()} for each in (few, many))
    assert before < after


def test_two_loggers_cut_one_trip_at_different_places(tmp_path):
    _, whole = written(tmp_path / "whole", replace(SMALL, out_and_back=True, clock="utc"))
    _, parts = written(tmp_path / "parts", replace(SMALL, out_and_back=True, clock="utc", loggers=2, files_cut=True))
    first, second = ([part for part in parts.values() if gauge in part] for gauge in ("SG1", "SG2"))
    assert len(first) + len(second) == len(parts) > 3
    assert len(first[0]) != len(second[0])
    assert pd.concat(first, ignore_index=True).equals(next(iter(whole.values())).drop(columns="SG2"))


@pytest.mark.parametrize(("clock", "error"), [("utc", None), ("local", None), ("utc", "offset"), ("utc", "drift")])
def test_the_stress_follows_the_days_log_at_the_lag_of_the_clock(tmp_path, clock, error):
    choices = replace(SMALL, position="gps and speed", motion_log="gpx per day", clock=clock, clock_error=error)
    campaign, records = written(tmp_path, choices)
    (log,) = tmp_path.glob("data/motion/*.gpx")
    times, speeds = zip(*re.findall("<time>(.*?)</time><speed>(.*?)<", log.read_text("utf-8")), strict=True)
    speed = pd.Series(map(float, speeds), pd.to_datetime(times))
    record = next(iter(records.values()))
    if clock == "local":
        record["time"] = record.time.dt.tz_localize(campaign.config()["routes"]["line"]["time_zone"])
    level = record.SG1.diff().abs().groupby(record.time.dt.floor("s")).mean()
    first = speed.index.get_loc(level.index[0])
    lags = range(-420, 421)
    fits = [np.corrcoef(level, speed.to_numpy()[first + lag :][: len(level)])[0, 1] for lag in lags]
    assert max(fits) > 0.7
    assert (abs(lags[np.argmax(fits)]) <= 5) == campaign.is_sound == (error is None)


@pytest.mark.parametrize("fault", ["noise", "offset", "freeze"])
def test_a_speed_fault_gains_distance_at_a_stand(tmp_path, fault):
    campaign, records = written(tmp_path, replace(SMALL, position="speed", speed_fault=fault))
    assert sum(record.v.abs().sum() for record in records.values()) / 50 / 3600 > campaign.km + 0.2
    assert not campaign.is_sound
    assert "distance_at_stand" in campaign.causes[f"speed: {fault}"]


@pytest.mark.parametrize(("fault", "lasts"), [("loose", False), ("gain", True)])
def test_a_gauge_fault_hides_damage_in_the_first_gauge_alone(tmp_path, fault, lasts):
    _, sound = written(tmp_path / "sound", SMALL)
    campaign, faulty = written(tmp_path / "faulty", replace(SMALL, gauge_fault=fault, fault_lasts=lasts))
    shares = sorted(power_sum(faulty[name].SG1.to_numpy()) / power_sum(sound[name].SG1.to_numpy()) for name in sound)
    assert shares[0] < 0.9
    assert shares[1] == 1
    assert all(faulty[name].SG2.equals(sound[name].SG2) for name in sound)
    assert not campaign.is_sound


def test_coverage_is_of_the_services_places():
    assert Campaign(1, Choices(shape="loop")).is_covered
    one_way = Campaign(1, Choices(directions="one"))
    assert (one_way.track_share, one_way.covered_share) == (1, 0.5)
    assert 0.3 < Campaign(1, Choices(part_of_line=True)).covered_share < 0.7


def test_choices_can_be_forced_but_not_into_a_contradiction():
    forced = {"clock_error": "drift", "motion_log": "gpx per day", "trend": "step"}
    assert all(forced.items() <= vars(draw_choices(seed, **forced)).items() for seed in range(20))
    assert draw_choices(3) == draw_choices(3) != draw_choices(4)
    with pytest.raises(ValueError, match="GPX holds positions"):
        Choices(motion_log="gpx per trip", clock="utc")
    with pytest.raises(ValueError, match="shape must be one of"):
        draw_campaign(1, shape="star")


def test_a_plain_campaign_is_judged_from_its_files(tmp_path):
    outcome = judge(Campaign(1, Choices(length_km=10, trip_sd_log=0)), tmp_path)
    assert 0.6 < outcome.ratio < 1
    assert (outcome.within, outcome.passes_beyond, outcome.is_false_alarm) == ("pass", False, False)


def test_the_summary_counts_a_refusal_as_an_alarm_and_not_as_a_safe_answer(capsys):
    safe = Outcome(0, "combined", (), True, True, 1, 1, ratio=0.7, within="pass")
    far = replace(safe, seed=1, ratio=1.5, passes_beyond=True)
    warned = replace(far, seed=2, cause_named=True)
    uncovered = replace(far, seed=3, is_covered=False)
    print_outcomes([safe, far, warned, uncovered, Outcome(4, "combined", (), True, True, 1, 1, refusal="No.")])
    printed = capsys.readouterr().out
    assert "| all | 5 | 2 of 3 (66.7%) | 1.50 | 1 | 1 of 5 (20.0%) | 0 of 5 (0.0%) | 1.50 |" in printed


def test_the_median_of_sound_answers_leaves_out_faulty_and_uncovered_campaigns(capsys):
    sound = Outcome(0, "combined", (), True, True, 1, 1, ratio=0.7, within="pass")
    print_outcomes([sound, replace(sound, is_sound=False, ratio=0.1), replace(sound, is_covered=False, ratio=0.2)])
    assert re.search(r"^\| all \|.*\| 0.70 \|$", capsys.readouterr().out, re.M)
