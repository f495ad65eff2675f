"""Spoilt synthetic records against the damage of the unspoilt ones, as the `rainflow` package counts it."""

import shutil

import numpy as np
import pandas as pd
import pytest
from scipy.signal import butter, sosfiltfilt
from studies import CURVE_CONSTANT, existing, power_sum

from weldrel.base.errors import InputError

KM = 10
RATE_HZ = 50
GAUGES = {"bracket": "SG01", "seat": "SG02", "lug": "SG03"}
LOW_PASS = butter(4, 2, fs=RATE_HZ, output="sos")


def trip(number, level=1.0, kmh=90.0):
    """Even trips run out and odd ones back. The stress rises with the speed."""
    rng = np.random.default_rng(number)
    rows = round(KM / kmh * 3600 * RATE_HZ)
    posts = np.linspace(0, KM, rows)[:: -1 if number % 2 else 1]
    size = 25 * level * kmh / 90 * (1 + 0.3 * np.sin(2 * posts))
    loads = 0.9 * rng.standard_normal(rows + 200) + 0.4 * rng.standard_normal((3, rows + 200))
    gauges = dict(zip(GAUGES.values(), (size * sosfiltfilt(LOW_PASS, loads)[:, 100:-100]).round(3), strict=True))
    return pd.DataFrame({"t": 1.7e9 + 86_400 * number + np.arange(rows) / RATE_HZ, "v": kmh, "kp": posts} | gauges)


def true_per_km(trips, signal=lambda frame: frame.SG01):
    return sum(power_sum(signal(frame)) for frame in trips) / CURVE_CONSTANT / KM / len(trips)


def put(study, trips, folder="runs"):
    for number, frame in enumerate(trips):
        study.put(f"data/{folder}/{number}.parquet", frame.to_parquet())


def per_km(study, route="coast"):
    bounds = study.compute("loads").table("load_bounds").set_index(["route", "joint"])
    return bounds.damage_per_km[route, "bracket"]


def factors(study):
    rows = study.table("corrections").query("joint == 'bracket'")
    return dict(zip(rows.cause, rows.factor, strict=True))


@pytest.fixture
def study(study):
    study.config["reliability"] = {"bound": "combined"}
    study.config["joints"] = {name: study.joint | {"channel": channel} for name, channel in GAUGES.items()}
    study.config["assessments"]["life"]["service"][0]["km"] = 1000
    study.route.update(time={"channel": "t", "unit": "s"}, distance={"channel": "kp", "unit": "km"}, length_km=KM)
    return study


def weak(frame, gain=0.4):
    return frame.assign(SG01=gain * frame.SG01)


def as_zeros(frame, offset=0):
    return frame.assign(SG01=(frame.SG01 + offset).where(frame.index // 25 % 4 > 0, 0))


def spoilt(kind):
    """The trips of the service, and those that were recorded."""
    trips = [trip(number) for number in range(4)]
    if kind == "gauge_lost":
        return trips, [*trips[:2], *map(weak, trips[2:])]
    if kind == "gauge_weak":
        return trips, [*trips[:2], *(weak(frame, 0.72) for frame in trips[2:])]
    if kind == "gauge_missing":
        harsh = [trip(number, 1.6) for number in (2, 3)]
        return [*trips[:2], *harsh], [*trips[:2], *(frame.drop(columns="SG01") for frame in harsh)]
    if kind == "slow_trips":
        return trips[:2], [*trips[:2], trip(2, kmh=50), trip(3, kmh=50)]
    if kind == "one_direction":
        return trips[::2], [trips[0], trip(1, kmh=50), trips[2], trip(3, kmh=50)]
    if kind == "dead_channel":
        return trips, [*map(as_zeros, trips)]
    if kind == "dropout":
        return trips, [frame.assign(SG01=frame.SG01.where(frame.index % 47 > 0)) for frame in trips]
    return trips, [frame.assign(v=1.609 * frame.v) for frame in trips]


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("gauge_lost", "weak_gauge"),
        ("gauge_weak", "weak_gauge"),
        ("gauge_missing", "absent_gauge"),
        ("slow_trips", "slow_trips"),
        ("one_direction", "slow_trips"),
        ("dead_channel", "gaps"),
        ("dropout", "gaps"),
        ("distance_overstated", "distance"),
    ],
)
def test_a_doubt_that_can_be_bounded_is_one_factor_and_keeps_the_verdict(study, code, cause):
    true, recorded = spoilt(code)
    put(study, recorded)
    assert 0.9 < per_km(study) / true_per_km(true) < 1.25
    assert list(factors(study)) == [cause]
    assert set(study.compute().table("assessments").verdict) == {"pass"}
    assert code in study.findings()


@pytest.mark.parametrize("bound", ["combined", "paper"])
def test_the_corrections_are_in_the_one_distance_of_the_assessment_and_the_fleet(study, bound):
    study.config["reliability"]["bound"] = bound
    study.config["fleet"] = "data/fleet.csv"
    study.put("data/fleet.csv", "frame,route,km\nA,coast,1000\n")
    distances = []
    for trips in spoilt("distance_overstated"):
        put(study, trips)
        frame = study.compute().row("frames")
        assert study.row("fleet").remaining_km + 1000 == pytest.approx(frame.safe_allowable_km, rel=0.01)
        distances.append(frame.safe_allowable_km)
    assert distances[1] == pytest.approx(distances[0], rel=0.1)
    assert "a disputed distance" in (study.root / "results/report.html").read_text("utf-8")


def test_a_weak_gauge_is_raised_inside_a_sum(study):
    study.config["joints"]["bracket"] = {"gauges": {"SG01": 1.5, "SG02": -0.5}, "unit": "MPa", "strength": "weld"}
    true, recorded = spoilt("gauge_lost")
    put(study, recorded)
    assert 0.95 < per_km(study) / true_per_km(true, lambda frame: 1.5 * frame.SG01 - 0.5 * frame.SG02) < 1.4


def in_cases(study, empty, laden, **of_laden):
    put(study, empty, "empty")
    put(study, laden, "laden")
    del study.route["records"]
    study.route["cases"] = {name: {"records": f"data/{name}/*", "share": 0.5} for name in ("empty", "laden")}
    study.route["cases"]["laden"] |= of_laden


def test_a_gauge_that_is_weak_in_one_load_case_is_raised_until_it_is_confirmed(study):
    laden = [trip(number, 1.3) for number in (2, 3)]
    in_cases(study, [trip(0), trip(1)], map(weak, laden))
    assert per_km(study, "coast/laden") == pytest.approx(true_per_km(laden), rel=0.12)
    assert study.compute().findings()["gauge_lost"].message.endswith('sound_gauges: ["SG01"]')
    study.route["cases"]["laden"]["sound_gauges"] = ["SG01"]
    assert per_km(study, "coast/laden") == pytest.approx(0.4**3 * true_per_km(laden), rel=0.02)


def test_a_load_case_keeps_its_routes_channels_and_is_warned_of_a_list_that_it_replaces(study):
    trips = [trip(number) for number in range(4)]
    renamed = [weak(frame.assign(new=frame.SG01, other=frame.SG02)) for frame in trips]
    in_cases(study, renamed[:2], renamed[2:], channels={"seat": "other"}, exclude_km=[[1, 1.1]])
    study.route.update(channels={"bracket": "new"}, exclude_km=[[2, 2.1]])
    assert per_km(study, "coast/laden") == pytest.approx(true_per_km(trips[2:]), rel=0.03)
    assert study.compute().findings()["list_replaced"].route == "coast/laden"


def test_payload_gives_the_damage_of_a_history_that_holds_the_loading(study):
    trips = [trip(number) for number in range(4)]
    put(study, trips)
    study.route["payload"] = {"every_km": 2 * KM, "range_mpa": {"bracket": 150}}
    history = np.concatenate([frame.SG01 + 150 * (number % 2) for number, frame in enumerate(trips * 5)])
    assert per_km(study) == pytest.approx(power_sum(history) / CURVE_CONSTANT / KM / 20, rel=0.08)
    assert factors(study)["payload"] > 1.5


def at_a_stand(frame, stress):
    """Rows that end just before the frame begins."""
    times = frame.t[0] - np.arange(len(stress), 0, -1) / RATE_HZ
    noise = 0.05 * np.random.default_rng(9).standard_normal((3, len(stress)))
    return pd.DataFrame(
        {"t": times, "v": 0.0, "kp": frame.kp[0]} | dict(zip(GAUGES.values(), stress + noise, strict=True))
    )


@pytest.mark.parametrize("amplifier_mpa", [np.inf, 100])
def test_a_shunt_calibration_is_named_and_can_be_left_out(study, amplifier_mpa):
    trips = [trip(number) for number in range(2)]
    step = sosfiltfilt(LOW_PASS, np.repeat([0, 206, 0], 500))
    step[step > amplifier_mpa] = np.inf
    put(study, [pd.concat([at_a_stand(frame, step), frame], ignore_index=True) for frame in trips])
    assert {"damage_at_stand", "overflow"} & set(study.compute().findings())
    study.route["exclude_stands"] = True
    assert per_km(study) == pytest.approx(true_per_km(trips), rel=0.03)
    assert set(study.compute().table("assessments").verdict) == {"pass"}
    assert "excluded_stands" in study.findings() or amplifier_mpa == 100


def test_odd_records_and_an_exact_copy_need_no_row_in_the_run_sheet(study):
    trips = [trip(number) for number in range(4)]
    put(study, trips)
    study.put("data/runs/1 - Copy.parquet", trips[1].to_parquet())
    study.put("data/runs/false start.parquet", trip(5)[:1].to_parquet())
    study.put("data/runs/zero.parquet", at_a_stand(trip(6), np.zeros(3000)).to_parquet())
    study.put("data/sheet.csv", pd.DataFrame({"trip": [f"{n}.parquet" for n in range(4)], "load": [*"aabb"]}))
    study.route.update(run_sheet="data/sheet.csv", conditions={"load": {"a": 0.5, "b": 0.5}})
    assert per_km(study) == pytest.approx(true_per_km(trips), rel=0.03)
    assert study.compute().findings()["record_empty"].severity == "info"


def test_a_filtered_copy_is_refused_with_both_names(study):
    put(study, [trip(0), trip(1)])
    study.put("data/runs/1-lp.parquet", weak(trip(1)).to_parquet())
    with pytest.raises(InputError, match=r"1.*parquet and .*1.*parquet hold the same gauges at the same time"):
        study.compute("segments")


def test_empty_peaks_void_a_pass_and_zeros_beside_an_offset_do_not(study):
    trips = [trip(number) for number in range(2)]
    put(study, [frame.assign(SG01=frame.SG01.where(frame.SG01.abs() < 24)) for frame in trips])
    assert study.compute().row("frames").verdict == "inconclusive"
    assert "overflow" in study.findings()
    put(study, [as_zeros(frame, 60) for frame in trips])
    assert "clipping" not in study.compute().findings()


def test_a_second_logger_that_lacks_a_harsh_stretch_is_raised_by_the_first(study):
    trips = [trip(number) for number in range(2)]
    for frame in trips:
        frame.loc[frame.kp > 7, list(GAUGES.values())] *= 2
    put(study, [frame.drop(columns="SG01") for frame in trips], "a")
    put(study, [frame[frame.kp < 7].drop(columns=["SG02", "SG03"]) for frame in trips], "b")
    study.route["records"] = "data/*/*"
    assert per_km(study) == pytest.approx(true_per_km(trips), rel=0.12)


def field(public, tmp_path, name):
    return existing(shutil.copytree(public / "field" / name, tmp_path / name)).compute()


def test_a_race_cars_coarse_channel_is_sound_and_its_pinned_one_is_not(public, tmp_path):
    study = field(public, tmp_path, "race-car-slow-channels")
    findings = study.table("findings").set_index(["joint", "code"]).message
    assert not {"clipping", "dead_channel"} & set(findings["steer"].index)
    assert "in 251 samples" in findings["ride", "clipping"]
    damage = study.table("segments").query("joint == 'steer'").damage.sum()
    assert damage * CURVE_CONSTANT == pytest.approx(106_042.6, rel=1e-6)


def test_a_bicycles_pauses_are_named_and_its_shocks_are_left_in(public, tmp_path):
    assert "Gaps in time: 173," in field(public, tmp_path, "bike-logger-pauses").findings()["time_gap"].message
    bursts = field(public, tmp_path, "bike-real-shocks").table("findings").query("code == 'burst'").message
    assert len(bursts) == 3
    assert not bursts.str.contains("remove_bursts").any()


@pytest.mark.slow
def test_a_series_of_peaks_and_valleys_misses_no_peak(public, tmp_path):
    assert field(public, tmp_path, "sae-keyhole").table("corrections").empty
