"""The config.yaml that a careful user would write for a campaign, and the names of the files that it reads."""

from typing import TYPE_CHECKING, Any

from benchmarks.railway.choices import Choices
from benchmarks.railway.conditions import LOAD_SHARES, WHEEL_LIFE_KM
from benchmarks.railway.frame import JOINT
from benchmarks.railway.gauges import CHANNELS
from benchmarks.railway.streams import Floats
from benchmarks.railway.strength import CLASS_MPA, CLASS_SD_LOG, CLASS_SURVIVAL, CONFIDENCE, TARGET_PROBABILITY
from benchmarks.railway.stress import SLOPE

if TYPE_CHECKING:
    from benchmarks.railway.campaign import Campaign

ROUTE = "line"
SECOND_ROUTE = "hill"
# The planned distance of each assessment, in true lives.
PLANS = {"beyond": 1.0, "within": 0.3}
DATA = "data"
SECOND_DATA = f"{DATA}/{SECOND_ROUTE}"
SPECIMENS = f"{DATA}/specimens.csv"
# These lie in a route's folder of data. A load case has a folder in there, with its own trips and run sheet.
TRIPS = "trips"
RUN_SHEET = "run-sheet.csv"
DAY_LOGS = "motion"


def config_of(campaign: "Campaign") -> dict[str, Any]:
    """Build the whole config. Both assessments plan service on `ROUTE` alone."""
    choices = campaign.choices
    strength: dict[str, Any] = {"tests": SPECIMENS, "slope": SLOPE}
    if choices.strength == "code":
        strength = {"detail": {"code": "IIW", "class": CLASS_MPA, "sd_log": CLASS_SD_LOG, "survival": CLASS_SURVIVAL}}
    routes = {ROUTE: _route(campaign, DATA)}
    if campaign.second_route:
        routes[SECOND_ROUTE] = _route(campaign.second_route, SECOND_DATA)
    plans = {name: [{"route": ROUTE, "km": round(lives * campaign.life_km)}] for name, lives in PLANS.items()}
    return {
        "title": "A synthetic running test on a virtual railway",
        "reliability": {
            "bound": choices.bound,
            "confidence": CONFIDENCE,
            "target_failure_probability": TARGET_PROBABILITY,
        },
        "strengths": {"weld": strength},
        "joints": {name: _joint(weights) for name, weights in campaign.joints.items()},
        "routes": routes,
        "assessments": {name: {"service": legs} for name, legs in plans.items()},
    }


def _joint(weights: Floats) -> dict[str, Any]:
    terms = {channel: float(weight) for channel, weight in zip(CHANNELS, weights, strict=False) if weight}
    gauges = {"gauges": terms} if len(terms) > 1 else {"channel": next(iter(terms))}
    return gauges | {"unit": "MPa", "strength": "weld"}


def _route(campaign: "Campaign", data: str) -> dict[str, Any]:
    choices = campaign.choices
    route = _time(choices) | _motion(choices, data) | _service(campaign)
    if not choices.load_cases:
        return _records(choices, data) | route
    shares = campaign.conditions.loading.shares
    cases = {case: {"share": share} | _records(choices, f"{data}/{case}") for case, share in shares.items()}
    return route | {"cases": cases}


def _records(choices: Choices, data: str) -> dict[str, Any]:
    keys = {"records": f"{data}/{TRIPS}/*.{choices.file_format}"}
    if choices.has_folders:
        keys = {"trips": f"{data}/{TRIPS}/*", "records": f"logger-*.{choices.file_format}"}
    if choices.has_run_sheet:
        keys["run_sheet"] = f"{data}/{RUN_SHEET}"
    return keys


def _time(choices: Choices) -> dict[str, Any]:
    return {"time": {"channel": "time", "unit": "s"} if choices.clock == "undated" else "time"}


def _motion_channels(choices: Choices) -> dict[str, Any]:
    channels: dict[str, Any] = {}
    if choices.position != "gps":
        channels["speed"] = {"channel": "v", "unit": "km/h"}
    if choices.position == "posts":
        channels["distance"] = {"channel": "kp", "unit": "km"}
    if choices.has_gps:
        channels |= {"latitude": "lat", "longitude": "lon"}
    return channels


def _motion(choices: Choices, data: str) -> dict[str, Any]:
    if not choices.motion_log:
        return _motion_channels(choices)
    suffix = "gpx" if choices.has_gpx else "csv"
    log = {"file": f"{data}/{DAY_LOGS}/*.{suffix}" if choices.has_day_log else f"motion.{suffix}"}
    return {"motion": log if choices.has_gpx else log | _time(choices) | _motion_channels(choices)}


def _service(campaign: "Campaign") -> dict[str, Any]:
    """Build a route's keys for its line, its conditions and its payload."""
    choices = campaign.choices
    route: dict[str, Any] = {}
    if choices.length_stated:
        route["length_km"] = campaign.network.length_km
    if choices.shape == "loop":
        route["one_way"] = True
    if choices.clock == "local":
        route["time_zone"] = campaign.calendar.zone
    if choices.load:
        route.setdefault("conditions", {})["load"] = dict(LOAD_SHARES)
    if choices.wear:
        route.setdefault("conditions", {})["wheel_km"] = {"from": 0, "to": WHEEL_LIFE_KM}
    if choices.shunt == "excluded":
        route["exclude_stands"] = True
    if campaign.payload:
        route["payload"] = {"every_km": campaign.payload.every_km, "range_mpa": {JOINT: campaign.payload.range_mpa}}
    return route
