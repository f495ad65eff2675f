"""Faults that belong to one format, and what happens where config and file disagree."""

import sys
from dataclasses import replace
from datetime import date, timedelta

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlsxwriter
from apread import APReader
from loggers import STARTED, catman, imc, mdf, rpc
from nptdms import ChannelObject, TdmsFile, TdmsWriter
from scipy.io import savemat
from studies import fatigue_tests, power_sum, record
from test_logger_contract import DECOY, GAUGE, SPEED, written

import weldrel
from weldrel import InputError
from weldrel.io.loggers.formats import open_record
from weldrel.io.options import Options
from weldrel.io.spreadsheets.ledger import read_ledger

FRAME, TRACES = record(km=3.2), [DECOY, GAUGE, SPEED]


def km_of(study):
    return study.compute().table("segments")["end_km"].max()


def values_of(path):
    with open_record(path) as opened:
        return [np.concatenate([chunk[0] for chunk in opened.chunks([i])]) for i in range(len(opened.channels))]


def write_tdms(study, groups):
    with TdmsWriter(study.put("data/runs/a.tdms", b"")) as file:
        file.write_segment([ChannelObject(*path, np.asarray(data), more) for path, (data, more) in groups.items()])


@pytest.mark.parametrize(("increment", "code"), [(1.0, "rate_overruled"), (0.001, "rate_in_doubt")])
def test_a_configured_time_is_used_and_the_files_rate_is_named(study, increment, code):
    own = {"wf_increment": increment}
    write_tdms(study, {("g", name): (FRAME[name], {} if name == "t" else own) for name in ("t", "v", "SG01")})
    study.config["assessments"]["life"]["service"][0]["km"] = 10
    assert km_of(study) == pytest.approx(3.2, abs=1e-3)
    assert code in study.findings()
    factors = study.table("corrections").query("cause == 'distance'").factor.tolist()
    assert factors == pytest.approx([] if code == "rate_overruled" else [1000 / 50])


def test_a_configured_rate_is_checked_against_the_files_time(study):
    study.put("data/runs/a.csv", FRAME)
    study.route["sample_rate_hz"] = 25
    del study.route["time"]
    assert km_of(study) == pytest.approx(6.4, abs=1e-2)
    assert "rate_in_doubt" in study.findings()


def test_groups_of_equal_length_keep_their_own_times(study):
    stamps = np.datetime64(STARTED) + (FRAME["t"].to_numpy() * 1e6).round().astype("m8[us]")
    late, study.route["segment_km"] = stamps + np.timedelta64(50, "s"), 0.5
    groups = {("g", "t"): stamps, ("g", "SG01"): FRAME["SG01"], ("gps", "t"): late, ("gps", "v"): FRAME["v"]}
    write_tdms(study, {path: (data, {}) for path, data in groups.items()})
    assert study.compute().table("segments")["damage"][0] * 2e12 == pytest.approx(power_sum(FRAME["SG01"][:3750]), 0.01)


def test_a_scale_that_nptdms_cannot_apply_is_refused(study):
    written(study, "tdms", TRACES, more={"NI_Scale[0]_Scale_Type": "Bridge"})
    with pytest.raises(InputError, match="npTDMS cannot apply"):
        study.total()


@pytest.mark.parametrize("lengths", [[200_000], [70_001, 0, 50_000, 50_000, 29_999]])
def test_long_runs_of_tdms_are_sliced_as_the_library_reads_them(tmp_path, monkeypatch, lengths):
    rng, scale = np.random.default_rng(1), {"Scale_Type": "Linear", "Linear_Slope": 0.3, "Linear_Y_Intercept": 2.0}
    with TdmsWriter(path := tmp_path / "a.tdms") as file:
        for rows in lengths:
            counts = rng.integers(-999, 999, rows).astype("i2")
            objects = [
                ChannelObject("g", "note", ["a", "longer"]),
                ChannelObject("g", "t", np.datetime64(STARTED, "us") + rng.integers(0, 10**9, rows).astype("m8[us]")),
                ChannelObject("g", "a", counts, {f"NI_Scale[0]_{key}": value for key, value in scale.items()}),
                ChannelObject("g", "b", rng.normal(size=rows).astype("f4")),
            ]
            file.write_segment(objects if rows else objects[:1])
    t, a, b = (TdmsFile.read(path)["g"][name][:] for name in "tab")
    monkeypatch.delattr("nptdms.TdmsChannel.read_data")
    with open_record(path) as opened:
        read = np.concatenate(list(opened.chunks([1, 2, 3])), axis=1)
    assert np.array_equal(read, [(t - t[0]) / np.timedelta64(1, "s"), a, b])


def test_an_mdf_channel_flagged_invalid_is_refused(study):
    written(study, "mf4", TRACES, change=lambda file: setattr(file.groups[1].channels[1], "flags", 1))
    with pytest.raises(InputError, match="marked all its values as invalid"):
        study.total()


@pytest.mark.parametrize("unfinished", [False, True])
def test_a_large_mdf_file_is_not_loaded_whole_for_each_chunk(tmp_path, monkeypatch, unfinished):
    mdf(path := tmp_path / "a.mf4", [GAUGE])
    if unfinished:
        data = path.read_bytes()
        path.write_bytes(b"UnFinMF " + data[8:60] + b"\x04" + data[61:])
    before = path.read_bytes()
    # The library takes that way for what passes this check: 200 MB or more.
    monkeypatch.setattr("asammdf.mdf.validate_blocks", lambda *_: True)
    monkeypatch.delattr("asammdf.mdf.get_channel_raw_bytes_complete")
    assert values_of(path)[1] == pytest.approx(GAUGE.counts * GAUGE.scale)
    assert path.read_bytes() == before


def test_attributes_go_by_column(tmp_path):
    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        file.create_dataset("a", data=np.ones((9, 2), "i2")).attrs.update(scale_factor=[2, 3], units=["MPa", "µε"])
        file.create_dataset("b", data=np.ones((9, 2), "i2")).attrs.update(scale_factor=[2, 3, 4])
    with open_record(path) as opened:
        assert [(c.unit, bool(c.problem)) for c in opened.channels] == [("MPa", 0), ("µε", 0), (None, 1), (None, 1)]
    assert [values[0] for values in values_of(path)[:2]] == [2, 3]


def test_one_structs_rate_is_not_anothers(tmp_path):
    savemat(tmp_path / "a.mat", {"gps": {"v": np.ones(9), "fs": 10}, "strain": {"SG": np.ones(90)}})
    savemat(tmp_path / "b.mat", {"info": {"fs": 100}, "SG": np.ones(90), "v": np.ones(9)})
    rates = [[channel.rate_hz for channel in open_record(tmp_path / name).channels] for name in ("a.mat", "b.mat")]
    assert rates == [[10, None], [100, None]]


@pytest.mark.parametrize("scale", [b"3", b"3E+0", b"30e-1"])
def test_an_rpc_scale_in_any_spelling_and_no_padding(tmp_path, scale):
    rpc(path := tmp_path / "a.rsp", [replace(GAUGE, counts=np.array([1.0, 2, -2, 1]))] * 2, datatype=int)
    data = bytearray(path.read_bytes().replace(b"SAMPLES", b"COMMENT"))
    at = data.index(b"SCALE.CHAN_2") + 32
    data[at : at + 96] = scale.ljust(96, b"\0")
    path.write_bytes(data)
    assert values_of(path)[1].tolist() == [3 * 16_376, 3 * 32_752, -3 * 32_752, 3 * 16_376]


def test_our_readers_agree_with_the_libraries(tmp_path, public):
    import rpc3

    imctermite = pytest.importorskip("imctermite", reason="imctermite has no wheel for Windows")

    class Reader(APReader):
        def connect(self):
            """It would ask on standard input."""

    imc(tmp_path / "a.raw", [replace(GAUGE, unit="MPa")], comment="", spare=0)
    catman(tmp_path / "a.bin", TRACES)
    for path in (tmp_path / "a.raw", public / "loggers/imc-acceleration.raw", public / "loggers/imc-speed.raw"):
        theirs = imctermite.imctermite(bytes(path)).get_channels(True)[0]["ydata"]
        np.testing.assert_allclose(values_of(path)[0], theirs, atol=1e-6)
    for path in (tmp_path / "a.bin", public / "loggers/catman.bin"):
        theirs = [np.where(c.data == -1e6, -np.inf, c.data) for c in Reader(str(path)).Channels]
        np.testing.assert_allclose(values_of(path), theirs, atol=1e-9)
    theirs = [channel.data for channel in rpc3.read(str(public / "loggers/rpc3.rsp"))[0]]
    np.testing.assert_allclose(values_of(public / "loggers/rpc3.rsp"), theirs, rtol=1e-6)


@pytest.mark.parametrize(
    ("options", "cause"), [({"version": "01.04"}, "the version 01.04"), ({"more": b"\2\103\2\0\0\0"}, "block 2/67")]
)
def test_what_no_ks2_file_has_shown_is_refused_by_name(study, options, cause):
    written(study, "ks2", TRACES, **options)
    with pytest.raises(InputError, match=cause):
        study.total()


def test_a_taffmat_header_is_an_input_too(study):
    header = written(study, "DAT", TRACES).with_suffix(".HDR")
    before = study.total()
    header.write_bytes(header.read_bytes().replace(b"0.00390625", b"0.0078125"))
    assert study.total() == pytest.approx(8 * before)
    header.unlink()
    with pytest.raises(InputError, match=r"put its \.HDR file beside it"):
        study.total()


@pytest.mark.parametrize(("rate_hz", "step"), [(2048, None), (50, "1.000000")])
def test_labviews_x_column_decides_over_its_header(study, rate_hz, step):
    written(study, "lvm", [replace(trace, rate_hz=rate_hz) for trace in TRACES], with_x=True, step=step)
    study.config["reliability"], study.route["segment_km"] = {"step_km": 0.01}, 0.01
    assert km_of(study) == pytest.approx(7999 / rate_hz / 50, rel=1e-6)


def test_labview_runs_are_joined_if_alike_and_else_refused(study):
    path = written(study, "lvm", TRACES)
    path.write_bytes((once := path.read_bytes()) * 2)
    assert km_of(study) == pytest.approx(6.4, abs=1e-3)
    assert "runs_joined" in study.findings()
    path.write_bytes(once + once.replace(b"0,020000", b"0,010000"))
    with pytest.raises(InputError, match="differs from the first in Delta_X"):
        study.total()


NEAR_MIDNIGHT = pd.Timestamp("2025-03-31 23:59") + pd.to_timedelta(FRAME.index * 20, "ms")


@pytest.mark.parametrize(
    "stamps",
    [
        NEAR_MIDNIGHT.as_unit("ns").astype("int64"),
        NEAR_MIDNIGHT.as_unit("ms").astype("int64"),
        (NEAR_MIDNIGHT - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1),
        *(NEAR_MIDNIGHT.strftime(f"{day} %H:%M:%S.%f") for day in ("%d/%m/%Y", "%m/%d/%Y", "%d %b %Y", "%b %d, %Y")),
    ],
    ids=lambda stamps: str(stamps[0]),
)
def test_stamps_in_text(study, stamps):
    study.put("data/runs/a.csv", FRAME.assign(t=stamps))
    assert km_of(study) == pytest.approx(3.2, abs=1e-3)


@pytest.mark.parametrize("kind", [pa.time32("ms"), pa.time64("ns")])
def test_parquets_time_of_day(study, kind):
    table = pa.table(FRAME.drop(columns="t")).append_column("t", pa.array(NEAR_MIDNIGHT.time, kind))
    pq.write_table(table, study.put("data/runs/a.parquet", b""))
    assert km_of(study) == pytest.approx(3.2, abs=1e-3)


@pytest.mark.parametrize("style", ["[h]:mm:ss.000", "h:mm:ss.000"])
def test_excel_durations_past_24_hours(study, style):
    with xlsxwriter.Workbook(study.put("data/runs/a.xlsx", b"")) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["t", "v", "SG01"])
        sheet.write_column(1, 0, (86_340 + FRAME["t"]) / 86_400, book.add_format({"num_format": style}))
        sheet.write_column(1, 1, FRAME["v"])
        sheet.write_column(1, 2, FRAME["SG01"])
    assert km_of(study) == pytest.approx(3.2, abs=1e-3)


@pytest.mark.parametrize("engine", ["openpyxl", "xlsxwriter"])
def test_a_formula_with_no_value_is_no_blank(study, engine):
    tests = fatigue_tests().assign(runout='=IF(B2>3e6,"yes","")')
    tests.to_excel(study.put("data/tests.xlsx", b""), index=False, engine=engine)
    study.config["strengths"]["weld"] = {"tests": "data/tests.xlsx"}
    with pytest.raises(InputError, match="formula with no stored value"):
        study.use_damages([1, 2, 3]).compute()


def test_hidden_rows_are_named_and_a_sheet_can_be_inspected(study):
    book = openpyxl.Workbook()
    for sheet in (book.active, book.create_sheet("第2期")):
        for row in [["stress_range", "cycles"], *fatigue_tests().to_numpy().tolist()]:
            sheet.append(row)
    sheet.row_dimensions[5].hidden = True
    book.save(study.put("data/tests.xlsx", b""))
    assert 'format: {sheet: "第2期"}' in study.cli("inspect", "data/tests.xlsx", "--sheet", "第2期")
    study.config["strengths"]["weld"] = {"tests": "data/tests.xlsx", "format": {"sheet": "第2期"}}
    assert "row 5" in study.use_damages([1, 2, 3]).compute().findings()["hidden_rows"].message
    assert study.row("strength_bounds").n == 12


@pytest.mark.parametrize(
    "cells",
    [("01/04/2025", "31/03/2025"), ("4/1/2025", "3/31/2025"), ("1 Apr 2025", "31-Mär-2025"), ("45748", "45747")],
)
def test_the_order_of_dates_is_settled_from_the_column(study, cells):
    path = study.put("fleet.csv", f"frame,route,km,date\nA,coast,1,{cells[0]}\nB,coast,1,{cells[1]}\n")
    frames = read_ledger(path, Options(), ["coast"])[0]
    assert [frame.as_of for frame in frames.values()] == [date(2025, 4, 1), date(2025, 4, 1) - timedelta(1)]


@pytest.mark.slow
def test_a_wrong_speed_unit_never_passes(study):
    study.put("data/runs/a.csv", FRAME.assign(v=FRAME["t"] * 20))
    study.config["routes"]["coast"] = {"records": "data/runs/*", "distance": {"channel": "v", "unit": "km"}}
    study.config["reliability"] = {"step_km": 1}
    assert study.compute().row().verdict == "inconclusive"
    assert "implausible_density" in study.findings()


def test_masked_values_are_not_counted():
    assert weldrel.count(np.ma.masked_greater([0, 9999, 3, 1], 100)).power_sum == power_sum([0, 3, 1])


def test_a_missing_extra_gives_the_install_command(study, monkeypatch):
    written(study, "tdms", TRACES)
    monkeypatch.delitem(sys.modules, "weldrel.io.loggers.tdms", raising=False)
    monkeypatch.setitem(sys.modules, "nptdms", None)
    with pytest.raises(InputError, match=r'pip install "\.\[tdms\]"'):
        study.total()


def test_a_library_that_does_not_load_is_no_damaged_file(study, monkeypatch):
    study.put("broken/dwdatareader.py", "raise OSError('no library for this processor')")
    study.put("data/runs/a.dxd", b"1")
    monkeypatch.syspath_prepend(study.root / "broken")
    for module in ("weldrel.io.loggers.dewesoft", "dwdatareader"):
        monkeypatch.delitem(sys.modules, module, raising=False)
    with pytest.raises(InputError, match="does not load on this system"):
        study.total()
