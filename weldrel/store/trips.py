"""A joined trip as the cache holds it, and as the later stages read it. It holds no S-N constant."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from weldrel.base.arrays import Floats
from weldrel.base.findings import Finding
from weldrel.store.entries import Entry, EntryFile

# Columns of a step: its `Σ count·range^slope`, its samples present and missing, and the km that are counted, excluded,
# of unknown speed and without the gauge.
POWER, PRESENT, MISSING, COUNTED_KM, EXCLUDED_KM, BLIND_KM, ABSENT_KM, COLUMNS = range(8)
# The entries of a trip's file, beside one for each signal's number; and the one entry of a route's file.
TRIP = "trip"
EVENTS = "events"
SAMPLES = "samples"
ROUTE = "route"
# Time and position are kept this far apart along a trip.
GRID_KM = 0.05
# Seconds beyond this are Unix time.
DATED_S = 1e8
APART = "Put each trip with its motion file in a folder, and name the folders in {}.trips."


def grid_of(km: float) -> Floats:
    return np.append(np.arange(0, km, GRID_KM), km)


class StoredRecord(NamedTuple):
    """`task` is given where the record was counted again: from `after_s` on, or with further exclusions."""

    name: str
    start_km: float
    km: float
    after_s: float | None
    task: Any


@dataclass(frozen=True)
class JoinedTrip(Entry):
    """A `Trip` without its counts.

    `records` are lists in the order of `StoredRecord`, and `date` is in ISO form. At `gaps_km` the vehicle may have
    moved unrecorded.
    """

    name: str
    folder: str
    km: float
    date: str | None
    signals: list[int]
    gaps_km: list[float]
    may_continue: bool
    is_duplicate: bool
    records: list[Any]
    motion_files: list[str]
    motion_span: tuple[float, float] | None
    clock_lag_s: float | None
    moving_s: Floats
    posts: Floats
    degrees: Floats


@dataclass(frozen=True)
class JoinedSignal(Entry):
    """One signal along one trip, in MPa. Each power is a `Σ count·range^slope`.

    `files` is the number of records that were used. `unplaced_power` is the part of `power` from times with no speed.
    `steps` has a row for each step, and `spectrum` a row of ranges and one of cycles.
    """

    files: int
    km: float
    counted_km: float
    power: float
    unplaced_power: float
    unrepaired_power: float | None
    excluded_km: float
    excluded_power: float
    steps: Floats
    spectrum: Floats


class StoredEvent(NamedTuple):
    """Event `number` of the count of the trip's `record`. A jump at a record's start has no number."""

    code: str
    record: int
    number: int | None
    km: float
    time_s: float | None
    size: float
    power: float


class SignalEvents(NamedTuple):
    """One signal's extremes in MPa, its power before any repair, and lists in the order of `StoredEvent`."""

    highest: float
    lowest: float
    largest_range: float
    power: float
    events: list[Any]


@dataclass(frozen=True)
class TripEvents(Entry):
    """For each signal, a list in the order of `SignalEvents`."""

    signals: list[Any]


@dataclass(frozen=True)
class TripSamples(Entry):
    """Each signal's sample of `stretches` in turn, and how many rows each has."""

    sizes: list[int]
    stretches: Floats


class StoredTrip:
    """Reads each part of a trip's file only when it is asked for."""

    def __init__(self, path: Path) -> None:
        self._file = EntryFile(path)

    @cached_property
    def trip(self) -> JoinedTrip:
        return JoinedTrip.from_bytes(self._file.read(TRIP))

    @property
    def records(self) -> list[StoredRecord]:
        return [StoredRecord(*record) for record in self.trip.records]

    def signal(self, number: int) -> JoinedSignal:
        return JoinedSignal.from_bytes(self._file.read(str(number)))

    def events(self) -> list[SignalEvents]:
        return [SignalEvents(*signal) for signal in TripEvents.from_bytes(self._file.read(EVENTS)).signals]

    def samples(self) -> list[Floats]:
        """Of each signal."""
        stored = TripSamples.from_bytes(self._file.read(SAMPLES))
        return np.split(stored.stretches, np.cumsum(stored.sizes)[:-1])


def stored_trips(files: Sequence[Path]) -> list[StoredTrip]:
    """A route's first file is not a trip, but holds the findings on all its records."""
    return [StoredTrip(path) for path in files[1:]]


def route_findings(files: Sequence[Path]) -> list[Finding]:
    return Entry.from_bytes(EntryFile(files[0]).read(ROUTE)).findings
