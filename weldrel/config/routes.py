"""The section `routes`: where the load comes from, and how a vehicle's place on the line is known."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from functools import cached_property
from math import isclose
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, model_validator

from weldrel.base.units import RAW
from weldrel.base.zones import zone_of
from weldrel.config.base import (
    LISTED,
    REPAIRS,
    ChannelName,
    Columns,
    FilePath,
    Format,
    Name,
    Positive,
    Post,
    Reading,
    ReadsTable,
    Recorded,
    Section,
    SegmentKm,
    Statistics,
    TableEntry,
    check_readings,
    short_for,
)
from weldrel.config.service import AllowanceEntry, Payload, Range, Spread
from weldrel.io.options import TableOptions
from weldrel.io.text.positions import notation_of


class Exclusion(Section):
    """What is not counted: a stretch, or a whole record or trip. Segments that touch it are not used."""

    start_km: Post | None = None
    """Where it begins: km from the record's start, or with `posts` a post, which may be `12k345m` or `K12+345`."""
    end_km: Post | None = None
    """Where it ends, in the same way."""
    posts: bool = False
    """True if the two are kilometre posts of the line. A post such as `12k345m` implies it."""
    record: FilePath | None = None
    """A file's name or path. By default, every record of the route."""
    trip: FilePath | None = None
    """A trip's name, as in the table `trips`. By default, every trip."""
    joint: Name | None = None
    """The joint to which it applies. By default, every joint."""
    track: Annotated[int, Field(ge=1)] = 1
    """For posts that come from GPS on a line with branches: the track, as in the table `places`."""

    @model_validator(mode="before")
    @classmethod
    def _written_as_posts(cls, given: Any) -> Any:
        """Set `posts` if either end is written as only a kilometre post can be."""
        ends = [str(given.get(key)) for key in ("start_km", "end_km")] if isinstance(given, dict) else []
        # "12.345 km" may as well be a distance from the start.
        if notation_of(end for end in ends if not end.lower().endswith("km")):
            return {"posts": True} | given
        return given

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.start_km is None or self.end_km is None:
            if self.given("start_km", "end_km") or self.posts or not self.given("record", "trip"):
                raise ValueError("give start_km and end_km, or a record or trip to leave out whole.")
        elif self.end_km <= self.start_km:
            raise ValueError("end_km must lie beyond start_km.")
        elif self.start_km < 0 and not self.posts:
            raise ValueError("start_km counts from the record's start, and cannot be negative.")
        return self


class Pulses(Section):
    """A running count of a wheel's pulses. It may wrap or be reset."""

    channel: ChannelName
    """A name, or a column's number from 1."""
    per_revolution: Positive
    """Pulses in one turn of the wheel."""
    wheel_diameter_mm: Annotated[float, Field(ge=100, le=2500)]
    """The wheel's diameter, as worn at the time of the test."""


class Located(Section):
    """The keys for a wheel's pulses and for GPS."""

    pulses: Pulses | None = None
    """A wheel's pulse count, in place of speed."""
    latitude: ChannelName | None = None
    """The latitude's channel, in decimal degrees. GPS gives kilometre posts, and distance if nothing else does."""
    longitude: ChannelName | None = None
    """The longitude's channel, in decimal degrees."""

    @model_validator(mode="after")
    def _both_or_neither(self) -> Self:
        if len(self.given("latitude", "longitude")) == 1:
            raise ValueError("latitude and longitude go together.")
        return self


class MotionFile(Located):
    """Speed or position from another logger. GPX and NMEA need only `file`."""

    file: FilePath
    """A file or a pattern; with `trips`, inside each folder."""
    time: Annotated[Reading | None, short_for("channel")] = None
    """Its time channel."""
    sample_rate_hz: Positive | None = None
    """In place of a time channel."""
    speed: Annotated[Reading | None, short_for("channel")] = None
    """Its speed channel."""
    distance: Annotated[Reading | None, short_for("channel")] = None
    """Its odometer or kilometre-post channel."""
    offset_s: Annotated[float, Field(ge=-1e10, le=1e10)] = 0.0
    """Seconds that are added to its clock."""
    format: Format = Field(default_factory=Format)
    """How to read it."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        check_readings(self)
        return self


def _known_zone(name: str | None) -> str | None:
    zone_of(name)
    return name


def _stretches(items: Any) -> Any:
    """Expand each pair such as `[12, 14.5]` into `start_km` and `end_km`."""
    if not isinstance(items, list):
        return items
    expanded = []
    for item in items:
        is_pair = isinstance(item, list) and len(item) == 2
        expanded.append({"start_km": item[0], "end_km": item[1]} if is_pair else item)
    return expanded


def _listed(given: Any) -> Any:
    return [given] if isinstance(given, dict) else given


def _merged(route: Any, own: Any) -> Any:
    """Lay a load case's value over its route's. Mappings are merged key by key, unless the case's is empty."""
    if isinstance(route, dict) and isinstance(own, dict):
        return route | own if own else own
    if not (isinstance(route, Section) and isinstance(own, Section) and own.model_fields_set):
        return own
    # A scale belongs to its own channel, and a GPS format names no channels.
    is_scaled = isinstance(route, Reading) and (route.factor != 1 or route.unit == RAW)
    if is_scaled and dict(own)["channel"] != dict(route)["channel"]:
        return own
    if isinstance(own, MotionFile) and own.file.lower().removesuffix(".gz").endswith(_GPS_SUFFIXES):
        return own
    given = {key: value for key, value in own if key in own.model_fields_set}
    inherited = dict(route)
    if given.keys() & _TIME_KEYS:
        inherited |= dict.fromkeys(_TIME_KEYS - given.keys())
    return route.model_copy(update=inherited | {key: _merged(inherited.get(key), given[key]) for key in given})


_SOURCES = ("records", "damages", "histograms", "statistics")
_GPS_SUFFIXES = (".gpx", ".nmea", ".nma")
_TIME_KEYS = {"time", "sample_rate_hz"}
# A case's list takes the place of its route's. For these keys that is easily overlooked.
_REPLACED_LISTS = ("exclude_km", "notch_hz", "payload", "sound_gauges")


class RouteColumns(Columns):
    """Which column of `damages` or `histograms` is which. A joint's name is a key too."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[Name, ChannelName] = Field(init=False)

    segment: ChannelName | None = None
    """The segment of a histogram's row."""
    trip: ChannelName | None = None
    """The trip of a row."""
    joint: ChannelName | None = None
    """The joint of a histogram's row."""


class Load(Located, Recorded, ReadsTable):
    """The keys that a route and a load case share: where the load comes from, and on which line."""

    TABLES = ("damages", "histograms")

    trips: Annotated[Annotated[list[FilePath], Field(min_length=1)] | None, LISTED] = None
    """Folders, or a pattern of them, that hold one trip each. `records` then names the files inside."""
    motion: Annotated[MotionFile | None, short_for("file")] = None
    """Speed or position from a second file."""
    start: datetime | None = None
    """When a record that carries no date began, where the motion file has dates. For a route of one trip."""
    time_zone: Annotated[Name | None, AfterValidator(_known_zone)] = None
    """The zone of the dates that carry none: `Asia/Tokyo`, or `"+09:00"` in quotes. By default UTC."""
    length_km: Positive | None = None
    """The length of the whole line with its branches, one way."""
    one_way: bool = False
    """True if service runs in one direction only, as on a loop. By default it runs both ways alike."""
    run_sheet: TableEntry = None
    """A table with a row for each `trip`, named by its folder or one of its files. Optionally `date`, `from_km` and
    `to_km`; any other column can be a condition."""
    conditions: Annotated[dict[Name, Spread], Field(max_length=20)] = Field(default_factory=dict)
    """How service is spread over columns of the run sheet: shares of the distance, as in
    `load: {empty: 0.3, seated: 0.7}`, or evenly over a range, as in `wheel_km: {from: 0, to: 250000}`."""
    allowances: dict[Name, AllowanceEntry] = Field(default_factory=dict)
    """Factors on damage for what the test could not show. One with a condition's name stands in for that condition."""
    payload: Annotated[list[Payload], Field(max_length=20), BeforeValidator(_listed)] = Field(default_factory=list)
    """Cycles of loading and unloading, as in `{every_km: 40, range_mpa: {bracket: 60}}`, or a list of such."""
    landmarks: TableEntry = None
    """A table of `km` and `name`: stations, points, bridges."""
    damages: FilePath | None = None
    """A table with one row per segment and one column per joint."""
    histograms: FilePath | None = None
    """A table of rainflow counts per segment."""
    statistics: dict[Name, Statistics] | None = None
    """The statistics of the damage per segment, for each joint."""
    segment_km: SegmentKm | None = None
    """Overrides `reliability.segment_km`. For tables and statistics it is the length that they were made with."""
    channels: dict[Name, ChannelName] = Field(default_factory=dict)
    """Joints whose channel has another name in these records."""
    exclude_km: Annotated[list[Exclusion], BeforeValidator(_stretches)] = Field(default_factory=list)
    """Stretches to leave out; `[[12, 14.5]]` is short for one in every record."""
    exclude_stands: bool = False
    """True to leave out each stand that does notable damage, as a calibration does."""
    sound_gauges: Annotated[list[ChannelName], LISTED] = Field(default_factory=list)
    """Channels whose low readings in these records are real, as their calibration shows. They are not raised."""
    columns: RouteColumns = Field(default_factory=RouteColumns)  # type: ignore[assignment]
    """Which column of `damages` or `histograms` is which."""

    @cached_property
    def is_range(self) -> dict[str, bool]:
        """For each condition, whether its service is a range. Reading the run sheet depends on nothing else."""
        return {name: isinstance(spread, Range) for name, spread in self.conditions.items()}

    @property
    def file_patterns(self) -> list[str]:
        """The patterns of its records and motion files, from the study's folder."""
        names = [*(self.records or ()), *([self.motion.file] if self.motion else ())]
        return [f"{folder}/{name}" for folder in self.trips or ["."] for name in names]

    @property
    def service_km(self) -> float:
        """The length of all places together: the line in each direction that service runs."""
        return (self.length_km or 0.0) * (1 if self.one_way else 2)

    def table_options(self, key: str) -> TableOptions:
        """Return the table's options, without the `columns` that its kind of table cannot have.

        Load cases with damages and cases with histograms share their route's `columns`.
        """
        options = super().table_options(key)
        foreign = RouteColumns.model_fields.keys() - {"trip"} if self.damages else {"runout", "failed", "cycles"}
        columns = {role: column for role, column in options.columns.items() if role not in foreign}
        if self.histograms and self.columns.cycles is not None:
            columns.setdefault("count", self.columns.cycles)
        return replace(options, columns=columns)

    def check_recording(self) -> None:
        """Check that records have a source of motion, and that the keys for motion and conditions fit together."""
        check_readings(self)
        measured = self.given("speed", "distance", "pulses", "latitude")
        if self.records and not (measured or self.given("speed_kmh", "motion")):
            raise ValueError("one of speed, distance, speed_kmh, pulses, latitude and longitude, or motion is needed.")
        for key in measured:
            self.one_of(key, "speed_kmh", required=False)
            self.one_of(key, "motion", required=False)
        self.one_of("speed_kmh", "motion", required=False)
        if self.conditions and not self.run_sheet:
            raise ValueError("conditions need a run_sheet that gives each trip's.")
        if self.run_sheet and self.statistics:
            raise ValueError("statistics have no trips for a run_sheet. Use allowances.")
        if self.payload and not (self.records or self.histograms):
            raise ValueError("payload needs the stress ranges of records or histograms. Use allowances.")
        if "date" in self.conditions:
            raise ValueError("date cannot be a condition. A rise with the date is looked for anyway.")
        if self.start and not self.motion:
            raise ValueError("start has no effect without motion. Remove it.")


class Case(Load):
    """A load case, such as empty or laden. It takes its route's settings where it gives none.

    A mapping is merged with the route's key by key, unless it is empty. A list replaces the route's, with a warning;
    only `ignore_columns` adds to it.
    """

    share: Annotated[float, Field(gt=0, le=1)]
    """Its share of the distance run on the route."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        self.one_of(*_SOURCES, required=False)
        return self

    def within(self, route: dict[str, Any]) -> "Case":
        """Return the case with its route's settings filled in. `route` has those by their keys."""
        own = {key: _merged(route.get(key), getattr(self, key)) for key in self.model_fields_set}
        if self.ignore_columns:
            own["ignore_columns"] = list(dict.fromkeys([*route["ignore_columns"], *self.ignore_columns]))
        if self.given(*_SOURCES):
            own = dict.fromkeys(_SOURCES) | own
        return Case.model_construct(**route | own)


class Route(Load):
    """A line, known from `records`, `damages`, `histograms` or `statistics`, or split into `cases`."""

    cases: dict[Name, Case] | None = None
    """Load cases, whose shares add up to 1."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        """Check that every load case has exactly one source of load, and that the cases' shares add up to 1."""
        self.one_of(*_SOURCES, required=False)
        if self.cases is None:
            self.one_of(*_SOURCES, "cases")
            self.only_with("records", *REPAIRS, "exclude_km", "channels", "trips", "motion", "time_zone")
            self.only_with("records", "exclude_stands", "sound_gauges")
            self.only_with("damages" if self.damages else "histograms", "where", "ignore_columns")
        else:
            total = sum(case.share for case in self.cases.values())
            if not isclose(total, 1, abs_tol=1e-6):
                raise ValueError(f"the shares of the cases add up to {total:g}, not to 1.")
            shared = self.given(*_SOURCES)
            if shared and not self.statistics and all(case.given(*_SOURCES) for case in self.cases.values()):
                raise ValueError(f"{shared[0]} has no effect, since every case has a source of its own. Remove it.")
        for label, case in self.load_cases("").items():
            if not case.given(*_SOURCES):
                raise ValueError(f'the case "{label[1:]}" needs one of {", ".join(_SOURCES)}, or its route does.')
            case.check_recording()
        return self

    def replaced_lists(self) -> Iterator[tuple[str, str]]:
        """Name each case and key at which the case's list drops items of the route's. An empty list is meant to."""
        for label, case in (self.cases or {}).items():
            for key in _REPLACED_LISTS:
                own = getattr(case, key)
                if own and any(item not in own for item in getattr(self, key) or ()):
                    yield label, key

    def load_cases(self, name: str) -> dict[str, Case]:
        """Return the route's load cases by their names in the tables, such as `coast/laden`.

        A route with no `cases` is one case under its own name.
        """
        own = {key: getattr(self, key) for key in Load.model_fields}
        if self.cases is None:
            return {name: Case.model_construct(share=1.0, **own)}
        return {f"{name}/{label}": case.within(own) for label, case in self.cases.items()}
