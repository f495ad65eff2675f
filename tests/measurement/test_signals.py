"""Distance, time, units, gauges and the quality checks."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import signal
from studies import CURVE_CONSTANT, power_sum, record

from weldrel import InputError

QUALITY = {"clipping", "overflow", "dead_channel", "short_flat", "spike", "drift", "dropout", "low_sample_rate"}


def segments(study, frame):
    study.put("data/runs/a.csv", frame)
    return study.compute().table("segments")


def expected_damages(stress, starts=range(2500, 15_500, 2500)):
    return np.diff([0, *(power_sum(stress[:end]) for end in (*starts, len(stress)))]) / CURVE_CONSTANT


def assert_as_clean(study, frame, tolerance=1e-9):
    table = segments(study, frame)
    np.testing.assert_allclose(table["damage"], expected_damages(record()["SG01"]), rtol=tolerance)
    assert list(table["used"]) == [True] * 6 + [False]


def test_segments_cut_the_count_of_the_whole_record(study):
    assert_as_clean(study, record())
    assert list(study.table("segments")["start_km"]) == list(range(7))
    assert study.table("segments")["end_km"].iloc[-1] == pytest.approx(6.1996)
    assert not QUALITY & set(study.findings())


def test_distance_is_the_trapezoid_integral_of_the_magnitude_of_speed(study):
    frame = record()
    frame["v"] = np.round(70 + 30 * np.sin(frame["t"] / 20), 2)
    frame.loc[4000:9000, "v"] = np.resize([0.3, -0.2], 5001)
    km = np.append(0, np.cumsum((frame["v"].abs()[1:].to_numpy() + frame["v"].abs()[:-1].to_numpy()) / 2)) * 0.02 / 3600
    table = segments(study, frame)
    assert table["end_km"].iloc[-1] == pytest.approx(km[-1])
    np.testing.assert_allclose(
        table["damage"], expected_damages(frame["SG01"], np.searchsorted(km, range(1, int(km[-1]) + 1)))
    )


@pytest.mark.parametrize(("unit", "value"), [("m/s", 20), ("mph", 72 / 1.609344), ("km/h", -72)])
def test_units_of_speed(study, unit, value):
    study.route["speed"]["unit"] = unit
    assert_as_clean(study, record().assign(v=value))


def test_a_constant_speed_and_a_sample_rate(study):
    study.config["routes"]["coast"] = {"records": "data/runs/a.csv", "sample_rate_hz": 50, "speed_kmh": 72}
    assert_as_clean(study, record()[["SG01"]])


@pytest.mark.parametrize(
    ("posts", "jumps"),
    [
        (lambda km: 12 + km, False),
        (lambda km: 80 - km, False),
        (lambda km: km + 5 * (km > 2.5), True),
        (lambda km: km % 3.5, True),
    ],
)
def test_kilometre_posts_may_fall_jump_or_restart(study, posts, jumps):
    study.config["routes"]["coast"] = {"records": "data/runs/a.csv", "distance": {"channel": "kp", "unit": "km"}}
    frame = record()
    assert_as_clean(study, frame.assign(kp=np.round(posts(frame["t"] / 50), 6)), 0.02 if jumps else 1e-9)
    assert ("distance_jump" in study.findings()) == jumps


@pytest.mark.parametrize(
    "style",
    ["%H:%M:%S.%f", "%Y-%m-%d %H:%M:%S.%f", "%Y/%m/%d %H:%M:%S.%f", "%d.%m.%Y %H:%M:%S.%f", "%Y-%m-%dT%H:%M:%S.%fZ"],
)
def test_a_clock_passes_midnight(study, style):
    frame = record()
    stamps = pd.Timestamp("2026-03-31 23:58:00") + pd.to_timedelta(frame.index * 20, "ms")
    assert_as_clean(study, frame.assign(t=stamps.strftime(style)))


def test_time_rounded_to_fewer_digits_than_the_interval(study):
    frame = record()
    assert_as_clean(study, frame.assign(t=np.floor(frame["t"] * 10 + 1e-6) / 10))
    assert "time_rounded" in study.findings()


def test_milliseconds_are_never_taken_for_seconds(study):
    frame = record().assign(t=np.arange(15_500) * 20)
    assert_as_clean(study, frame.rename(columns={"t": "t [ms]"}))
    with pytest.raises(InputError, match="has no unit"):
        segments(study, frame)


def test_time_running_backward_is_named(study):
    with pytest.raises(InputError, match="time runs backward at data row 15501"):
        segments(study, pd.concat([record(), record(1)]))


def test_a_gap_in_time_spoils_its_segment(study):
    table = segments(study, record().drop(range(3000, 3200)))
    assert list(table["reason"].fillna("")) == ["", "incomplete", "", "", "", "", "partial"]
    assert "time_gap" in study.findings()


def test_speed_written_in_every_tenth_row_only(study):
    frame = record()
    assert_as_clean(study, frame.assign(v=frame["v"].where(frame.index % 10 == 0)))


@pytest.mark.parametrize(
    ("unit", "mpa"),
    [
        *((name, 0.206) for name in ("µε", "με", "µm/m", "uST", "microstrain")),
        ("strain", 206_000),
        ("N/mm²", 1),
        ("kgf/mm²", 9.80665),
        ("ksi", 6.894757293),
    ],
)
def test_units_of_strain_and_stress_come_from_the_file(study, unit, mpa):
    del study.joint["unit"]
    frame = record()
    assert_as_clean(study, frame.assign(SG01=frame["SG01"] / mpa).rename(columns={"SG01": f"SG01 [{unit}]"}))


@pytest.mark.parametrize(
    ("header", "unit", "cause"),
    [("SG01 [µε]", "MPa", "Correct one"), ("SG01", None, "neither the file nor"), ("SG01 [mV]", "MPa", "unit: raw")],
)
def test_a_unit_is_never_guessed(study, header, unit, cause):
    study.joint["unit"] = unit
    with pytest.raises(InputError, match=cause):
        segments(study, record().rename(columns={"SG01": header}))


@pytest.mark.parametrize(("factor", "code"), [(50, "implausible_stress"), (1e-4, "implausibly_low_stress")])
def test_implausible_stress_is_a_finding(study, factor, code):
    study.joint["factor"] = factor
    segments(study, record())
    assert code in study.findings()
    assert study.row().verdict != "pass"


def test_a_hot_spot_stress_is_combined_before_counting(study):
    study.config["joints"]["bracket"] = {"gauges": {"SG01": 1.67, "SG02": -0.67}, "unit": "MPa", "strength": "weld"}
    frame = record()
    np.testing.assert_allclose(
        segments(study, frame)["damage"], expected_damages(1.67 * frame["SG01"] - 0.67 * frame["SG02"])
    )


def test_a_rosette_gives_the_stress_normal_to_the_weld(study):
    frame, normal, along, shear = record(), record()["SG01"], record()["SG02"], record(1)["SG01"]
    for name, angle in zip("abc", np.radians([-30, 15, 60]), strict=True):
        cos, sin = np.cos(angle), np.sin(angle)
        frame[name] = (
            (normal - 0.3 * along) * cos**2 + (along - 0.3 * normal) * sin**2 + 2.6 * shear * sin * cos
        ) / 0.206
    rosette = {"channels": list("abc"), "angles_deg": [0, 45, 90], "normal_deg": 30}
    study.config["joints"]["bracket"] = {"rosette": rosette, "unit": "microstrain", "strength": "weld"}
    assert_as_clean(study, frame)


def spoilt(rows, value):
    frame = record().astype({"SG01": object})
    frame.loc[rows, "SG01"] = value
    return frame


@pytest.mark.parametrize(
    ("frame", "code", "km", "verdict"),
    [
        (record().assign(SG01=lambda frame: frame["SG01"].clip(-5, 5)), "clipping", 0, "inconclusive"),
        (spoilt(range(5000, 5600), 0.0), "dead_channel", 2, "pass"),
        (spoilt([8000], "+OVER"), "overflow", 3.2, "inconclusive"),
        (spoilt([8000], 90.0), "spike", 3.2, "pass"),
        (spoilt([8000], ""), "dropout", 3.2, "pass"),
    ],
)
def test_faults_are_found_with_their_place(study, frame, code, km, verdict):
    study.config["assessments"]["life"]["service"][0]["km"] = 1
    segments(study, frame)
    finding = study.findings()[code]
    assert (finding.record, finding.joint, study.row().verdict) == ("data/runs/a.csv", "bracket", verdict)
    assert json.loads(finding.details)["km"] == pytest.approx(km, abs=0.3)
    assert '"SG01"' in finding.message


def test_findings_give_sizes_in_mpa_whatever_the_channels_unit(study):
    study.joint["unit"] = "microstrain"
    segments(study, record().assign(SG01=lambda frame: frame["SG01"].clip(upper=5) * 10))
    assert json.loads(study.findings()["clipping"].details)["level"] == pytest.approx(50 * 0.206)
    segments(study, spoilt([8000], 500.0))
    assert json.loads(study.findings()["spike"].details)["size"] == pytest.approx(500 * 0.206, rel=0.02)


def test_drift_and_a_low_sample_rate(study):
    segments(study, record().assign(SG01=lambda frame: frame["SG01"] + frame["t"] / 5))
    assert QUALITY & set(study.findings()) == {"drift"}
    segments(study, record(km=12)[::4])
    assert QUALITY & set(study.findings()) == {"low_sample_rate"}


@pytest.mark.parametrize("mark", ["", "NaN", "#N/A", "+OVER", "-OVER", "NULL", "---"])
def test_missing_samples_are_never_zero(study, mark):
    offset = record()["SG01"] + 100
    frame = record().assign(SG01=offset.astype(object))
    frame.loc[3000:3049, "SG01"] = mark
    table = segments(study, frame)
    assert table["damage"].sum() * CURVE_CONSTANT == pytest.approx(power_sum(offset.drop(range(3000, 3050))))
    assert table["reason"][1] == "incomplete"


def test_despiking_is_asked_for_and_recorded(study):
    study.route["despike_mpa"] = 40
    assert_as_clean(study, spoilt([4095, 8000], 90.0), 0.01)
    assert study.findings()["despiked"].message.endswith(": 2.")


def test_the_low_pass_is_a_butterworth(study):
    study.route["lowpass_hz"] = 5
    stress, sections = record()["SG01"], signal.butter(4, 5, fs=50, output="sos")
    filtered = signal.sosfilt(sections, stress - stress[0])
    np.testing.assert_allclose(segments(study, record())["damage"], expected_damages(filtered), rtol=1e-6)
    assert "filtered" in study.findings()


def test_an_excluded_stretch_leaves_no_trace_in_the_damage(study):
    study.route["exclude_km"] = [[3.1, 3.4]]
    table = segments(study, spoilt([8000], 400.0))
    assert table["reason"][3] == "excluded"
    assert table["damage"].sum() * CURVE_CONSTANT == pytest.approx(power_sum(record()["SG01"].drop(range(7750, 8500))))
    assert "excluded_km" in study.findings()


def test_the_same_record_twice_is_used_once(study):
    record().to_parquet(study.put("data/runs/copy.parquet", b""))
    assert segments(study, record())["used"].sum() == 6
    assert "data/runs/a.csv" in study.findings()["duplicate_record"].message


def test_duplicate_channel_names(study):
    frame = record().rename(columns={"SG02": "SG01"})
    with pytest.raises(InputError, match="channels 3 and 4 are all called"):
        segments(study, frame)
    study.joint["channel"] = 3
    assert_as_clean(study, frame)
    assert "duplicate_channel" in study.findings()
