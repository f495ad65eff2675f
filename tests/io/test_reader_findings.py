"""What a reader leaves out or doubts, it says in a finding."""

import numpy as np
import pandas as pd
import pytest
from loggers import Trace, imc, mdf, rpc, tdms

from weldrel.io.loggers.formats import open_record
from weldrel.io.options import Options
from weldrel.io.spreadsheets.fatigue_tests import read_fatigue_tests

GAUGE = Trace("SG01", "MPa", np.arange(1.0, 701))
ROWS = "".join(f"{row / 100},{row % 7}\n" for row in range(50))


def findings_of(path):
    """Read a record's last channel through, and return the details of each finding by its code."""
    with open_record(path) as record:
        list(record.chunks([len(record.channels) - 1]))
        return {finding.code: finding.details for finding in record.findings}


def test_a_footer_is_left_out(study):
    path = study.put("run.csv", f"time,SG01\n{ROWS}End of data\n")
    assert findings_of(path) == {"rows_ignored": {"count": 1, "line": 52, "text": "End of data"}}


@pytest.mark.parametrize(("announced", "expected"), [(50, {}), (51, {"rows_missing": {"rows": 50, "announced": 51}})])
def test_rows_are_counted_against_the_header(study, announced, expected):
    assert findings_of(study.put("run.csv", f"Number of samples: {announced}\ntime,SG01\n{ROWS}")) == expected


def test_a_tdms_file_that_was_not_closed(tmp_path):
    path = tmp_path / "run.tdms"
    tdms(path, [GAUGE])
    assert findings_of(path) == {}
    path.write_bytes(path.read_bytes()[:-20])
    assert "unfinished_file" in findings_of(path)


def test_an_imc_file_that_was_not_closed(tmp_path):
    path = tmp_path / "run.raw"
    imc(path, [GAUGE])
    assert findings_of(path) == {}
    path.write_bytes(path.read_bytes().replace(b"|CK,1,3,1,1;", b"|CK,1,3,1,0;"))
    assert "unfinished_file" in findings_of(path)


@pytest.mark.parametrize(("label", "used"), [("ms", "ms"), ("min", "s")])
def test_mdf_time_with_another_label_is_read_in_the_smaller_unit(tmp_path, label, used):
    def relabel(file):
        file.groups[0].channels[0].unit = label

    path = tmp_path / "run.mf4"
    mdf(path, [GAUGE], relabel)
    assert findings_of(path) == {"time_label": {"label": label, "used": used}}


def test_the_padding_of_the_last_rpc_frame_is_dropped(tmp_path):
    path = tmp_path / "run.rsp"
    rpc(path, [GAUGE])
    # Without this entry, only the padding itself shows where the samples end.
    path.write_bytes(path.read_bytes().replace(b"SAMPLES\0", b"COMMENT\0"))
    assert findings_of(path)["padding_dropped"]["count"] > 0
    with open_record(path) as record:
        assert record.channels[0].samples == len(GAUGE.counts)


def test_a_formula_with_no_value_in_an_unused_column(tmp_path):
    tests = pd.DataFrame({"stress_range": [100, 90, 80], "cycles": [1.1e6, 2.3e6, 3.4e6], "ratio2": "=B2/A2"})
    tests.to_excel(tmp_path / "tests.xlsx", index=False, engine="openpyxl")
    findings = read_fatigue_tests(tmp_path / "tests.xlsx", Options()).findings
    assert {finding.code: finding.details for finding in findings}["uncalculated"] == {"count": 3, "first": "C2"}


@pytest.mark.parametrize(("header", "codes"), [("cycles", ["short_lives"]), ("cycles [1e3]", [])])
def test_lives_that_look_like_kilocycles(study, header, codes):
    path = study.put("tests.csv", f"stress_range,{header}\n160,410\n120,980\n90,2350\n")
    assert [finding.code for finding in read_fatigue_tests(path, Options()).findings] == codes
