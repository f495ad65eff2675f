"""Inspection schedules, the log, and the check against reality."""

from datetime import date, timedelta
from functools import cache
from itertools import combinations, pairwise, starmap

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from weldrel import InputError
from weldrel.service.inspection import CrackGrowth, Fragility, InspectedJoint, SchedulePlanner, compare_crack_count

SIGMA = 0.45
PER_KM = 2e-7
KNOWN = {"n": 10**9, "mean_log": 0, "sd_log": SIGMA}


def joint(geometry=(), median_mm=1.5, slope=3):
    damage = np.exp(np.linspace(-3, 3, 13))
    fragility = Fragility.of(damage, stats.norm.cdf(np.log(damage) / SIGMA))
    return InspectedJoint(fragility, CrackGrowth(0.15, 12, slope, median_mm, 0.5, geometry))


def depth_by_steps(geometry=(), slope=3):
    """Paris's law, cycle block by cycle block: the share of the life, and the depth."""
    depths = [0.15]
    cycles = [0.0]
    while depths[-1] < 12:
        y = np.interp(depths[-1], *np.transpose(geometry)) if geometry else 1.0
        cycles.append(cycles[-1] + 0.001 * depths[-1] / (y * np.sqrt(depths[-1])) ** slope)
        depths.append(1.001 * depths[-1])
    return np.array(cycles) / cycles[-1], depths


def simulated(inspections, size, seed=1, factor=1.0, **growth):
    """Each frame's critical damage, and the first inspection at which its crack is found or it has failed."""
    rng = np.random.default_rng(seed)
    course = depth_by_steps(**growth)
    critical = rng.lognormal(0, SIGMA, size) / factor
    findable = rng.lognormal(np.log(1.5), 0.5, size)
    seen = np.full(size, np.inf)
    for damage in reversed(inspections):
        seen[(np.interp(damage / critical, *course) > findable) | (critical < damage)] = damage
    return critical, seen


@pytest.mark.parametrize("growth", [{}, {"geometry": [[0.1, 2.0], [3, 1.1], [12, 1.6]]}, {"slope": 2}])
def test_the_probability_is_that_of_simulated_cracks(growth):
    inspections = [0.3, 0.45, 0.55, 0.7]
    critical, seen = simulated(inspections, 3_000_000, **growth)
    failed = np.mean((critical < 0.9) & (critical < seen))
    assert joint(**growth).probabilities([*inspections, 0.9])[-1] == pytest.approx(failed, rel=0.02)
    sound = seen > 0.7
    assert joint(**growth).given_sound(0.7, 0.95) == pytest.approx(np.mean(critical[sound] < 0.95), rel=0.02)


def test_an_added_inspection_never_raises_it():
    rng = np.random.default_rng(1)
    for _ in range(100):
        model = joint(median_mm=rng.uniform(0.3, 20))
        damages = np.sort(rng.uniform(0.05, 0.8, 6))
        fewer = np.delete(damages, rng.integers(5))
        assert model.probabilities(damages.tolist())[-1] <= model.probabilities(fewer.tolist())[-1] * (1 + 1e-4)


def test_no_schedule_has_fewer_inspections():
    planner = SchedulePlanner(joint(), lambda km: km * PER_KM, 1.9e6, 0.001)
    fewest = planner.fewest()
    assert joint().probabilities([*np.multiply(fewest, PER_KM), 0.38])[-1] <= 0.001
    unseen = cache(joint().unseen)
    for others in combinations(np.arange(0.1, 0.38, 0.005).tolist(), len(fewest) - 1):
        assert sum(starmap(unseen, pairwise([0.0, *others, 0.38]))) > 0.001
    interval, first = planner.even()
    assert joint().probabilities([*np.arange(first, 1.9e6, interval) * PER_KM, 0.38])[-1] <= 0.001
    for longer in np.arange(interval + planner.step_km, 1.9e6, planner.step_km):
        assert joint().probabilities([*np.arange(longer, 1.9e6, longer) * PER_KM, 0.38])[-1] > 0.001


def alarms(factor, fleets):
    inspections = [0.1, 0.2, 0.3]
    raised = []
    seen = simulated(inspections, 100 * fleets, 2, factor**3)[1].reshape(fleets, 100)
    for fleet in seen:
        raised.append(compare_crack_count(joint(), np.minimum(fleet, 0.3).tolist(), int(np.isfinite(fleet).sum())))
    return [each.stress_factor for each in raised if each.as_many < 0.05]


def test_the_check_against_reality_is_seldom_wrong_and_catches_higher_stress():
    assert len(alarms(1.0, 1000)) <= 50
    caught = alarms(1.3, 50)
    assert len(caught) == 50
    assert np.median(caught) == pytest.approx(1.3, rel=0.05)


@pytest.fixture
def inspected(study):
    study.config["strengths"]["weld"]["statistics"] = KNOWN
    load = {"n": 10**9, "mean": PER_KM, "sd_log": 0.5}
    study.config["routes"] = {"coast": {"statistics": {"bracket": load}}}
    study.config["assessments"]["life"]["service"][0]["km"] = 3e6
    study.joint["crack"] = {"initial_mm": 0.15, "final_mm": 12}
    study.config["inspection"] = {"detection": {"median_mm": 1.5, "sd_log": 0.5}}
    return study


@pytest.mark.parametrize("bound", ["paper", "combined"])
def test_it_is_a_remedy_beside_the_verdict_under_either_bound(inspected, bound):
    inspected.use_damages(np.random.default_rng(1).lognormal(-16, 0.6, 60))
    inspected.put("data/valley.csv", pd.DataFrame({"bracket": np.random.default_rng(2).lognormal(-15.5, 0.6, 60)}))
    inspected.config["routes"]["valley"] = {"damages": "data/valley.csv"}
    inspected.config["reliability"] = {"bound": bound}
    inspected.config["assessments"]["life"]["service"] = [{"route": "coast", "km": 2e6}, {"route": "valley", "km": 5e5}]
    row = inspected.compute().row()
    plan = inspected.row("inspection_plans")
    table = inspected.table("inspections")
    assert (row.verdict, plan.outcome, table["km"].iloc[-1]) == ("fail", "met", 2.5e6)
    assert table["failure_probability"].is_monotonic_increasing
    assert plan.failure_probability <= 0.001
    assert plan.even_km_double_median < plan.even_km
    assert f"every {plan.even_km:,.0f} km from" in (inspected.root / "results/report.html").read_text("utf-8")
    inspected.config["inspection"] = {"detection": {"median_mm": 1e6, "sd_log": 0.5}, "every_km": 3e5}
    blind = inspected.compute().table("inspections")
    today = row.failure_probability if bound == "paper" else row.failure_probability_combined
    assert (len(blind), blind["failure_probability"].iloc[-1]) == (9, pytest.approx(today, rel=1e-4))
    assert inspected.row("inspection_plans").outcome == "undetectable"


def test_a_given_interval_is_assessed(inspected):
    inspected.config["inspection"]["every_km"] = 1e6
    plan = inspected.compute().row("inspection_plans")
    assert plan.outcome == "not_met"
    assert plan.failure_probability == pytest.approx(joint().probabilities([0.2, 0.4, 0.6])[-1], rel=0.005)


def with_log(study, log, ledger="A,coast,1.5e6,2026-03-31\nB,coast,1.5e6,\nC,coast,1e6,\n"):
    study.put("data/fleet.csv", f"frame,route,km,date\n{ledger}")
    study.put("data/log.csv", log.encode("cp932"))
    study.config["fleet"] = {"ledger": "data/fleet.csv", "km_per_year": 1e5}
    study.config["inspection"]["log"] = "data/log.csv"
    return study.compute()


def test_each_frame_gets_its_next_inspection(inspected):
    inspected.config["assessments"] = {}
    log = "台車番号,走行距離,検査結果,検査日\nＡ,1000000,異常なし,2021/3/1\n"
    log += "A,1400000,異常なし,2025/3/1\nC,900000,き裂あり,\n"
    table = with_log(inspected, log).table("depot").set_index("frame")
    assert table["status"].to_dict() == {"C": "cracked", "B": "overdue", "A": "sound"}
    own = table.loc["A"]
    assert own["failure_probability"] == pytest.approx(joint().given_sound(0.28, 0.3), rel=0.01)
    assert joint().given_sound(0.28, own["next_km"] * PER_KM) < 0.001
    assert own["next_date"] == date(2026, 3, 31) + timedelta(int(own["remaining_km"] / 1e5 * 365.25))
    # With no assessment, the run up to the first inspection takes half of the target.
    assert table.loc["B", "next_km"] == pytest.approx(stats.lognorm.ppf(0.0005, SIGMA) / PER_KM, rel=1e-3)
    assert list(pd.read_excel(inspected.root / "results/report.xlsx", "depot")["frame"]) == ["C", "B", "A"]


def test_cracks_found_void_a_pass_and_few_earn_nothing(inspected):
    inspected.config["assessments"]["life"]["service"][0]["km"] = 1e6
    ledger = "".join(f"F{n},coast,9e5,\n" for n in range(40))
    log = "frame,km,result\n" + "".join(f"F{n},8e5,{'crack' if n < 3 else 'ok'}\n" for n in range(40))
    assert with_log(inspected, log, ledger).row().reason_code == "cracks"
    assert inspected.row().verdict == "inconclusive"
    assert list(inspected.table("fleet")["verdict"]) == ["fail"] * 3 + ["inconclusive"] * 37
    factor = inspected.row("crack_checks").stress_factor
    assert 40 * (1 - joint().sound(0.16 * factor**3)) == pytest.approx(3, rel=0.01)
    before = inspected.row().safe_allowable_km
    row = with_log(inspected, log.replace("crack", "ok").replace("8e5", "4e6"), ledger).row()
    assert (row.verdict, row.safe_allowable_km, inspected.findings()["fewer_cracks"].severity) == (
        "pass",
        before,
        "info",
    )


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("D,1,ok,", 'no frame "D"'),
        ("A,1,see note,", "does not say what was found"),
        ("A,1,ok,braket", 'mean "bracket"'),
    ],
)
def test_a_doubtful_log_is_refused(inspected, row, cause):
    with pytest.raises(InputError, match=cause):
        with_log(inspected, f"frame,km,result,joint\n{row}\n")


@pytest.mark.slow
def test_explain_and_diff_cover_it(example, finished):
    assert "With an inspection every" in example.cli("explain", "as_designed", "side beam")
    finished.joint["crack"] = {"initial_mm": 0.15, "final_mm": 12}
    finished.config["inspection"] = {"detection": {"median_mm": 1.5, "sd_log": 0.5}}
    finished.cli("run")
    assert "life, bracket: inspections none →" in finished.cli("diff")
