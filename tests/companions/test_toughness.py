"""Design CTOD, Charpy scatter and the transition curve."""

from dataclasses import astuple, replace

import numpy as np
import pandas as pd
import pytest
from published import as_printed, rows
from scipy import stats
from scipy.optimize import curve_fit
from studies import slow

from weldrel import InputError
from weldrel.companions.toughness import ctod
from weldrel.companions.toughness.calculation import scatter_findings, scatter_rows
from weldrel.companions.toughness.scatter import chi_square_p, fit_scatter
from weldrel.companions.toughness.transition import fit_transition
from weldrel.io.spreadsheets.charpy_tests import CharpyTests


def test_the_papers_closed_forms():
    assert ctod.reliability_moments(3, 2, 1, by_minimum=True) == pytest.approx((0.75, 0.0375))
    for by_minimum, factor, variance in ((True, "1.73", "0.0082"), (False, "3.05", "0.0029")):
        value = ctod.design_value([0.2, 0.3, 0.4], 2, 0.9, by_minimum)
        assert as_printed(value.scatter_factor, factor)
        assert as_printed(value.reliability_variance, variance)


@pytest.mark.parametrize("by_minimum", [True, False])
@pytest.mark.parametrize(("n", "shape"), [(3, 2), (6, 3)])
def test_the_closed_forms_match_simulation(n, shape, by_minimum):
    values = [
        ctod.design_value(tests, shape, 0.8, by_minimum)
        for tests in np.random.default_rng(1).weibull(shape, (20_000, n))
    ]
    reliability = stats.weibull_min.sf([value.design_ctod_mm for value in values], shape)
    assert reliability.mean() == pytest.approx(0.8, abs=0.003)
    assert reliability.var() == pytest.approx(values[0].reliability_variance, rel=0.05)


def test_the_papers_table_4():
    for row in rows("ctod_scatter_factors", 12):
        shape, reliability = float(row["shape"]), float(row["reliability"])
        assert as_printed(ctod.scatter_factor(3, shape, reliability, by_minimum=False), row["ctod_factor"]), row
        if row["charpy_factor"]:
            factor = ctod.charpy_design_value([100] * 3, shape, reliability).scatter_factor
            simulated = ctod.simulated_factor(3, shape, reliability)
            assert simulated == pytest.approx(float(row["charpy_factor"]), rel=0.1), row
            assert factor == pytest.approx(max(simulated, float(row["charpy_factor"]))), row


def test_si_units_and_the_papers_give_the_same(study):
    def row(size, unit, yield_unit):
        tests = {
            "energies": [9 * size, 10 * size, 11 * size],
            "unit": unit,
            "yield_strength": 50 * size,
            "yield_unit": yield_unit,
        }
        study.config = {
            "toughness": {"a": {"material": "weld", "charpy": tests | {"temperature_c": 0, "thickness_mm": 25}}}
        }
        return study.compute().row("toughness")

    for result in (row(1, "kgfm", "kgf/mm2"), row(9.80665, "J", "MPa")):
        assert (result.representative_mm, result.temperature_c) == pytest.approx((0.1, -(112 - 50 - 25)))
        assert result.design_ctod_mm == pytest.approx(0.1 / 2.6, rel=0.1)


def test_the_censored_weibull_agrees_with_scipy():
    true = 20 + 100 * np.random.default_rng(2).weibull(2.5, 400)
    energy, censored = np.minimum(true, 150), true > 150
    fit = fit_scatter(energy, censored)[0]
    expected = stats.weibull_min.fit(stats.CensoredData.right_censored(energy, censored), 2.5, loc=15, scale=100)
    assert (fit.modes[0].shape, fit.modes[0].location, fit.modes[0].scale) == pytest.approx(expected, rel=0.01)
    assert chi_square_p(fit, energy, censored) > 0.05


@pytest.mark.slow
def test_two_modes_and_the_transition_are_recovered(study):
    rng, tables = np.random.default_rng(3), []
    for temperature, brittle in ((-60, 0.8), (-40, 0.2)):
        energy = np.where(
            np.arange(300) < 300 * brittle, 8 + 40 * rng.weibull(2, 300), 120 + 130 * rng.weibull(3.5, 300)
        )
        tables.append(pd.DataFrame({"temperature": temperature, "energy [J]": np.minimum(energy, 294)}))
    study.put("charpy.csv", pd.concat(tables))
    study.config = {"toughness": {"a": {"scatter": {"tests": "charpy.csv", "capacity": 294}}}}
    fits = study.compute().table("toughness_fits")
    assert list(fits.query("chosen and mode == 'brittle'")["share"]) == pytest.approx([0.8, 0.2], abs=0.02)
    assert fits["transition_c"][0] == pytest.approx(-50, abs=1)
    assert fits.query("model == 'weibull'")["chi_square_p"].max() < 0.001


@pytest.mark.parametrize(
    ("energy", "censored", "cause"),
    [(range(5, 10), False, "too few"), (range(5, 25), True, "too few"), ([50] * 20, False, "no scatter")],
)
def test_energies_that_carry_no_fit_are_refused(energy, censored, cause):
    with pytest.raises(InputError, match=cause):
        fit_scatter(np.array(energy, float), np.full(len(energy), censored))


@pytest.mark.parametrize(
    ("shelves", "expected"),
    [
        ({}, (1.856, 72.623, 11.204, 30.286)),
        ({"lower_shelf_j": 2, "upper_shelf_j": 72.6025}, (2, 72.6025, 11.272, 30.143)),
    ],
)
def test_nists_transition_curve(study, public, shelves, expected):
    study.config = {"toughness": {"x52": {"transition": {"tests": str(public / "toughness/nist-x52.csv")} | shelves}}}
    row = study.compute().row("transition")
    assert (row.lower_shelf_j, row.upper_shelf_j, row.transition_c, row.width_c) == pytest.approx(expected, abs=1e-3)
    assert not shelves or row.t41j_c == pytest.approx(14.442, abs=1e-3)


def tanh_curve(temperature, lower=5, upper=180, transition=-20, width=20):
    return lower + (upper - lower) / 2 * (1 + np.tanh((temperature - transition) / width))


@pytest.mark.slow
@pytest.mark.parametrize("repeats", [1, slow(3)])
def test_the_curve_is_scipys_and_its_band_holds_nine_tests_in_ten(repeats):
    rng, temperature, inside = np.random.default_rng(1), np.repeat(np.arange(-100.0, 61, 10), repeats), []
    truth = tanh_curve(temperature, lower=12)
    for _ in range(60):
        energy, later = truth + 0.6 * np.sqrt(truth) * rng.standard_normal((2, len(truth)))
        curve = fit_transition(temperature, energy, np.zeros(len(truth), bool), None, None)
        assert astuple(curve)[:4] == pytest.approx(
            curve_fit(tanh_curve, temperature, energy, (5, 180, -20, 20))[0], 1e-3
        )
        fitted = curve.energy(temperature)
        inside.append(np.mean(np.abs(later - fitted) < curve.band * np.sqrt(fitted)))
    assert np.mean(inside) == pytest.approx(0.9, abs=0.03)


@pytest.mark.parametrize(("coldest", "warmest", "key"), [(-30, 61, "lower_shelf_j"), (-100, -9, "upper_shelf_j")])
def test_a_missing_shelf_is_named_and_can_be_given(coldest, warmest, key):
    temperature = np.arange(coldest, warmest, 10.0)
    tests = temperature, tanh_curve(temperature), np.zeros(len(temperature), bool)
    with pytest.raises(InputError, match=f"Give {key}, or"):
        fit_transition(*tests, None, None)
    shelves = (5, None) if key == "lower_shelf_j" else (None, 180)
    assert fit_transition(*tests, *shelves).temperature(92.5) == pytest.approx(-20, abs=1e-4)


@pytest.mark.parametrize(
    "energy",
    [[36, 14, 24, 58, 52, 62, 122, 114, 121, 122, 119, 124], [36, 24, 27, 36, 50, 41, 108, 118, 144, 134, 155, 147]],
)
def test_of_two_minima_the_fit_finds_the_lower(energy):
    temperature, energy = np.array([-190, -150, -125, -100, -75, -50, -25, 20, 50, 100, 200, 300.0]), np.array(energy)
    minima = [curve_fit(tanh_curve, temperature, energy, (30, 130, -40, width))[0] for width in (10, 60)]
    costs = [np.sum((tanh_curve(temperature, *minimum) - energy) ** 2) for minimum in minima]
    assert costs[0] < 0.999 * costs[1]
    curve = fit_transition(temperature, energy, np.zeros(12, bool), None, None)
    assert astuple(curve)[:4] == pytest.approx(minima[0], rel=2e-3)


def test_an_energy_of_zero_has_no_place_in_a_weibull_fit():
    with pytest.raises(InputError, match="machine's resolution"):
        fit_scatter(np.arange(12.0), np.zeros(12, bool))


def test_the_ctod_takes_its_energy_from_the_curve(study):
    temperature = np.arange(-100.0, 61, 10)
    study.put("charpy.csv", pd.DataFrame({"temperature": temperature, "energy [J]": tanh_curve(temperature)}))
    impact = {"temperature_c": -15, "yield_strength": 490, "thickness_mm": 16}
    given = {"material": "weld", "charpy": impact | {"energies": [tanh_curve(-15)] * 3, "unit": "J"}}
    on_curve = {"material": "weld", "charpy": impact, "transition": {"tests": "charpy.csv"}}
    study.config = {"toughness": {"read": on_curve, "given": given}}
    read, expected = study.compute().table("toughness")["design_ctod_mm"]
    assert read == pytest.approx(expected, rel=1e-6)
    impact["temperature_c"] = -150
    with pytest.raises(InputError, match="lies outside the tests"):
        study.compute()


def test_a_model_that_does_not_fit_or_is_not_settled_is_named():
    rng = np.random.default_rng(5)
    energy = np.repeat([20.0, 120, 250], 60) + 10 * rng.weibull(2, 180)
    rows = scatter_rows("a", CharpyTests(np.full(180, -40.0), energy, np.zeros(180, bool), []))
    for settled, codes in ((True, ["charpy_misfit"]), (False, ["charpy_unsettled", "charpy_misfit"])):
        findings = scatter_findings([replace(row, settled=settled) for row in rows])
        assert [(each.code, each.details) for each in findings] == [(code, {"temperature": -40}) for code in codes]
