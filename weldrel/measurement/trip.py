"""A trip and its records, along the distance that was run."""

import datetime
from dataclasses import dataclass, field
from enum import Enum, auto

import numpy as np

from weldrel.base.arrays import Floats, Integers
from weldrel.base.findings import Finding
from weldrel.base.zones import is_dated, zone_of
from weldrel.measurement.coverage import PIECES
from weldrel.measurement.record_clocks import RecordClock
from weldrel.store.counted import RecordMotion
from weldrel.store.plan import CountTask

DAY_S = 86_400.0


class Link(Enum):
    """How a record stands to the one before. `RESTART`: its clock does not tell."""

    JOINED = auto()
    OVERLAP = auto()
    GAP = auto()
    RESTART = auto()
    APART = auto()


@dataclass
class TripRecord:
    """A record in its trip. `shift_s` brings its times onto the trip's clock; `after_s` cuts off an overlap."""

    task: CountTask
    clock: RecordClock
    shift_s: float = 0.0
    link: Link = Link.APART
    after_s: float | None = None
    start_km: float = 0.0
    km: float = 0.0
    motion: RecordMotion = field(init=False, repr=False, compare=False)

    @property
    def name(self) -> str:
        return self.task["record"]

    @property
    def first_s(self) -> float:
        return self.clock.first_s + self.shift_s

    @property
    def last_s(self) -> float:
        return self.clock.last_s + self.shift_s

    @property
    def interval_s(self) -> float:
        return self.clock.interval_s or 1.0


@dataclass
class Trip:
    """One continuous spell of measuring, as one logger recorded it. `distance.lay_out` fills in what follows
    `findings`.

    `run` has the trip's time and km, unless the records' own count gives them. `times`, `posts`, `tracks` and `degrees`
    go with the km of `grid`, as does `moving_s`. `blind` are spans of km with no known speed, and `motion_span` is the
    trip's time on the clock of a motion file. `clock_lag_s` is what the stress shows that clock to be off by, if it
    shows anything.
    """

    name: str
    records: list[TripRecord]
    signals: list[int]
    is_duplicate: bool = False
    findings: list[Finding] = field(default_factory=list)
    run: Floats | None = None
    grid: Floats = field(default_factory=lambda: np.zeros(1))
    times: Floats = field(default_factory=lambda: np.zeros(1))
    tracks: Floats | None = None
    moving_s: Floats = field(default_factory=lambda: np.zeros(1))
    posts: Floats = field(default_factory=lambda: np.full(1, np.nan))
    degrees: Floats = field(default_factory=lambda: np.empty((0, 2)))
    blind: list[tuple[float, float]] = field(default_factory=list)
    motion_span: tuple[float, float] | None = None
    clock_lag_s: float | None = None

    @property
    def epoch_s(self) -> float | None:
        """The Unix time at which the trip's clock reads 0."""
        return self.records[0].clock.epoch_s

    @property
    def may_continue(self) -> bool:
        """True if nothing shows that it is not the rest of the trip before."""
        return self.records[0].link is Link.RESTART

    @property
    def by_time(self) -> bool:
        return any(record.motion.by_time for record in self.records)

    def date(self, time_zone: str | None) -> datetime.date | None:
        start_s = (self.epoch_s or 0.0) + self.records[0].first_s
        return datetime.datetime.fromtimestamp(start_s, zone_of(time_zone)).date() if is_dated(start_s) else None

    @property
    def km(self) -> float:
        return self.records[-1].start_km + self.records[-1].km

    def borders(self, record: TripRecord, motion: RecordMotion | None = None) -> Floats:
        """The trip's km at the borders of a record's pieces. A gauge on a second clock has a `motion` of its own."""
        motion = motion or record.motion
        times = motion.times
        if self.run is None:
            km = np.arange(len(times)) * (motion.step_km / PIECES)
        else:
            km = np.interp(times + record.shift_s, *self.run.T) - np.interp(record.first_s, *self.run.T)
        km = np.clip(km, 0, record.km)
        if len(times) == len(record.motion.times):
            km[-1] = record.km
        return record.start_km + km

    def post_at(self, km: Floats) -> Floats:
        return np.interp(km, self.grid, self.posts)

    def records_at(self, km: Floats) -> Integers:
        return np.maximum(np.searchsorted([record.start_km for record in self.records], km, "right") - 1, 0)

    def located(self, finding: Finding, record: TripRecord, motion: RecordMotion) -> Finding:
        """A record's finding with its km along the trip."""
        if "km" not in finding.details:
            return finding.at(record=record.name)
        km = record.start_km + finding.details["km"]
        if self.run is not None and (finding.code == "time_gap" or not motion.by_time):
            borders = self.borders(record, motion)
            km = borders[min(round(finding.details["km"] * PIECES / motion.step_km), len(borders) - 1)]
        return finding.at(record=record.name, details=finding.details | {"km": float(km)})
