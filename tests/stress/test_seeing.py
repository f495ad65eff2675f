"""Events and their waveforms, disturbances and their repairs, and `weldrel plot`."""

import json
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image
from scipy.signal import lfilter
from studies import power_sum, record

from weldrel.example import GAUGES, SimulatedLine, simulate_run
from weldrel.io import record as records
from weldrel.io.loggers.formats import open_record
from weldrel.report.page.decimation import Decimator
from weldrel.stress import events
from weldrel.stress.disturbances import disturbances_in, hum_in
from weldrel.stress.interpolation import find_upsampling

RATE = 200
# At 72 km/h, 10,000 rows are a kilometre. It is longer than one of the frames in which events are sought.
CLEAN = record(3, km=14, rate_hz=RATE)
BURST_ROWS = [9_000, 31_003, 65_534, 70_000, 99_999, 131_071]


def with_bursts(values, seed=0):
    rng = np.random.default_rng(seed)
    for row in BURST_ROWS:
        values[row : row + 4] += rng.choice([-1, 1], 4) * rng.uniform(60, 120, 4)
    return values


SPOILT = {
    "burst": with_bursts,
    "hum": lambda values: values + 4 * np.sin(2 * np.pi * 60.05 * CLEAN["t"].to_numpy()),
    "zero_step": lambda values: values + 150.0 * (np.arange(len(values)) >= 65_536),
}


def put(study, frame, *borders):
    for number, (start, end) in enumerate(zip((0, *borders), (*borders, len(frame)), strict=True)):
        frame[start:end].to_parquet(study.put(f"data/runs/{number}.parquet", b""), index=False)


@pytest.mark.parametrize("borders", [(), (20_000, 65_536, 110_000)], ids=["whole", "in files"])
@pytest.mark.parametrize("code", SPOILT)
def test_a_disturbance_has_its_name_its_place_and_a_repair_that_works(study, code, borders):
    spoilt, clean = SPOILT[code](CLEAN["SG01"].to_numpy().copy()), power_sum(CLEAN["SG01"])
    put(study, CLEAN.assign(SG01=spoilt), *(row + 700 * (code == "burst") for row in borders))
    found, before = study.compute().findings(), study.row().safe_allowable_km
    assert not ({"spike", "drift", "low_sample_rate", *SPOILT} - {code}) & set(found)
    details, places = json.loads(found[code].details), study.table("events").query("kind == @code")["km"]
    assert details["share"] == pytest.approx(1 - clean / power_sum(spoilt), abs=0.05)
    expected = {"burst": np.array(BURST_ROWS) / 1e4, "zero_step": [6.5536], "hum": places}[code]
    assert sorted(places) == pytest.approx(expected, abs=0.02)
    key, value = details["config"].split(": ")
    study.route[key] = json.loads(value)
    assert study.total() == pytest.approx(clean, rel=0.05)
    found = study.compute().findings()
    assert (code in found, found[f"{code}_repaired"].severity) == (False, "info")
    assert study.row("trips").damage_unrepaired * 2e12 == pytest.approx(power_sum(spoilt))
    assert study.row().allowable_km_unrepaired < study.row().safe_allowable_km > before
    assert "Without the repairs" in (study.root / "results/report.html").read_text("utf-8")


@pytest.mark.parametrize("seed", range(4))
def test_the_share_of_bursts_holds_however_they_lie_in_files(study, seed):
    rng, spoilt = np.random.default_rng(seed), CLEAN["SG01"].to_numpy().copy()
    for row in rng.choice(np.arange(1000, 139_000, 2000), 2 + 3 * seed, replace=False):
        spoilt[row : row + 4] += rng.choice([-1, 1], 4) * rng.uniform(50, 100, 4)
    put(study, CLEAN.assign(SG01=spoilt), *sorted(rng.choice(np.arange(2000, 139_000, 2000), 8, replace=False)))
    study.joint["factor"] = (-1.5) ** seed
    share = json.loads(study.compute().findings()["burst"].details)["share"]
    assert share == pytest.approx(1 - power_sum(CLEAN["SG01"]) / power_sum(spoilt), abs=0.02)


def test_a_dead_gauge_with_bursts_is_still_called_dead(study):
    put(study, CLEAN.assign(SG01=with_bursts(np.zeros(len(CLEAN)))), 40_000)
    assert "dead_channel" in study.compute().findings()


def test_a_high_pass_filter_takes_out_a_jump_too(study):
    put(study, CLEAN.assign(SG01=SPOILT["zero_step"](CLEAN["SG01"].to_numpy()) + CLEAN["t"] / 10))
    study.route["highpass_hz"] = 0.05
    assert study.total() == pytest.approx(power_sum(CLEAN["SG01"]), rel=0.05)


def test_repairs_leave_a_sound_signal_as_it_is(study):
    put(study, CLEAN)
    before = study.compute("segments").table("segments")["damage"]
    study.route.update(remove_bursts=True, remove_zero_steps=True)
    np.testing.assert_allclose(study.compute("segments").table("segments")["damage"], before, rtol=1e-12)


def bursts_in(values):
    return [each for each in disturbances_in(np.ascontiguousarray(values), 0, len(values)) if each.kind != events.JUMP]


@pytest.mark.parametrize("rate_hz", [100, 200, 1000])
def test_a_turnout_is_no_burst(rate_hz):
    run = simulate_run(SimulatedLine(12.4, 80, 0.4, 1.0, 3.0, station_km=2), rate_hz, seed=5)
    assert not [found for name in GAUGES for found in bursts_in(np.round(run[name]))]


def test_nor_is_any_shock_that_rings_down_and_most_bursts_are_found():
    rng, found = np.random.default_rng(1), 0
    for _ in range(300):
        quiet, angle = CLEAN["SG01"].to_numpy()[(start := rng.integers(100_000)) : start + 2000], rng.uniform(0.02, 1.5)
        decay, knock = np.exp(-rng.uniform(0.01, 0.1) * angle), np.zeros(2000)
        knock[1000] = rng.uniform(20, 500)
        ringing = lfilter(rng.standard_normal(2), [1, -2 * decay * np.cos(angle), decay**2], knock)
        assert not bursts_in(quiet + ringing)
        found += len(bursts_in(quiet + np.convolve(knock > 0, 150 * rng.standard_normal(rng.integers(2, 16)))[:2000]))
    assert found > 270


def test_real_records_raise_no_false_alarm(public):
    files = ["records/railway-bridge-strain.txt", "records/car-drive.csv", "records/long-series.csv"]
    files += [f"loggers/{name}" for name in ("kyowa.ks2", "rpc3.rsp", "imc-acceleration.raw", "daqmx-raw.tdms")]
    alarms, upsampled = {}, {}
    for file in [*files, "loggers/teac/UTEST001.DAT", "trips/bus/acceleration.txt"]:
        with open_record(public / file) as opened:
            for number, channel in enumerate(opened.channels):
                values = np.concatenate([chunk[0] for chunk in opened.chunks([number])])
                if count := sum(each.kind == events.BURST for each in bursts_in(values)):
                    alarms[file, channel.name] = count
                stretches = np.array_split(values[np.isfinite(values)][:40_000], 20)
                if found := [each for each in map(find_upsampling, stretches) if each]:
                    upsampled[file] = {(round(each.ratio), each.is_held) for each in found}
    assert alarms == {}
    # The bus's file does repeat each reading, in three rows out of four.
    assert upsampled == {"trips/bus/acceleration.txt": {(4, True)}}


def test_hum_is_told_from_a_resonance():
    noise = np.random.default_rng(1).standard_normal((200, 1024))
    resonance = lfilter([1], [1, -2 * 0.95 * np.cos(np.pi / 2), 0.95**2], noise)
    assert not hum_in(resonance, 200).any()
    assert set(hum_in(noise + 3 * np.sin(2 * np.pi * 0.6 * np.arange(1024)), 100)) == {60}


def two_joints(study):
    study.config["joints"]["transom"] = {"channel": "SG02", "unit": "MPa", "factor": -2, "strength": "weld"}


def test_waveforms_are_the_records_samples_however_it_was_read(study, monkeypatch):
    frame, knock = CLEAN.copy(), 80 * np.exp(-np.arange(300) / 50) * np.sin(np.arange(300) / 3)
    frame.loc[65_500:65_799, "SG01"] += knock
    put(study, frame)
    study.compute()
    two_joints(study)
    added_later = study.compute().table_bytes()
    monkeypatch.setattr(records, "chunk_rows", lambda channels: 777)
    for path in (study.root / ".weldrel/counts").iterdir():
        path.unlink()
    assert study.compute().table_bytes() == added_later
    table, shown = study.table("events").set_index(["joint", "event"]), study.table("waveforms")
    assert (table.loc["bracket", 1]["km"], table.loc["bracket", 1]["speed_kmh"]) == pytest.approx((6.55, 72), abs=0.02)
    assert list(shown.query("event == 1")["gauge"]) == ["bracket", "transom", "transom", "bracket"]
    for trace in shown.itertuples():
        start = round(table.loc[trace.joint, trace.event]["time_s"] * RATE) - trace.rows_before
        recorded = frame["SG01"] if trace.gauge == "bracket" else -2 * frame["SG02"]
        assert list(trace.stress_mpa) == list(recorded[start : start + 400])
    high, low = frame["SG02"].max(), frame["SG02"].min()
    row = study.table("extremes").iloc[1]
    assert (row.max_mpa, row.min_mpa, row.largest_range_mpa) == pytest.approx((-2 * low, -2 * high, 2 * (high - low)))


def test_an_excluded_stretch_gives_no_event(study):
    put(study, CLEAN.assign(SG01=with_bursts(CLEAN["SG01"].to_numpy().copy())))
    study.route["exclude_km"] = [[row / 1e4 - 0.1, row / 1e4 + 0.1] for row in BURST_ROWS]
    assert study.compute().table("events")["range_mpa"].max() < 60
    assert "burst" not in study.findings()


def test_the_figures_that_assessors_ask_for(study):
    put(study, CLEAN)
    study.config["strengths"]["weld"]["stress_limit"], study.joint["static_mpa"] = [[0, 70], [200, 30]], 100
    row, extremes = study.compute().row(), study.row("extremes")
    per_km = power_sum(CLEAN["SG01"]) / 14 * study.row("corrections").factor
    assert 2e6 * row.equivalent_range_mpa**3 == pytest.approx(3e5 * per_km, rel=1e-4)
    assert extremes.mean_mpa == pytest.approx(100 + (CLEAN["SG01"].max() + CLEAN["SG01"].min()) / 2)
    assert extremes.limit_mpa == pytest.approx(70 - extremes.mean_mpa / 5)


def test_mending_buys_what_the_worst_places_cost(study):
    damages = np.full(30, 1e-8) * np.linspace(0.999, 1.001, 30)
    damages[7] *= 31
    study.config["reliability"] = {"bound": "combined"}
    study.use_damages(damages).route.update(length_km=30, one_way=True)
    promised = study.compute().table("mending").iloc[0]
    damages[7] /= 31
    study.use_damages(damages).route.update(length_km=30, one_way=True)
    assert promised["places"] == "7.5"
    assert promised["safe_allowable_km"] == pytest.approx(study.compute().row().safe_allowable_km, rel=1e-3)


def test_thinning_loses_no_peak_and_stays_small():
    values, decimator = np.random.default_rng(1).standard_normal(1_000_000), Decimator(2000)
    values[peaks := np.arange(5, 10**6, 20_011)] = 10 * (-1.0) ** np.arange(50)
    for rows in np.array_split(np.arange(10**6), 37):
        decimator.add(rows, values[rows])
    assert decimator.points().shape[1] <= 2000
    assert set(peaks) <= set(decimator.points()[0])


@pytest.mark.slow
def test_plot_draws_the_samples_across_files(study, tmp_path):
    put(study, CLEAN, 20_000)
    two_joints(study)
    assert "not counted yet" in study.cli("plot", "transom", "-o", tmp_path / "a.html", code=2)
    study.compute("segments")
    for suffix in ("html", "svg", "png"):
        study.cli("plot", "transom", "--km", 1.5, 2.5, "-o", tmp_path / f"a.{suffix}")
    times, values, _ = json.loads(re.search(r"data = (\[\[.*?\]\]);", (tmp_path / "a.html").read_text("utf-8"))[1])
    rows = [round(time * RATE) for time, value in zip(times, values, strict=True) if value is not None]
    assert rows == list(range(rows[0], rows[-1] + 1))
    assert (rows[0], rows[-1]) == pytest.approx((15_000, 25_000), abs=1)
    assert [value for value in values if value is not None] == list(-2 * CLEAN["SG02"][rows])
    assert ElementTree.parse(tmp_path / "a.svg").getroot().tag.endswith("svg")
    assert len(Image.open(tmp_path / "a.png").getcolors(10**6)) > 3
    assert "no trip of coast has samples" in study.cli("plot", "transom", "--km", 50, 60, "-o", "a.png", code=2)


def test_show_numbers_rows_that_their_first_columns_do_not_tell_apart(example):
    blocks = example.cli("show", "planning", env={"COLUMNS": "80"}).strip().split("\n\n")
    numbers = ["row", *map(str, range(1, len(example.table("planning")) + 1))]
    assert len(blocks) > 1
    assert all([line.split()[0] for line in block.splitlines() if line[0] != " "] == numbers for block in blocks)


def test_show_fits_the_terminal_and_loses_nothing(example):
    shown = example.cli("show", "assessments", env={"COLUMNS": "90"})
    assert max(map(len, shown.splitlines())) < 90
    assert set(example.table("assessments").columns) <= set(shown.split())
