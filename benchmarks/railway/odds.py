"""How often each feature of a campaign is drawn. About half of all campaigns have sound data."""

from dataclasses import replace
from typing import Any

import numpy as np

from benchmarks.railway.choices import Choices, Contradiction, least_rounds
from benchmarks.railway.streams import stream

# How often each value is drawn. They are drawn in this order, and one that contradicts those before it is dropped.
# So a feature that few campaigns can have needs high odds. A number is the chance of True.
_ODDS: dict[str, float | dict[Any, float]] = {
    "shape": {"line": 0.64, "branch": 0.22, "loop": 0.14},
    "double_track": 0.5,
    "tunnels": 0.35,
    "severe_places": 0.4,
    "posts_fall": 0.4,
    "position": {"posts": 0.3, "gps and speed": 0.28, "gps": 0.15, "speed": 0.12, "run sheet": 0.15},
    "directions": {"both": 0.65, "unequal": 0.25, "one": 0.1},
    "part_of_line": 0.06,
    "out_and_back": 0.3,
    "short_workings": 0.25,
    "repeats": {None: 0.72, "gentle": 0.18, "harsh": 0.1},
    "depot_moves": 0.2,
    "long_stand": 0.15,
    "wheels": {"all ages": 0.45, "mostly fresh": 0.35, "only fresh": 0.2},
    "clock": {"undated": 0.3, "utc": 0.35, "local": 0.28, "local, unstated": 0.07},
    "folders": 0.5,
    "motion_log": {None: 0.25, "csv per trip": 0.15, "gpx per trip": 0.2, "csv per day": 0.15, "gpx per day": 0.25},
    "speed_fault": {None: 0.925, "noise": 0.025, "offset": 0.025, "freeze": 0.025},
    "gps_gaps": 0.3,
    "gps_strays": 0.3,
    "gauges": {2: 0.5, 3: 0.27, 4: 0.1, 5: 0.06, 6: 0.07},
    "loggers": {1: 0.75, 2: 0.25},
    "file_format": {"parquet": 0.7, "csv": 0.3},
    "files_cut": 0.4,
    "clock_error": {None: 0.91, "offset": 0.04, "drift": 0.05},
    "gauge_fault": {None: 0.93, "loose": 0.035, "gain": 0.035},
    "fault_lasts": 0.5,
    "strength": {"code": 0.6, "specimens": 0.4},
    "bound": {"combined": 0.85, "paper": 0.15},
    "length_stated": 0.85,
    "mixed_loads": 0.4,
    "slab_track": 0.1,
    "joints": {"single": 0.72, "sums": 0.16, "hot spot": 0.12},
    "brake_gauge": {None: 0.88, "judged": 0.06, "other": 0.06},
    "load_cases": 0.3,
    "second_route": 0.14,
    "gain_lost": {None: 0.39, "between cases": 0.23, "between routes": 0.22, "in a sum": 0.16},
    "gauge_gone": {None: 0.65, "absent": 0.12, "empty": 0.13, "flat": 0.1},
    "over_range": 0.045,
    "lost_packets": {None: 0.94, "zeros": 0.03, "last value": 0.03},
    "missing_samples": 0.08,
    "pauses": 0.08,
    "odd_records": 0.08,
    "night_limit": 0.3,
    "speed_too_high": 0.06,
    "speed_unavailable": 0.1,
    "filtered_copies": 0.05,
    "shunt": {None: 0.925, "counted": 0.03, "excluded": 0.045},
    "payload": 0.14,
}
# These come first, since they settle the size of the test.
_CONDITION_ODDS: dict[str, dict[Any, float]] = {
    "load": {None: 0.88, "spanned": 0.09, "unreached": 0.03},
    "wear": {None: 0.85, "exponential": 0.05, "linear": 0.05, "late": 0.05},
    "trend": {None: 0.9, "steady": 0.05, "step": 0.05},
}
_ATTEMPTS = 2000


def _drawn(rng: np.random.Generator, odds: float | dict[Any, float]) -> Any:
    if isinstance(odds, dict):
        return list(odds)[rng.choice(len(odds), p=list(odds.values()))]
    return bool(rng.random() < odds)


def _draw_once(rng: np.random.Generator, forced: dict[str, Any]) -> Choices:
    conditions = {name: forced.get(name, _drawn(rng, odds)) for name, odds in _CONDITION_ODDS.items()}
    rounds = least_rounds(**conditions) + int(rng.integers(3))
    # A test of many rounds gets a short line, to stay small.
    length_km = round(rng.uniform(10, 30 if rounds < 4 else 15), 1)
    choices = Choices(length_km=length_km, rounds=rounds, trip_sd_log=round(rng.uniform(0.1, 0.3), 2), **conditions)
    for name, odds in _ODDS.items():
        try:
            choices = replace(choices, **{name: forced.get(name, _drawn(rng, odds))})
        except Contradiction:
            continue
    return replace(choices, **forced)


def draw_choices(seed: int, **forced: Any) -> Choices:
    """A random combination in which the `forced` choices hold."""
    rng = stream(seed, "choices")
    for _ in range(_ATTEMPTS):
        try:
            return _draw_once(rng, forced)
        except Contradiction as error:
            rule = error
    raise Contradiction(f"no campaign has {forced}: {rule}")
