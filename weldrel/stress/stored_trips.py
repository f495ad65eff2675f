"""The cache's file of one joined trip, as the later stages read it. It holds no S-N constant.

A "power" is `Σ count·range^slope`, with the ranges in MPa.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from weldrel.base.arrays import Floats
from weldrel.base.findings import Finding
from weldrel.measurement.trip import JoinedTrip
from weldrel.store.entries import EntryFile, storable

# The columns of a step: its power, its samples present and missing, and the km that are counted, excluded, of unknown
# speed and without the gauge.
POWER, PRESENT, MISSING, COUNTED_KM, EXCLUDED_KM, BLIND_KM, ABSENT_KM, COLUMNS = range(8)
# The entries of a trip's file, beside one for each signal under its number.
TRIP = "trip"
EVENTS = "events"
SAMPLES = "samples"
# The one entry of a route's file.
ROUTE = "route"


@storable
@dataclass(frozen=True)
class JoinedSignal:
    """One signal along one trip."""

    findings: list[Finding]
    files: int
    """The number of records that were used."""
    slope: float
    """It is 0 if no record has the signal."""
    km: float
    counted_km: float
    power: float
    standing_power: float
    """The part of `power` that arose at a stand."""
    unplaced_power: float
    """The part of `power` from times with no known speed."""
    unrepaired_power: float | None
    excluded_km: float
    excluded_power: float
    steps: Floats
    """A row for each step, with the columns from POWER to ABSENT_KM."""
    spectrum: Floats
    """A row of ranges and a row of cycles."""


@storable
@dataclass(frozen=True)
class StoredEvent:
    """A large swing, or the place of a finding."""

    code: str
    record: int
    """The record's number in the trip."""
    number: int | None
    """The event's number in the record's count. A jump at a record's start has none."""
    km: float
    time_s: float | None
    size: float
    power: float


@storable
@dataclass(frozen=True)
class SignalEvents:
    """One signal's extremes in MPa, its power before any repair, and its events."""

    highest: float
    lowest: float
    largest_range: float
    power: float
    events: list[StoredEvent]


class StoredTrip:
    """Reads each part of a trip's file only when it is asked for."""

    def __init__(self, path: Path) -> None:
        self._file = EntryFile(path)

    @cached_property
    def trip(self) -> JoinedTrip:
        return self._file.read(TRIP, JoinedTrip)

    def signal(self, number: int) -> JoinedSignal:
        return self._file.read(str(number), JoinedSignal)

    def events(self) -> list[SignalEvents]:
        """Return those of each signal."""
        return self._file.read(EVENTS, list)

    def samples(self) -> list[Floats]:
        """Return each signal's sample of stretches, with the columns of `stretches.py`."""
        return self._file.read(SAMPLES, list)


def stored_trips(files: Sequence[Path]) -> list[StoredTrip]:
    """Open a route's trips. Its first file is not a trip, but holds the findings on all its records."""
    return [StoredTrip(path) for path in files[1:]]


def route_findings(files: Sequence[Path]) -> list[Finding]:
    return EntryFile(files[0]).read(ROUTE, list)
