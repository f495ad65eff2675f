"""Findings about records, clocks, distance and gauges, each raised by a synthetic record with that one fault.

The cases are the routes of one study, which is computed once.
"""

import json
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest
from loggers import Trace, tdms
from scipy.signal import lfilter
from studies import Study, record

RATE = 50
KM_PER_DEGREE = 111.19508
START = datetime(2025, 4, 1, 8, tzinfo=UTC)
SPEED = {"channel": "v", "unit": "km/h"}
POSTS = {"channel": "post", "unit": "km"}
ROUTES = {}


def route(build):
    """Register a case. It returns its files by name, and the keys by which its route differs from the usual one."""
    ROUTES[build.__name__] = build
    return build


def steady(seed=0, km=6.2, rate_hz=RATE):
    """At 72 km/h, so that a kilometre is 50 s, and with kilometre posts from 10 on."""
    run = record(seed, km, rate_hz)
    return run.assign(post=10 + run["t"] / 50)


def varying(kmh, seed=0):
    """With this speed in each second, and gauges that work harder with speed."""
    speed = np.repeat(np.asarray(kmh, float), RATE)
    noise = lfilter([0.6], [1, -1.7, 0.85], np.random.default_rng(seed).standard_normal((2, len(speed))))
    first, second = noise * (0.02 + speed / 72)
    return pd.DataFrame({"t": np.arange(len(speed)) / RATE, "v": speed, "SG01": first, "SG02": second})


def during(run, start_s, end_s):
    return (run["t"] >= start_s) & (run["t"] < end_s)


def scaled(run, channels, factor, start_s=0, end_s=np.inf):
    run.loc[during(run, start_s, end_s), channels] *= factor
    return run


class Cases:
    """The computed study."""

    def __init__(self, study):
        self.table = study.table
        self._findings = study.table("findings")

    def codes(self, name):
        return set(self._findings.query("route == @name")["code"])

    def finding(self, name, code):
        found = self._findings.query("route == @name and code == @code")
        assert len(found), self.codes(name)
        return next(found.itertuples())

    def details(self, name, code):
        return json.loads(self.finding(name, code).details)

    def verdicts(self, name):
        return self.table("assessments").query("assessment == @name").set_index("joint")["verdict"].to_dict()

    def km(self, name):
        return self.table("trips").query("route == @name and joint == 'bracket'")["km"].sum()


PASS = {"bracket": "pass", "transom": "pass"}
INCONCLUSIVE = {"bracket": "inconclusive", "transom": "inconclusive"}
BRACKET_INCONCLUSIVE = {"bracket": "inconclusive", "transom": "pass"}


@pytest.fixture(scope="module")
def cases(built_once):
    def build(root):
        study = Study(root)
        study.config["joints"]["transom"] = study.joint | {"channel": "SG02"}
        study.config |= {"routes": {}, "assessments": {}}
        for name, case in ROUTES.items():
            files, keys = case()
            for file, content in files.items():
                put(study, f"data/{name}/{file}", content)
            settings = {"records": f"data/{name}/run*", "time": "t", "speed": SPEED} | keys
            study.config["routes"][name] = {key: value for key, value in settings.items() if value is not None}
            study.config["assessments"][name] = {"service": [{"route": name, "km": 10}]}
        study.compute()

    return Cases(Study(built_once("findings of records", build)))


def put(study, name, content):
    if name.endswith(".parquet"):
        content.to_parquet(study.put(name, b""), index=False)
    elif name.endswith(".tdms"):
        tdms(study.put(name, b""), content)
    else:
        study.put(name, content)


@route
def sound():
    return {"run.parquet": steady()}, {"distance": POSTS, "length_km": 6.2, "one_way": True}


def test_a_sound_record_has_no_finding_about_its_measurement(cases):
    assert cases.codes("sound") <= {"few_segments", "few_peaks_missed", "line_covered", "left_out_worse"}
    assert cases.verdicts("sound") == PASS


def test_the_share_of_missed_peaks_is_stated(cases):
    assert 0.02 <= cases.details("sound", "few_peaks_missed")["loss"] < 0.07


# Time


@route
def slow_time():
    run = steady()
    return {"run.parquet": run.assign(t=run["t"] * 10, v=7.2)}, {}


def test_a_slow_time_with_no_unit(cases):
    assert cases.details("slow_time", "time_unit_assumed")["interval"] == pytest.approx(0.2)
    assert cases.verdicts("slow_time") == INCONCLUSIVE


@route
def unix_time():
    run = steady()
    return {"run.parquet": run.assign(t=np.round(1000 * (START.timestamp() + run["t"])))}, {}


def test_unix_milliseconds_are_recognised(cases):
    assert cases.details("unix_time", "time_dated") == {"unit": "ms"}
    assert cases.km("unix_time") == pytest.approx(6.2, abs=0.01)


@route
def clock_time():
    run = steady()
    clock = pd.Timestamp("2025-04-01 08:00") + pd.to_timedelta(run["t"], "s")
    sheet = "trip,date,from_km,to_km\nrun.parquet,2025-06-01,0,12\nlost.parquet,2025-06-02,12,0\n"
    files = {"run.parquet": run.assign(t=clock), "sheet.csv": sheet}
    return files, {"time": {"channel": "t", "unit": "ms"}, "run_sheet": "data/clock_time/sheet.csv"}


def test_a_unit_does_not_scale_clock_times(cases):
    assert cases.details("clock_time", "time_is_clock") == {"time": "t"}
    assert cases.km("clock_time") == pytest.approx(6.2, abs=0.01)


def test_a_run_sheet_that_contradicts_the_trips(cases):
    assert cases.details("clock_time", "sheet_date") == {"sheet": "2025-06-01", "clock": "2025-04-01"}
    assert cases.details("clock_time", "sheet_distance") == {"line": 2, "span": 12, "run": pytest.approx(6.2, abs=0.01)}
    # A sheet may serve several routes, so this finding names none.
    (details,) = cases.table("findings").query("code == 'sheet_rows_unused'")["details"]
    assert json.loads(details) == {"count": 1, "line": 3, "trip": "lost.parquet"}


@route
def own_clocks():
    """The time channel and the speed are at 1 Hz, and end 20 s before the gauges do."""
    run = steady()
    gauges = [Trace(name, "MPa", np.round(100 * run[name].to_numpy()), 0.01, RATE) for name in ("SG01", "SG02")]
    slow = [Trace("t", "s", np.arange(291.0), rate_hz=1), Trace("v", "km/h", np.full(291, 72.0), rate_hz=1)]
    return {"run.tdms": gauges + slow}, {}


def test_a_gauge_of_another_rate_keeps_its_own_clock(cases):
    assert cases.details("own_clocks", "time_not_used") == {"time": "t", "channel": "SG01"}


def test_gauges_that_outlast_the_speed(cases):
    assert cases.details("own_clocks", "outside_motion")["seconds"] == pytest.approx(20, abs=0.1)
    assert cases.km("own_clocks") == pytest.approx(5.8, abs=0.01)


@route
def restarting():
    files = {f"run{number}.parquet": steady(number, km=2) for number in (1, 2, 3)}
    return files, {}


def test_short_files_whose_clocks_restart_are_joined_by_name(cases):
    assert cases.details("restarting", "order_by_name") == {"count": 2}


@route
def maybe_one_trip():
    """Each file ends in a harsh 600 m, which lie in a whole segment only if the files are joined."""
    return {f"run{n}.parquet": scaled(steady(n, km=3.6), ["SG01", "SG02"], 2, 150) for n in (1, 2)}, {}


def test_files_that_may_be_one_trip_are_cut_the_worse_way(cases):
    assert cases.finding("maybe_one_trip", "cut_through").severity == "info"
    assert cases.table("load_bounds").query("route == 'maybe_one_trip'")["n"].tolist() == [7, 7]


@route
def shuttle():
    """The log holds the same run three times, so several shifts of the clock fit alike."""
    kmh = np.repeat(np.random.default_rng(1).uniform(5, 110, 40), 8)
    log = np.concatenate([np.full(330, 60.0), kmh, kmh, kmh])
    files = {"run.parquet": varying(kmh).drop(columns="v"), "log.csv": pd.DataFrame({"t": range(len(log)), "v": log})}
    return files, {"speed": None, "motion": {"file": "data/shuttle/log.csv", "time": "t", "speed": SPEED}}


def test_a_clock_that_several_shifts_would_correct(cases):
    seconds = cases.details("shuttle", "clock_in_doubt")["seconds"]
    assert min(abs(seconds - shift) for shift in (330, 650, 970)) <= 2
    assert cases.verdicts("shuttle") == INCONCLUSIVE


@route
def one_clock_off():
    """The first trip's log is 100 s late. The second runs at a steady speed, so its clock cannot be checked."""
    kmh = np.repeat(np.random.default_rng(2).uniform(5, 110, 40), 8)
    files = {
        "1/run.parquet": varying(kmh).drop(columns="v"),
        "1/log.csv": pd.DataFrame({"t": 100 + np.arange(len(kmh)), "v": kmh}),
        "2/run.parquet": steady().drop(columns="v"),
        "2/log.csv": pd.DataFrame({"t": range(311), "v": 72}),
    }
    motion = {"file": "log.csv", "time": "t", "speed": SPEED}
    return files, {"trips": "data/one_clock_off/*", "records": "run.parquet", "speed": None, "motion": motion}


def test_one_wrong_clock_casts_doubt_on_those_that_cannot_be_checked(cases):
    assert cases.details("one_clock_off", "clock_corrected")["seconds"] == pytest.approx(100, abs=2)
    details = cases.details("one_clock_off", "clock_in_doubt")
    assert (details["wording"], details["count"]) == ("elsewhere", 1)


# Distance


@route
def speed_missing():
    run = steady()
    run.loc[during(run, 100, 170), "v"] = np.nan
    return {"run.parquet": run}, {}


def test_a_long_gap_in_the_speed(cases):
    assert cases.details("speed_missing", "motion_interpolated") == {"count": 70 * RATE}
    assert cases.details("speed_missing", "motion_gap") == pytest.approx({"count": 1, "seconds": 70, "km": 2}, abs=0.1)
    assert cases.details("speed_missing", "speed_unknown") == pytest.approx({"length": 1.4, "km": 2}, abs=0.06)


@route
def noisy_posts():
    run = steady()
    noise = np.random.default_rng(1).normal(0, 0.001, len(run))
    return {"run.parquet": run.assign(post=run["post"] + noise)}, {"speed": None, "distance": POSTS}


def test_noise_in_the_posts(cases):
    assert cases.details("noisy_posts", "distance_jitter")["count"] > 100
    assert cases.verdicts("noisy_posts") == INCONCLUSIVE


@route
def slow_speed():
    return {"run.parquet": steady().assign(v=60.0)}, {"distance": POSTS}


def test_a_speed_that_gives_fewer_km_than_the_posts(cases):
    details = cases.details("slow_speed", "distance_understated")
    assert details == pytest.approx({"by_speed": 6.2 * 60 / 72, "by_position": 6.2}, abs=0.05)
    assert cases.km("slow_speed") == pytest.approx(details["by_speed"], abs=0.05)


@route
def lost_fix():
    run = steady()
    gps = pd.DataFrame({"t": range(311), "lat": 35 + np.arange(311) / 50 / KM_PER_DEGREE, "lon": 139.0})
    gps.loc[[100, 200], ["lat", "lon"]] = 0
    motion = {"file": "data/lost_fix/gps.csv", "time": "t", "latitude": "lat", "longitude": "lon"}
    return {"run.parquet": run, "gps.csv": gps}, {"speed": None, "motion": motion}


def test_fixes_at_zero_add_no_distance(cases):
    assert cases.details("lost_fix", "stray_fixes") == {"count": 2}
    assert cases.km("lost_fix") == pytest.approx(6.2, abs=0.02)


@route
def creeping():
    """The speed reads 2 km/h during a stand of 9 minutes."""
    run = varying([72] * 150 + [0] * 540 + [72] * 150)
    return {"run.parquet": run.assign(v=run["v"].clip(lower=2))}, {}


def test_km_gained_at_a_stand_are_not_counted(cases):
    details = cases.details("creeping", "distance_at_stand")
    assert (details["length"], details["km"]) == pytest.approx((0.3, 3), abs=0.06)
    assert cases.km("creeping") == pytest.approx(6, abs=0.06)


@route
def quiet():
    run = varying(72 + 10 * np.sin(np.arange(310) / 10))
    return {"run.parquet": scaled(run, ["SG01", "SG02"], 0.03, 126, 189)}, {}


def test_gauges_that_fall_quiet_at_speed(cases):
    details = cases.details("quiet", "quiet_while_moving")
    assert (details["length"], details["km"]) == pytest.approx((1.26, 2.52), abs=0.15)
    assert cases.verdicts("quiet") == PASS


# Gauges


@route
def loose():
    run = varying([72] * 130 + [25] * 100 + [72] * 130)
    return {"run.parquet": run.assign(SG01=np.random.default_rng(1).normal(0, 1.5, len(run)))}, {}


def test_a_gauge_that_holds_only_noise(cases):
    assert cases.finding("loose", "gauge_only_noise").joint == "bracket"
    assert cases.verdicts("loose") == BRACKET_INCONCLUSIVE


def two_trips(name, gain):
    """Over the same places. On the second, the bracket's gauge has that gain."""
    files = {"1/run.parquet": steady(1), "2/run.parquet": scaled(steady(1), ["SG01"], gain)}
    return files, {"trips": f"data/{name}/*", "records": "run.parquet", "distance": POSTS}


@route
def half_gain():
    return two_trips("half_gain", 0.5)


@route
def weak_gain():
    return two_trips("weak_gain", 0.7)


@pytest.mark.parametrize(
    ("name", "code", "gain"),
    [("half_gain", "gauge_lost", 0.5), ("weak_gain", "gauge_weak", 0.7)],
)
def test_a_gauge_that_loses_gain(cases, name, code, gain):
    assert cases.finding(name, code).joint == "bracket"
    assert cases.details(name, code)["factor"] == pytest.approx(gain, abs=0.02)
    assert cases.verdicts(name) == PASS


@route
def brief_faults():
    run = steady(km=12.2)
    run.loc[during(run, 100, 105.5), "SG01"] = 0.0
    run.loc[during(run, 210, 213), "SG02"] = np.nan
    return {"run.parquet": run}, {}


def test_a_short_flat_line_leaves_the_pass(cases):
    details = cases.details("brief_faults", "short_flat")
    assert (details["channel"], details["km"]) == ("SG01", pytest.approx(2, abs=0.1))
    assert cases.verdicts("brief_faults") == PASS


def test_a_segment_with_missing_samples_is_counted_as_incomplete(cases):
    assert cases.finding("brief_faults", "incomplete_segments").joints == "transom, bracket"
    assert cases.details("brief_faults", "incomplete_segments") == {"count": 1}


@route
def disturbed():
    run = steady(rate_hz=200)
    run.loc[9000:9003, "SG01"] += [90, -110, 70, -80]
    run["SG01"] += 150.0 * (run["t"] >= 200)
    run["SG02"] += 4 * np.sin(2 * np.pi * 60 * run["t"])
    return {"run.parquet": run}, {"remove_bursts": True, "remove_zero_steps": True, "notch_hz": 60}


def test_each_repair_says_what_it_removed(cases):
    assert "remove_bursts: true" in cases.details("disturbed", "repaired")["repairs"]
    assert cases.details("disturbed", "burst_repaired")["km"] == pytest.approx(0.9, abs=0.02)
    assert cases.details("disturbed", "zero_step_repaired")["size"] == pytest.approx(150, rel=0.1)
    assert cases.details("disturbed", "hum_repaired")["hz"] == pytest.approx(60, abs=0.2)


# The line


@route
def excluded():
    files = {"run1.parquet": steady(1), "run2.parquet": steady(2)}
    left_out = [{"start_km": 12, "end_km": 13, "posts": True}, {"record": "run2.parquet", "joint": "bracket"}]
    return files, {"distance": POSTS, "exclude_km": left_out}


def test_each_exclusion_is_confirmed(cases):
    assert cases.details("excluded", "excluded_posts") == {"start": 12, "end": 13}
    whole = cases.finding("excluded", "excluded_whole")
    assert (whole.record, whole.joint) == ("run2.parquet", "bracket")


def test_a_line_that_was_run_one_way_only(cases):
    assert cases.details("excluded", "one_direction") == {"share": 1}


@route
def unplaced():
    files = {"run.parquet": steady(), "places.csv": "km,name\n12,Harbour\n"}
    return files, {"landmarks": "data/unplaced/places.csv", "length_km": 31}


def test_trips_with_no_posts(cases):
    assert cases.finding("unplaced", "landmarks_unplaced").severity == "warning"
    expected = {"covered": 6.2, "length": 62, "share": 0.1}
    assert cases.details("unplaced", "line_covered_at_least") == pytest.approx(expected, abs=0.01)


@route
def short_line():
    return {"run.parquet": steady()}, {"distance": POSTS, "length_km": 3}


def test_posts_that_span_more_than_the_line(cases):
    assert cases.details("short_line", "posts_beyond_line") == pytest.approx({"span": 6.2, "length": 3}, abs=0.1)
    assert not {"line_covered", "line_covered_at_least"} & cases.codes("short_line")


@route
def part_missed():
    """Both gauges are alike, and the last 2 km, which the bracket lacks, do 1.2 times the damage per km."""
    kilometre = steady(km=1)["SG01"].to_numpy()
    stress = np.concatenate([kilometre] * 4 + [1.2 ** (1 / 3) * kilometre] * 2)
    left_out = {"start_km": 14, "end_km": 16, "posts": True, "joint": "bracket"}
    return {"run.parquet": steady(km=6).assign(SG01=stress, SG02=stress)}, {"distance": POSTS, "exclude_km": [left_out]}


def test_a_slightly_harsher_stretch_that_one_gauge_lacks(cases):
    assert cases.finding("part_missed", "stretch_missed").joint == "bracket"
    assert cases.details("part_missed", "stretch_missed")["factor"] == pytest.approx((4 + 2 * 1.2) / 6, abs=0.02)
