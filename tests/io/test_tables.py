"""Fatigue tests, damages and histograms as people write them."""

import numpy as np
import openpyxl
import pytest

from weldrel import InputError
from weldrel.io.options import Options
from weldrel.io.spreadsheets.fatigue_tests import read_fatigue_tests
from weldrel.io.spreadsheets.landmarks import read_landmarks

EXPECTED = ([160, 120.5, 80], [4.5e5, 2e6, 1e7], [False, False, True])
WRITTEN = {
    "exponents": "stress_range,cycles,runout\n160,4.5E+05,no\n120.5,2.0E+06,no\n80,1e7,yes",
    "powers of ten": "Stress range Δσ [MPa],Cycles N\n160,4.5×10^5\n120.5,2×10⁶\n80,>1e7",
    "thousands": 'stress_range,cycles,runout\n160,"450,000",\n120.5,"2,000,000",\n80,"10,000,000",RO',
    "an arrow": "Range\tLife\tNote\n160\t450000\t\n120.5\t2000000\t\n80\t10000000\t→",
    "failed": "stress_range,cycles,failed\n160,450000,1\n120.5,2000000,1\n80,10000000,0",
    "amplitude": "stress_amplitude,cycles,runout\n80,450000,0\n60.25,2000000,0\n40,10000000,1",
    "maximum": "Smax,R,N,status\n320,0.5,450000,failure\n60.25,-1,2000000,failure\n80,0,10000000,run-out",
    "kilocycles": "stress_range,cycles [1e3],runout\n160,450,0\n120.5,2000,0\n80,10000,1",
    "japanese": "疲労試験\n\n応力範囲(MPa),繰返し数,備考\n１６０,450000,\n120.5,2000000,\n80,10000000,未破断".encode(
        "cp932"
    ),
    "german": "Versuch 7;;\nSchwingbreite;Schwingspiele;Durchläufer\nN/mm²;-;-\n"
    "160;450.000;nein\n120,5;2.000.000;nein\n80;10.000.000;ja".encode("cp1252"),
}


def read(path, **options):
    tests = read_fatigue_tests(path, Options(**options))
    return list(tests.range_mpa), list(tests.cycles), list(tests.runout)


@pytest.mark.parametrize("way", WRITTEN)
def test_fatigue_tests_read_the_same(study, way):
    assert read(study.put("tests.csv", WRITTEN[way])) == EXPECTED


def test_a_workbook_with_a_cover_a_title_and_numbers_as_text(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = "Test report"
    sheet = book.create_sheet("results")
    for row in (
        ["Fillet welds"],
        [],
        [None, "Stress range", "Cycles", "Run-out"],
        [None, 160, "450000", False],
        [],
        [None, 120.5, 2e6, False],
        [None, 80, 1e7, True],
    ):
        sheet.append(row)
    book.save(tmp_path / "tests.xlsx")
    assert read(tmp_path / "tests.xlsx") == EXPECTED
    book.copy_worksheet(sheet)
    book.save(tmp_path / "tests.xlsx")
    with pytest.raises(InputError, match="several sheets"):
        read(tmp_path / "tests.xlsx")
    assert read(tmp_path / "tests.xlsx", sheet="results") == EXPECTED


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Stress,Cycles\n100,1e6", "could be a range or an amplitude"),
        ("Smax,Cycles\n100,1e6", "without its ratio"),
        ("stress_range,cycles\n100,\n90,1e6", 'line 2, column "cycles": the cell is empty'),
        ("stress_range,cycles\n100,#N/A", "is not a number"),
        ("stress_range,cycles,runout\n100,1e6,maybe", "does not say whether"),
        ("stress_range,cycles,runout\n100,1e6,yes\n100,1e6,no\n100,1e6,", "does not say whether"),
        ("stress_range,cycles\n100,1,000,000", "has 4 cells"),
        ("stress_range;cycles\n100;450.000\n90;820.000", "decimals or thousands"),
        ("stress_range [kN],cycles\n100,1e6", "not a unit of stress"),
    ],
)
def test_doubtful_tests_are_refused(study, text, cause):
    with pytest.raises(InputError, match=cause):
        read(study.put("tests.csv", text))


@pytest.mark.parametrize(
    "content",
    [
        "bracket\n1.5e-8\n2.5e-8\n4e-8",
        "Damage per km\n\nkm;Bracket\n1;1,5E-08\n2;2,5E-08\n3;4E-08\n".encode("utf-16"),
        "bracket\r\n1,5E-08\r\n2,5E-08\r\n4E-08\r\n",
    ],
)
def test_damages_read_the_same(study, content):
    study.use_damages([]).put("data/damages.csv", content)
    assert list(study.compute("segments").table("segments")["damage"]) == [1.5e-8, 2.5e-8, 4e-8]


def test_a_row_of_totals_is_not_a_segment(study):
    study.use_damages([]).put("data/damages.csv", "km,bracket\n1,1e-8\n2,2e-8\n3,3e-8\nTotal,6e-8\n")
    with pytest.raises(InputError, match="looks like a sum"):
        study.compute()


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("segment,stress_range,bracket", "{},20.6,{}"),
        ("segment,joint,amplitude,count", "{},bracket,10.3,{}"),
        ("segment,range [µε],count", "{},100,{}"),
    ],
)
def test_histograms_read_the_same(study, header, row):
    study.put(
        "data/counts.csv", "\n".join([header, *(row.format(*pair) for pair in ((1, 5), (2, 7), (2, 1), (3, 9.5)))])
    )
    study.config["routes"]["coast"] = {"histograms": "data/counts.csv"}
    np.testing.assert_allclose(
        study.compute("segments").table("segments")["damage"], np.array([5, 8, 9.5]) * 20.6**3 / 2e12
    )


@pytest.mark.parametrize("row", ["{},{}", '"{}","{}"', '{},"{}"'])
def test_a_name_that_ends_in_a_number_is_one_cell(tmp_path, row):
    cells = [("km", "name"), (0.0, "signal 1"), (1.9, "signal 2"), (3.5, "track 3")]
    (tmp_path / "places.csv").write_text("".join(row.format(*each) + "\n" for each in cells))
    assert list(read_landmarks(tmp_path / "places.csv", Options())[0].names) == ["signal 1", "signal 2", "track 3"]
