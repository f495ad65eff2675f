"""The distance by GPS in curves, and the tracks and places of repeated rides. Only the field's files are real."""

import shutil
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from studies import existing, record

from weldrel import InputError
from weldrel.measurement.gps import distance_of, without_strays
from weldrel.measurement.line import placed_by_gps
from weldrel.measurement.posts import place_borders
from weldrel.measurement.timeline import Timeline, grid_of

KM_PER_DEGREE = 111.19508


def fixes_at(points, interval_s=1.0):
    """Points are km east + i·km north."""
    points = points + 1 + 1j
    return np.column_stack([interval_s * np.arange(len(points)), *np.array([points.imag, points.real]) / KM_PER_DEGREE])


def noise(count, sd_km, memory=0.0):
    shocks = np.random.default_rng(0).standard_normal((count, 2)) @ (1, 1j)
    return sd_km * lfilter([np.sqrt(1 - memory**2)], [1, -memory], shocks)


@pytest.mark.parametrize(("radius_m", "m_s", "interval_s"), [(25, 5, 1), (40, 8, 0.5), (25, 2, 1), (150, 12, 8)])
def test_a_winding_line_is_as_long_as_its_arcs(radius_m, m_s, interval_s):
    """Three quarters of a circle to the left, and as much to the right, again and again."""
    metres = np.arange(4000)
    headings = np.cumsum(np.where(metres // (1.5 * np.pi * radius_m) % 2, 1, -1)) / radius_m
    step = round(m_s * interval_s)
    points = np.cumsum(np.exp(1j * headings))[::step] / 1000
    fixes = without_strays(fixes_at(points + noise(len(points), 0.002, 0.99), interval_s))
    assert 0.98 < distance_of(fixes)[-1, 1] / (step * (len(points) - 1) / 1000) < 1.005


@pytest.mark.parametrize(("sd_m", "memory"), [(1, 0), (5, 0), (3, 0.9), (5, 0.98)])
@pytest.mark.parametrize("m_s", [0, 0.5, 1.5, 3])
def test_noise_at_a_stand_or_a_crawl_adds_no_distance(sd_m, memory, m_s):
    km = np.cumsum(np.repeat([0.01, m_s / 1000, 0.01], [100, 3600, 100]))
    fixes = fixes_at(km + noise(len(km), sd_m / 1000, memory))
    assert distance_of(fixes)[-1, 1] == pytest.approx(np.ptp(km), rel=0.012)


def test_a_real_car_in_tight_curves_runs_as_far_by_its_fixes_as_by_its_speed(public, tmp_path):
    study = existing(shutil.copytree(public / "field/gps-tight-curves", tmp_path / "study"))
    assert not {"distance_overstated", "distance_understated"} & set(study.compute().findings())
    fixes = pd.read_csv(study.root / "data/gps.csv")[["t [s]", "lat", "lon"]].to_numpy()
    assert distance_of(fixes)[-1, 1] == pytest.approx(1.023, rel=0.03)


def track_lengths(rides):
    """Lay rides of fixes on a network, and return the span of each track's posts, the shortest first."""
    timelines = []
    for fixes in map(without_strays, rides):
        run = distance_of(fixes)
        grid = grid_of(run[-1, 1])
        times = np.interp(grid, run[:, 1], run[:, 0])
        degrees = np.column_stack([np.interp(times, fixes[:, 0], fixes[:, axis]) for axis in (1, 2)])
        degrees[np.diff(fixes[:, 0], append=np.inf)[np.searchsorted(fixes[:, 0], times, "right") - 1] > 10] = np.nan
        timelines.append(Timeline(grid[-1], times, times, grid * np.nan, grid * np.nan, degrees))
    placed = placed_by_gps(timelines)
    tracks = np.concatenate([each.tracks for each in placed])
    posts = np.concatenate([each.posts for each in placed])
    return sorted(np.ptp(posts[tracks == track]) for track in np.unique(tracks[np.isfinite(tracks)]))


def along(*corners):
    ends = np.append(0, np.cumsum(np.abs(np.diff(corners))))
    points = np.interp(np.arange(0, ends[-1], 0.02), ends, np.array(corners, complex))
    return fixes_at(points + noise(len(points), 0.002))


POOR_RIDES = {
    "wanders aside": along(0, 4, 4.1 + 0.25j, 4.3 + 0.1j, 4.4 + 0.28j, 4.6, 10),
    "starts aside": along(3 + 0.2j, 3.8 + 0.15j, 4, 10),
    "overshoots": along(0, 5, 5.25 - 0.03j, 5 + 0.03j, 10),
}


@pytest.mark.parametrize("name", POOR_RIDES)
@pytest.mark.parametrize("first", range(3))
def test_a_poor_ride_makes_no_track_wherever_it_comes(name, first):
    rides = [along(0, 10), along(10, 0)]
    rides.insert(first, POOR_RIDES[name])
    assert track_lengths(rides) == pytest.approx([10], abs=0.6)


def test_rides_that_only_a_later_one_links_lie_on_one_track():
    assert track_lengths([along(0, 3), along(10, 7), along(2, 8)]) == pytest.approx([10], abs=0.1)


def with_gap(fixes, start_km, end_km):
    return np.delete(fixes, slice(round(start_km / 0.02), round(end_km / 0.02)), axis=0)


@pytest.mark.parametrize("gap_km", [(0.06, 3.5), (2, 4)])
def test_a_ride_that_passes_a_tracks_end_with_no_fix_lengthens_it(gap_km):
    rides = [along(0, 3), with_gap(along(0, 6), *gap_km), along(6, 0)]
    assert track_lengths(rides) == pytest.approx([6], abs=0.1)


@pytest.mark.parametrize("aside_km", [1, 3])
def test_the_posts_follow_most_rides_where_the_first_had_no_fix(aside_km):
    corners = [0, 2, 2 + aside_km * 1j, 4 + aside_km * 1j, 4, 6]
    rides = [with_gap(along(*corners), 2, 4 + 2 * aside_km), along(*corners), along(*corners[::-1])]
    assert track_lengths(rides) == pytest.approx([6 + 2 * aside_km], abs=0.3)


def test_a_long_log_takes_little_memory_and_is_measured_as_its_parts_are():
    count = 100_000
    fixes = fixes_at(5 * np.exp(0.004j * np.arange(count)) + 10 + noise(count, 0.002))
    fixes[[16_383, 16_385, 32_768], 1] += 0.4 / KM_PER_DEGREE
    tracemalloc.start()
    kept = without_strays(fixes)
    km = distance_of(kept)[-1, 1]
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(kept) == count - 3
    assert km == pytest.approx(0.02 * count, rel=0.003)
    assert peak_bytes < 300 * count


def test_a_short_branch_is_still_a_track():
    assert len(track_lengths([along(0, 10), along(0, 5, 5.6 + 0.6j)])) == 2


@pytest.mark.parametrize(("line", "count", "km"), [("hev", 2, 28.7), ("line80", 1, 124.5)])
def test_real_rides_make_no_false_track_in_any_order(public, line, count, km):
    paths = sorted(public.glob(f"field/train-gps-repeats/data/{line}-*"))
    rides = [pd.read_csv(path).to_numpy()[:, :3] for path in paths]
    for first in range(len(rides)):
        lengths = track_lengths(rides[first:] + rides[:first])
        assert len(lengths) == count
        assert sum(lengths) == pytest.approx(km, rel=0.025)


@pytest.mark.parametrize(
    ("exclusion", "cause"),
    [
        ({"start_km": 5, "end_km": 6}, "lie on another track than track 1. Add track: 2"),
        ({"start_km": 3, "end_km": 3.5, "track": 3}, "Add track: 1 or track: 2"),
        ({"start_km": 9, "end_km": 10}, r"from 0 to 4 on track 1, from 2[.\d]* to [67][.\d]* on track 2"),
    ],
)
def test_an_exclusion_on_another_track_names_it(study, exclusion, cause):
    for name, km in ("trunk", 4), ("trunk and branch", 7):
        frame = record(km=km)
        run_km = frame["t"].to_numpy() / 50
        fixes = fixes_at(run_km if km == 4 else np.minimum(run_km, 2) + 1j * np.maximum(run_km - 2, 0))
        study.put(f"data/runs/{km} {name}.csv", frame.assign(lat=fixes[:, 1], lon=fixes[:, 2]))
    study.route.update(latitude="lat", longitude="lon", exclude_km=[exclusion | {"posts": True}])
    with pytest.raises(InputError, match=cause):
        study.compute("segments")


def test_places_are_the_same_rails_whichever_way_the_posts_rise():
    posts = np.append(np.arange(3.2, 15.5, 0.05), np.arange(100, 104.6, 0.05))
    borders = place_borders(posts, 1.0)
    assert len(borders) == 13 + 5 + 1
    assert 117.3 - place_borders(117.3 - posts, 1.0)[::-1] == pytest.approx(borders)


def test_a_line_between_round_posts_is_cut_at_round_posts():
    assert place_borders(np.arange(40.01, 44.01, 0.05), 1.0).tolist() == [-np.inf, 41, 42, 43, np.inf]
