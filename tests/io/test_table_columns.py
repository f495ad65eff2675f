"""In every table a column is understood, refused by name, or listed in a note."""

import numpy as np
import pytest

from weldrel import InputError
from weldrel.io.options import TableOptions
from weldrel.io.spreadsheets.axle_tables import read_amplitudes, read_line
from weldrel.io.spreadsheets.charpy_tests import read_charpy_tests
from weldrel.io.spreadsheets.damages import read_damages
from weldrel.io.spreadsheets.fatigue_tests import read_fatigue_tests
from weldrel.io.spreadsheets.histograms import read_histograms
from weldrel.io.spreadsheets.inspection_log import read_inspections
from weldrel.io.spreadsheets.landmarks import read_landmarks
from weldrel.io.spreadsheets.ledger import read_ledger
from weldrel.workflow.pipeline import plan_run
from weldrel.workflow.results import check_results

# For each table its header, three rows, and a function that gives how many rows were read and the findings.
TABLES = {
    "tests": (
        "stress_range,cycles|160,451000|80,9113000|120,2130000",
        lambda *given: (len((tests := read_fatigue_tests(*given)).cycles), tests.findings),
    ),
    "charpy": (
        "temperature,energy|-40,12|0,90|20,150",
        lambda *given: (len((tests := read_charpy_tests(*given, "J", None)).energy_j), tests.findings),
    ),
    "damages": (
        "bracket|1e-8|2e-8|3e-8",
        lambda *given: (len((read := read_damages(*given, ["bracket"], 1))[0]["bracket"]), read[2]),
    ),
    "histograms": (
        "segment,stress_range,count|1,20,5|2,20,7|3,20,9",
        lambda *given: ((read := read_histograms(*given, ["bracket"], 1))[0]["bracket"].segments, read[2]),
    ),
    "amplitudes": (
        "stress_amplitude,count|20,5|30,7|40,9",
        lambda *given: (len((read := read_amplitudes(*given))[0]), read[2]),
    ),
    "line": (
        "length_km,radius_m,cant_mm,speed_kmh|2,500,80,75|8,straight,0,120|1,900,50,90",
        lambda *given: (len((read := read_line(*given))[0].km), read[1]),
    ),
    "landmarks": (
        "km,name|0,Aoba|1.5,Beppu|4,Chiba",
        lambda *given: (len((read := read_landmarks(*given))[0].km), read[1]),
    ),
    "ledger": (
        "frame,route,km|F1,coast,10|F2,coast,20|F3,coast,30",
        lambda *given: (len((read := read_ledger(*given, ["coast"]))[0]), read[1]),
    ),
    "log": (
        "frame,km,result|F1,10,sound|F2,20,sound|F3,30,sound",
        lambda *given: (len((read := read_inspections(*given, None, ["bracket"], []))[0]), read[1]),
    ),
}


def with_column(study, kind, column):
    rows = zip(TABLES[kind][0].split("|"), column.split("|"), strict=True)
    return study.put("table.csv", "".join(f"{row},{cell}\n" for row, cell in rows))


@pytest.mark.parametrize("kind", TABLES)
@pytest.mark.parametrize("column", ["operator|Ito|Ota|Abe", "valid|yes|yes|yes", "weight|1|1|1", "unit|T1|T2|T2"])
def test_a_column_that_is_not_used_is_listed(study, kind, column):
    rows, (note,) = TABLES[kind][1](with_column(study, kind, column), TableOptions())
    assert (rows, note.severity, note.details) == (3, "info", {"columns": f'"{column.partition("|")[0]}"'})


IN_ANY = ["weight|1|3|1", "valid|yes|no|yes", "use|x||x", "exclude|||x", "remark||invalid|", "factor|1|1.2|1"]
IN_ANY += ["unit|MPa|ksi|MPa"]
IN_ONE = [
    ("tests", "freq|1|4|1"),
    ("tests", "note||abgestellt|"),
    (
        "tests",
        "flag|0|1|0",
    ),
    ("charpy", "size|10x10|10x5|10x10"),
    ("charpy", "energy 2|14|80|155"),
    ("charpy", "unbroken|||yes"),
    ("damages", "count|1|2|5"),
    ("damages", "length [m]|1000|500|1000"),
    ("damages", "route|coast|hill|coast"),
    ("histograms", "gauge|SG1|SG2|SG1"),
    ("histograms", "half cycles|1|0|1"),
    ("amplitudes", "axle|1|4|1"),
    ("line", "qty|1|12|3"),
    ("ledger", "share|1|0.5|0.5"),
    ("log", "position|bracket||"),
    ("log", "replaced|no|yes|no"),
]


@pytest.mark.parametrize(("kind", "column"), [*((kind, column) for kind in TABLES for column in IN_ANY), *IN_ONE])
def test_a_column_that_may_change_a_row_is_refused_until_it_is_ignored(study, kind, column):
    path, name = with_column(study, kind, column), column.partition("|")[0]
    if name == "flag":
        path.write_text(path.read_text().replace("9113000", "1e7"))
    with pytest.raises(InputError) as refusal:
        TABLES[kind][1](path, TableOptions(key="here"))
    assert f'here.ignore_columns: ["{name}"]' in str(refusal.value)
    rows, findings = TABLES[kind][1](path, TableOptions(ignore_columns=[name]))
    assert (rows, findings[0].details) == (3, {"columns": f'"{name}"'})


@pytest.mark.parametrize("kind", TABLES)
def test_every_table_takes_columns_and_where(study, kind):
    path = with_column(study, kind, "lot|A|B|A")
    role = TABLES[kind][0].replace("|", ",").partition(",")[0]
    path.write_text(path.read_text().replace(role, "Spalte", 1))
    assert TABLES[kind][1](path, TableOptions(columns={role: "Spalte"}, where={"lot": ["A"]})) == (2, [])
    with pytest.raises(InputError, match=f'columns: unknown key "{role}x". Did you mean "{role}"'):
        TABLES[kind][1](path, TableOptions(columns={f"{role}x": "Spalte"}))


@pytest.mark.parametrize("nested", [False, True])
def test_the_keys_stand_beside_the_path_or_with_it(study, nested):
    study.put("d.csv", "lot;D\nA;1,000\nB;2,000\nA;3,000\nA;4,000\n")
    keys = {"columns": {"bracket": "D"}, "where": {"lot": "A"}, "format": {"decimal": ","}}
    study.config["routes"]["coast"] = {"damages": {"file": "d.csv"} | keys} if nested else {"damages": "d.csv"} | keys
    assert list(study.compute("segments").table("segments")["damage"]) == [1, 3, 4]


def test_an_empty_cell_under_where_may_be_a_merged_one(study):
    path = with_column(study, "tests", "lot|A||B")
    with pytest.raises(InputError, match='line 3, column "lot": the cell is empty'):
        read_fatigue_tests(path, TableOptions(where={"lot": ["A"]}))
    assert read_fatigue_tests(with_column(study, "tests", "use|x||x"), TableOptions(where={"use": ["x"]})).lines == [
        2,
        4,
    ]


@pytest.mark.parametrize("header", ["count", "Qty", "No. of specimens", "本数", "Anzahl"])
def test_a_count_repeats_its_row(study, header):
    tests = read_fatigue_tests(with_column(study, "tests", f"{header}|1|3|2"), TableOptions())
    assert (list(tests.range_mpa), tests.lines) == ([160, 80, 80, 80, 120, 120], [2, 3, 3, 3, 4, 4])
    charpy = read_charpy_tests(with_column(study, "charpy", f"{header}|2|1|1"), TableOptions(), "J", None)
    assert list(charpy.energy_j) == [12, 12, 90, 150]


@pytest.mark.parametrize(
    ("column", "cause"),
    [
        ("count|1|2|3", "rises by one a row"),
        ("count|1|1.5|1", "must be whole"),
        ("count|1|1e12|1", "limit of 1,000,000"),
        ("how|Failure|Left|Failure", '"Left" does not say whether'),
        ("how|broke||broke", "an empty cell does not say whether"),
        ("event|1|0|1", "say what yes and 1 mean"),
        ("censor|0|1|0", "say what yes and 1 mean"),
    ],
)
def test_doubtful_counts_and_outcomes_are_refused(study, column, cause):
    with pytest.raises(InputError, match=cause):
        read_fatigue_tests(with_column(study, "tests", column), TableOptions())


@pytest.mark.parametrize(
    "column",
    ["how|Failure|Right|Failure", "state|F|S|F", "Censoring|exact|right|exact", "备注||未断|", "x||did not fail|"],
)
def test_other_words_for_a_runout(study, column):
    assert list(read_fatigue_tests(with_column(study, "tests", column), TableOptions()).runout) == [False, True, False]


def test_a_side_is_no_outcome_and_two_outcomes_must_agree(study):
    assert not read_fatigue_tests(with_column(study, "tests", "side|left|right|right"), TableOptions()).runout.any()
    with pytest.raises(InputError, match='line 3, column "note": "run-out" marks a run-out'):
        read_fatigue_tests(with_column(study, "tests", "runout,note|no,|no,run-out|no,"), TableOptions())


@pytest.mark.parametrize(
    ("header", "multiple"),
    [
        *((name, 1e3) for name in ("kilocycles", "kcycles", "N (kilocycles)", "Life in thousands", "N/1000", "N_k")),
        *((name, 1e3) for name in ("cycles x 10^3", "N (×10³)", "cycles [k]", "Nf [1,000 cycles]")),
        *((name, 1e6) for name in ("Mcycles", "millions of cycles", "Schwingspiele in Mio.", "cycles_1e6")),
        ("繰返し数(万回)", 1e4),
        ("Cycles N [-]", 1),
    ],
)
def test_lives_in_multiples(study, header, multiple):
    path = study.put("t.csv", f"stress_range;{header}\n100;451\n90;733\n")
    assert list(read_fatigue_tests(path, TableOptions()).cycles) == [451 * multiple, 733 * multiple]


@pytest.mark.parametrize("header", ["log N", "logN", "2Nf", "reversals", "life [h]", "N [1e-3]"])
def test_lives_in_anything_else_are_refused(study, header):
    with pytest.raises(InputError, match="unit that is not known"):
        read_fatigue_tests(study.put("t.csv", f"stress_range,{header}\n100,6\n"), TableOptions(columns={"cycles": 2}))


def test_units_in_a_column_and_multiples_in_a_header(study):
    ksi = read_fatigue_tests(with_column(study, "tests", "unit|ksi|ksi|ksi"), TableOptions())
    assert ksi.range_mpa[0] == pytest.approx(1103.16, abs=0.01)
    assert list(read_amplitudes(study.put("t.csv", "amplitude,count [1e3]\n20,5\n"), TableOptions())[1]) == [5000]
    damages = read_damages(study.put("t.csv", "bracket [1e-6]\n2\n"), TableOptions(), ["bracket"], 1)[0]
    assert damages["bracket"] == pytest.approx([2e-6])
    for header, km in (("miles", 160.9344), ("1000 km", 1e5)):
        path = study.put("t.csv", f"frame,route,{header}\nF1,coast,100\n")
        assert read_ledger(path, TableOptions(columns={"km": 3}), ["coast"])[0]["F1"].km["coast"] == pytest.approx(km)


@pytest.mark.parametrize(
    ("header", "cold", "warm"),
    [
        ("Test Temperature (C) ", -40, 20),
        ("Temp. [°C]", -40, 20),
        ("試験温度(℃)", -40, 20),
        ("Temperature (°F)", -40, 68),
        ("temp_degF", -40, 68),
        ("T [K]", 233.15, 293.15),
    ],
)
def test_charpy_temperatures_and_an_energy_of_zero(study, header, cold, warm):
    path = study.put("t.csv", f"{header},Impact energy (J)\n{cold},0\n{warm},150\n")
    tests = read_charpy_tests(path, TableOptions(), None, None)
    np.testing.assert_allclose([tests.temperature_c, tests.energy_j], [[-40, 20], [0, 150]])


def test_landmarks_at_posts(study):
    path = study.put("t.csv", "キロ程,名称\n0k000m,起点\n12k345m,橋\nK13+005,駅\n14.2,終点\n")
    assert list(read_landmarks(path, TableOptions())[0].km) == [0, 12.345, 13.005, 14.2]


CURVES = ["500,80,75", "straight,0,120", "-900,50,90", "-400,100,70", "1200,30,110"]


def line(study, header, posts, curves=CURVES, **columns):
    rows = "".join(f"{post},{curve}\n" for post, curve in zip(posts.split("|"), curves, strict=True))
    return read_line(study.put("t.csv", f"{header},radius_m,cant_mm,speed_kmh\n{rows}"), TableOptions(columns=columns))


@pytest.mark.parametrize(
    ("header", "posts", "columns"),
    [
        ("km", "0.5|2|0.25|1|0.75", {}),
        ("from_km,to_km", "10,10.5|10.5,12.5|12.5,12.75|12.75,13.75|13.75,14.5", {}),
        ("from_km,to_km", "14.5,14|14,12|12,11.75|11.75,10.75|10.75,10", {}),
        ("start [m],end [m]", "0,500|500,2500|2500,2750|2750,3750|3750,4500", {}),
        ("始点,終点", "0k000m,0k500m|0k500m,2k500m|2k500m,2k750m|2k750m,3k750m|3k750m,4k500m", {}),
        ("km,length_m", "0,500|0.5,2000|2.5,250|2.75,1000|3.75,750", {}),
        ("km", "0.5|2.5|2.75|3.75|4.5", {"to_km": "km"}),
        ("from_km", "10|10.5|12.5|12.75|13.75|14.5", {}),
    ],
)
def test_a_line_by_lengths_or_posts_with_signed_radii(study, header, posts, columns):
    read, findings = line(study, header, posts, [*CURVES, ",,"][: posts.count("|") + 1], **columns)
    np.testing.assert_allclose([read.km, read.radius_m], [[0.5, 2, 0.25, 1, 0.75], [500, np.inf, 900, 400, 1200]])
    assert all(finding.severity == "info" for finding in findings)


@pytest.mark.parametrize(
    ("header", "posts", "cause"),
    [
        ("km", "0.5|2.5|2.75|3.75|4.5", "looks like kilometre posts"),
        ("km", "K9+500|K2+500|K2+750|K1+750|K4+500", "looks like kilometre posts"),
        ("to_km", "110.5|112.5|112.75|113.75|114.5", "the first row has no start"),
        ("from_km", "10|10.5|12.5|12.75|13.75", "the last row has no end"),
        ("from,to", "0,500|500,2500|2500,2750|2750,3750|3750,4500", "it has no unit"),
    ],
)
def test_posts_are_never_added_up(study, header, posts, cause):
    with pytest.raises(InputError, match=cause):
        line(study, header, posts)


def test_gaps_and_overlaps_between_posts_are_named(study):
    findings = line(study, "from_km,to_km", "0,1|2,3|3,4|3.5,5|5,6")[1]
    assert [(each.code, each.details["line"]) for each in findings] == [("line_gaps", 3), ("line_overlaps", 5)]


def test_the_sign_of_a_cant(study):
    assert list(line(study, "km", "2|1", ["500,80,75", "-900,-50,90"])[0].cant_mm) == pytest.approx([80, 50])
    assert list(line(study, "km", "2|1", ["500,80,75", "900,-50,90"])[0].cant_mm) == pytest.approx([80, -50])
    with pytest.raises(InputError, match="hand of the curve or an adverse cant"):
        line(study, "km", "2|1|3", ["500,80,75", "-900,-50,90", "700,-20,40"])


def test_another_column_for_a_joint_is_read_again(study):
    study.put("d.csv", "A,B\n1,4\n2,5\n3,6\n")
    study.config["routes"]["coast"] = {"damages": "d.csv", "columns": {"bracket": "A"}}
    study.compute("segments")
    assert "results/segments.parquet" in check_results(study.root, *plan_run(study.root)).valid
    study.route["columns"] = {"bracket": "B"}
    study.save()
    assert "results/segments.parquet" in check_results(study.root, *plan_run(study.root)).outdated
