"""One finding for each cause, and a warning only for what bears on the answer."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from studies import record

from weldrel import InputError
from weldrel.base.wording import messages


@pytest.fixture
def two_joints(study):
    study.config["joints"]["transom"] = study.joint | {"channel": "SG02"}
    study.config["reliability"] = {"bound": "combined"}
    return study


def test_a_cause_that_touches_two_joints_is_one_finding(two_joints):
    run = record()
    run.loc[2000:2100, ["SG01", "SG02"]] = np.nan
    two_joints.put("data/runs/a.csv", run)
    (found,) = two_joints.compute().table("findings").query("code == 'dropout'").itertuples()
    assert (pd.isna(found.joint), set(found.joints.split(", "))) == (True, {"bracket", "transom"})
    assert [each["channel"] for _, each in sorted(json.loads(found.details)["by_joint"].items())] == ["SG01", "SG02"]


def test_faults_at_two_places_stay_two_findings(two_joints):
    run = record()
    run.loc[2000:2100, "SG01"] = run.loc[9000:9100, "SG02"] = np.nan
    two_joints.put("data/runs/a.csv", run)
    assert set(two_joints.compute().table("findings").query("code == 'dropout'")["joint"]) == {"bracket", "transom"}


def test_what_cannot_change_the_answer_is_a_note(study):
    damages = np.random.default_rng(1).lognormal(-17, 0.6, 100)
    damages[[10, 40, 41, 77]] *= 50
    study.use_damages(damages).route.update(length_km=100, one_way=True)
    assert study.compute().findings()["not_lognormal"].severity == "warning"
    study.config["reliability"] = {"bound": "combined"}
    assert "not_lognormal" in study.compute().findings()
    assert set(study.table("findings")["severity"]) == {"info"}


@pytest.mark.parametrize("language", ["en", "ja"])
def test_the_first_pages_name_config_keys_only_in_lines_to_paste(language):
    sections = ("finding.", "overview.", "assumed.", "reason.", "before_paste.")
    prose = {key: re.sub(r"{.*?}", "", text) for key, text in messages(language).items() if key.startswith(sections)}
    assert len(prose) > 150
    assert [key for key, text in prose.items() if re.search(r"[a-z]_[a-z]", text)] == []


@pytest.mark.parametrize("content", [b"%PDF-1.7", b"<html><body>", b""])
def test_a_drawing_that_is_no_picture_is_refused(study, content):
    study.put(study.config.setdefault("drawing", "data/frame.png"), content)
    with pytest.raises(InputError, match=r"frame\.png.* not a PNG, JPEG or SVG"):
        study.use_damages(np.geomspace(1e-8, 1e-7, 30)).compute()


@pytest.mark.parametrize(
    "twin", [{"channel": "SG01", "factor": 0.9}, {"channel": 3}, {"gauges": {"SG01": 1, "SG02": 0.01}}]
)
def test_a_second_joint_on_a_lost_gauge_does_not_vouch_for_it(study, twin):
    study.config["joints"]["root"] = {"unit": "MPa", "strength": "weld"} | twin
    study.route.update(trips="data/runs/*", records="*.csv")
    for trip, gain in enumerate((1, 0.25)):
        run = record(trip)
        study.put(f"data/runs/{trip}/a.csv", run.assign(SG01=gain * run.SG01))
    raised = study.compute("loads").table("corrections").query("cause == 'weak_gauge'")
    assert raised.factor.tolist() == pytest.approx([2, 2], rel=0.25)
