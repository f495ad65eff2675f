"""Public files with heads and tables as they come, against an independent reading. docs/validation.md credits them."""

import json
import shutil

import numpy as np
import pytest
import pyuff
from studies import existing

import weldrel
from weldrel import InputError
from weldrel.io.loggers.formats import open_record
from weldrel.io.record import find_channel


@pytest.fixture
def field(public, tmp_path):
    """A copy of a folder as a study, with some text of its config replaced."""

    def copy(name, *replacements):
        root = shutil.copytree(
            public / "field" / name, tmp_path / name, copy_function=shutil.copyfile, dirs_exist_ok=True
        )
        root.chmod(0o755)
        text = (root / "config.yaml").read_text()
        for old, new in replacements:
            text = text.replace(old, new)
        (root / "config.yaml").write_text(text)
        return existing(root)

    return copy


def km_and_sum(study):
    """The configs' curve has a constant of 10¹²."""
    segments = study.compute("segments").table("segments")
    return segments["end_km"].max(), segments["damage"].sum() * 1e12


def channel_of(path, name):
    with open_record(path) as record:
        index = find_channel(record.channels, name, "test")
        return record.channels[index], np.concatenate([chunk[0] for chunk in record.chunks([index])])


def test_catmans_text_export(field):
    study = field("catman-ascii")
    assert km_and_sum(study) == pytest.approx((1.1996, 574_752), rel=1e-5)
    assert channel_of(study.root / "record.asc", "FTG1")[0].unit == "µm/m"


@pytest.mark.parametrize(
    ("name", "tests", "fit"),
    [("grouped-runouts", 54, (4.8151, 35.119, 0.7497)), ("right-censored", 26, (5.9611, 38.091, 0.6809))],
)
def test_fatigue_tests(field, name, tests, fit):
    study = field(name).compute("psn")
    assert len(study.table("psn_specimens")) == tests
    assert tuple(study.table("psn_fits").iloc[0][["slope", "log_c", "scale"]]) == pytest.approx(fit, rel=1e-4)


def test_charpy_series(field):
    row = field("charpy-series", ("header.csv}", "local-minimum.csv}")).compute("toughness").row("transition")
    found = row.lower_shelf_j, row.upper_shelf_j, row.transition_c, row.width_c, row.t41j_c
    assert found == pytest.approx((35.46, 128.71, -36.55, 14.37, -56.4), abs=0.006)
    for name, tests in (("header", 10), ("zero", 11)):
        assert (
            field("charpy-series", ("header.csv}", f"{name}.csv}}")).compute("toughness").row("transition").n == tests
        )


def test_a_line_with_signed_radii(field):
    for line in ("line.csv", "{file: line-by-posts.csv, columns: {to_km: km}}"):
        row = field("alignment-signed", ("line.csv", line)).compute("axles").row("axle_damage")
        assert (row.km, row.equivalent_mpa) == pytest.approx((29.556, 26.327), abs=6e-4)
    with pytest.raises(InputError, match="looks like kilometre posts"):
        field("alignment-signed", ("line.csv", "line-by-posts.csv")).compute("axles")


def test_a_phones_folder(field):
    study = field("sensor-logger")
    channels = json.loads(study.cli("inspect", "Accelerometer.csv", "--json"))["channels"]
    assert channels[2]["rate_hz"] == pytest.approx(51.16, abs=0.005)
    assert "Metadata.csv" in " ".join(json.loads(study.cli("inspect", study.root, "--json"))["not_records"])


def test_a_universal_file(public):
    channel, values = channel_of(path := public / "field/uff58/mic.uff", "Mic 01")
    assert (channel.unit, channel.rate_hz, len(values)) == ("Pa", 65_536, 79_292)
    assert weldrel.count(values).power_sum == pytest.approx(0.4741645, rel=1e-6)
    np.testing.assert_array_equal(values, pyuff.UFF(str(path)).read_sets(0)["data"])


def test_tables_that_matlab_wrote(public):
    folder = public / "field/matlab-tables"
    assert channel_of(folder / "test_tables_v7.mat", "timetable_with_attrs/data1")[0].unit == "m/s"
    assert list(channel_of(folder / "test_tables_v7.mat", "timetable_from_sample_rate/Time")[1]) == [0, 1e-4, 2e-4]
    with open_record(folder / "test_time_v73.mat") as record:
        assert not any("#" in channel.name for channel in record.channels)


@pytest.mark.parametrize("log", ["stale.nmea", "skew.gpx", "pref.log"])
def test_gps_logs(field, log):
    assert km_and_sum(field("synthetic", ("jump.gpx", log))) == pytest.approx((12, 7.831586e7), rel=1e-3)


def test_graphtecs_names_and_matlabs_unit(public):
    gauge, _ = channel_of(public / "field/synthetic/graphtec.csv", "CH1")
    assert (gauge.unit, gauge.rate_hz) == ("MPa", 100)
    old, new = (channel_of(public / f"field/synthetic/unit-{version}.mat", "SG/data") for version in ("v7", "v7.3"))
    assert (new[0].unit, new[0], list(new[1])) == ("microstrain", old[0], list(old[1]))
