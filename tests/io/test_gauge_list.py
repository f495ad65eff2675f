"""Joints from a spreadsheet: read as the config would give them, and an input like any other."""

import json

import openpyxl
import pytest
import yaml
from studies import power_sum, record

from weldrel import InputError
from weldrel.config.base import Section
from weldrel.config.gauge_list import read_settings, simple_keys
from weldrel.config.welds import Joint, Point
from weldrel.io.options import TableOptions
from weldrel.io.spreadsheets.gauge_list import read_gauge_list
from weldrel.workflow.pipeline import plan_run
from weldrel.workflow.results import check_results

HEADER = "joint,channel,unit,factor,strength\n"
JOINTS = {
    "bracket": Joint(channel="SG01", unit="MPa", factor=1.25, strength="weld"),
    "side beam 2": Joint(channel=4, unit="MPa", strength="weld"),
}
LIST = HEADER + "bracket,SG01,MPa,1.25,weld\nside beam 2,4,MPa,,weld\n"
SAVED = {
    "clean": LIST,
    "german": "Messstellen;;\n\nNaht;Kanal;Einheit;Faktor;Festigkeit\n"
    "bracket;SG01;MPa;1,25;weld\nside beam 2;4;MPa;-;weld",
    "japanese": LIST.replace(HEADER, "継手,チャンネル,単位,係数,強度\n").replace("4", "４").encode("cp932"),
    "tabs in utf-16": LIST.replace(",", "\t").encode("utf-16"),
    "a row of units": LIST.replace(HEADER, " Joint ,CHANNEL,Unit,Factor,Strength\n-,-,-,[-],-\n"),
    "per cent": LIST.replace("1.25", "125%"),
}


@pytest.fixture
def listed(study):
    study.put("data/runs/a.csv", record(km=3.2))
    study.config["gauge_list"] = "gauges.csv"
    del study.config["joints"]
    return study


def joints_of(study, content):
    study.put("gauges.csv", content)
    study.save()
    return plan_run(study.root)[1].joints


@pytest.mark.parametrize("way", SAVED)
def test_it_gives_the_joints(listed, way):
    assert joints_of(listed, SAVED[way]) == JOINTS


@pytest.mark.parametrize("separator", ",;\t")
def test_a_list_with_no_number_loses_no_row(listed, separator):
    listed.config["strengths"]["G"] = listed.config["strengths"]["weld"]
    text = "joint,channel,unit,strength\nJ1,SG01,MPa,G\n#2,SG02,MPa,G\n".replace(",", separator)
    assert list(joints_of(listed, text)) == ["J1", "#2"]


def test_units_lists_and_nested_keys(listed):
    header = "joint,strength,Young's modulus [GPa],stress_cov [%],crack.initial_mm,crack final mm,rosette.channels,"
    (joint,) = joints_of(
        listed, header + "rosette.angles_deg,rosette.normal_deg\na,weld,70,5,0.2,9,R1; '2'; 3,0; 45; 90,30"
    ).values()
    rosette = {"channels": ["R1", "2", 3], "angles_deg": [0, 45, 90], "normal_deg": 30}
    crack = {"initial_mm": 0.2, "final_mm": 9}
    assert joint == Joint(strength="weld", youngs_modulus_mpa=70_000, stress_cov=0.05, crack=crack, rosette=rosette)


@pytest.mark.parametrize(
    "text", ['joint,spot\na,"[0.2, 0.7]"', "joint;spot\na;0,2 0,7", "joint,spot_x,spot_y\na,0.2,0.7"]
)
def test_a_new_key_of_a_joint_needs_no_code(study, text):
    class Placed(Section):
        spot: Point | None = None

    settings, _ = read_gauge_list(study.put("a.csv", text), TableOptions(), dict(simple_keys(Placed)))
    assert settings[1] == {"joint": "a", "line": 2, "key": "spot", "value": [0.2, 0.7]}


def test_a_merged_cell_holds_for_each_of_its_rows(listed):
    book = openpyxl.Workbook()
    for row in (["Gauges"], [], [None, *HEADER.split()[0].split(",")], [None, "a", "SG01", "MPa", 1.5, "weld"]):
        book.active.append(row)
    book.active.append([None, "b", "SG02", "MPa", None, "weld"])
    book.active.merge_cells("E4:E5")
    book.save(listed.root / "gauges.xlsx")
    listed.config["gauge_list"] = "gauges.xlsx"
    listed.save()
    config = plan_run(listed.root)[1]
    assert [joint.factor for joint in config.joints.values()] == [1.5, 1.5]
    assert [setting["line"] for setting in read_settings(listed.root / "gauges.xlsx", config.gauge_list)[0]][-1] == 5


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (",,weld", ",,wled", r'gauges.csv, line 3: joints.side beam 2.strength: there is no strength "wled"'),
        (",,weld", ",,", r'gauges.csv, line 3: .*"strength" is missing'),
        ("4,MPa", "4,volt", r'gauges.csv, line 3: .*"volt" is not a unit'),
        ("4,MPa", ",MPa", r"gauges.csv, line 3: .*needs a channel"),
        ("1.25", "0", r"gauges.csv, line 2: .*factor of 0"),
        ("1.25", "about 1", r'gauges.csv: line 2, column "factor": "about 1" is not a number'),
        ("side beam 2", "Bracket", r'line 3, column "joint": "Bracket" is on line 2 too'),
        ("factor", "facter", '"facter" looks like a key'),
        ("factor", "SCF", '"SCF" looks like a key'),
        ("factor", "gauges", '"gauges" is a key that no cell can hold'),
        ("factor", "factor [MPa/V]", "which factor cannot be"),
    ],
)
def test_errors_name_the_row(listed, old, new, cause):
    with pytest.raises(InputError, match=cause):
        joints_of(listed, LIST.replace(old, new))


def test_a_channel_that_the_record_lacks_names_the_row(listed):
    listed.put("gauges.csv", LIST.replace("SG01", "SG1"))
    for command in ("check", "run"):
        assert "joints.bracket.channel in gauges.csv, line 2" in " ".join(listed.cli(command, code=2).split())


def test_the_config_adds_to_the_list_and_overrules_it_aloud(listed):
    listed.config["joints"] = {
        "bracket": {"factor": 2, "stress_cov": 0.1},
        "own": {"channel": 3, "unit": "MPa", "strength": "weld"},
    }
    joints = joints_of(listed, LIST.replace("\n", ",gauge factor\n", 1).replace("weld\n", "weld,2.1\n"))
    assert (list(joints), joints["bracket"].factor, joints["bracket"].channel) == ([*JOINTS, "own"], 2, "SG01")
    findings = listed.compute().findings()
    assert "Line 2 gives factor as 1.25" in findings["listed_overruled"].message
    assert '"gauge factor"' in findings["columns_ignored"].message
    listed.config["joints"]["bracket"]["channel"] = "SG02"
    with pytest.raises(InputError, match=r"line 2: .*with another channel"):
        joints_of(listed, LIST)


@pytest.mark.parametrize("name", ["gauges.csv", "gauges.xlsx"])
def test_inspect_writes_a_first_list(study, name):
    frame = record(km=3.2).set_axis(["t [s]", "v [km/h]", "101 [MPa]", "=側ばり [µε]"], axis=1)
    study.put("a.csv", frame)
    lines = json.loads(study.cli("inspect", "a.csv", "--gauge-list", name, "--json"))["config"]
    assert "exists already" in study.cli("inspect", "a.csv", "--gauge-list", name, code=2)
    study.config = yaml.safe_load(lines) | {"strengths": {"TODO": study.config["strengths"]["weld"]}}
    sums = study.compute("segments").table("segments").groupby("joint", observed=True)["damage"].sum() * 2e12
    assert dict(sums) == pytest.approx(
        {"101": power_sum(frame.iloc[:, 2]), "joint_4": power_sum(0.206 * frame.iloc[:, 3])}
    )


@pytest.mark.slow
def test_it_is_archived_and_an_edit_reruns_what_depends_on_it(listed):
    listed.put("gauges.csv", LIST)
    listed.cli("run")
    listed.put("gauges.csv", "# checked\n" + LIST)
    assert list(check_results(listed.root, *plan_run(listed.root)).causes) == ["report"]
    before = listed.table("segments").query("joint == 'bracket'")["damage"].sum()
    listed.put("gauges.csv", LIST.replace("1.25", "2.5"))
    assert "counted" not in listed.cli("run")
    assert listed.table("segments").query("joint == 'bracket'")["damage"].sum() == pytest.approx(8 * before)
    assert "gauge list: bracket: factor 1.25 → 2.5" in listed.cli("diff")
    (listed.root / "gauges.csv").unlink()
    assert "Strength: weld" in listed.cli("explain", "life", "side beam 2")
    assert "byte for byte" in listed.cli("verify", "--rerun")
