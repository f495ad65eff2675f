"""The test bench's gauges, load cases and faulty records: the files hold them, and the true life allows for them."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks.railway import JOINT, ROUTE, Campaign, Choices, draw_choices
from benchmarks.railway.difficulties import difficulties_of
from benchmarks.railway.plan import Trip
from benchmarks.railway.service import power_sum, service_round

SMALL = Choices(length_km=10, rounds=1, trip_sd_log=0)


def written(folder, seed=1, **choices):
    """The campaign, and its records by their paths under `data`."""
    campaign = Campaign(seed, replace(SMALL, **choices))
    campaign.write(folder)
    paths = sorted(folder.glob("data/**/*.parquet"))
    return campaign, {path.relative_to(folder / "data").as_posix(): pd.read_parquet(path) for path in paths}


def sound_and_spoilt(folder, fault, **choices):
    """Each record without the `fault` and with it."""
    _, sound = written(folder / "sound", **choices)
    _, spoilt = written(folder / "spoilt", **choices | fault)
    return {name: (sound[name], spoilt[name]) for name in sound}


def long_service(campaign, round_, rounds):
    """The judged joint's stress, from the gauges as trips show them, under the conditions of the test's `round_`."""
    ride = service_round(campaign.network)
    trips = [Trip(f"service {round_}.{number}", round_, ()) for number in range(rounds)]
    return np.concatenate([campaign.joints[JOINT] @ campaign.stresses(trip, ride) for trip in trips])


@pytest.mark.parametrize(
    "choices",
    [
        {"mixed_loads": True, "slab_track": True},
        {"brake_gauge": "judged"},
        {"mixed_loads": True, "joints": "hot spot"},
        {"mixed_loads": True, "joints": "sums", "gauges": 4, "load_cases": True, "rounds": 2},
        {"gauge_gone": "flat", "rounds": 2},
    ],
    ids=["slab track", "brake", "hot spot", "sums in load cases", "harsh days"],
)
def test_long_service_has_the_true_damage(choices):
    campaign = Campaign(3, replace(SMALL, **choices))
    loading = campaign.conditions.loading
    rounds = range(campaign.choices.rounds)
    shares = [loading.shares[load] for load in loading.by_round] if campaign.choices.load_cases else None
    per_km = [power_sum(long_service(campaign, round_, 30)) / (30 * 20) for round_ in rounds]
    assert np.average(per_km, weights=shares) == pytest.approx(campaign.power_per_km, rel=0.03)


def test_long_service_with_a_payload_has_the_true_damage():
    campaign = Campaign(1, replace(SMALL, payload=True))
    payload = campaign.config()["routes"][ROUTE]["payload"]
    km = np.cumsum(np.tile(service_round(campaign.network).speed_kmh, 80)) / 50 / 3600
    is_laden = km % payload["every_km"] < payload["every_km"] / 2
    running = long_service(campaign, 0, 80)
    per_km = power_sum(running + payload["range_mpa"][JOINT] * is_laden) / km[-1]
    assert per_km > 1.15 * power_sum(running) / km[-1]
    assert per_km == pytest.approx(campaign.power_per_km, rel=0.03)


def test_with_mixed_loads_the_shares_differ_by_direction_and_the_judged_joint_is_the_worst(tmp_path):
    _, records = written(tmp_path, mixed_loads=True, gauges=6)
    out, back = (np.array([power_sum(each[f"SG{n}"].to_numpy()) for n in range(1, 7)]) for each in records.values())
    assert (out / back).max() > 3 * (out / back).min()
    assert (out + back).argmax() == 0


def test_a_brakes_gauge_rests_while_the_vehicle_gains_speed(tmp_path):
    _, records = written(tmp_path, brake_gauge="other")
    record = next(iter(records.values()))
    change = record.v.diff(100).shift(-50)
    assert record.SG2[change > 4].std() < 0.3
    assert record.SG2[change < -4].mean() > record.SG2[change > 4].mean() + 20


@pytest.mark.parametrize(
    ("gain_lost", "choices", "weak"),
    [
        ("between cases", {"load_cases": True, "rounds": 2}, [{"empty"}, {"laden"}]),
        ("between routes", {"second_route": True}, [{"trips"}]),
        ("in a sum", {"joints": "sums"}, [{"trips"}]),
    ],
)
def test_the_first_gauge_alone_loses_gain(tmp_path, gain_lost, choices, weak):
    pairs = sound_and_spoilt(tmp_path, {"gain_lost": gain_lost}, **choices)
    struck = [name for name, (sound, spoilt) in pairs.items() if spoilt.SG1.std() < 0.7 * sound.SG1.std()]
    assert len(struck) == len(pairs) / 2
    assert {name.split("/")[0] for name in struck} in weak
    assert all(spoilt.SG2.equals(sound.SG2) for sound, spoilt in pairs.values())


@pytest.mark.parametrize("how", ["absent", "empty", "flat"])
def test_the_gauge_is_gone_on_the_harsh_trips(tmp_path, how):
    _, records = written(tmp_path, gauge_gone=how, rounds=2)
    by_level = sorted(records.values(), key=lambda record: record.SG2.std())
    assert [record.get("SG1", pd.Series()).nunique() > 1 for record in by_level] == [True, True, False, False]


def test_over_range_samples_are_the_largest(tmp_path):
    for sound, spoilt in sound_and_spoilt(tmp_path, {"over_range": True}).values():
        size = (sound.SG1 - sound.SG1.iloc[:100].mean()).abs()
        assert size[spoilt.SG1.isna()].min() > size[spoilt.SG1.notna()].max() - 0.3


@pytest.mark.parametrize("filling", ["zeros", "last value"])
def test_lost_packets_are_filled(tmp_path, filling):
    for sound, spoilt in sound_and_spoilt(tmp_path, {"lost_packets": filling}).values():
        is_lost = spoilt.SG1.ne(sound.SG1)
        filled = spoilt.SG1 if filling == "zeros" else spoilt.SG1.diff().fillna(0)
        assert 0.04 < is_lost.mean() < 0.55
        assert (filled[is_lost] == 0).all()


def test_missing_samples_and_pauses_take_a_few_percent(tmp_path):
    for sound, spoilt in sound_and_spoilt(tmp_path, {"missing_samples": True, "pauses": True}).values():
        assert 0.008 < spoilt.SG1.isna().mean() < 0.055
        assert 0.97 < len(spoilt) / len(sound) < 1
        assert spoilt.time.diff().max() > 0.05


def test_odd_records_stand_before_their_trips(tmp_path):
    _, records = written(tmp_path, odd_records=True, clock="utc")
    by_time = sorted(records.values(), key=lambda record: record.time[0])
    assert pd.concat(by_time).time.is_monotonic_increasing
    assert sorted(len(record) for record in by_time if record.v.max() == 0) == [1, 3000]


def test_a_nights_limit_slows_most_trips_and_leaves_the_truth(tmp_path):
    campaign, records = written(tmp_path, night_limit=True, rounds=3)
    top_kmh = np.sort([record.v.max() for record in records.values()])
    assert top_kmh[3] < 0.82 * top_kmh[4]
    assert campaign.life_km == Campaign(1, SMALL).life_km


def test_a_speed_is_too_high_or_not_available_beside_true_posts(tmp_path):
    for sound, spoilt in sound_and_spoilt(tmp_path, {"speed_too_high": True, "speed_unavailable": True}).values():
        is_known = spoilt.v < 255
        assert 1.1 <= spoilt.v[is_known].sum() / sound.v[is_known].sum() <= 1.6
        assert spoilt.v[~is_known].nunique() == 1
        assert spoilt.kp.equals(sound.kp)


def test_a_filtered_copy_has_the_same_times_and_less_damage(tmp_path):
    _, records = written(tmp_path, filtered_copies=True, clock="utc", out_and_back=True)
    original = records.pop("trips/trip-01-logger-a1.parquet")
    (copy,) = records.values()
    assert copy.time.equals(original.time)
    assert power_sum(copy.SG1.to_numpy()) < 0.8 * power_sum(original.SG1.to_numpy())


def test_a_shunt_calibration_lies_wholly_at_a_stand(tmp_path):
    for sound, spoilt in sound_and_spoilt(tmp_path, {"shunt": "counted"}).values():
        step = (spoilt.SG1 - sound.SG1).abs()
        assert step.max() > 100
        assert step[0] == step[sound.v > 0].max() == 0
    assert Campaign(1, replace(SMALL, shunt="excluded")).config()["routes"][ROUTE]["exclude_stands"]


def test_about_half_of_the_campaigns_are_sound_and_no_difficulty_is_rare():
    drawn = [difficulties_of(draw_choices(seed)) for seed in range(900)]
    assert 0.42 < np.mean([not any(each.fault for each in some) for some in drawn]) < 0.58
    assert min(Counter(each.name for some in drawn for each in some).values()) >= 9
