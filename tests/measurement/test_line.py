"""Small studies whose clock, speed or posts are awkward, and real rides, which must raise no false alarm."""

import json
import shutil
import time
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from studies import CURVE_CONSTANT, existing, record

from weldrel import InputError
from weldrel.base.findings import codes_of_class
from weldrel.report.page.route_map import RouteMap, on_a_plane

ALARMS = codes_of_class("inconclusive") | {
    "clock_corrected",
    "gauge_weak",
    "posts_beyond_line",
    "distance_understated",
    "damage_rising",
}


@pytest.fixture
def computer_zone(monkeypatch):
    if not hasattr(time, "tzset"):
        pytest.skip("the time zone of a running process cannot be set here")
    yield lambda zone: (monkeypatch.setenv("TZ", zone), time.tzset())
    monkeypatch.undo()
    time.tzset()


@pytest.mark.parametrize("zone", ["JST-9", "PST8"])
@pytest.mark.parametrize(("time_zone", "utc"), [(None, "10:00"), ("Asia/Kolkata", "04:30")])
def test_a_date_with_no_zone_is_never_read_in_the_computers(study, computer_zone, zone, time_zone, utc):
    asammdf, frame = pytest.importorskip("asammdf"), record(km=4)
    with asammdf.MDF(version="3.00") as file:
        file.append([asammdf.Signal(frame["SG01"].to_numpy(), frame["t"].to_numpy(), name="SG01", unit="MPa")])
        file.header.start_time = datetime(2026, 4, 1, 10)
        file.save(path := study.put("data/run.mdf", b""), overwrite=True)
    assert b"01:04:202610:00:00" in path.read_bytes()
    times = pd.date_range(f"2026-04-01 {utc}", periods=201, freq="s", tz="UTC")
    study.put("data/speed.csv", pd.DataFrame({"time": times, "v": 72}))
    motion = {"file": "data/speed.csv", "time": "time", "speed": study.route["speed"]}
    study.config["routes"]["coast"] = {"records": "data/run.mdf", "motion": motion, "time_zone": time_zone}
    computer_zone(zone)
    assert study.compute("segments").row("trips").km == pytest.approx(4, abs=0.001)


def test_a_speed_of_minus_1_is_unknown_and_no_crawl(study):
    frame = record(km=5)
    log = pd.DataFrame({"t": np.arange(251), "v": 20.0})
    log.loc[100:103, "v"] = -1
    study.put("data/runs/day1.csv", frame.drop(columns="v"))
    study.put("data/speed.csv", log)
    motion = {"file": "data/speed.csv", "time": "t", "speed": {"channel": "v", "unit": "m/s"}}
    study.config["routes"]["coast"] = {"records": "data/runs/*", "time": "t", "motion": motion}
    assert study.compute("segments").row("trips").km == pytest.approx(5, abs=0.001)


@pytest.mark.parametrize(("stress", "is_named"), [(0.01, False), (1, True)], ids=["at a stand", "running"])
def test_gauges_that_start_before_the_motion_are_named_only_if_they_work(study, stress, is_named):
    frame = record(km=5).drop(columns="v")
    frame.loc[frame["t"] < 30, "SG01"] *= stress
    study.put("data/runs/day1.csv", frame)
    study.put("data/speed.csv", pd.DataFrame({"t": np.arange(30, 251), "v": 72}))
    motion = {"file": "data/speed.csv", "time": "t", "speed": study.route["speed"]}
    study.config["routes"]["coast"] = {"records": "data/runs/*", "time": "t", "motion": motion}
    assert ("no_motion" in study.compute().findings()) == is_named


@pytest.mark.parametrize(
    ("exclusion", "cause"),
    [
        ({"start_km": 2, "end_km": 3, "posts": True}, "no trip runs there. The posts run from 40 to 46.2"),
        ({"start_km": 42, "end_km": 43}, "no record is so long. For kilometre posts, add posts: true"),
        ({"trip": "day2"}, "is not one of the route's trips"),
    ],
    ids=["posts", "km", "trip"],
)
def test_an_exclusion_that_matches_nothing_is_an_error(study, exclusion, cause):
    frame = record()
    study.put("data/runs/day1.csv", frame.assign(post=40 + frame["t"] / 50))
    study.route.update(distance={"channel": "post", "unit": "km"}, exclude_km=[exclusion])
    with pytest.raises(InputError, match=cause):
        study.compute("segments")


def test_half_a_line_out_and_back_covers_half(study):
    frame = record(km=10)
    study.put("data/runs/day1.csv", frame.assign(post=5 - abs(5 - frame["t"] / 50)))
    study.route.update(distance={"channel": "post", "unit": "km"}, length_km=10)
    assert study.compute("loads").row("load_bounds").covered_share == pytest.approx(0.5, abs=0.01)


def test_a_trip_that_turns_back_in_a_tunnel_keeps_the_places_in_it(study):
    frame = record(km=10)
    north_km = 5 - abs(5 - frame["t"] / 50)
    study.put("data/runs/day1.csv", frame.assign(lat=(35 + north_km / 111.195).where(north_km < 3), lon=139.5))
    study.route.update(latitude="lat", longitude="lon", length_km=5)
    assert study.compute().row("load_bounds").covered_share == pytest.approx(1, abs=0.03)
    assert ALARMS.isdisjoint(study.findings())


def test_sparse_fixes_still_show_a_speed_in_the_wrong_unit(study):
    frame = record()
    fixes = (35 + frame["t"] / 50 / 111.195).where(frame["t"] % 12 == 0)
    study.put("data/runs/day1.csv", frame.assign(v=72 * 1.609, lat=fixes, lon=139.5))
    study.route.update(latitude="lat", longitude="lon")
    assert "distance_overstated" in study.compute().findings()


def test_a_map_is_to_scale_with_north_up_and_each_direction_on_its_left():
    # A degree north and two east at 60° N, across the 180th meridian.
    corner, north, east = on_a_plane(np.array([59.5, 60.5, 60]), np.array([179, 179, -179]))
    assert (north - corner, (east - corner).real) == pytest.approx((111.2j, 111.2), abs=0.1)
    drawing = RouteMap("", ends := np.array([corner, north]))
    drawing.ribbon(ends, np.array([1j, 1j]), "northward")
    steps = drawing.figure().svg.split('class="northward" d="M')[1].split("Z")[0]
    across, down = np.array([corner.split() for corner in steps.split("L")], float).T
    assert down[1] < down[0]
    assert across.max() < 210


@pytest.fixture
def ride(public, tmp_path):
    def copy(folder):
        root = shutil.copytree(public / folder, tmp_path / "data", copy_function=shutil.copyfile)
        root.chmod(0o755)
        return root

    return copy


def test_a_real_ride_through_tunnels_keeps_its_posts_and_its_exclusion(ride):
    study = existing(ride("field/gps-posts-stop")).compute()
    segments, findings = study.table("segments"), study.findings()
    assert segments["line_km"].max() == pytest.approx(31, abs=0.6)
    assert study.row("trips").km - study.row("trips").counted_km == pytest.approx(5, abs=0.1)
    assert segments.query("reason == 'excluded'")["line_km"].between(14.4, 20.6).all()
    assert ALARMS.isdisjoint(findings)
    # Its first speed comes after 76 s, at 72 km/h.
    assert json.loads(findings["no_motion"].details) == {"seconds": pytest.approx(77, abs=0.5), "wording": "speed"}


def test_small_jumps_in_real_posts_are_no_distance(ride):
    study = existing(ride("field/axlebox-corrugation")).compute()
    assert study.row("trips").km == pytest.approx(0.940, abs=0.001)
    assert study.row("trips").damage * 1e12 == pytest.approx(7_094_360, rel=1e-6)
    assert ALARMS.isdisjoint(study.findings())


def test_real_metro_rides_that_differ_much_lose_no_gauge(ride):
    study = existing(ride("field/paris-metro-repeats")).compute()
    assert len(study.table("trips")) == 6
    assert "trips_differ" in study.findings()
    assert ALARMS.isdisjoint(study.findings())


def test_a_real_bus_ride_whose_receiver_is_silent_at_stops(study, ride):
    ride("trips/bus-2")
    study.root = study.root.parent
    study.joint.update(channel=3, unit="raw")
    study.config["routes"]["coast"] = {
        "records": "data/acceleration.txt.gz",
        "sample_rate_hz": 200,
        "motion": "data/ride.gpx",
        "start": "2021-10-03T17:28:27+02:00",
    }
    trip = study.compute().row("trips")
    assert trip.damage * CURVE_CONSTANT == pytest.approx(50_287.4, abs=0.1)
    assert trip.km == pytest.approx(3.749, abs=0.01)
    assert (ALARMS | {"no_motion"}).isdisjoint(study.findings())
