"""The service runs every place equally often, however often the test did."""

from itertools import permutations

import numpy as np
import pytest

from weldrel.service.conditions import LevelFit, _chance_of_any, with_rise
from weldrel.service.overlay import PlaceVisits, TripLevels, overlay
from weldrel.service.places import VisitArrays, measured_line

LENGTH = 20
WHOLE = range(LENGTH)


def line_of(rates, trips, one_way=False, is_distinct=True):
    """`rates` has the damage of each km. A trip is its km, its direction and its factor on damage."""
    rows = [(number, km, way, level) for number, (kms, way, level) in enumerate(trips) for km in kms]
    trip, km, direction, level = map(np.array, zip(*rows, strict=True))
    ones = np.ones(len(rows))
    visits = VisitArrays(trip, np.ones_like(trip), direction, km + 0.0, km + 1.0, rates[km] * level, ones, ones)
    return measured_line(visits, np.full(len(trips), is_distinct), 1.0, one_way)


def rates_of(seed):
    return np.random.default_rng(seed).lognormal(0, 1.2, LENGTH)


@pytest.mark.parametrize("stretch", [range(4), range(15, 20)], ids=["gentle", "harsh"])
def test_repeating_a_stretch_does_not_raise_its_weight(stretch):
    rates = np.sort(rates_of(0))
    line = line_of(rates, [(WHOLE, 1, 1), (WHOLE, -1, 1), *[(stretch, 1, 1), (stretch, -1, 1)] * 5])
    assert line.mean_per_km == pytest.approx(rates.mean(), rel=1e-4)
    assert line.covered_km == 2 * LENGTH


def test_five_trips_up_weigh_as_much_as_one_down():
    line = line_of(rates_of(0), [*[(WHOLE, 1, 1)] * 5, (WHOLE, -1, 3)])
    assert line.mean_per_km == pytest.approx(2 * rates_of(0).mean(), rel=1e-4)


@pytest.mark.parametrize("seed", range(20))
def test_trips_over_a_share_of_the_line_lower_its_mean_by_at_most_that_share(seed):
    rng = np.random.default_rng(seed)
    rates = rates_of(seed)
    # Where it would lower the mean most: about the worst place.
    stretch = np.sort(np.argsort(np.abs(np.arange(LENGTH) - np.argmax(rates)))[: rng.integers(1, 10)])
    service = [(WHOLE, way, rng.lognormal(0, 0.2)) for way in (1, -1) * rng.integers(1, 3)]
    moves = [(stretch, way, rng.uniform(0.01, 0.5)) for way in (1, -1) * rng.integers(1, 6)]
    kept = line_of(rates, service + moves).mean_per_km / line_of(rates, service).mean_per_km
    assert 1 - len(stretch) / LENGTH <= kept <= 1.03


def test_a_direction_that_was_not_run_takes_the_others_damage_and_is_not_covered():
    both, one = (line_of(rates_of(0), [(WHOLE, 1, 1)], one_way) for one_way in (False, True))
    assert both.mean_per_km == one.mean_per_km == pytest.approx(rates_of(0).mean())
    assert (both.covered_km, both.borrowed_share, one.borrowed_share) == (LENGTH, 0.5, 0)


@pytest.mark.parametrize(
    ("second", "trips"),
    [(range(10, 15), 1), (range(13, 18), 1), (range(5), 2)],
    ids=["goes on", "a file is missing", "starts behind"],
)
def test_files_with_no_dates_are_separate_trips_only_where_their_places_show_it(second, trips):
    line = line_of(rates_of(0), [(range(5, 10), 1, 1), (second, 1, 1)], is_distinct=False)
    assert len(line.levels.weight) == trips


def test_loose_files_with_no_position_give_the_same_trips_in_any_order():
    """Two run the same way over the same places, and two are not alike."""
    rng = np.random.default_rng(0)
    profile = rng.lognormal(0, 0.5, 40)
    files = np.array([2 * profile, profile, *rng.lognormal(0, 0.5, (2, 40))])
    trip, km = np.indices(files.shape).reshape(2, -1)
    unknown, ones = np.zeros_like(trip), np.ones(len(trip))
    levels = []
    for order in permutations(range(4)):
        visits = VisitArrays(trip, unknown, unknown, km + 0.0, km + 1.0, files[list(order)].ravel(), ones, ones)
        levels.append(np.sort(measured_line(visits, np.arange(4) == 0, 1.0, False).levels.log_level))
    assert np.shape(levels) == (24, 2)
    assert np.ptp(levels, axis=0).max() < 1e-9


def test_a_sliver_in_common_does_not_make_two_directions_comparable():
    """Two trips up and two down, of which one runs 50 m up as it turns."""
    trip = np.append(np.repeat(range(4), 3), 2)
    place = np.array([0, 1, 2] * 2 + [3, 4, 5] * 2 + [2])
    km = np.append(np.ones(12), 0.05)
    _, levels = overlay(PlaceVisits(trip, place, km * (1 + place), km), np.ones(6), np.arange(6) % 3)
    assert levels.group.tolist() == [0, 0, 1, 1]
    assert LevelFit(levels).scatter().freedom == pytest.approx(2, abs=0.05)


def test_the_chance_of_any_step_is_bounded_closely():
    """Against sampling: the largest t of a step after each of the first 7 of 8 values, with 9 degrees of freedom."""
    rng = np.random.default_rng(0)
    after = (np.arange(8)[:, None] > np.arange(7)).astype(float)
    contrasts = (after - after.mean(axis=0)) / (np.sqrt(8) * after.std(axis=0))
    largest = (rng.standard_normal((400_000, 8)) @ contrasts).max(axis=1) / np.sqrt(rng.chisquare(9, 400_000) / 9)
    fit = LevelFit(TripLevels(np.zeros(8), np.full(8, 1 / 8), np.ones(8), np.zeros(8, int)))
    bound = _chance_of_any(4.0, 9, np.arccos(np.diag(fit.correlations(after), 1)))
    assert 0.75 * bound < np.mean(largest > 4) < bound


def test_a_doubling_in_the_last_two_of_six_years_is_a_rise_and_a_fall_is_none():
    levels = np.log([1.07, 0.81, 0.83, 0.92, 2.0, 1.9])
    days = 365.0 * np.arange(6)
    fit = LevelFit(TripLevels(levels - np.log(np.exp(levels).mean()), np.full(6, 1 / 6), np.ones(6), np.zeros(6, int)))
    assert with_rise(fit, days, 0.2, "date").service_factor == pytest.approx(1.95 / np.exp(levels).mean(), rel=0.02)
    assert with_rise(fit, days[::-1], 0.2, "date") is None
