import numpy as np
import pandas as pd
import pytest
from scipy import stats
from test_published import as_printed, rows

from weldrel import InputError
from weldrel.toughness import charpy, ctod
from weldrel.toughness.scatter import chi_square_p, fit_scatter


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
            factor = charpy.design_value([100] * 3, shape, reliability).scatter_factor
            simulated = charpy.simulated_factor(3, shape, reliability)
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
