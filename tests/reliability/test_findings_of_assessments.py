"""Findings about fatigue tests, segments, methods and inspections, from small synthetic tables."""

import json

import numpy as np
import pandas as pd
import pytest
from studies import fatigue_tests, record

from weldrel.io.options import Options
from weldrel.io.spreadsheets.fatigue_tests import read_fatigue_tests

DAMAGES = np.random.default_rng(1).lognormal(-17, 0.5, 60)


def details_by_code(study):
    return {code: json.loads(row.details) for code, row in study.compute().findings().items()}


def test_sound_segments_have_none_of_these_findings(study):
    study.config["reliability"] = {"method": "monte_carlo"}
    assert not {"no_scatter", "autocorrelation", "not_converged"} & set(details_by_code(study.use_damages(DAMAGES)))


def test_equal_segments(study):
    found = details_by_code(study.use_damages(np.full(30, 1e-8)))
    assert "no_scatter" in found
    assert study.row("load_bounds").sd_log == pytest.approx(0, abs=1e-12)


def test_neighbours_that_are_alike_count_as_fewer(study):
    details = details_by_code(study.use_damages(np.repeat(DAMAGES[:30], 2)))["autocorrelation"]
    assert details["rho"] == pytest.approx(0.5, abs=0.2)
    assert details["effective"] < details["n"] == 60


def test_monte_carlo_that_runs_out_of_trials(study):
    study.config["reliability"] = {"method": "monte_carlo", "relative_error": 1e-4}
    study.config["assessments"]["life"]["service"][0]["km"] = 3
    details = details_by_code(study.use_damages(np.random.default_rng(1).lognormal(-8, 1.5, 60)))["not_converged"]
    assert details["error"] > 1e-4
    assert details["trials"] >= 2e6


def test_service_stress_far_above_the_tests(study):
    run = record()
    run.loc[8000:8024, "SG01"] = 150 * np.sin(np.linspace(0, 2 * np.pi, 25))
    study.put("data/runs/a.csv", run)
    study.put("data/tests.csv", fatigue_tests())
    study.config["strengths"]["weld"] = {"tests": "data/tests.csv", "slope": 3}
    assert details_by_code(study)["stress_above_tests"] == pytest.approx({"stress": 300, "tested": 160}, rel=0.03)


def test_equal_longest_lives_may_be_run_outs(study):
    stopped = pd.DataFrame({"stress_range": [60, 55], "cycles": 10_000_000})
    path = study.put("tests.csv", pd.concat([fatigue_tests(), stopped]))
    (finding,) = read_fatigue_tests(path, Options()).findings
    assert (finding.code, finding.details) == ("unmarked_runouts", {"count": 2, "cycles": 1e7})
    assert read_fatigue_tests(path, Options(), runout_cycles=1e7).findings == []


def test_cracks_where_none_were_expected(study):
    frames = [f"F{number}" for number in range(10)]
    study.put("data/fleet.csv", pd.DataFrame({"frame": frames, "route": "coast", "km": 2e5}))
    study.put("data/log.csv", pd.DataFrame({"frame": frames, "km": 2e5, "result": ["crack"] * 2 + ["ok"] * 8}))
    study.joint["crack"] = {"initial_mm": 0.15, "final_mm": 12}
    study.config["fleet"] = "data/fleet.csv"
    study.config["inspection"] = {"detection": {"median_mm": 1.5, "sd_log": 0.5}, "log": "data/log.csv"}
    found = details_by_code(study.use_damages(DAMAGES))
    assert (found["more_cracks"]["found"], found["more_cracks"]["frames"]) == (2, 10)
    assert found["frames_cracked"] == {"count": 2, "names": "F0, F1"}
    assert study.row().verdict == "inconclusive"
