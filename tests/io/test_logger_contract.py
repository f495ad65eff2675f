"""What every reader must get right, as far as its format can express it."""

from dataclasses import replace

import numpy as np
import pyarrow.parquet as pq
import pytest
from loggers import MISSING, RATES, STARTS, WRITERS, Trace
from studies import CURVE_CONSTANT, power_sum, record, slow

from weldrel import InputError
from weldrel.io import record as records
from weldrel.io.loggers.formats import FORMATS, TEXT, open_record
from weldrel.io.stretches import Stretch
from weldrel.io.text import bulk

# Beyond half of 16 bits, so that a scale or a difference in integers would wrap.
COUNTS = np.round(record(km=3.2)["SG01"].to_numpy() * 1500)
GAUGE = Trace("SG01", "µm/m", COUNTS, 2**-8)
DECOY = Trace("other", "MPa", COUNTS[::-1].copy(), 4.0)
SPEED = Trace("v", "m/s", np.full(len(COUNTS), 160.0), 0.125)
HOLES = np.where(np.arange(len(COUNTS)) % 400 == 7, np.nan, COUNTS)
CASES = {
    "scales and units": ([DECOY, GAUGE, SPEED], 3.2),
    "names": ([DECOY, replace(GAUGE, name="Längsträger"), SPEED], 3.2),
    RATES: ([replace(DECOY, rate_hz=5), GAUGE, replace(SPEED, counts=SPEED.counts[:1601], rate_hz=10)], 3.2),
    STARTS: ([DECOY, GAUGE, replace(SPEED, counts=SPEED.counts[3000:], start_s=60)], 2.0),
    MISSING: ([DECOY, replace(GAUGE, counts=HOLES), SPEED], 3.2),
}


def written(study, suffix, traces, **options):
    study.config["routes"]["coast"] = {"records": "data/runs/*", "speed": "v", "segment_km": 0.5}
    study.config["joints"]["bracket"] = {"channel": traces[1].name, "strength": "weld"}
    WRITERS[suffix][1](path := study.put(f"data/runs/走行.{suffix}", b""), traces, **options)
    return path


def test_every_format_has_a_writer():
    # Nothing open writes Dewesoft's format, and GPS tracks hold no gauge.
    assert {module for module, _, _ in WRITERS.values()} | {"dewesoft", "gps"} == {f.module for f in (*FORMATS, TEXT)}


@pytest.mark.parametrize(
    ("suffix", "case"),
    [
        # Workbooks take seconds to write.
        slow(suffix, case) if suffix in ("xls", "xlsx") and case != "scales and units" else (suffix, case)
        for suffix, (_, _, can) in WRITERS.items()
        for case in ("scales and units", "names", *can)
        # MATLAB's names are ASCII.
        if (suffix, case) != ("mat", "names")
    ],
)
def test_the_km_and_the_damage_are_right(study, monkeypatch, suffix, case):
    monkeypatch.setattr(records, "chunk_rows", lambda channels: 3001)
    traces, km = CASES[case]
    traces = (
        [traces[0], replace(traces[1], name="側ばり①"), traces[2]] if (suffix, case) == ("ks2", "names") else traces
    )
    written(study, suffix, traces)
    table, stress = study.compute("segments").table("segments"), 0.206 * traces[1].values
    assert table["end_km"].max() == pytest.approx(km, abs=1e-3)
    assert table["damage"].sum() * CURVE_CONSTANT == pytest.approx(power_sum(stress[~np.isnan(stress)]), rel=1e-9)
    first = stress[: 1250 + round((3.2 - km) * 2500)]
    assert table["damage"][0] * CURVE_CONSTANT == pytest.approx(power_sum(first[~np.isnan(first)]), rel=0.01)


@pytest.mark.parametrize("suffix", sorted(set(WRITERS) - {"csv", "toa5", "lvm", "tdms"}))
def test_a_file_that_is_cut_off_is_refused(study, suffix):
    path = written(study, suffix, CASES["scales and units"][0])
    path.write_bytes(path.read_bytes()[:3000])
    with pytest.raises(InputError, match=rf"data/runs/走行\.{suffix}"):
        study.total()


@pytest.mark.parametrize("suffix", ["tdms", "mf4", "raw", "bin"])
def test_the_files_of_a_folder_keep_their_start_times(study, suffix):
    traces, km = CASES[STARTS]
    written(study, suffix, traces[:2])
    WRITERS[suffix][1](study.root / f"data/runs/speed.{suffix}", traces[2:])
    study.route["records"] = "data/runs"
    table = study.compute("segments").table("segments")
    assert table["end_km"].max() == pytest.approx(km, abs=1e-3)
    assert table["damage"][0] * CURVE_CONSTANT == pytest.approx(power_sum(0.206 * GAUGE.values[:4250]), rel=0.01)


@pytest.mark.parametrize("suffix", [suffix if suffix in ("csv", "tdms") else slow(suffix) for suffix in WRITERS])
def test_too_slow_a_rate_never_passes(study, suffix):
    written(study, suffix, [replace(t, counts=t.counts[:400], rate_hz=2) for t in (DECOY, GAUGE, SPEED)])
    study.config["assessments"]["life"]["service"][0]["km"] = 10
    assert study.compute().row().verdict == "inconclusive"
    assert "rate_too_slow" in study.findings()


@pytest.mark.parametrize("suffix", WRITERS)
def test_stretches_are_the_rows_that_a_whole_reading_gives(study, monkeypatch, suffix):
    monkeypatch.setattr(bulk, "BLOCK_BYTES", 20_000)
    path = written(study, suffix, CASES["scales and units"][0])
    if suffix == "parquet":
        pq.write_table(pq.read_table(path), path, row_group_size=1500)
    with open_record(path) as record:
        channel = records.find_channel(record.channels, GAUGE.name, "")
        whole, bookmarks = np.concatenate([values for (values,) in record.chunks([channel])]), record.bookmarks
    assert suffix != "csv" or len(bookmarks) > 3
    spans = [(5000, len(whole) + 9), (0, 10), (1400, 4600), (1500, 1501)]
    with open_record(path) as record:
        fetched = dict(record.stretches([Stretch((channel,), *span) for span in spans], bookmarks))
    for start, end in spans:
        assert np.array_equal(fetched[(channel,), start, end], [whole[start:end]], equal_nan=True)
