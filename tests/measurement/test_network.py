"""Tracks and posts from GPS and from measured posts, on synthetic lines whose shape is known."""

from itertools import permutations

import numpy as np
import pytest

from weldrel.measurement.gps import distance_of, in_space, without_strays
from weldrel.measurement.network import Network
from weldrel.measurement.posts import covered_km, directions_of, tracks_by_jumps

KM_PER_DEGREE = 111.19508
# Corners in km east + i·km north: a trunk of 10 km, and a branch of 5 km that leaves it at km 6.
TRUNK, TO_THE_BRANCH = [0, 10], [0, 6, 6.4 + 0.3j, 9.1 + 3.9j]


def along(corners):
    """The km and the points of a way, every 50 m."""
    ends = np.append(0, np.cumsum(np.abs(np.diff(corners))))
    km = np.arange(0, ends[-1] + 1e-9, 0.05)
    return km, np.interp(km, ends, np.array(corners, complex))


def degrees_of(points, noise_km=0.0, seed=0):
    points = points + noise_km * (np.random.default_rng(seed).standard_normal((len(points), 2)) @ (1, 1j))
    return np.column_stack([points.imag, points.real]) / KM_PER_DEGREE


def placed(network, corners, tunnel=(0, 0), seed=0):
    km, points = along(corners)
    degrees = degrees_of(points, 0.004, seed)
    degrees[(points.real > tunnel[0]) & (points.real < tunnel[1])] = np.nan
    return points, *network.place(km, in_space(degrees))


@pytest.mark.parametrize("order", list(permutations(range(3))), ids=str)
def test_a_branch_is_a_track_of_its_own_in_any_order_of_the_trips(order):
    ways, network = [TRUNK, TO_THE_BRANCH[::-1], [8, 3]], Network()
    trips = [placed(network, ways[number], seed=number) for number in order]
    points, tracks, posts = (np.concatenate(own) for own in zip(*trips, strict=True))
    assert covered_km(posts, tracks) == pytest.approx(15, abs=0.4)
    # Points that are given one place lie together on the ground, and the other way round, but for the junction.
    away = np.abs(points - 6) > 0.4
    apart_km = np.abs(points[away, None] - points[away])
    by_posts = np.where(tracks[away, None] == tracks[away], np.abs(posts[away, None] - posts[away]), np.inf)
    assert apart_km[by_posts < 0.05].max() < 0.1
    assert by_posts[apart_km < 0.01].max() < 0.1


def test_five_laps_of_a_loop_cover_it_once():
    circle = 8 / (2 * np.pi) * np.exp(2j * np.pi * np.linspace(0, 5, 2001))
    points, tracks, posts = placed(Network(), circle)
    assert covered_km(posts, tracks) == pytest.approx(8, abs=0.2)
    assert posts[np.abs(points - circle[200]) < 0.03] == pytest.approx([4] * 5, abs=0.06)


def test_the_way_back_has_the_same_posts_and_the_other_direction():
    points, tracks, posts = placed(Network(), [0, 5, 0])
    assert posts == pytest.approx(points.real, abs=0.06)
    directions = directions_of(0.05 * np.arange(len(posts)), posts, tracks)
    assert (set(directions[:97]), set(directions[103:])) == ({1}, {-1})


@pytest.mark.parametrize("corners", [[0, 10], [10, 0], [0, 5, 0], [4, 10]], ids=str)
def test_posts_go_on_through_a_tunnel_even_where_a_trip_turns_or_starts_in_it(corners):
    network = Network()
    placed(network, TRUNK, tunnel=(3, 7))
    points, tracks, posts = placed(network, corners, tunnel=(3, 7), seed=1)
    assert set(tracks) == {1}
    assert posts == pytest.approx(points.real, abs=0.06)


def test_lines_that_cross_share_no_place():
    network = Network()
    placed(network, TRUNK)
    assert set(placed(network, [5 - 3j, 5 + 3j])[1]) == {2}


def ride(noise_km=0.003):
    """A fix a second: 3 km east, a stand of 20 minutes, and 3 km more."""
    km = np.cumsum(np.repeat([0.02, 0, 0.02], [150, 1200, 150]))
    return np.column_stack([np.arange(len(km)), degrees_of(km + 1 + 1j, noise_km)])


def test_the_noise_of_fixes_at_a_stand_adds_no_distance():
    fixes = ride()
    assert np.linalg.norm(np.diff(in_space(fixes[:, 1:]), axis=0), axis=1).sum() > 11
    assert distance_of(fixes)[-1, 1] == pytest.approx(5.98, rel=0.01)


def test_stray_fixes_are_dropped_and_no_others():
    fixes, strays = ride(), [0, 40, 41, 42, 700, 1400]
    fixes[strays[:-1], 1] += np.array([2, 0.4, 0.4, 0.4, -0.15]) / KM_PER_DEGREE
    fixes[strays[-1], 1:] = 0
    kept = without_strays(fixes)
    assert np.setdiff1d(fixes[:, 0], kept[:, 0]).tolist() == strays
    assert distance_of(kept)[-1, 1] == pytest.approx(5.96, rel=0.01)


def test_a_jump_of_the_fixes_that_stays_adds_no_distance():
    fixes = ride()
    fixes[80:, 1] += 0.8 / KM_PER_DEGREE
    assert distance_of(without_strays(fixes))[-1, 1] == pytest.approx(5.98, rel=0.01)


def by_posts(*stretches):
    """A trip over stretches from one post to another, with a jump between each two."""
    posts = np.concatenate([np.linspace(start, end, round(abs(end - start) / 0.05) + 1) for start, end in stretches])
    return 0.05 * np.arange(len(posts)), posts, []


def track_km(trips, length_km):
    tracks = tracks_by_jumps(trips, length_km)
    return covered_km(np.concatenate([posts for _, posts, _ in trips]), np.concatenate(tracks))


@pytest.mark.parametrize(
    ("trips", "length_km"),
    [
        ([[(0, 4), (4.6, 10)], [(10, 4.6), (4, 0)]], 9.4),
        ([[(0, 10)], [(0, 6), (100, 105), (105, 100), (6, 0)]], 15),
        ([[(0, 10)], [(0, 6), (0, 5)], [(5, 0), (6, 0)], [(5.5, 6), (0, 1)]], 15),
        ([[(0, 8), (0, 8), (0, 8)]], 8),
        ([[(0, 8), (0, 8)]], 16),
    ],
    ids=["break of chainage", "branch and back", "branch from post 0", "laps", "two lines end to end"],
)
def test_posts_that_jump_cover_each_track_once_in_any_order(trips, length_km):
    for order in permutations(trips):
        assert track_km([by_posts(*trip) for trip in order], length_km) == pytest.approx(length_km, abs=0.35)


def test_a_branch_from_post_0_is_not_laid_on_the_trunk_whichever_way_it_is_first_run():
    from_the_branch, trunk = tracks_by_jumps([by_posts((5, 0), (6, 0)), by_posts((0, 10))], 15)
    assert from_the_branch[-1] == trunk[0] != from_the_branch[0]
