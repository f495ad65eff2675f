"""The features that a campaign may have, and which of them go together."""

from dataclasses import dataclass
from typing import Any, Literal, get_args, get_origin, get_type_hints

MAX_GAUGES = 6


@dataclass(frozen=True)
class Choices:
    """What kind of campaign it is; its seed settles the details. The defaults are a plain test with no difficulty.

    Choices that contradict each other raise ValueError.
    """

    # The network. Service on a loop runs one way.
    length_km: float = 12.0
    shape: Literal["line", "branch", "loop"] = "line"
    double_track: bool = False
    tunnels: bool = False
    severe_places: bool = False
    posts_fall: bool = False
    slab_track: bool = False  # jointed track at one end of the trunk, and much smoother slab track at the other
    second_route: bool = False  # measured a month earlier, and no part of the service

    # The frame. With `mixed_loads`, each gauge answers in its own way to place, curves, speed, direction and load.
    mixed_loads: bool = False
    brake_gauge: Literal["judged", "other"] | None = None  # it works only while braking
    joints: Literal["single", "sums", "hot spot"] = "single"

    # The test plan. A round runs every track once in each direction, or twice round a loop.
    rounds: int = 2
    directions: Literal["both", "unequal", "one"] = "both"
    part_of_line: bool = False
    out_and_back: bool = False  # a round's runs are one trip; on a loop, three laps
    short_workings: bool = False
    repeats: Literal["gentle", "harsh"] | None = None
    depot_moves: bool = False
    long_stand: bool = False
    night_limit: bool = False  # only one round runs at the service's speed
    trip_sd_log: float = 0.2  # the true scatter of ln(damage per km) between trips

    # Conditions of service, and a rise of the damage over the years.
    load: Literal["spanned", "unreached"] | None = None
    wear: Literal["exponential", "linear", "late"] | None = None
    wheels: Literal["all ages", "mostly fresh", "only fresh"] = "all ages"
    trend: Literal["steady", "step"] | None = None
    load_cases: bool = False  # empty and laden, each with its own records
    payload: bool = False  # it comes and goes in service, while the test has fixed ballast

    # How the position is known. `posts` and `run sheet` come with a speed.
    position: Literal["posts", "gps and speed", "gps", "speed", "run sheet"] = "posts"
    motion_log: Literal["csv per trip", "gpx per trip", "csv per day", "gpx per day"] | None = None
    speed_fault: Literal["noise", "offset", "freeze"] | None = None  # each comes with a long stand
    speed_too_high: bool = False
    speed_unavailable: bool = False  # at times the vehicle's bus gives its value for "not available"
    gps_gaps: bool = False
    gps_strays: bool = False

    # The loggers. A `local` clock writes no zone, and the config gives `time_zone`.
    gauges: int = 2
    loggers: int = 1
    file_format: Literal["parquet", "csv"] = "parquet"
    folders: bool = False  # a folder for each trip, unless a motion log settles that
    files_cut: bool = False
    clock: Literal["undated", "utc", "local", "local, unstated"] = "undated"
    clock_error: Literal["offset", "drift"] | None = None
    missing_samples: bool = False
    pauses: bool = False
    odd_records: bool = False  # one of a single row, and one of a minute at a stand
    filtered_copies: bool = False
    shunt: Literal["counted", "excluded"] | None = None  # a calibration opens each trip; the config may exclude stands

    # Faults of the first gauge, which the judged joint rests on.
    gauge_fault: Literal["loose", "gain"] | None = None
    fault_lasts: bool = False  # from the start of some trip to the test's end; else from mid-trip to that trip's end
    gain_lost: Literal["between cases", "between routes", "in a sum"] | None = None
    gauge_gone: Literal["absent", "empty", "flat"] | None = None  # in one round, which is much harsher than the others
    over_range: bool = False  # such samples are left empty
    lost_packets: Literal["zeros", "last value"] | None = None

    # The study.
    strength: Literal["code", "specimens"] = "code"
    bound: Literal["combined", "paper"] = "combined"
    length_stated: bool = True

    def __post_init__(self) -> None:
        for name, known in _KNOWN_VALUES.items():
            if getattr(self, name) not in known:
                raise ValueError(f"{name} must be one of {known}")
        for broken, rule in _rules(self):
            if broken:
                raise Contradiction(rule)

    @property
    def has_gps(self) -> bool:
        return self.position in ("gps and speed", "gps")

    @property
    def has_gpx(self) -> bool:
        return self.motion_log in ("gpx per trip", "gpx per day")

    @property
    def has_day_log(self) -> bool:
        return self.motion_log in ("csv per day", "gpx per day")

    @property
    def has_folders(self) -> bool:
        """A trip's motion log lies in its folder, and a day's log in none."""
        return not self.has_day_log if self.motion_log else self.folders

    @property
    def has_run_sheet(self) -> bool:
        dates_the_trips = self.trend and self.clock == "undated"
        return bool(self.position == "run sheet" or self.load or self.wear or dates_the_trips)


@dataclass(frozen=True)
class Variation:
    """Another way to present one campaign. It changes no stress sample, and should not change the answer."""

    order: int = 0  # other than 0, the seed of a shuffle of the trips
    posts_reversed: bool = False
    rotation_deg: float = 0.0


class Contradiction(ValueError):
    """Choices that no campaign can have together."""


def _values_of(hint: Any) -> tuple[Any, ...]:
    """Of a Literal that may be optional; empty for any other type."""
    if get_origin(hint) is Literal:
        return get_args(hint)
    if get_args(hint):
        return (*get_args(get_args(hint)[0]), None)
    return ()


_KNOWN_VALUES = {name: _values_of(hint) for name, hint in get_type_hints(Choices).items() if _values_of(hint)}


def least_rounds(load: str | None, wear: str | None, trend: str | None) -> int:
    if trend or (load and wear):
        return 6
    return 4 if load or wear else 1


def _rules(c: Choices) -> list[tuple[Any, str]]:
    """Each rule, after whether it is broken."""
    is_dated = c.clock != "undated"
    has_conditions = bool(c.load or c.wear or c.trend)
    # Each of these has its own way to make the test's rounds differ from the service.
    settings = [has_conditions, c.load_cases, bool(c.gauge_gone), c.night_limit, c.payload]
    return [
        (c.length_km < 10, "a network has at least 10 km"),
        (not 2 <= c.gauges <= MAX_GAUGES, f"there are 2 to {MAX_GAUGES} gauges"),
        (c.loggers not in (1, 2), "there is one logger or two"),
        (c.rounds < least_rounds(c.load, c.wear, c.trend), "a condition needs 4 rounds; two, or a trend, need 6"),
        (c.shape == "loop" and (c.double_track or c.directions != "both"), "a loop has one track and one direction"),
        (c.out_and_back and c.directions == "one", "out and back is both directions"),
        (c.wheels != "all ages" and not c.wear, "the wheels' age matters only with wear"),
        (c.position == "run sheet" and (c.shape == "branch" or c.out_and_back), "from_km and to_km give a single run"),
        (c.has_gpx and not c.has_gps, "GPX holds positions"),
        ((c.gps_gaps or c.gps_strays) and not c.has_gps, "there is no GPS to go wrong"),
        (c.speed_fault and c.position == "gps", "there is no speed to go wrong"),
        ((c.has_gpx or c.has_day_log) and not is_dated, "only dates line records up with GPX or a day's log"),
        (c.loggers == 2 and not (c.has_folders or is_dated), "only folders or dates show that two loggers ran at once"),
        (c.clock_error and not (c.motion_log or c.loggers == 2), "a clock is wrong only against another"),
        (c.clock_error == "drift" and not is_dated, "a clock that starts with each trip has no time to drift"),
        (c.fault_lasts and not c.gauge_fault, "there is no fault to last"),
        (c.joints != "single" and c.loggers == 2, "the gauges of a sum are on one logger"),
        (c.joints != "single" and c.brake_gauge, "a brake's gauge is no part of a sum"),
        (sum(settings) > 1, "conditions, load cases, a harsh round, a night's limit and a payload exclude each other"),
        ((c.load_cases or c.gauge_gone) and c.rounds < 2, "load cases, or a harsh round, need 2 rounds"),
        (c.night_limit and c.rounds < 3, "most rounds are slow only if there are 3"),
        (c.gain_lost and c.gauge_fault, "the gauge loses its gain once"),
        (c.gain_lost == "between cases" and not c.load_cases, "there are no load cases"),
        (c.gain_lost == "between routes" and not c.second_route, "there is no second route"),
        (c.gain_lost == "in a sum" and c.joints == "single", "there is no sum"),
        (c.gauge_gone == "absent" and c.loggers == 2, "a record with no gauge would not be handed over"),
        (c.speed_too_high and c.position not in ("posts", "run sheet"), "only posts or a run sheet dispute a speed"),
        (c.speed_unavailable and (c.position == "gps" or c.has_gpx), "no speed comes from the bus"),
        (c.filtered_copies and not is_dated, "only dates show that two records are of the same time"),
    ]
