"""Stress and motion check each other: clocks, stands and gauges of noise, on synthetic levels with a known fault."""

from datetime import UTC, datetime

import numpy as np
import pytest

from weldrel.base.zones import utc_offset_s, zone_of
from weldrel.measurement.alignment import find_offset
from weldrel.measurement.stands import gauges_of_noise, quiet_cells

NO_GAPS, DAY_S = np.empty((0, 2)), 86_400


def speeds(seed, stations):
    """In km/h, once a second: runs of unequal length and speed, with a stop after each."""
    rng, parts = np.random.default_rng(seed), []
    for _ in range(stations):
        seconds = np.arange(rng.integers(90, 260))
        parts += [np.minimum(3 * np.minimum(seconds, seconds[::-1]), rng.uniform(50, 100)), [0] * rng.integers(20, 70)]
    return np.concatenate(parts)


def run_of(kmh):
    return np.column_stack([np.arange(len(kmh) + 1), np.append(0, np.cumsum(kmh)) / 3600])


def level_of(kmh, seed=0):
    return np.log(0.03 + kmh / 80) + np.random.default_rng(seed).normal(0, 0.3, len(kmh))


@pytest.mark.parametrize("error_s", [0, 40, -300, 3600, -9 * 3600])
def test_a_clocks_error_is_found_in_a_days_log(error_s):
    kmh = speeds(1, 200)
    offset = find_offset(level_of(kmh[20_000:21_500]), 20_000 - error_s, run_of(kmh), NO_GAPS, DAY_S)
    assert offset.is_certain
    assert offset.seconds == pytest.approx(error_s, abs=2)


def test_a_timetable_that_repeats_leaves_a_wrong_clock_in_doubt_and_a_right_one_alone():
    once = speeds(2, 5)
    run = run_of(np.tile(np.append(once, np.zeros(2222 - len(once))), 4))
    assert not find_offset(level_of(once), 2222 + 1000, run, NO_GAPS, DAY_S).is_certain
    assert find_offset(level_of(once), 2222, run, NO_GAPS, DAY_S).seconds == 0


def test_stress_that_does_not_follow_the_speed_moves_no_clock():
    run = run_of(speeds(1, 200))
    assert not any(find_offset(level_of(np.full(900, 60), seed), 5000, run, NO_GAPS, DAY_S) for seed in range(5))


def test_a_turn_in_a_tunnel_is_not_taken_for_a_stop():
    there = np.minimum(3 * np.minimum(np.arange(150), np.arange(150)[::-1]), 90)
    kmh = np.concatenate([np.zeros(30), there, np.zeros(30), there, np.zeros(30)])
    seen = np.concatenate([kmh, np.zeros(700), kmh, np.zeros(1000), kmh])
    seen[120:270] = 0
    offset = find_offset(level_of(kmh), 0, run_of(seen), np.array([[120.0, 270.0]]), DAY_S)
    assert offset.seconds == 0


def test_a_zone_has_its_summer_time_and_an_unknown_one_is_refused():
    january, july = (datetime(2025, month, 15, tzinfo=UTC).timestamp() for month in (1, 7))
    assert [utc_offset_s("Europe/Berlin", when) / 3600 for when in (january, july)] == [1, 2]
    assert [utc_offset_s(name, july) / 3600 for name in ("+05:30", "-03:00", None)] == [5.5, -3, 0]
    with pytest.raises(ValueError, match="Asia/Tokyo"):
        zone_of("Tokio")


def cells(gauges=2):
    """200 cells of running: the gauges' spans and the speed."""
    rng = np.random.default_rng(0)
    kmh = 60 + 35 * np.sin(np.arange(200) / 6)
    return kmh / 4 * rng.lognormal(0, 0.2, (gauges, 200)), kmh


@pytest.mark.parametrize(
    ("shown_kmh", "moved", "is_standing", "is_unexplained"),
    [(2, np.nan, True, False), (70, np.nan, True, False), (70, 0, True, False), (70, 1, False, True)],
    ids=["offset", "frozen", "frozen, by the position", "the position confirms the speed"],
)
def test_distance_with_quiet_gauges(shown_kmh, moved, is_standing, is_unexplained):
    spans, kmh = cells()
    spans[:, 100:130], kmh[100:130] = 0.3, shown_kmh
    quiet = quiet_cells(spans, kmh, lambda start, end: moved)
    assert np.flatnonzero(quiet.standing).tolist() == list(range(100, 130)) * is_standing
    assert quiet.unexplained == [(100, 130)] * is_unexplained


def test_a_creep_that_the_position_confirms_is_run_and_so_is_track_where_one_gauge_is_quiet():
    spans, kmh = cells()
    spans[:, 100:110], kmh[100:110], spans[0, 20:80] = 0.3, 4, 0.3
    quiet = quiet_cells(spans, kmh, lambda start, end: 1.0)
    assert not quiet.standing.any()
    assert not quiet.unexplained


def test_a_gauge_of_noise_is_told_from_those_that_follow_the_speed():
    spans, kmh = cells(3)
    assert not list(gauges_of_noise(spans, kmh))
    spans[1] = np.random.default_rng(1).normal(1, 0.08, 200)
    assert list(gauges_of_noise(spans, kmh)) == [1]


def test_slab_track_is_quiet_but_not_silent_and_a_brake_hanger_is_no_noise():
    spans, kmh = cells(3)
    spans[:, 100:130], kmh[100:130] = 2.4, np.linspace(68, 72, 30)
    assert not quiet_cells(spans, kmh, lambda start, end: 1.0).unexplained
    spans, kmh = cells(3)
    spans[1] = np.random.default_rng(1).normal(1, 0.08, 200)
    spans[1, [20, 21, 140, 141]] = 30
    assert not list(gauges_of_noise(spans, kmh))
