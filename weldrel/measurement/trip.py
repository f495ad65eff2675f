"""A trip: one continuous spell of measuring, made of records that follow each other."""

import datetime
from dataclasses import dataclass, field
from enum import Enum, auto

import numpy as np

from weldrel.base.arrays import Flags, Floats
from weldrel.base.findings import Finding
from weldrel.base.zones import is_dated, zone_of
from weldrel.measurement.counts import RecordCounts, RecordMotion, SignalCount
from weldrel.measurement.motion import km_at
from weldrel.measurement.record_clocks import RecordClock
from weldrel.measurement.steps import PIECES
from weldrel.measurement.thresholds import CREEPING_KMH
from weldrel.measurement.timeline import Timeline
from weldrel.store.entries import storable
from weldrel.store.plan import CountTask

DAY_S = 86_400.0
KEEP_TRIPS_APART = "Put each trip with its motion file in a folder, and name the folders in {}.trips."


class Link(Enum):
    """How a record follows the one before."""

    JOINED = auto()
    """Its samples go on where the others end."""
    OVERLAP = auto()
    """Its clock starts before the other ends."""
    GAP = auto()
    RESTART = auto()
    """Its clock does not tell."""
    APART = auto()
    """It comes so much later that it begins another trip."""


@dataclass
class TripRecord:
    """A record in its trip."""

    task: CountTask
    clock: RecordClock
    shift_s: float = 0.0
    """Add this to the record's times to get those of the trip."""
    link: Link = Link.APART
    after_s: float | None = None
    """Its rows up to this time repeat the record before, and are cut off."""
    start_km: float = 0.0
    km: float = 0.0
    motion: RecordMotion = field(init=False, repr=False, compare=False)
    """That of its first signal."""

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

    def motion_for(self, counts: RecordCounts, number: int, count: SignalCount) -> RecordMotion:
        """Return the motion by the clock of one signal. Gauges that are sampled at another rate have their own."""
        return self.motion if count.clock == self.motion.clock else counts.motion(self.task, number, count.clock)


@dataclass
class Trip:
    """A trip as one logger recorded it. `grouping.py` makes it, and `layout.py` fills in its distance."""

    name: str
    records: list[TripRecord]
    signals: list[int]
    is_duplicate: bool = False
    findings: list[Finding] = field(default_factory=list)
    timeline: Timeline = field(init=False, repr=False)
    km_by_time: Floats | None = None
    """Rows of seconds and km. It is None if the km that were counted in the records hold as they are."""
    blind: list[tuple[float, float]] = field(default_factory=list)
    """The stretches whose km are not counted: the speed is unknown there, or every gauge shows only noise."""
    only_noise: list[int] = field(default_factory=list)
    """The signals whose gauge shows only noise."""
    motion_span: tuple[float, float] | None = None
    """Its start and end on the clock of its motion file."""
    clock_offset_s: float | None = None
    """What the stress shows that clock to be off by, if it shows anything."""

    @property
    def epoch_s(self) -> float | None:
        """The Unix time at which the trip's clock reads 0."""
        return self.records[0].clock.epoch_s

    @property
    def is_timed(self) -> bool:
        """False if its records have a distance but no time."""
        return bool(self.records[0].clock.interval_s)

    @property
    def by_time(self) -> bool:
        return any(record.motion.by_time for record in self.records)

    @property
    def km(self) -> float:
        return self.records[-1].start_km + self.records[-1].km

    def date(self, time_zone: str | None) -> datetime.date | None:
        start_s = (self.epoch_s or 0.0) + self.records[0].first_s
        return datetime.datetime.fromtimestamp(start_s, zone_of(time_zone)).date() if is_dated(start_s) else None

    def borders(self, record: TripRecord, motion: RecordMotion | None = None) -> Floats:
        """Return the trip's km at the borders of a record's pieces, by its first clock or that of `motion`."""
        motion = motion or record.motion
        times = motion.times
        if self.km_by_time is None:
            km = np.arange(len(times)) * (motion.step_km / PIECES)
        else:
            km = km_at(self.km_by_time, times + record.shift_s) - km_at(self.km_by_time, record.first_s)
        km = np.clip(km, 0, record.km)
        if len(times) == len(record.motion.times):
            km[-1] = record.km
        return record.start_km + km

    def standing_pieces(self, record: TripRecord, motion: RecordMotion) -> Flags:
        """Mark the pieces of a record in which the vehicle mostly stood."""
        hours = np.diff(motion.rows) * (motion.interval_s or 0.0) / 3600
        return np.asarray(np.diff(self.borders(record, motion)) < CREEPING_KMH * hours)

    def piece_borders(self) -> Floats:
        """Return rows of seconds and km, at the borders of the pieces of all its records."""
        times = np.concatenate([record.motion.times + record.shift_s for record in self.records])
        km = np.concatenate([self.borders(record) for record in self.records])
        return np.column_stack([np.maximum.accumulate(times), km])

    def record_at(self, km: float) -> TripRecord:
        starts = [record.start_km for record in self.records]
        return self.records[max(int(np.searchsorted(starts, km, "right")) - 1, 0)]

    def located(self, finding: Finding, record: TripRecord, motion: RecordMotion) -> Finding:
        """Give a record's finding that record's name, and its km along the trip."""
        if "km" not in finding.details:
            return finding.at(record=record.name)
        km = record.start_km + finding.details["km"]
        if self.km_by_time is not None and (finding.code == "time_gap" or not motion.by_time):
            borders = self.borders(record, motion)
            piece = round(finding.details["km"] * PIECES / motion.step_km)
            km = borders[min(piece, len(borders) - 1)]
        return finding.at(record=record.name, details=finding.details | {"km": float(km)})


@storable
@dataclass(frozen=True)
class JoinedRecord:
    """What is kept of a `TripRecord`."""

    name: str
    start_km: float
    km: float
    after_s: float | None
    task: CountTask | None
    """Only if the record was counted again: without its start, or with further exclusions."""


@storable
@dataclass(frozen=True)
class JoinedTrip:
    """What is kept of a `Trip`, for the later stages."""

    name: str
    folder: str
    findings: list[Finding]
    timeline: Timeline
    records: list[JoinedRecord]
    signals: list[int]
    only_noise: list[int]
    date: str | None
    gaps_km: list[float]
    """Where the vehicle may have moved unrecorded."""
    may_continue: bool
    """Nothing shows that it is not the rest of the trip before."""
    is_duplicate: bool
    motion_files: list[str]
    motion_span: tuple[float, float] | None
    clock_offset_s: float | None

    @property
    def km(self) -> float:
        return self.timeline.km

    @property
    def overstated_by(self) -> float:
        """Its km over the shortest distance that its position, or a second sample rate, gives it."""
        ratios = [1.0]
        for finding in self.findings:
            if finding.code == "distance_overstated":
                ratios.append(finding.details["by_speed"] / max(finding.details["by_position"], 1e-3))
            elif finding.code == "rate_in_doubt":
                ratios.append(finding.details["other"] / finding.details["used"])
        return max(ratios)
