"""The model of the gauges, on synthetic levels with a known fault."""

from dataclasses import replace

import numpy as np
import pytest

from weldrel.measurement.gauge_levels import CaseLevels, fit_gauges
from weldrel.measurement.spells import Visits

PLACES = 15


def survey(seed=0, trips=6, gauges=3, is_placed=True, route="coast"):
    """Trips out and back over the same places. They differ, and not alike for all gauges."""
    rng = np.random.default_rng(seed)
    trip, turn = np.divmod(np.arange(PLACES * trips), PLACES)
    is_back = trip % 2
    stretch = np.where(is_back, PLACES - 1 - turn, turn)
    levels = rng.normal(0, 0.2, PLACES)[stretch] + rng.normal(0, 0.08, trips)[trip]
    levels = levels + rng.normal(0, 0.05, (gauges, len(trip))) + rng.normal(0, 0.035, (gauges, trips))[:, trip]
    where = [1 - 2 * is_back, 2 * stretch + is_back, stretch] if is_placed else [0 * trip, 0 * trip - 1, 0 * trip - 1]
    visits = Visits(trip, *where, np.zeros(len(trip)), np.ones(len(trip), bool))
    return CaseLevels(route, visits, levels, [f"SG{number}" for number in range(gauges)], np.zeros(gauges, bool))


def with_gain(case, gain, gauges=0, visits=slice(None)):
    levels = case.levels.copy()
    levels[gauges, visits] += np.log(gain)
    return replace(case, levels=levels)


def over_truth(fit, true):
    """Each gauge's expected damage over its true one."""
    return np.exp(3 * fit.expected).sum(axis=1) / np.exp(3 * true.levels).sum(axis=1)


@pytest.mark.parametrize(
    ("how", "weak", "first", "end"),
    [
        ({}, 0, 37, 45),
        ({}, 0, 15, 90),
        ({}, 0, 0, 75),
        ({"gauges": 2}, 0, 30, 90),
        ({"is_placed": False}, 0, 30, 45),
        ({"trips": 1}, 0, 8, 15),
        ({"trips": 12}, 0, 90, 180),
        ({"gauges": 6}, slice(4), 30, 90),
    ],
    ids=["mid-trip", "lasting", "mended", "one peer", "no positions", "the only trip", "half the trips", "most gauges"],
)
def test_a_gauge_that_loses_half_its_gain_is_raised_just_there(how, weak, first, end):
    true = survey(**how)
    (fit,) = fit_gauges([with_gain(true, 0.5, weak, slice(first, end))])
    assert np.flatnonzero(fit.falls[0]).tolist() == [*range(first, end)]
    assert not fit.falls[-1].any()
    assert 0.88 < over_truth(fit, true)[0] < 1.35


def test_a_lone_gauge_that_comes_loose_takes_the_level_of_its_other_visits():
    true = survey(gauges=1)
    (fit,) = fit_gauges([with_gain(true, 0.02, 0, slice(50, 90))])
    assert over_truth(fit, true) == pytest.approx(1, abs=0.2)


def test_an_absent_gauge_follows_the_others_on_a_harsh_trip():
    true = with_gain(survey(), 1.6, slice(None), slice(60, 90))
    (fit,) = fit_gauges([with_gain(true, np.nan, 0, slice(60, 90))])
    assert over_truth(fit, true) == pytest.approx(1, abs=0.12)


@pytest.mark.parametrize(("route", "gauges", "gain"), [("coast", 6, 0.65), ("coast", 2, 0.6), ("hill", 3, 0.5)])
def test_a_gain_that_is_lost_between_load_cases_or_routes_is_raised_though_the_load_hides_it(route, gauges, gain):
    first = survey(1, gauges=gauges)
    true = with_gain(survey(2, gauges=gauges, route=route), 1.5, slice(None))
    spoilt = with_gain(true, gain)
    assert over_truth(fit_gauges([first, spoilt])[1], true) == pytest.approx(1, abs=0.2)
    confirmed = replace(spoilt, confirmed=np.arange(gauges) == 0)
    assert not fit_gauges([first, confirmed])[1].falls.any()


def test_a_gauge_with_peaks_in_curves_is_still_compared():
    true = survey(trips=4, gauges=6)
    true = with_gain(true, 3.5, 0, np.isin(true.visits.stretch, [3, 11]))
    (fit,) = fit_gauges([with_gain(true, 0.5, 0, slice(15, 60))])
    assert 0.9 < over_truth(fit, true)[0] < 1.7


@pytest.mark.parametrize("is_placed", [True, False])
@pytest.mark.parametrize("kind", ["gentle trip", "trailing", "curves", "brake"])
def test_what_sound_gauges_do_is_no_fault(kind, is_placed):
    case = survey(is_placed=is_placed)
    placed = survey().visits
    if kind == "gentle trip":
        case = with_gain(case, 0.4, slice(None), slice(30, 45))
    elif kind == "trailing":
        case = with_gain(case, 0.6, 0, placed.direction < 0)
    elif kind == "curves":
        case = with_gain(case, 1.8, 0, placed.stretch < 4)
    else:
        rng = np.random.default_rng(3)
        case.levels[0] = rng.normal(-4, 0.02, 90)
        case.levels[0, [6, 14, 29, 35, 44, 59, 63, 74, 89]] = rng.normal(0, 0.1, 9)
    assert not fit_gauges([case])[0].falls.any()


def test_sound_gauges_seldom_lose_a_tenth_of_their_life():
    surveys = [survey(seed) for seed in range(100)]
    assert sum(over_truth(fit_gauges([case])[0], case)[0] > 1.1 for case in surveys) <= 2
