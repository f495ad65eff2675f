"""Speeds that no vehicle could reach are unknown, and sound ones stay as they are. All but the last are synthetic."""

import shutil

import numpy as np
import pandas as pd
import pytest
from studies import existing, record

from weldrel import InputError
from weldrel.io import record as records
from weldrel.measurement.false_speeds import SpeedCheck


def ride(rate_hz, top_kmh=90, update_s=0.0):
    """Three runs between stops in 15 minutes, with noise. The speed is held for `update_s`."""
    times = np.arange(0, 900, 1 / rate_hz)
    kmh = top_kmh * np.clip(np.minimum(times % 300 - 10, 290 - times % 300) / 40, 0, 1)
    kmh = np.abs(kmh + np.random.default_rng(0).normal(0, 0.5, len(times))).round(2)
    held = max(round(update_s * rate_hz), 1)
    return times, kmh[np.arange(len(kmh)) // held * held]


def false_among(times, values, scale=1.0, chunk=10**9):
    check = SpeedCheck(scale, times[1] - times[0])
    for start in range(0, len(times), chunk):
        check.add(values[start : start + chunk], times[start : start + chunk])
    found = check.false_speeds()
    return found.among(values * scale, 0) if found else np.zeros(len(values), bool)


@pytest.mark.parametrize(("rate_hz", "update_s"), [(0.2, 0), (1, 0), (50, 0), (50, 1), (400, 0.1)])
@pytest.mark.parametrize("marker", [255, 255.99, 655.35, 6553.5, 65535, 999, -999, 300, 3.4e38])
def test_a_marker_is_found_wherever_it_stands_and_however_long(marker, rate_hz, update_s):
    times, kmh = ride(rate_hz, update_s=update_s)
    for start_s, seconds in (100.3, 0), (100.3, 15), (250.3, 200), (0, 0), (0, 100.3), (800.3, 200), (times[-1], 0):
        first = np.searchsorted(times, start_s)
        is_marked = (times >= times[first]) & (times <= times[first] + seconds)
        is_false = false_among(times, np.where(is_marked, marker, kmh))
        assert is_false[is_marked].all(), (start_s, seconds)
        assert is_false[~is_marked].sum() <= 2 * rate_hz


@pytest.mark.parametrize(("marker", "scale"), [(255.99 / 3.6, 3.6), (65.535, 3.6), (255, 1.609344), (25599, 0.01)])
def test_a_marker_is_found_in_other_units_and_beside_a_constant_speed(marker, scale):
    times = np.arange(0, 600, 0.1)
    is_marked = (times > 100) & (times < 500)
    is_false = false_among(times, np.where(is_marked, marker, 72 / scale), scale)
    assert is_false[is_marked].all()
    assert is_false[~is_marked].sum() <= 20


@pytest.mark.parametrize("share", [0.02, 0.3])
def test_strewn_markers_leave_enough_of_the_speed(share):
    times, kmh = ride(50)
    is_marked = np.random.default_rng(1).random(len(times)) < share
    is_false = false_among(times, np.where(is_marked, 655.35, kmh))
    assert is_false[is_marked].all()
    assert np.interp(times, times[~is_false], kmh[~is_false]).sum() == pytest.approx(kmh.sum(), rel=0.002)


@pytest.mark.parametrize("marker", [255.99, 6553.5])
@pytest.mark.parametrize("seconds", [1, 20])
def test_the_ramps_that_resampling_draws_to_a_marker_go_with_it(marker, seconds):
    slow, kmh = ride(1)
    kmh[100 : 100 + seconds] = marker
    times = np.arange(0.13, 899, 0.01)
    resampled = np.interp(times, slow, kmh)
    assert resampled[~false_among(times, resampled)].max() < 120


def test_a_short_dropout_to_zero_is_unknown():
    times, kmh = ride(10)
    is_lost = (times >= 100) & (times < 110)
    assert false_among(times, np.where(is_lost, 0, kmh))[is_lost].all()


def steps(*kmh, seconds=60):
    return np.arange(0, len(kmh) * seconds, 0.02), np.repeat(np.array(kmh, float), seconds * 50)


def race():
    """Up to 300 km/h at 1 g, and down to 60 at 4 g."""
    times = np.arange(0, 300, 0.01)
    return times, np.minimum(60 + 35 * (times % 10), np.minimum(300, 60 + 140 * (10 - times % 10)))


SOUND = {
    "noise": ride(1000),
    "much noise": (ride(50)[0], ride(50)[1] + np.random.default_rng(2).normal(0, 3, 45_000)),
    "coarse steps": (ride(50)[0], ride(50)[1] // 10 * 10),
    "once a second": ride(1),
    "twice a minute": ride(1 / 30),
    "held for 30 s": ride(50, update_s=30),
    "a high-speed train": ride(1, 320),
    "a cruise at 255": (ride(1)[0], np.minimum(ride(1, 300)[1], 255)),
    "a race car": race(),
    "a race car once a second": (race()[0][::100], race()[1][::100]),
    "a start": steps(0, 72),
    "a short run": steps(0, 72, 0, seconds=10),
    "constant speeds": steps(72, 144, 36, 0, 300, 0, 72),
    "there and back": steps(72, -72, 72),
}


@pytest.mark.parametrize("name", SOUND)
def test_a_sound_speed_stays_as_it_is(name):
    assert not false_among(*SOUND[name]).any()


def test_the_size_of_the_chunks_plays_no_part():
    times, kmh = ride(50)
    kmh[[700, 9000]] = 300
    kmh[20_003:24_011] = 255.99
    whole = false_among(times, kmh)
    assert whole.any()
    for chunk in 7, 25, 777:
        assert np.array_equal(false_among(times, kmh, chunk=chunk), whole)


@pytest.mark.parametrize(("marker", "chunk"), [(255.99, 777), (255.99, 65_536), (65535, 777)])
def test_a_marker_in_a_record_is_bridged(study, monkeypatch, marker, chunk):
    monkeypatch.setattr(records, "chunk_rows", lambda channels: chunk)
    frame = record(km=5)
    study.put("data/runs/day1.csv", frame.assign(v=frame["v"].mask(frame["t"].between(100, 140), marker)))
    assert "speed_impossible" in study.compute().findings()
    assert study.row("trips").counted_km == pytest.approx(5, abs=0.002)


def test_minutes_of_a_marker_in_a_motion_file_are_not_counted(study):
    log = pd.DataFrame({"t": np.arange(401), "v": 20.0})
    log.loc[101:199, "v"] = 655.35
    study.put("data/runs/day1.csv", record(km=8).drop(columns="v"))
    study.put("data/speed.csv", log)
    motion = {"file": "data/speed.csv", "time": "t", "speed": {"channel": "v", "unit": "m/s"}}
    study.config["routes"]["coast"] = {"records": "data/runs/*", "time": "t", "motion": motion}
    assert {"speed_impossible", "speed_unknown"} <= set(study.compute().findings())
    assert study.row("trips").counted_km == pytest.approx(6, abs=0.06)


@pytest.mark.parametrize(
    ("speed", "cause"),
    [
        (lambda t: 7200 + 0 * t, "the speed is 7200 km/h"),
        (lambda t: 7200 * (t > 50), "the speed is 7200 km/h"),
        (lambda t: np.minimum(5 * t, 900), "the speed is 700.1 km/h"),
        (lambda t: np.minimum(300 * t, 9000), "Check its channel and its unit"),
        (lambda t: 255.99 + 0 * t, 'only a value that stands for "not available"'),
    ],
    ids=["constant", "a step", "a slow climb", "a steep climb", "only a marker"],
)
def test_a_channel_that_is_wrong_throughout_is_refused(study, speed, cause):
    frame = record(km=5)
    study.put("data/runs/day1.csv", frame.assign(v=speed(frame["t"])))
    with pytest.raises(InputError, match=cause):
        study.compute("segments")


def test_a_real_race_car_keeps_its_distance_when_its_speed_is_not_available(public, tmp_path):
    sound = pd.read_csv(public / "field/race-car-suspension/data/run.csv").to_numpy()
    assert not false_among(sound[:, 0], sound[:, -1].copy()).any()
    study = existing(shutil.copytree(public / "field/speed-not-available", tmp_path / "study"))
    assert "speed_impossible" in study.compute().findings()
    assert study.row("trips").counted_km == pytest.approx(13.66, rel=0.02)
