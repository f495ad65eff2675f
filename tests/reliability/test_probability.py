"""Monte Carlo, convolution and FORM against each other, plain sampling, closed forms and OpenTURNS."""

from itertools import product
from math import exp, hypot, log

import numpy as np
import openturns as ot
import pytest
from scipy import stats

from benchmarks.calibration import calibrate
from weldrel import InputError, Leg, Lognormal, Sample, assess, load_bounds, remaining_km, strength_bounds
from weldrel.reliability.convolution import Convolution
from weldrel.reliability.life import Life, RouteLoad
from weldrel.reliability.lognormal import damage_variance, expected_damage
from weldrel.reliability.lognormality import shapiro_p
from weldrel.reliability.monte_carlo import monte_carlo
from weldrel.reliability.plain_sampling import plain_monte_carlo
from weldrel.reliability.psf import design_point

STRENGTH = Lognormal(-0.2, 0.5)


def scaled_to(probability, exposure, strength):
    """The same loads, shifted by bisection until the convolution gives about `probability`."""
    convolution = Convolution(strength)
    low = -70.0
    high = 20.0
    for _ in range(13):
        middle = (low + high) / 2
        shifted = [(Lognormal(load.mu + middle, load.sigma), count) for load, count in exposure]
        found = convolution.probability(shifted)
        low, high = (middle, high) if found < probability else (low, middle)
    return shifted, found


def grid():
    """Every σL with every k, and through them each σR, each number of legs and each probability."""
    pairs = product((0.3, 1.0, 1.5, 2.5, 3.5, 4.5), (1, 7.5, 40, 1e3, 1e5, 1e8))
    for number, (sigma, segments) in enumerate(pairs):
        yield (
            sigma,
            segments,
            (0.1, 0.4, 1.2)[(number + number // 6) % 3],
            1 + (number + number // 12) % 4,
            (1e-6, 1e-3, 0.05, 0.5, 0.99)[number % 5],
        )


@pytest.mark.parametrize(("sigma", "segments", "sigma_r", "legs", "probability"), list(grid()))
def test_monte_carlo_agrees_with_convolution(sigma, segments, sigma_r, legs, probability):
    strength = Lognormal(0, sigma_r)
    exposure = [(Lognormal(0.7 * leg, max(0.3, sigma - 0.6 * leg)), segments / (1 + leg)) for leg in range(legs)]
    exposure, expected = scaled_to(probability, exposure, strength)
    estimate = monte_carlo(exposure, strength, 1, 0.01)[-1]
    assert 0.4 < expected / probability < 2.5
    assert estimate.standard_error < 0.03 * expected
    assert abs(estimate.probability - expected) <= max(3 * estimate.standard_error, 0.01 * expected)


@pytest.mark.parametrize(("sigma", "segments"), [(0.3, 1), (1.5, 2.5), (1.5, 1000), (2.5, 60), (4.5, 300)])
def test_both_agree_with_plain_sampling(sigma, segments):
    loads = [(Lognormal(0, sigma), segments), (Lognormal(1, 0.8), segments / 3)]
    exposure, convolved = scaled_to(0.05, loads, STRENGTH)
    plain, fast = (method(exposure, STRENGTH, 2, 0.01)[-1] for method in (plain_monte_carlo, monte_carlo))
    assert abs(plain.probability - convolved) < 3 * plain.standard_error
    assert abs(plain.probability - fast.probability) < 3 * hypot(plain.standard_error, fast.standard_error)


def test_plain_sampling_agrees_with_numpy():
    rng = np.random.default_rng(3)
    failed = rng.lognormal(-4.5, 1.2, (200_000, 20)).sum(axis=1) > rng.lognormal(-0.2, 0.5, 200_000)
    result = assess([Leg(Lognormal(-4.5, 1.2), 20)], STRENGTH, method="plain_monte_carlo")
    assert result.failure_probability == pytest.approx(failed.mean(), rel=0.03)


@pytest.mark.parametrize(("sigma", "sigma_r", "index"), list(product((0.3, 4.5), (0.1, 1.2), (-2, 1, 4.7))))
def test_one_segment_has_a_closed_form(sigma, sigma_r, index):
    load = Lognormal(-index * hypot(sigma, sigma_r), sigma)
    assert Convolution(Lognormal(0, sigma_r)).probability([(load, 1)]) == pytest.approx(stats.norm.sf(index), rel=1e-3)


def test_the_stated_standard_error_is_the_true_one():
    exposure, expected = scaled_to(1e-3, [(Lognormal(0, 3), 1e5)], STRENGTH)
    estimates = [monte_carlo(exposure, STRENGTH, seed, 0.05)[-1] for seed in range(60)]
    scores = [(estimate.probability - expected) / estimate.standard_error for estimate in estimates]
    assert abs(np.mean(scores)) < 0.5
    assert 0.7 < np.std(scores) < 1.35


@pytest.mark.parametrize(
    ("sigma", "km", "method"), [(1.5, 1e5, "psf"), (1.51, 1e5, "monte_carlo"), (1, 9e4, "monte_carlo")]
)
def test_auto_keeps_the_closed_form_to_its_range(sigma, km, method):
    result = assess([Leg(Lognormal(-14, sigma), km)], STRENGTH)
    assert result.method == method
    assert result.failure_probability == pytest.approx(result.failure_probability_check, rel=0.02)


def test_a_short_harsh_leg_rules_out_the_closed_form():
    assert assess([Leg(Lognormal(-20, 1), 1e6), Leg(Lognormal(-6, 1.5), 10)], STRENGTH).method == "monte_carlo"


@pytest.mark.parametrize(("sigma", "segments"), [(1.0, 1e5), (1.5, 300), (2.0, 2000)])
def test_form_agrees_with_openturns(sigma, segments):
    exposure = [(Lognormal(log(0.15 / segments) - sigma**2 / 2, sigma), segments)]
    mean = expected_damage(exposure)
    deviation = damage_variance(exposure) ** 0.5

    def by_openturns(scale):
        inputs = ot.JointDistribution(
            [ot.LogNormal(STRENGTH.mu + log(scale), STRENGTH.sigma), ot.Normal(mean, deviation)]
        )
        margin = ot.CompositeRandomVector(ot.SymbolicFunction(["r", "l"], ["r - l"]), ot.RandomVector(inputs))
        solver = ot.AbdoRackwitz()
        solver.setStartingPoint(inputs.getMean())
        form = ot.FORM(solver, ot.ThresholdEvent(margin, ot.Less(), 0.0))
        form.run()
        return form.getResult().getEventProbability(), form.getResult().getPhysicalSpaceDesignPoint()[0]

    point = design_point(exposure, STRENGTH, 1e-4)
    assert (point.probability, point.damage) == pytest.approx(by_openturns(1), rel=2e-3)
    on_target = point.psf_strength * point.psf_load * mean / STRENGTH.mean
    assert by_openturns(on_target) == pytest.approx((1e-4, point.psf_load * mean), rel=2e-3)


def random_legs(seed):
    rng = np.random.default_rng(seed)
    sigmas = rng.uniform(0.3, 3, 3)
    distances = 10 ** rng.uniform(1, 7, 3)
    return [Leg(Lognormal(log(0.02 / km) - s**2 / 2, s), km) for s, km in zip(sigmas, distances, strict=True)]


def convolved(legs, strength=STRENGTH):
    return assess(legs, strength, method="convolution").failure_probability


@pytest.mark.parametrize("seed", range(6))
def test_probability_rises_with_distance_stress_and_confidence(seed):
    first, *others = random_legs(seed)
    load = first.load
    further = [convolved([Leg(load, first.km * factor), *others]) for factor in (1, 1.5, 4, 30)]
    harsher = [convolved([Leg(Lognormal(load.mu + shift, load.sigma), first.km), *others]) for shift in (0, 0.3, 2)]
    surer = [
        convolved(
            [Leg(load_bounds(Sample(40, load.mu, load.sigma), c), 5 * first.km)], strength_bounds(Sample(12, 0, 0.5), c)
        )
        for c in (0.6, 0.875, 0.95)
    ]
    assert all(np.all(np.diff(series) > 0) for series in (further, harsher, surer))


@pytest.mark.parametrize("seed", range(6))
def test_splitting_or_reordering_legs_changes_nothing(seed):
    first, second, third = random_legs(seed)
    half = Leg(first.load, first.km / 2)
    assert assess([third, half, second, half], STRENGTH) == assess([first, second, third], STRENGTH)


@pytest.mark.parametrize("seed", range(6))
def test_the_remaining_distance_and_the_stress_factor_give_the_target(seed):
    *earlier, last = random_legs(seed)
    km = remaining_km(last.load, STRENGTH, after=earlier, target=0.01)
    assert convolved([*earlier, Leg(last.load, km)]) == pytest.approx(0.01, rel=0.005)
    factor = Life(STRENGTH, 0.01).damage_factor([(RouteLoad.known(leg.load, 1), leg.km) for leg in earlier])
    scaled = [Leg(Lognormal(leg.load.mu + log(factor), leg.load.sigma), leg.km) for leg in earlier]
    assert convolved(scaled) == pytest.approx(0.01, rel=0.005)


def test_a_spent_life_has_nothing_left_and_says_when_it_ended():
    route = RouteLoad.known(Lognormal(-16, 1), 1)
    distances = Life(STRENGTH, 0.001).distances([(route, 1e3), (route, 1e9)], route)
    assert distances.remaining_km == 0
    assert distances.allowable_km == pytest.approx(exp(-0.2 + 0.5 * stats.norm.ppf(0.001) + 15.5))


@pytest.mark.slow
def test_the_guard_restores_the_confidence_on_a_line_with_points():
    shares = calibrate("4% of km 50 times as damaging", 100, specimens=[12], studies=400)[:, 0, 0]
    assert np.mean(shares <= 1) > 0.875


def test_shapiro_wilk_is_scipys():
    rng = np.random.default_rng(1)
    for n in (*range(3, 15), 30, 100, 1000, 5000):
        for values in (rng.standard_normal(n), rng.gamma(4, size=n), rng.integers(0, 1000, n) * 1.0):
            assert shapiro_p(values) == pytest.approx(stats.shapiro(values).pvalue, rel=1e-4, abs=1e-12)


@pytest.mark.parametrize(
    "call",
    [
        lambda: Lognormal(0, -1),
        lambda: Lognormal(float("nan"), 1),
        lambda: Leg(STRENGTH, -1),
        lambda: Sample.of([1, 0, 2]),
        lambda: load_bounds(Sample(1, 0, 1), 0.9),
        lambda: load_bounds(Sample(10, 0, 1), 87.5),
        lambda: assess([], STRENGTH, target=0),
        lambda: assess([], STRENGTH, method="sorm"),
        lambda: assess([Leg(Lognormal(-20, 1), 1e9)], STRENGTH, method="plain_monte_carlo"),
    ],
)
def test_senseless_arguments_are_refused(call):
    with pytest.raises(InputError):
        call()
