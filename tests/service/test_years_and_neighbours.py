"""Campaigns in which a joint, a condition or a year was measured on only a part of what the others were."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from studies import record

from weldrel.service.conditions import Condition, LevelFit, with_rise
from weldrel.service.places import VisitArrays, measured_line


def line_of(*trips):
    """Each trip is its first and last post and its level, on a uniform line with one severe 200 m before km 6.5."""
    rows = []
    for number, (start, end, level) in enumerate(trips):
        borders = np.unique([start, *np.arange(np.ceil(start), end), end])
        for low, high in pairwise(borders):
            damage = level * (high - low + (low <= 6.3 < high))
            rows.append((number, 1, 1, low, high, damage, high - low, high - low))
    return measured_line(
        VisitArrays(*map(np.array, zip(*rows, strict=True))), np.ones(len(trips), bool), 1.0, one_way=True
    )


def test_two_halves_of_a_place_do_not_link_two_parts_of_the_line():
    line = line_of(*[(0, 6.5, 1)] * 3, *[(6.5, 12, 2.5)] * 3)
    load = Condition.of_shares("load", ["empty"] * 3 + ["full"] * 3, {"empty": 0.2, "full": 0.8})
    assert LevelFit(line.levels, [load]).is_vague(load)


def test_short_checks_show_a_rise_of_the_whole_line():
    line = line_of(*[(0, 24, 1)] * 6, *[(0, 3, 1.6)] * 2, *[(0, 3, 2.5)] * 2)
    risen = with_rise(LevelFit(line.levels), np.array([0.0] * 6 + [1100] * 2 + [2200] * 2), 0.25, "date")
    assert line.mean_per_km * risen.service_factor == pytest.approx(2.5 * 25 / 24, rel=0.03)


def test_a_gauge_that_lacks_the_harsh_stretch_takes_its_neighbours_factor(study):
    run = record(km=12).assign(post=lambda run: run["t"] / 50)
    run["SG01"] = run["SG02"] = run["SG01"] * np.where(run["post"] < 8, 1, 2)
    study.put("data/runs/a.csv", run)
    study.config["joints"]["transom"] = study.joint | {"channel": "SG02"}
    left_out = {"start_km": 8, "end_km": 12, "posts": True, "joint": "bracket"}
    study.route.update(distance={"channel": "post", "unit": "km"}, exclude_km=[left_out])
    bracket, transom = study.compute().table("load_bounds").itertuples()
    assert bracket.measured_per_km < transom.measured_per_km / 2
    assert bracket.damage_per_km == pytest.approx(transom.damage_per_km, rel=0.02)
    assert bracket.mean * bracket.correction >= bracket.damage_per_km * (1 - 1e-9)
    assert study.findings()["harsh_stretch_missed"].joint == "bracket"


def test_a_load_case_that_was_last_run_before_a_rise_gives_no_pass(study):
    places = np.random.default_rng(1).lognormal(-17, 0.5, 20)
    cases = {}
    for name, levels in (("empty", [1, 1, 2, 2, 3, 3]), ("full", [2, 2])):
        rows = [(f"t{trip}", level * damage) for trip, level in enumerate(levels) for damage in places]
        study.put(f"data/{name}.csv", pd.DataFrame(rows, columns=["trip", "bracket"]))
        days = [(f"t{trip}", f"{2020 + 3 * (trip // 2)}-04-01") for trip in range(len(levels))]
        study.put(f"data/{name}-trips.csv", pd.DataFrame(days, columns=["trip", "date"]))
        cases[name] = {"share": 0.5, "damages": f"data/{name}.csv", "run_sheet": f"data/{name}-trips.csv"}
    study.config["routes"]["coast"] = {"cases": cases}
    assert study.compute().row().verdict == "inconclusive"
    assert study.findings()["measured_before_rise"].route == "coast/full"
    cases["full"]["allowances"] = {"date": 3}
    assert study.compute().row().verdict == "pass"
