"""The combined bound, the doubts that no sample shows, and the checks of a fitted slope."""

import sys

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from studies import REPOSITORY, fatigue_tests, record

from weldrel import InputError
from weldrel.config.welds import Strength
from weldrel.reliability.bounds import Sample
from weldrel.reliability.combined import ParameterDraws
from weldrel.reliability.strength import _from_tests, read_tests
from weldrel.reliability.uncertainty import LoadUncertainty, StrengthUncertainty
from weldrel.tables.strength import Specimen

sys.path.insert(0, str(REPOSITORY))
from benchmarks.calibration import ROUTES, answers, calibrate

BETA = stats.norm.isf(0.001)
TESTS = np.exp(stats.zscore(np.arange(12), ddof=1) * 0.41 - 0.41**2 / 2)


def limit(n=12, confidence=0.875, sd=0.41):
    return np.exp(-(0.41**2) / 2 - sd * stats.nct.ppf(confidence, n - 1, BETA * np.sqrt(n)) / np.sqrt(n))


def line(seed=1, size=57, sigma=0.8):
    return np.random.default_rng(seed).lognormal(-17, sigma, size)


def km(*trips, covered=False, trip_sd_log=0.0):
    return answers(np.array(trips), [TESTS], covered, trip_sd_log)[0][1]


@pytest.fixture
def combined(study):
    study.config["reliability"] = {"bound": "combined", "trip_sd_log": 0}
    return study


def with_trips(study, *trips):
    rows = [(f"trip {number}", damage) for number, trip in enumerate(trips) for damage in trip]
    study.use_damages([]).put("data/damages.csv", pd.DataFrame(rows, columns=["trip", "bracket"]))
    return study.compute()


@pytest.mark.parametrize(("n", "confidence"), [(3, 0.875), (6, 0.95), (12, 0.5), (12, 0.875), (40, 0.99)])
def test_with_the_load_known_it_is_the_noncentral_t_limit(combined, n, confidence):
    combined.use_damages(line()).route.update(length_km=57, one_way=True)
    combined.config["reliability"]["confidence"] = confidence
    combined.config["strengths"]["weld"]["statistics"]["n"] = n
    row = combined.compute().row()
    assert row.safe_allowable_km == row.allowable_km_combined
    assert row.allowable_km_combined == pytest.approx(limit(n, confidence) / line().mean(), rel=0.005)


def test_it_equals_brute_force_over_strength_load_trips_and_common_doubts(combined):
    combined.config["routes"]["coast"] = {"statistics": {"bracket": {"n": 30, "mean_log": -18, "sd_log": 0.9}}}
    combined.config["reliability"]["trip_sd_log"] = 0.3
    combined.joint["stress_cov"] = 0.05
    combined.config["strengths"]["weld"]["miner"] = {"median": 0.5, "sd_log": 0.3}
    rng = np.random.default_rng(1)
    size = 400_000
    common = 0.3**2 + 9 * np.log1p(0.05**2)
    strength, load, trip = (sd * np.sqrt(df / rng.chisquare(df, size)) for sd, df in ((0.41, 11), (0.9, 29), (0.3, 3)))
    z = rng.standard_normal((3, size))
    logs = np.log(0.5) - 0.41**2 / 2 + strength * z[0] / np.sqrt(12) - BETA * np.sqrt(strength**2 + common)
    logs -= -18 + load * z[1] / np.sqrt(30) + load**2 / 2 + trip * z[2] + trip**2 / 2
    row = combined.compute().row()
    assert row.allowable_km_combined == pytest.approx(np.exp(np.quantile(logs, 0.125)), rel=0.015)
    sigma = np.sqrt(0.41**2 * 11 / stats.chi2.ppf(0.125, 11) + common)
    assert row.psf == pytest.approx(np.exp(BETA * sigma + sigma**2 / 2))
    assert set(combined.table("doubts").query("cost_km > 0")["source"]) == {
        "strength",
        "places",
        "trips",
        "miner",
        "stress",
    }
    assert combined.table("sensitivity").empty


def test_the_calibration_study_computes_what_a_study_does(combined):
    combined.config["reliability"]["trip_sd_log"] = 0.25
    row = with_trips(combined, line(), 1.4 * line()[::-1]).row()
    assert row.allowable_km_combined == pytest.approx(km(line(), 1.4 * line()[::-1], trip_sd_log=0.25), rel=1e-6)


@pytest.mark.parametrize("route", ["lognormal, σ 1", "4% of km 50 times as damaging", "gamma, shape 0.5"])
@pytest.mark.slow
def test_about_seven_studies_in_eight_are_safe(route):
    shares = calibrate(route, 100, specimens=[12], studies=400)[:, 0, 1]
    assert 0.86 < np.mean(shares <= 1) < 0.97
    assert np.median(shares) > (0.35 if "4%" in route else 0.53)


@pytest.mark.parametrize("route", ROUTES)
def test_gentler_km_never_cost_over_5_percent(route):
    rng = np.random.default_rng(2)
    for _ in range(40):
        damage = ROUTES[route].draw(rng, int(rng.choice([5, 20, 57, 200])))
        # On the widest route 0.3 of the median is not gentle: a third of its km lie below. See docs/validation.md.
        level = np.median(damage) * rng.choice([1e-4, 0.03, 0.3])
        level = min(level, damage.min()) if "2.5" in route else level
        more = level * rng.uniform(0.5, 1, rng.choice([1, 3, 15, 40, 200]))
        assert km(np.concatenate([more, damage][:: rng.choice([1, -1])])) > 0.95 * km(damage)


@pytest.mark.parametrize("gentle", [1e-3 * line(2, 3), 1e-3 * line(), 0.4 * line()])
def test_nor_does_a_gentler_trip(combined, gentle):
    combined.config["reliability"]["trip_sd_log"] = 0.25
    alone = with_trips(combined, line()).row().allowable_km_combined
    assert with_trips(combined, line(), gentle).row().allowable_km_combined > 0.95 * alone


def test_the_same_places_again_are_no_new_places(combined):
    once = with_trips(combined, line()).row().allowable_km_combined
    again = with_trips(combined, *[line(), line()[::-1]] * 5)
    assert (again.row("load_bounds").places, again.row("load_bounds").trips) == pytest.approx((57, 10))
    assert again.row().allowable_km_combined == pytest.approx(once)
    assert with_trips(combined, line(), line()[10:40]).row("load_bounds").places == 57


def test_posts_tell_new_places_from_old_ones(combined):
    combined.route["distance"] = {"channel": "post", "unit": "km"}
    for seed, start in enumerate((0, 6, 0)):
        run = record(seed, km=6)
        combined.put(f"data/runs/{seed}.csv", run.assign(post=start + run["t"] / 50, t=run["t"] + 1e4 * seed))
    row = combined.compute().row("load_bounds")
    # The one trip over the second half weighs as much as the two over the first.
    shares = np.array([1, 2, 1]) / 4
    assert (row.places, row.covered_km) == pytest.approx((12, 12), rel=0.01)
    assert row.trips == pytest.approx(1 / np.sum(shares**2), rel=0.03)


def test_trips_that_differ_are_named_and_cost_life(combined):
    alike = with_trips(combined, *[1.5 * line()] * 4)
    before = alike.row().allowable_km_combined
    quiet = "trips_differ" not in alike.findings()
    differing = with_trips(combined, *(factor * line() for factor in (0.7, 1, 1.6, 2.7)))
    assert quiet
    assert differing.row("load_bounds").trip_squares == pytest.approx(3 * np.log([0.7, 1, 1.6, 2.7]).var(ddof=1))
    assert differing.row().allowable_km_combined < 0.95 * before
    assert "trips_differ" in differing.findings()


def test_it_serves_verdicts_route_changes_planning_and_fleets(combined):
    combined.config["reliability"]["trip_sd_log"] = 0.25
    combined.use_damages(line()).put("data/valley.csv", pd.DataFrame({"bracket": 2 * line(2)}))
    combined.config["routes"]["valley"] = {"damages": "data/valley.csv"}
    combined.put("data/fleet.csv", "frame,route,km\nA,coast,5e5\nA,valley,0\n")
    combined.config["fleet"] = "data/fleet.csv"
    service = [{"route": "coast", "km": 5e5}, {"route": "valley"}]
    combined.config["assessments"]["life"]["service"] = service
    left = combined.compute().row().safe_remaining_km
    coast, valley = combined.table("combined_bounds")["life_km"]
    assert left == pytest.approx((1 - 5e5 / coast) * valley)
    assert combined.table("fleet").set_index("route")["remaining_km"]["valley"] == pytest.approx(left)
    planning = combined.table("planning")["safe_allowable_km"]
    assert planning[0] == pytest.approx(5e5 + left)
    assert (planning[1:] > planning[0]).all()
    assert combined.table("planning")["more_trips"].sum() == 1
    for share, verdict in ((0.999, "pass"), (1.001, "fail")):
        service[1]["km"] = share * left
        row = combined.compute().row()
        assert (row.verdict, row.failure_probability_combined) == (verdict, pytest.approx(0.001, rel=0.01))


def test_the_probability_is_the_target_at_which_the_plan_just_holds(combined):
    combined.config["assessments"]["life"]["service"][0]["km"] = 2e6
    combined.config["reliability"]["target_failure_probability"] = (
        combined.use_damages(line()).compute().row().failure_probability_combined
    )
    assert 1 <= combined.compute().row().allowable_km_combined / 2e6 < 1.01


def test_a_short_life_is_corrected_for_the_scatter_of_its_sum(combined):
    combined.config["routes"]["coast"] = {"statistics": {"bracket": {"n": 10**9, "mean_log": -10.5, "sd_log": 2.0}}}
    combined.config["strengths"]["weld"]["statistics"]["n"] = 10**9
    row = combined.compute().row()
    assert row.allowable_km_combined == pytest.approx(row.allowable_km, rel=0.002)
    assert row.allowable_km_combined < 0.9 * combined.row("combined_bounds").life_km


def test_under_the_papers_bound_the_other_one_is_named(study):
    assert "combined_shorter" in study.use_damages(line(sigma=0.2)).compute().findings()
    assert "confidence_unproven" in study.findings()
    study.use_damages([*line(), *1e-3 * line(2, 3)]).route.update(length_km=60, one_way=True)
    assert study.compute().findings()["combined_longer"].severity == "info"
    assert "confidence_unproven" not in study.findings()
    assert study.table("planning")["more_trips"].sum() == 0


def test_a_drawn_slope_gives_the_regressions_prediction_limit():
    stress = np.log(fatigue_tests()["stress_range"])
    error = 0.4
    leverage = 1 / 12 + (np.log(30) - stress.mean()) ** 2 / (12 * stress.var(ddof=0))
    strength = StrengthUncertainty(
        0, error, Sample(12, 0, error, 2), slope_error=error / np.sqrt(12 * stress.var(ddof=0))
    )
    load = LoadUncertainty(0, 1, np.zeros(2048), 1, by_slope=lambda change: change * (np.log(30) - stress.mean()))
    exact = error * np.sqrt(leverage) * stats.nct.ppf(0.875, 10, BETA / np.sqrt(leverage))
    assert ParameterDraws.of(strength, load).life_km(BETA, 0.875) == pytest.approx(np.exp(-exact), rel=0.01)


@pytest.mark.parametrize("bound", ["paper", "combined"])
def test_a_flat_fitted_line_cannot_pass_by_extrapolation(study, bound):
    tests = fatigue_tests()
    study.put("data/tests.csv", tests.assign(cycles=(tests["cycles"] * (100 / tests["stress_range"]) ** 5).round()))
    rows = [(segment, 20, 50 + segment) for segment in range(30)]
    study.put("data/counts.csv", pd.DataFrame(rows, columns=["segment", "stress_range", "count"]))
    study.config["routes"]["coast"] = {"histograms": "data/counts.csv"}
    study.config["reliability"] = {"bound": bound}
    study.config["strengths"]["weld"] = {"tests": "data/tests.csv", "slope": "fit"}
    study.config["assessments"]["life"]["service"][0]["km"] = 5e8
    row = study.compute().row()
    slope = study.row("strength_bounds").slope
    assert (row.verdict, row.reason_code, row.limited_by) == ("inconclusive", "slope", "slope")
    if bound == "paper":
        fitted = min(row.allowable_km, row.allowable_km_distribution_free)
        assert row.safe_allowable_km == pytest.approx(fitted * (20 / 80) ** (slope - 5))
    study.config["strengths"]["weld"]["slope"] = 3
    assert row.allowable_km_slope_3 == pytest.approx(study.compute().row().safe_allowable_km, rel=1e-3)
    assert {"slope_contradicted", "scatter_unusual"} <= set(study.findings())
    study.config["strengths"]["weld"]["slope"] = "fit"
    assert study.use_damages(1e-4 * line()).compute().row().reason_code == "slope_unchecked"


def test_where_picks_a_series(study):
    both = pd.concat([fatigue_tests(1).assign(series=641.0), fatigue_tests(2, each=4).assign(series="B")])
    study.put("data/tests.csv", both)
    study.config["strengths"]["weld"] = weld = {"tests": "data/tests.csv", "where": {"series": 641}}
    assert study.use_damages(line()).compute().row("strength_bounds").n == 12
    assert not {"slope_contradicted", "scatter_unusual"} & set(study.findings())
    weld["where"] = {"series": [641, "b"]}
    assert study.compute().row("strength_bounds").n == 28
    weld["where"] = {"series": 64}
    with pytest.raises(InputError, match='no row has "64" under "series"'):
        study.compute()


@pytest.mark.parametrize(
    ("name", "fitted", "at_3"),
    [
        ("metro-bogie", (6.6361, 45.9493, 0.4380), (28.0579, 0.5019)),
        ("sma490-butt", (16.4298, 104.619, 1.3128), (32.1586, 2.2851)),
        ("sm50-cruciform", (3.6983, 31.8744, 0.4035), (28.4562, 0.5582)),
    ],
)
def test_published_weld_tests(study, public, name, fitted, at_3):
    study.put("data/runs/a.csv", record())
    study.config["strengths"]["weld"] = {"tests": str(public / f"welds/{name}.csv"), "slope": "fit"}
    row = study.compute().row()
    fit = study.row("strength_bounds")
    assert (fit.slope, fit.log_c, fit.sd_log_ml) == pytest.approx(fitted, rel=2e-4)
    assert (fit.log_c_slope_3, fit.sd_log_slope_3 * np.sqrt(1 - 1 / fit.n)) == pytest.approx(at_3, rel=2e-4)
    assert row.safe_allowable_km <= row.allowable_km_lower_slope < row.allowable_km


@pytest.mark.slow
def test_every_published_series_gives_an_answer_or_a_clear_error(study, public):
    path = public / "welds/as-welded-steel.csv"
    names = []
    study.config["strengths"] = {}
    for series, own in pd.read_csv(path).groupby("series"):
        study.put(f"data/{series}.csv", own)
        for slope in (3, "fit"):
            given = {"tests": f"data/{series}.csv", "slope": slope}
            try:
                strength = Strength(**given)
                rows = read_tests(study.root / given["tests"], strength, "").rows()
                specimens = [
                    Specimen(strength="", line=n, stress_range_mpa=s, cycles=c, runout=r) for n, s, c, r in rows
                ]
                _from_tests("", specimens, strength, 0.875)
                study.config["strengths"][f"{series} {slope}"] = given
            except InputError as error:
                assert "slope" in str(error)
        names.append(series)
    assert len(names) == 131
    study.config["joints"] = {name: {"strength": name} for name in study.config["strengths"]}
    rows = [(name, n, 20 + n, 5) for name in study.config["joints"] for n in range(4)]
    study.put("data/counts.csv", pd.DataFrame(rows, columns=["joint", "segment", "stress_range", "count"]))
    study.config["routes"]["coast"] = {"histograms": "data/counts.csv"}
    study.config["assessments"] = {}
    lives = study.compute("assess").table("combined_bounds")["life_km"]
    assert len(lives) > 255
    assert (np.isfinite(lives) & (lives > 0)).all()
