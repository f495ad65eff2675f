"""What the contract test does not reach in MATLAB's objects and in universal files."""

import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import pyuff
from loggers import save_matlab, uff
from scipy.io import savemat
from test_logger_contract import GAUGE, SPEED
from test_logger_formats import values_of

from weldrel import InputError
from weldrel.io.loggers.formats import open_record
from weldrel.io.loggers.matlab import _units
from weldrel.io.record import find_channel

RAMP = np.arange(90.0)
STRING = np.array([["microstrain"]], np.dtypes.StringDType())


def cell(*texts):
    cells = np.empty((1, len(texts)), object)
    for number, text in enumerate(texts):
        cells[0, number] = np.array([text])
    return cells


@pytest.mark.parametrize("version", ["v7", "v7.3"])
@pytest.mark.parametrize(
    ("variables", "name"),
    [
        ({"SG": {"data": RAMP, "unit": "microstrain"}}, "SG/data"),
        ({"SG": {"data": RAMP, "unit": STRING}}, "SG/data"),
        ({"SG": {"time": RAMP / 50, "data": RAMP, "units": "microstrain"}}, "SG/data"),
        ({"SG": RAMP, "v": RAMP + 1, "SG_unit": "microstrain"}, "SG"),
        ({"x": np.column_stack([-RAMP, RAMP]), "units": cell("km/h", "microstrain"), "names": cell("v", "SG")}, "SG"),
        ({"T": pd.DataFrame({"note": ["a"] * 90, "SG (microstrain)": RAMP})}, "SG"),
    ],
)
def test_a_unit_in_text_is_never_lost(tmp_path, version, variables, name):
    save_matlab(tmp_path / "a.mat", variables, version)
    with open_record(tmp_path / "a.mat") as file:
        index = find_channel(file.channels, name, "key")
        assert (file.channels[index].unit, list(next(file.chunks([index]))[0])) == ("microstrain", list(RAMP))
        assert not any("#" in channel.name or "unit" in channel.name for channel in file.channels)


def test_a_variable_of_several_columns_has_one_unit():
    assert _units(["a", "x_1", "x_2", "b"], ["s", "MPa", "g"]) == ["s", "MPa", "MPa", "g"]
    assert _units(["x_1", "x_2", "SG_1", "SG_2"], ["g", "MPa", "µε"]) is None


def test_equal_names_of_dspace_are_told_apart_by_their_paths(tmp_path):
    signals = np.array(
        [("Out1", RAMP, f"Model Root/{block}") for block in "AB"], [(f, object) for f in ("Name", "Data", "Path")]
    )
    savemat(tmp_path / "a.mat", {"rec": {"X": {"Data": RAMP / 50}, "Y": signals}})
    channels = open_record(tmp_path / "a.mat").channels
    assert [(each.name, each.stamps) for each in channels[1:]] == [("Model Root/A/Out1", 0), ("Model Root/B/Out1", 0)]
    assert find_channel(channels, "rec/Y/2/Data", "key") == 2


def test_objects_without_their_library_name_the_extra(tmp_path, monkeypatch):
    save_matlab(tmp_path / "a.mat", {"SG": RAMP, "unit": STRING}, "v7")
    monkeypatch.setitem(sys.modules, "matio", None)
    with pytest.raises(InputError, match=r"weldrel\[matlab\]"):
        open_record(tmp_path / "a.mat")


@pytest.mark.parametrize("suffix", ["uff", "unv"])
def test_uneven_times_and_a_spectrum(tmp_path, suffix):
    short = replace(GAUGE, counts=GAUGE.counts[:501])
    uff(spectrum := tmp_path / f"b.{suffix}", [replace(short, name="PSD")], func_type=9)
    uff(path := tmp_path / f"a.{suffix}", [short], abscissa_spacing=0, x=short.times**2, abscissa_axis_units_lab="ms")
    path.write_bytes(path.read_bytes() + spectrum.read_bytes())
    with open_record(path) as file:
        assert [(each.stamps, bool(each.problem)) for each in file.channels] == [(0, False), (0, False), (None, True)]
        np.testing.assert_allclose(next(file.chunks([0, 1])), [short.times**2 / 1000, short.values], rtol=1e-5)


def function(kind, value_type, data, samples=4, title="Time Record", point="frame", node=7):
    lines = [
        "    -1",
        kind,
        title,
        *["NONE"] * 4,
        f"{1:5}{0:10}{0:5}{0:10} {point:10}{node:10}{-3:4} {'NONE':10}{0:10}{0:4}",
    ]
    lines += [f"{value_type:10}{samples:10}{1:10}{0:13.5E}{1 / 4096:13.5E}{0:13.5E}"]
    axes = ((17, "Time", "s"), (3, "ひずみ", "mm/m"), (0, "NONE", "NONE"), (0, "NONE", "NONE"))
    head = "".join(f"{line}\r\n" for line in lines).encode()
    head += b"".join(b"%10d    0    0    0 %-20b %-20b\r\n" % (n, a.encode("cp932"), b.encode()) for n, a, b in axes)
    return head + data + b"    -1\r\n"


FOUR = np.array([1.5, -2.25, -3, 4])
BIG_ENDIAN = f"    58b{2:6}{2:6}{11:12}{16:12}"


@pytest.mark.parametrize(
    ("kind", "data"),
    [
        ("    58", b" 1.50000E+000-2.25000E+000-3.00000E+000 4.00000E+000\r\n"),
        ("    58", b"  1.50000D+00 -2.25000D+00 -3.00000D+00  4.00000D+00  0.00000D+00  0.00000D+00\r\n"),
        (BIG_ENDIAN, FOUR.astype(">f4").tobytes()),
        (BIG_ENDIAN, FOUR.astype(">f4").tobytes() + b"\r\n"),
    ],
)
def test_universal_files_as_other_programs_write_them(tmp_path, kind, data):
    model = b"    -1\r\n   151\r\nbogie\r\n    -1\r\n"
    (path := tmp_path / "a.txt").write_bytes(model + function(kind, 2, data) + function(kind, 2, data, point="NONE"))
    found = [(each.name, each.unit, each.rate_hz) for each in open_record(path).channels]
    assert found == [("frame:-Z", "mm/m", 4096), ("7:-Z", "mm/m", 4096)]
    np.testing.assert_array_equal(values_of(path), [FOUR, FOUR])


@pytest.mark.parametrize(
    ("kind", "data", "samples"),
    [("    58", b" 1.0 2.0 3.0\r\n", 4), ("    58", b" 1.0" * 20 + b"\r\n", 4), (BIG_ENDIAN, bytes(16), 3)],
)
def test_a_function_must_hold_what_it_announces(tmp_path, kind, data, samples):
    (path := tmp_path / "a.uff").write_bytes(function(kind, 2, data, samples))
    with pytest.raises(InputError, match="announces"):
        values_of(path)


def test_a_text_function_can_be_read_from_anywhere(tmp_path):
    uff(path := tmp_path / "a.uff", [SPEED, replace(GAUGE, counts=np.tile(GAUGE.counts, 8))])
    theirs = pyuff.UFF(str(path)).read_sets(1)["data"]
    with open_record(path) as file:
        for start in (50_000, 10, 63_000, 30_000):
            np.testing.assert_array_equal(file.read(1, start, 1000), theirs[start : start + 1000])
