"""Frames that obey the depot table keep the target for life, and every table tells the same state of a frame."""

import re
from datetime import date
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats
from studies import REPOSITORY, existing

from weldrel.cli.fleet import print_fleet
from weldrel.service.inspection import CrackGrowth, Fragility, InspectedJoint, SchedulePlanner, SpendingFunction
from weldrel.tables.table import Tables

TARGET = 0.001
SIGMA = 0.45
PER_KM = {"coast": 2e-7, "valley": 4.5e-7, "plain": 0.8e-7, "mountain": 7e-7}


def missed(used, median_mm=1.5):
    """Paris's law at slope 3 in closed form, from 0.15 to 12 mm."""
    depth = (0.15**-0.5 + used * (12**-0.5 - 0.15**-0.5)) ** -2
    return stats.norm.cdf(np.log(median_mm / depth) / 0.5)


def lifetime_probability(damages, median_mm=1.5):
    """With an inspection at each damage but the last, by Simpson's rule on the lognormal density."""
    total = stats.lognorm.cdf(damages[0], SIGMA)
    for last, end in pairwise(damages):
        critical = np.linspace(last, end, 401)
        total += integrate.simpson(stats.lognorm.pdf(critical, SIGMA) * missed(last / critical, median_mm), x=critical)
    return total


def damage_of(legs):
    return sum(PER_KM[route] * km for route, km in legs)


def until(legs, km):
    """The legs that have been begun after `km`. The last goes on for ever."""
    run = []
    for number, (route, length) in enumerate(legs, 1):
        run.append((route, km if number == len(legs) else min(km, length)))
        km -= run[-1][1]
        if km <= 0:
            break
    return run


@pytest.mark.parametrize("median_mm", [0.6, 1.5, 2.5])
@pytest.mark.parametrize("planned", [0, 0.35, 0.6])
def test_any_inspections_by_the_spending_function_keep_the_target(planned, median_mm):
    grid = np.exp(np.linspace(-3, 3, 13))
    joint = InspectedJoint(Fragility.of(grid, stats.lognorm.cdf(grid, SIGMA)), CrackGrowth(0.15, 12, 3, median_mm, 0.5))
    even = SchedulePlanner(joint, lambda km: km * 1e-6, planned * 1e6, TARGET).even() if planned else None
    plan = np.arange(even[1], planned * 1e6, even[0]) * 1e-6 if even else []
    function = SpendingFunction.of(joint, plan, planned if even else 0, TARGET)
    rng = np.random.default_rng(1)
    end = min(function.end, 3.0)
    worst = 0
    assert end >= planned * (1 - 1e-9)
    for earliest in 1, 0.9, 0.3:
        damages = [0.0]
        while damages[-1] < end:
            due = function.due(damages[-1])
            assert due >= min(1.005 * damages[-1], end)
            damages.append(due if due >= end else damages[-1] + rng.uniform(earliest, 1) * (due - damages[-1]))
        worst = max(worst, lifetime_probability(damages[1:], median_mm))
    assert 0.5 * TARGET < worst <= TARGET


@pytest.fixture
def depot(study):
    study.config["strengths"]["weld"]["statistics"] = {"n": 10**9, "mean_log": 0, "sd_log": SIGMA}
    study.config["routes"] = {
        route: {"statistics": {"bracket": {"n": 10**9, "mean": mean, "sd_log": 0.5}}} for route, mean in PER_KM.items()
    }
    study.config["assessments"] = {}
    study.joint["crack"] = {"initial_mm": 0.15, "final_mm": 12}
    study.config["inspection"] = {"detection": {"median_mm": 1.5, "sd_log": 0.5}, "log": "data/log.csv"}
    study.config["fleet"] = {"ledger": "data/fleet.csv", "km_per_year": 1e5, "as_of": "2026-03-31"}
    return study


def plan(study, legs):
    study.config["assessments"] = {"life": {"service": [{"route": route, "km": km} for route, km in legs]}}


def put_frames(study, ledger, log):
    study.put("data/fleet.csv", "frame,route,km\n" + "".join(f"{','.join(map(str, row))}\n" for row in ledger))
    study.put("data/log.csv", "frame,km,result,joint,date\n" + "".join(f"{row}\n" for row in log))
    return study


def follow(study, frames):
    """Runs the study after every inspection, and each frame on to the km that it is told.

    `frames` has each one's legs, the share of each interval that it runs, and the column that it goes by. Gives each
    one's km of inspection, and last its end: that of its legs, or where the table stops it.
    """
    done = {name: [0.0] for name in frames}
    running = set(frames)
    while running:
        ledger = [(name, *leg) for name in frames for leg in until(frames[name][0], done[name][-1])]
        log = [f"{name},{km},sound,," for name in frames for km in done[name]]
        table = put_frames(study, ledger, log).compute("inspections").table("depot").set_index("frame")
        for name in sorted(running):
            (legs, share, column) = frames[name]
            last = done[name][-1]
            row = table.loc[name]
            if row["status"] == "spent":
                running.remove(name)
                continue
            assert row[column] > last + 1000 or row[column] == row["end_km"]
            end = sum(km for _, km in legs)
            done[name].append(end if row[column] >= end else round(last + share * (row[column] - last), 3))
            if done[name][-1] == end:
                running.remove(name)
    return {name: km[1:] for name, km in done.items()}


def probability_of(legs, km):
    return lifetime_probability([damage_of(until(legs, each)) for each in km])


@pytest.mark.parametrize(
    "legs",
    [[("coast", 2.4e6)], [("valley", 5e5), ("plain", 4e5), ("coast", 7e5)]],
    ids=["one leg", "three legs"],
)
@pytest.mark.slow
def test_a_frame_that_follows_the_table_from_new_keeps_the_target(depot, legs):
    plan(depot, legs)
    # No assessment tells of the third frame's change of route, so it goes by the km that hold on any.
    frames = {"punctual": (legs, 1, "next_km"), "early": (legs, 0.8, "next_km")}
    frames["moved"] = ([("coast", 7e5), ("mountain", 3e5)], 1, "next_km_any_route")
    followed = follow(depot, frames)
    for name, km in followed.items():
        assert km[-1] == sum(length for _, length in frames[name][0]), name
        assert probability_of(frames[name][0], km) <= TARGET, name
    even = depot.row("inspection_plans")
    punctual = followed["punctual"]
    as_planned = np.arange(even.even_from_km, punctual[-1], even.even_km)
    assert punctual[:-1] == pytest.approx(as_planned) or len(legs) > 1
    assert len(punctual[:-1]) <= len(as_planned) + 1
    assert punctual[0] <= even.even_from_km
    assert max(np.diff(punctual)) <= even.even_km + 0.01


@pytest.mark.parametrize("planned", [[("coast", 1.7e6)], []], ids=["beyond the plan", "no assessment"])
@pytest.mark.slow
def test_the_target_holds_where_nothing_was_planned(depot, planned):
    if planned:
        plan(depot, planned)
    legs = [("mountain", 6e5)]
    (km,) = follow(depot, {"A": (legs, 1, "next_km")}).values()
    assert km[-1] == 6e5
    assert probability_of(legs, km) <= TARGET
    assert min(np.diff(km[:-1])) > 10_000


def test_an_interval_of_the_users_own_holds_for_frames_out_of_step(depot):
    plan(depot, [("coast", 2.4e6)])
    depot.config["inspection"]["every_km"] = 1e5
    lasts = [3.3e5, 1.05e6, 2.12e6]
    put_frames(depot, [(km, "coast", km) for km in lasts], [f"{km},{km},sound,," for km in lasts])
    assert list(depot.compute("inspections").table("depot")["remaining_km"]) == [1e5] * 3


def test_a_frame_is_stopped_where_no_inspection_keeps_the_target(depot):
    depot.config["inspection"]["detection"]["median_mm"] = 6
    put_frames(depot, [("old", "coast", 3e6), ("young", "coast", 1e5)], ["old,3e6,sound,,"])
    table = depot.compute().table("depot").set_index("frame")
    assert table["status"].to_dict() == {"old": "spent", "young": "not_inspected"}
    assert (table["remaining_km"]["old"], pd.isna(table["next_km"]["old"])) == (0, True)
    # Even unbroken watching would miss this share of the cracks.
    assert stats.lognorm.cdf(table["end_km"]["young"] * PER_KM["coast"], SIGMA) * missed(1, 6) <= TARGET
    assert "old" in depot.findings()["inspected_life_spent"].message


def is_fit(study):
    """What `run --strict` makes of the fleet."""
    return print_fleet(Tables(lambda kind: (study.root / f"results/{kind.TABLE}.parquet").read_bytes(), {}))


def test_a_cracked_frame_comes_first_and_gets_no_distance(depot):
    depot.config["joints"]["transom"] = dict(depot.joint)
    for route in depot.config["routes"].values():
        route["statistics"]["transom"] = route["statistics"]["bracket"]
    ledger = [("old", "coast", 1e6), ("young", "coast", 4e5)]
    put_frames(depot, ledger, ["old,1e6,sound,,", "young,3e5,crack,transom,", "young,4e5,sound,,"])
    output = depot.cli("run", "--strict", code=3)
    assert "Fleet of 2: cracked: 1 (young)." in output
    assert "old is due next" in output
    young = depot.table("fleet").query("frame == 'young'")
    assert set(
        zip(young["rank"], young.verdict, young.remaining_km, young.limiting_joint, young.due_date, strict=True)
    ) == {(1, "fail", 0, "transom", date(2026, 3, 31))}
    first_two = depot.table("depot")[:2]
    assert first_two[["joint", "status"]].to_numpy().tolist() == [["transom", "cracked"], ["bracket", "withdrawn"]]
    assert first_two["next_km"].isna().all()
    summary = (depot.root / "results/report.html").read_text("utf-8").partition('id="fleet"')[0]
    assert "Frames with a crack: 1 (young)" in summary
    assert "Frames in service: 2" in summary


def test_a_log_ahead_of_the_ledger_counts_everywhere(depot):
    ledger = [(name, "coast", km) for name, km in (("behind", 9e5), ("level", 1.7e6), ("near", 1e5))]
    log = ["behind,1.7e6,sound,,", "level,1.7e6,sound,,", "near,1e6,sound,,2027-01-01"]
    fleet = put_frames(depot, ledger, log).compute().table("fleet").query("current").set_index("frame")
    table = depot.table("depot").set_index("frame")
    allowable_km = stats.lognorm.ppf(TARGET, SIGMA) / PER_KM["coast"]
    assert fleet["km"].to_dict() == table["km"].to_dict() == {"behind": 1.7e6, "level": 1.7e6, "near": 1e6}
    assert (fleet["verdict"]["behind"], fleet["remaining_km"]["behind"]) == ("fail", 0)
    assert fleet["failure_probability"]["behind"] == pytest.approx(stats.lognorm.cdf(0.34, SIGMA), rel=1e-3)
    assert table["next_km"]["behind"] == table["next_km"]["level"]
    assert fleet["remaining_km"]["near"] == pytest.approx(allowable_km - 1e6, rel=1e-3)
    assert (fleet["due_date"]["near"] - date(2027, 1, 1)).days == pytest.approx(
        (allowable_km - 1e6) / 1e5 * 365.25, abs=2
    )
    assert "2 (behind, near)" in depot.findings()["log_ahead"].message


def test_with_no_ledger_the_frames_of_the_log_are_the_fleet(depot):
    depot.config["routes"] = {"coast": depot.config["routes"]["coast"]}
    del depot.config["fleet"]
    put_frames(depot, [], ["A,5e5,sound,,", "B,2e5,crack,,"]).compute()
    assert depot.table("fleet")[["frame", "km", "verdict"]].to_numpy().tolist() == [
        ["B", 2e5, "fail"],
        ["A", 5e5, "inconclusive"],
    ]
    assert "log_ahead" not in depot.findings()


def test_an_overdue_inspection_fails_a_strict_run(depot, capsys):
    plan(depot, [("coast", 1e6)])
    depot.config["inspection"]["every_km"] = 2e5
    assert is_fit(put_frames(depot, [("A", "coast", 6e5)], ["A,5e5,sound,,"]).compute())
    assert "Next inspection: A at bracket, in 100,000 km." in capsys.readouterr().out
    assert not is_fit(put_frames(depot, [("A", "coast", 8e5)], ["A,5e5,sound,,"]).compute())
    assert "inspection overdue: 1 (A)" in capsys.readouterr().out
    assert set(depot.table("fleet")["verdict"]) == {"pass"}
    assert "inspections_overdue" in depot.findings()


def test_frames_and_fleet_give_the_probability_that_goes_with_a_combined_verdict(study):
    rng = np.random.default_rng(1)
    study.put("data/d.csv", pd.DataFrame({name: rng.lognormal(-16, 0.6, 60) for name in ("bracket", "transom")}))
    study.config["joints"]["transom"] = {"strength": "weld"}
    study.config["routes"]["coast"] = {"damages": "data/d.csv"}
    study.config["reliability"] = {"bound": "combined"}
    study.config["fleet"] = "data/fleet.csv"
    plan(study, [("coast", 9e5)])
    study.put("data/fleet.csv", "frame,route,km\nA,coast,9e5\n")
    joints = study.compute("fleet").table("assessments")["failure_probability_combined"]
    frame = study.row("frames")
    own = study.row("fleet")
    for row in frame, own:
        assert row.failure_probability_combined == pytest.approx(joints.max(), rel=1e-3)
        assert row.failure_probability_upper_combined == pytest.approx(joints.sum(), rel=1e-3)
        assert row.failure_probability_combined != pytest.approx(row.failure_probability, rel=0.05)
    assert (frame.bound, frame.verdict) == ("combined", own.verdict)


def test_the_manuals_worked_example(tmp_path):
    page = (REPOSITORY / "docs/inspections.md").read_text("utf-8").split("## A worked example")[1].split("\n## ")[0]
    text = re.sub(r"(?<=\d),(?=\d{3})", "", " ".join(page.split()))
    study = existing(tmp_path)
    study.put("config.yaml", re.search(r"```yaml\n(.*?)```", page, re.S)[1])
    frames = re.findall(r"\| ([ABC]) \| (\d+) \| (\w+) \| (\d+) \|", text)
    ledger = [row for name, km, route, _ in frames for row in ((name, "coast", km), (name, route, 0))]
    put_frames(study, ledger, [f"{name},{km},sound,," for name, km, *_ in frames]).compute("inspections")
    told = study.table("depot").set_index("frame")["remaining_km"].round(-3).to_dict()
    assert told == {name: float(km) for name, *_, km in frames}
    even = study.row("inspection_plans")
    depth = (0.15**-0.5 + 0.8 * (12**-0.5 - 0.15**-0.5)) ** -2
    assert f"= {study.row().failure_probability:.3f}." in text
    assert f"{depth:.2f} mm by (1), and finds it with the probability {1 - missed(0.8):.2f}" in text
    assert f"is {even.even_km:.0f} km, from {even.even_from_km:.0f} km" in text
    km, damages, probabilities = np.array(re.findall(r"\| (\d+) \| (0\.\d+) \| (0\.\d+) \|", text), float).T
    assert list(km) == [*np.arange(even.even_from_km, 2e6, even.even_km), 2e6]
    assert damages == pytest.approx(km * PER_KM["coast"])
    assert probabilities == pytest.approx([lifetime_probability(damages[: n + 1]) for n in range(6)], abs=5e-7)
