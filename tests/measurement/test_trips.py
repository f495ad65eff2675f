"""A running test as it is really recorded: many files, second loggers, repeated trips and broken gauges."""

import json
import shutil
from datetime import UTC, datetime, timedelta
from functools import reduce
from operator import xor

import numpy as np
import pandas as pd
import pytest
import yaml
from studies import CURVE_CONSTANT, Study, power_sum, record

from weldrel import InputError
from weldrel.example import SimulatedLine, simulate_run
from weldrel.workflow.pipeline import plan_run

KM_PER_DEGREE = 111.19508
START = datetime(2025, 3, 31, 8, tzinfo=UTC)


def commuter_run(trip=0, km=24.3):
    """With stops, and the worst blow of each stretch just before its platform."""
    run = simulate_run(SimulatedLine(km, 90, 0.3, 1.0, 0.2, station_km=2.5), 25, seed=3, trip=trip)
    stops = np.flatnonzero((run["v"][1:] == 0) & (run["v"][:-1] > 0))[1:]
    stress = run["SG01"] * 0.2
    for stop in stops:
        stress[stop - 450 : stop - 425] += 9 * np.sin(np.linspace(0, 2 * np.pi, 25))
    frame = pd.DataFrame({"t": run["t"], "v": run["v"], "post": run["post"], "SG01": stress}).round(4)
    return frame, stops[:-1] + 100


def save(study, frame, cuts, folder="data/runs", restart=False, overlap=0):
    for number, (start, end) in enumerate(zip([0, *cuts], [*cuts, len(frame)], strict=True), 1):
        part = frame.iloc[max(start - overlap, 0) : end]
        study.put(f"{folder}/part{number}.csv", part.assign(t=(part["t"] - restart * part["t"].iloc[0]).round(4)))
    return study


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    frame, stops = commuter_run()
    study = save(Study(tmp_path_factory.mktemp("whole")), frame, []).compute()
    return frame, stops, study.row().safe_allowable_km, study.row("trips")


def random_cuts(seed, rows, files):
    cuts = np.unique(np.random.default_rng(seed).integers(1, rows // 75, files) * 75 + seed)
    return cuts[cuts < rows - 75]


@pytest.mark.parametrize(("seed", "files"), [(0, 1), (1, 3), (2, 9), (3, 40), (4, 300)])
def test_a_trip_cut_at_random_keeps_its_damage_and_its_answer(study, whole, seed, files):
    frame, _, answer, trip = whole
    cuts = random_cuts(seed, len(frame), files)
    row = save(study, frame, cuts).compute().row("trips")
    assert row.files == len(cuts) + 1
    assert row.damage * CURVE_CONSTANT == pytest.approx(power_sum(frame["SG01"]), rel=1e-9)
    assert study.table("segments")["damage"].sum() == pytest.approx(trip.damage, rel=1e-9)
    assert row.km == pytest.approx(trip.km, rel=1e-6)
    assert study.row().safe_allowable_km == pytest.approx(answer, rel=0.01)


@pytest.mark.parametrize(("seed", "files"), [(None, 0), (0, 1), (1, 2), (5, 3), (6, 4), (2, 9), (3, 40)])
def test_clocks_that_restart_never_lengthen_the_answer(study, whole, seed, files):
    frame, stops, answer, _ = whole
    save(study, frame, stops if seed is None else random_cuts(seed, len(frame), files), restart=True).compute()
    assert 0.7 * answer < study.row().safe_allowable_km < 1.03 * answer


def test_an_overlap_is_counted_once(study, whole):
    frame, stops, _, trip = whole
    row = save(study, frame, stops - 1000, overlap=130).compute().row("trips")
    assert (row.damage, row.km) == pytest.approx((trip.damage, trip.km), rel=1e-9)
    assert json.loads(study.findings()["overlap"].details)["count"] == len(stops)


def test_a_missing_file_is_named_and_no_cycle_crosses_it(study):
    frame = record(1, km=9)
    save(study, frame, [7000, 9000]).root.joinpath("data/runs/part2.csv").unlink()
    assert study.total() == pytest.approx(power_sum(frame["SG01"][:7000]) + power_sum(frame["SG01"][9000:]), rel=1e-9)
    gap = study.compute().findings()["trip_gap"]
    assert gap.record == "data/runs/part3.csv"
    assert json.loads(gap.details)["seconds"] == pytest.approx(40.02)


@pytest.mark.slow
def test_a_new_file_in_a_trip_of_a_thousand_is_counted_alone(study):
    frame = record(2, km=40)
    last = save(study, frame, range(100, len(frame), 100)).root / "data/runs/part1000.csv"
    content = last.read_bytes()
    last.unlink()
    study.compute("segments").put("data/runs/part1000.csv", content)
    plan, _ = plan_run(study.root)
    due = [
        plan.tasks[number]["record"] for batch in plan.batches.values() if batch["is_new"] for number in batch["tasks"]
    ]
    assert due == ["data/runs/part1000.csv"]
    assert study.total() == pytest.approx(power_sum(frame["SG01"]), rel=1e-9)


def gpx(log):
    points = "".join(
        f'<trkpt lat="{row.lat:.7f}" lon="139.5"><time>{(START + timedelta(seconds=row.t)).isoformat()}</time></trkpt>'
        for row in log.itertuples()
    )
    return f'<?xml version="1.0"?>\n<gpx version="1.1"><trk><trkseg>{points}</trkseg></trk></gpx>'


def nmea(log):
    lines = []
    for row in log.itertuples():
        when, north = START + timedelta(seconds=row.t), int(row.lat) * 100 + row.lat % 1 * 60
        body = f"GPRMC,{when:%H%M%S}.00,A,{north:.5f},N,13930.0000,E,{row.v / 1.852:.3f},0.0,{when:%d%m%y},,"
        lines.append(f"${body}*{reduce(xor, body.encode()):02X}\r\n")
    return "".join(lines)


def motion_log(frame):
    log = pd.concat([frame[::25], frame[-1:].assign(t=np.ceil(frame["t"].iloc[-1] + 0.01))])
    return log.assign(
        lat=35 + log["post"] / KM_PER_DEGREE, lon=139.5, count=(log["post"] * 1e6 / (860 * np.pi) * 90).round() % 2**22
    )


SOURCES = {
    "gpx": (gpx, {}),
    "nmea": (nmea, {}),
    "speed": (None, {"speed": {"channel": "v", "unit": "km/h"}}),
    "posts": (None, {"distance": {"channel": "post", "unit": "km"}}),
    "positions": (None, {"latitude": "lat", "longitude": "lon"}),
    "pulses": (None, {"pulses": {"channel": "count", "per_revolution": 90, "wheel_diameter_mm": 860}}),
}


@pytest.mark.parametrize("source", SOURCES)
def test_motion_from_a_second_file_gives_the_same_trip(study, whole, source):
    (frame, stops, answer, trip), (writer, keys) = whole, SOURCES[source]
    log = motion_log(frame)
    study.put("data/motion.log", writer(log) if writer else log.assign(t=log["t"] + 500))
    motion = {"file": "data/motion.log"} | ({} if writer else {"time": "t", "offset_s": -500} | keys)
    study.config["routes"]["coast"] = {"records": "data/runs/*", "time": "t", "motion": motion}
    study.route.update({"start": START.isoformat()} if writer else {})
    row = save(study, frame[["t", "SG01"]], stops).compute().row("trips")
    assert row.damage == pytest.approx(trip.damage, rel=1e-9)
    assert row.km == pytest.approx(trip.km, rel=0.003)
    assert study.row().safe_allowable_km == pytest.approx(answer, rel=0.03)


def test_a_start_in_the_wrong_zone_is_set_right_and_one_days_off_shows_both_clocks(study, whole):
    study.put("data/gps.gpx", gpx(motion_log(whole[0])))
    start = START + timedelta(hours=9)
    study.config["routes"]["coast"] = {
        "records": "data/runs/*",
        "time": "t",
        "motion": "data/gps.gpx",
        "start": str(start),
    }
    assert save(study, whole[0], []).compute().row("trips").km == pytest.approx(whole[3].km, rel=0.003)
    assert json.loads(study.findings()["clock_corrected"].details)["seconds"] == pytest.approx(9 * 3600, abs=3)
    study.route["start"] = str(start + timedelta(days=2))
    with pytest.raises(InputError, match=r"covers 2025-04-02 17:00:00 UTC to .* covers 2025-03-31 08:00:00 UTC to"):
        study.compute()


def test_a_speed_that_outruns_the_position_gains_no_life(study, whole):
    study.route["distance"] = {"channel": "post", "unit": "km"}
    per_km = save(study, whole[0], []).compute().row("load_bounds").damage_per_km
    assert save(study, whole[0].assign(v=whole[0]["v"] * 1.1), []).compute().row().verdict == "pass"
    assert study.row("load_bounds").damage_per_km == pytest.approx(per_km, rel=0.01)
    assert "distance_overstated" in study.findings()


@pytest.fixture
def out_and_back(study):
    """Post 6.3 has a blow that the trips meet from either side."""
    for trip, name in enumerate(("out", "back"), 1):
        frame, stops = commuter_run(trip, km=10)
        frame.loc[(frame["post"] - 6.3).abs().idxmin() + np.arange(12), "SG01"] += 60 * np.hanning(12)
        dated = frame.assign(t=frame["t"] + 3000 * trip)
        save(
            study,
            dated[["t", "SG01"]].assign(t=dated["t"] + START.timestamp(), SG02=frame["SG01"]),
            stops,
            f"data/{name}",
        )
        study.put(f"data/{name}/gps.nmea", nmea(motion_log(dated)))
    study.put("data/places.csv", "km,name\n0,depot\n6.4,entering the yard\n")
    study.config["routes"]["coast"] = {
        "trips": ["data/out", "data/back"],
        "records": "*.csv",
        "time": "t",
        "motion": "gps.*",
        "length_km": 10,
        "landmarks": "data/places.csv",
    }
    return study


def test_tracks_laid_over_one_another_give_posts_and_directions(out_and_back):
    segments = out_and_back.compute().table("segments")
    worst = segments.loc[segments.groupby("trip", sort=False)["damage"].idxmax()]
    assert worst["line_km"].tolist() == pytest.approx([6.5, 6.5], abs=0.05)
    assert worst["direction"].tolist() == [1, -1]
    assert set(worst["landmark"]) == {"entering the yard"}
    assert worst["speed_kmh"].between(30, 90).all()
    covered = json.loads(out_and_back.findings()["line_covered"].details)
    assert (covered["share"], covered["length"]) == pytest.approx((1, 20), abs=0.02)


def test_an_exclusion_by_post_acts_on_one_joint_in_both_directions(out_and_back):
    study = out_and_back
    study.config["joints"]["twin"] = study.joint | {"channel": "SG02"}
    study.route["exclude_km"] = [{"start_km": 6.2, "end_km": 6.4, "posts": True, "joint": "twin"}]
    segments = study.compute().table("segments")
    left_out = segments[segments["reason"] == "excluded"]
    assert left_out["joint"].tolist() == ["twin", "twin"]
    assert left_out["line_km"].tolist() == pytest.approx([6.5, 6.5], abs=0.05)
    assert study.findings()["excluded_worse"].joint == "twin"


def test_a_joint_uses_the_records_that_have_its_gauge(study):
    study.config["joints"]["transom"] = study.joint | {"channel": "SG02"}
    study.put("data/runs/day1.csv", record(1))
    study.put("data/runs/day2.csv", record(2).drop(columns="SG02"))
    trips = study.compute().table("trips")
    assert trips.groupby("joint")["files"].sum().to_dict() == {"bracket": 2, "transom": 1}
    assert "day2.csv" in study.findings()["gauge_missing"].message


def test_the_km_of_a_dead_gauge_do_not_dilute_its_damage(study):
    study.put("data/runs/day1.csv", record(1))
    study.put("data/runs/day2.csv", record(2).assign(SG01=0.0))
    assert study.compute().row().verdict == "pass"
    assert "dead_channel" in study.findings()
    per_km = power_sum(record(1)["SG01"]) / CURVE_CONSTANT / 6.2
    assert study.row("load_bounds").measured_per_km == pytest.approx(per_km, rel=0.01)


def test_damage_in_segments_with_lost_samples_still_enters_the_answer(study):
    frame = record(1, km=12.2)
    frame.loc[5100:7400, "SG01"] *= 4
    study.put("data/runs/day1.csv", frame)
    honest = study.compute().row().allowable_km_distribution_free
    frame.loc[6000:6100, "SG01"] = np.nan
    study.put("data/runs/day1.csv", frame)
    assert study.compute().row().safe_allowable_km < 1.05 * honest
    assert "left_out_worse" in study.findings()


def test_inspect_tells_the_trips_and_its_lines_run(out_and_back):
    study = out_and_back
    (study.root / "data/places.csv").unlink()
    found = json.loads(study.cli("inspect", "data", "--json"))
    assert [(trip["trip"], trip["remarks"]) for trip in found["trips"]] == [("data/back", []), ("data/out", [])]
    study.config["routes"]["coast"] = yaml.safe_load(found["config"])["routes"]["my_route"]
    assert study.compute().table("trips")["km"].tolist() == pytest.approx([10, 10], abs=0.05)
    (study.root / "data/out/part2.csv").unlink()
    assert "part3.csv: after a gap" in study.cli("inspect", "data/out/*.csv")


def test_a_real_bus_ride_as_it_was_saved(study, public):
    shutil.copytree(public / "trips/bus", study.root / "data")
    study.joint.update(channel=3, unit="raw")
    study.config["routes"]["coast"] = {
        "records": "data/acceleration.txt",
        "sample_rate_hz": 200,
        "motion": "data/ride.gpx",
        "start": "2021-10-01T09:33:55+02:00",
    }
    trip = study.compute().row("trips")
    assert trip.damage * CURVE_CONSTANT == pytest.approx(33_497.08, abs=0.01)
    assert trip.km == pytest.approx(4.40, abs=0.02)
    assert study.row().verdict == "pass"
    assert "acceleration.txt" in (study.root / "results/report.html").read_text("utf-8")
