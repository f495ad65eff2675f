"""Other people's files, against values worked out independently. docs/validation.md credits them."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from pylife.materialdata import woehler
from scipy import optimize, stats
from studies import existing

import weldrel
from weldrel.io.loggers.formats import open_record
from weldrel.io.record import find_channel

CAR_SEGMENTS = [1110123.4, 1374721.1, 623156.6, 1265748.7, 197337.1, 197362.3, 456449.3]
UNSPECIFIC = {"stress_range": 1, "cycles": 2}


@pytest.mark.parametrize(
    ("file", "channel", "factor", "samples", "rate_hz", "total"),
    [
        ("records/car-drive.csv", "signal", 1, 9580, None, 5_274_208),
        ("records/railway-bridge-strain.txt", 2, 206_000, 32_768, None, 144_475.7),
        ("records/railway-bridge-strain.txt", 3, 206_000, 32_768, None, 69_198.56),
        ("records/railway-bridge-strain.txt", 4, 206_000, 32_768, None, 60_779.71),
        ("records/long-series.csv", 1, 1, 10_001, None, 1.439718e11),
        ("loggers/dewesoft-drive.d7d", "Math 0", 1, 9580, None, 5_274_208),
        ("loggers/daqmx-raw.tdms", "First  Channel", 1, 2000, 50_000, 35.58479),
        ("loggers/asam.mf4", "BNXJPMAPAVZXPSX", 1, 1051, None, 1.407866e-12),
        ("loggers/imc-acceleration.raw", "ACC_long", 1, 6000, 200, 0.02285844),
        ("loggers/kyowa.ks2", "WaveC", 1, 35_300, 1000, 27.3235),
        ("loggers/kyowa.ks2", "Fx", 1, 35_300, 1000, 0.8672808),
        ("loggers/teac/UTEST001.DAT", 1, 1, 1_249_792, 96_000, 873_328),
        ("loggers/teac/UTEST001.HDR", "CH2", 1, 1_249_792, 96_000, 9.116864e-6),
        ("loggers/rpc3.rsp", "FDO_54xLoc_sh", 1, 2048, 250, 1.521585e9),
    ],
)
def test_records(public, file, channel, factor, samples, rate_hz, total):
    with open_record(public / file) as record:
        index = find_channel(record.channels, channel, "test")
        values = np.concatenate([chunk[0] for chunk in record.chunks([index])])
    assert len(values) == samples
    assert rate_hz is None or record.channels[index].rate_hz == pytest.approx(rate_hz)
    assert weldrel.count(values * factor).power_sum / total == pytest.approx(1, rel=1e-6)


@pytest.mark.parametrize(
    ("file", "channel", "unit", "rate_hz", "samples", "second"),
    [
        ("labview/comma_separator.lvm", "T1", "Volts", 200_000, 4, 0.2505),
        ("labview/comments.lvm", "Untitled", None, 1, 12, 1),
        ("labview/appended_runs.lvm", "Untitled", None, 1, 5, 2.5),
        ("labview/delta_x_2048hz.lvm", "Untitled", None, 2048, 3000, 1),
        ("campbell-toa5.dat", "AirTC_Avg", "Deg C", None, 144, 11.49),
    ],
)
def test_text_loggers(public, file, channel, unit, rate_hz, samples, second):
    with open_record(public / "loggers" / file) as record:
        found = record.channels[index := find_channel(record.channels, channel, "test")]
        values = np.concatenate([chunk[0] for chunk in record.chunks([index])])
    assert (found.unit, found.rate_hz, len(values), values[1]) == (unit, rate_hz, samples, second)


def test_each_study_of_faults_gives_its_km_and_damage(public, tmp_path):
    expected = pd.read_csv(public / "faults/expected.csv")
    for row in expected.itertuples():
        shutil.copytree(public / "faults" / row.study, tmp_path / row.study, copy_function=shutil.copyfile)
        (tmp_path / row.study).chmod(0o755)
        table = existing(tmp_path / row.study).compute("segments").table("segments")
        assert (table["end_km"].max(), table["damage"].sum()) == pytest.approx((row.km, row.damage), rel=1e-5), (
            row.study
        )
    assert len(expected) == 15


def test_a_folder_of_imc_files_is_one_record(public, tmp_path):
    for name in ("imc-acceleration.raw", "imc-speed.raw"):
        shutil.copy(public / "loggers" / name, tmp_path)
    with open_record(tmp_path) as record:
        speed = record.channels[1]
        assert (speed.name, speed.unit, speed.samples, speed.rate_hz) == ("VehicleSpeed_HS", "kph", 600, 50)
        assert next(record.chunks([1]))[0].max() == pytest.approx(5.94)


def test_catmans_mark_is_no_measurement(public, study):
    study.root.mkdir()
    channels = json.loads(study.cli("inspect", public / "loggers/catman.bin", "--json"))["channels"]
    assert {channel["samples"] for channel in channels} == {100}
    assert sum("-1,000,000" in (channel["problem"] or "") for channel in channels) == 2


@pytest.mark.parametrize("layout", ["clean", "kyowa", "keyence", "german"])
@pytest.mark.parametrize(("channel", "total"), [("SG01", 4.163085e7), ("SG02", 4.077309e7)])
def test_export_layouts(public, study, layout, channel, total):
    study.config["reliability"] = {"segment_km": 0.1}
    study.config["routes"]["coast"] = {
        "records": str(public / f"layouts/{layout}.csv"),
        "speed": {"channel": "v", "unit": "km/h"},
    }
    study.joint.update(channel=channel, unit="microstrain" if layout == "clean" else None)
    assert study.total() == pytest.approx(total, rel=1e-6)
    assert study.table("segments")["end_km"].max() == pytest.approx(1.20103, abs=1e-5)


@pytest.mark.parametrize(
    ("file", "channel", "motion", "km"),
    [
        ("records/car-drive.csv", "signal", {"time": "time_s", "speed": "speed_kmh"}, 1.88998),
        ("records/car-drive.csv", "signal", {"distance": "odometer_m"}, 1.89123),
        ("loggers/dewesoft-drive.d7d", "Math 0", {"speed": "GPSvel"}, 1.88998),
    ],
)
def test_a_study_on_a_measured_drive(public, study, file, channel, motion, km):
    study.config["reliability"] = {"segment_km": 0.25}
    study.config["routes"]["coast"] = {"records": str(public / file)} | motion
    study.joint.update(channel=channel, unit="raw")
    assert study.total() == pytest.approx(5_274_208, rel=1e-6)
    segments = study.table("segments")
    assert segments["end_km"].max() == pytest.approx(km, abs=1e-5)
    if "speed" in motion:
        assert list(segments["damage"][:7] * 2e12) == pytest.approx(CAR_SEGMENTS, rel=1e-6)
    study.config["strengths"]["weld"] = {"tests": str(public / "fatigue/laminate-panel.csv"), "slope": "fit"}
    assert study.compute().row().verdict in ("pass", "fail", "inconclusive")


@pytest.mark.parametrize(
    ("file", "settings", "runouts", "fit"),
    [
        ("laminate-panel.csv", {}, 10, (16.0508, 106.266, 0.52253)),
        ("steel-runouts.csv", {"columns": UNSPECIFIC}, 8, (24.075, 152.469, 1.2723)),
        ("steel-tabs.csv", {"columns": UNSPECIFIC, "runout_cycles": 1e7}, 8, (24.075, 152.469, 1.2723)),
    ],
)
def test_fatigue_tests(public, study, file, settings, runouts, fit):
    source = {"tests": str(public / "fatigue" / file), "slope": "fit"} | settings
    study.config = {"strengths": {"weld": source}, "psn": {"curves": source}}
    row, curves = study.compute().row("strength_bounds"), study.table("psn_fits").iloc[0]
    assert row.runouts == runouts
    assert (row.slope, row.log_c, row.sd_log_ml) == pytest.approx(fit, rel=5e-5)
    assert tuple(curves[["slope", "log_c", "scale"]]) == pytest.approx(fit, rel=5e-5)


def test_unmarked_runouts_are_pointed_out(public, study):
    study.config = {"strengths": {"weld": {"tests": str(public / "fatigue/steel-tabs.csv"), "columns": UNSPECIFIC}}}
    assert study.compute().findings()["unmarked_runouts"].message.startswith("8 lives are exactly 10,000,000")


def test_the_probit_strength_of_452_steel_specimens(public, study):
    study.config = {
        "psn": {"steel": {"tests": str(public / "fatigue/steel-452.xlsx"), "columns": UNSPECIFIC, "runout_cycles": 1e7}}
    }
    ours = (
        study.compute()
        .table("psn_strengths")
        .query("method == 'probit' and probability == 0.5")["stress_range_mpa"]
        .item()
    )
    tests = study.table("psn_specimens")
    assert (len(tests), tests["runout"].sum()) == (452, 92)
    sign, logs = np.where(tests["runout"], -1, 1), np.log(tests["stress_range_mpa"])
    best = optimize.minimize(
        lambda at: -stats.norm.logcdf(sign * (logs - at[0]) / at[1]).sum(),
        [logs.mean(), 0.1],
        method="Nelder-Mead",
        tol=1e-9,
    )
    assert ours == pytest.approx(np.exp(best.x[0]), rel=1e-6)
    frame = pd.DataFrame({"load": tests["stress_range_mpa"], "cycles": tests["cycles"], "fracture": ~tests["runout"]})
    assert ours == pytest.approx(woehler.MaxLikeInf(frame.fatigue_data).analyze().SD, rel=0.005)
    assert ours == pytest.approx(woehler.Probit(frame.fatigue_data).analyze().SD, rel=0.01)
