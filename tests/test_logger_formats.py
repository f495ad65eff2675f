"""One signal in each format that a library can write."""

import sys

import h5py
import numpy as np
import pandas as pd
import pytest
import rpc3
from asammdf import MDF, Signal
from nptdms import ChannelObject, TdmsWriter
from scipy.io import savemat
from studies import CURVE_CONSTANT, power_sum, record

from weldrel import InputError
from weldrel.readers import record as records

FRAME = record()
STRESS, TIME = FRAME["SG01"].to_numpy(), FRAME["t"].to_numpy()
COUNTS = np.round(STRESS * 100).astype(np.int16)
# At 10 Hz, a fifth of the gauges' rate.
SLOW_SPEED = np.full(3101, 72.0)


def parquet(path):
    FRAME.assign(t=pd.Timestamp("2026-01-01") + pd.to_timedelta(FRAME.index * 20, "ms")).to_parquet(
        path, row_group_size=999
    )


def tdms(path):
    scaling = {"NI_Number_Of_Scales": 1, "NI_Scale[0]_Scale_Type": "Linear", "NI_Scale[0]_Linear_Slope": 0.01}
    scaling |= {"NI_Scale[0]_Linear_Y_Intercept": 3.0, "wf_increment": 0.02, "unit_string": "MPa"}
    with TdmsWriter(path) as writer:
        for counts, speed in zip(np.array_split(COUNTS, 7), np.array_split(SLOW_SPEED, 7), strict=True):
            slow = ChannelObject("run", "v", speed, {"wf_increment": 0.1, "unit_string": "km/h"})
            writer.write_segment([ChannelObject("run", "SG01", counts, scaling), slow])


def mdf(path):
    with MDF(version="4.10" if path.suffix == ".mf4" else "3.30") as file:
        file.append([Signal(COUNTS, TIME, name="SG01", unit="MPa", conversion={"a": 0.01, "b": 3.0})])
        file.append([Signal(SLOW_SPEED, np.arange(3101) / 10, name="v", unit="km/h")])
        file.save(path, overwrite=True)


def hdf5(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("run/SG01", data=COUNTS).attrs.update(units="MPa", scale_factor=0.01, sample_rate=50)
        file.create_dataset("run/v", data=SLOW_SPEED).attrs.update(units="km/h", sample_rate=10)


def matlab(path):
    savemat(path, {"SG01": STRESS, "v": FRAME["v"].to_numpy(), "fs": 50.0})


def workbook(path):
    FRAME.to_excel(path, index=False, startrow=2)


def rpc(path):
    path.unlink()
    channels = [
        rpc3.Channel(name=name, unit=unit, dt=0.02, data=FRAME[name].to_numpy(np.float32))
        for name, unit in (("SG01", "MPa"), ("v", "km/h"))
    ]
    rpc3.write(str(path), channels, datatype=float)


WRITERS = {
    "parquet": parquet,
    "tdms": tdms,
    "mf4": mdf,
    "mdf": mdf,
    "h5": hdf5,
    "mat": matlab,
    "xlsx": workbook,
    "rsp": rpc,
}


@pytest.mark.parametrize("suffix", WRITERS)
def test_each_format_gives_the_same_damages(study, monkeypatch, suffix):
    monkeypatch.setattr(records, "chunk_rows", lambda channels: 3001)
    WRITERS[suffix](study.put(f"data/runs/a.{suffix}", b""))
    del study.route["time"]
    expected = np.diff([0, *(power_sum(STRESS[:end]) for end in range(2500, 15_501, 2500))]) / CURVE_CONSTANT
    table = study.compute("segments").table("segments")
    np.testing.assert_allclose(table["damage"][table["used"]], expected, rtol=1e-6)


@pytest.mark.parametrize("suffix", ["parquet", "h5", "mat", "xlsx", "mf4"])
def test_a_damaged_file_is_refused(study, suffix):
    WRITERS[suffix](path := study.put(f"data/runs/a.{suffix}", b""))
    path.write_bytes(path.read_bytes()[:3000])
    with pytest.raises(InputError, match=rf"data/runs/a\.{suffix}"):
        study.total()


def test_nulls_in_parquet_and_invalid_samples_in_mdf_are_missing(study):
    bad = (FRAME.index >= 3000) & (FRAME.index < 3100)
    expected = pytest.approx(power_sum(STRESS[~bad]))
    FRAME.assign(SG01=FRAME["SG01"].mask(bad) + 100).to_parquet(path := study.put("data/runs/a.parquet", b""))
    assert study.total() == expected
    path.unlink()
    with MDF() as file:
        gauge = Signal(np.where(bad, 0, STRESS + 100), TIME, name="SG01", invalidation_bits=bad)
        file.append([gauge, Signal(FRAME["v"].to_numpy(), TIME, name="v")])
        file.save(path.with_suffix(".mf4"))
    del study.route["time"]
    assert study.total() == expected


def test_a_missing_extra_gives_the_install_command(study, monkeypatch):
    tdms(study.put("data/runs/a.tdms", b""))
    monkeypatch.delitem(sys.modules, "weldrel.readers.tdms", raising=False)
    monkeypatch.setitem(sys.modules, "nptdms", None)
    with pytest.raises(InputError, match=r'pip install "\.\[tdms\]"'):
        study.total()
