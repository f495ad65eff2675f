"""Which of a route's events are listed for each joint, and its extreme stresses."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from weldrel.config.schema import Config
from weldrel.measurement.positions import Positions
from weldrel.store.trips import SignalEvents, StoredEvent, StoredRecord, StoredTrip
from weldrel.stress.events import KEPT_LARGEST
from weldrel.tables.signal import Event, Extremes

_SPEED_OVER_KM = 0.05


@dataclass(frozen=True)
class ListedEvent:
    """A row of `events`, with what is needed to fetch its waveform. `rank` counts from 1 within its kind."""

    row: Event
    signal: int
    record: StoredRecord
    number: int | None
    rank: int


class RouteEvents:
    """The events of all the trips of one route, but for copies."""

    def __init__(self, label: str, stored: Sequence[StoredTrip], positions: Positions) -> None:
        self._label = label
        self._stored = stored
        self._positions = positions
        self._signals = {number: trip.events() for number, trip in enumerate(stored) if not trip.trip.is_duplicate}

    def _of_signal(self, signal: int) -> dict[int, SignalEvents]:
        return {trip: signals[signal] for trip, signals in self._signals.items()}

    def listed(self, signal: int, joint: str) -> Iterator[ListedEvent]:
        """The route's largest swings, and then the events of all findings by kind and size."""
        trips = self._of_signal(signal)
        total = sum(own.power for own in trips.values()) or 1.0
        found = [(trip, StoredEvent(*event)) for trip, own in trips.items() for event in own.events]
        found.sort(key=lambda pair: (pair[1].code != "largest", pair[1].code, -pair[1].size))
        ranks: dict[str, int] = {}
        listed = 0
        for trip, event in found:
            rank = ranks[event.code] = ranks.get(event.code, 0) + 1
            if event.code == "largest" and rank > KEPT_LARGEST:
                continue
            listed += 1
            record = self._stored[trip].records[event.record]
            (post, landmark) = self._positions.describe(trip, event.km)
            speed = float(self._positions.speed_kmh(trip, event.km - _SPEED_OVER_KM / 2, event.km + _SPEED_OVER_KM / 2))
            row = Event(
                route=self._label,
                record=record.name,
                joint=joint,
                event=listed,
                kind=event.code,
                km=event.km,
                time_s=event.time_s,
                range_mpa=event.size,
                damage_share=min(event.power / total, 1.0),
                trip=self._stored[trip].trip.name,
                line_km=post,
                landmark=landmark,
                speed_kmh=speed if np.isfinite(speed) else None,
            )
            yield ListedEvent(row, signal, record, event.number, rank)

    def extremes(self, signal: int, name: str, config: Config) -> Iterator[Extremes]:
        """One row, unless the joint has no samples."""
        if not (trips := [own for own in self._of_signal(signal).values() if np.isfinite(own.highest)]):
            return
        joint = config.joints[name]
        high = max(own.highest for own in trips)
        low = min(own.lowest for own in trips)
        mean = None if joint.static_mpa is None else joint.static_mpa + (high + low) / 2
        limit = None
        if mean is not None and (points := config.strengths[joint.strength].stress_limit):
            means, amplitudes = np.array(points).T
            limit = float(np.interp(mean, means, amplitudes, left=0, right=0))
        yield Extremes(
            route=self._label,
            joint=name,
            max_mpa=high,
            min_mpa=low,
            largest_range_mpa=max(own.largest_range for own in trips),
            mean_mpa=mean,
            amplitude_mpa=(high - low) / 2,
            limit_mpa=limit,
        )
