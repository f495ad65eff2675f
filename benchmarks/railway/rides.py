"""A vehicle's true motion: from a list of runs and stands to its place and speed at every sample."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from benchmarks.railway.network import BRANCH, CELL_KM, HOMEWARD, OUTWARD, TRUNK, Network, Track
from benchmarks.railway.streams import Floats

RATE_HZ = 50
ACCELERATION = 0.7  # m/s², also in braking
_DWELL_S = 20

# A track's number, and the km from its start.
Point = tuple[int, float]


@dataclass(frozen=True)
class Run:
    """Along one track, stopping at every station. `pace` is the driver's share of the speed limit.

    `top_kmh` is a limit on top of the track's own.
    """

    track: int
    from_km: float
    to_km: float
    pace: float = 1.0
    top_kmh: float = np.inf

    @property
    def direction(self) -> int:
        return OUTWARD if self.to_km > self.from_km else HOMEWARD


@dataclass(frozen=True)
class Stand:
    """A halt beyond the usual dwell, where the run before it ended."""

    seconds: int


@dataclass(frozen=True)
class Ride:
    """The truth at each sample."""

    track: NDArray[np.int8]
    direction: NDArray[np.int8]
    km: Floats
    speed_kmh: Floats

    def __len__(self) -> int:
        return len(self.km)

    def __getitem__(self, rows: slice | NDArray[np.intp]) -> "Ride":
        return Ride(*(getattr(self, field.name)[rows] for field in fields(self)))

    def standing(self, at: int, samples: int) -> "Ride":
        """A stand at the first sample, with `at` 0, or at the last, with -1."""
        return self[np.full(samples, at)]


def joined(rides: Iterable[Ride]) -> Ride:
    rides = list(rides)
    return Ride(*(np.concatenate([getattr(ride, field.name) for ride in rides]) for field in fields(Ride)))


def journey(network: Network, start: Point, end: Point, pace: float = 1.0) -> list[Run]:
    """The runs from one point to another: through the junction, or onward round a loop."""
    if network.is_loop and end[1] < start[1]:
        legs = [(TRUNK, start[1], network.length_km), (TRUNK, 0.0, end[1])]
    elif start[0] == end[0]:
        legs = [(start[0], start[1], end[1])]
    else:
        assert network.junction_km is not None
        junction = {TRUNK: network.junction_km, BRANCH: 0.0}
        legs = [(start[0], start[1], junction[start[0]]), (end[0], junction[end[0]], end[1])]
    return [Run(track, from_km, to_km, pace) for track, from_km, to_km in legs if from_km != to_km]


def ride(network: Network, moves: Sequence[Run | Stand], rate_hz: int = RATE_HZ) -> Ride:
    """It begins with a run, begins and ends at rest, and lasts a whole number of seconds."""
    parts: list[Ride] = []
    for move in moves:
        if isinstance(move, Stand):
            parts.append(parts[-1].standing(-1, move.seconds * rate_hz))
            continue
        track = network.tracks[move.track]
        for from_km, to_km in pairwise(_stops(track, move)):
            hop = _hop(track, move, from_km, to_km, rate_hz)
            parts += [hop, hop.standing(-1, _DWELL_S * rate_hz)]
    return joined([parts[0].standing(0, _DWELL_S * rate_hz), *parts])


def _stops(track: Track, run: Run) -> list[float]:
    low, high = sorted((run.from_km, run.to_km))
    stops = [low, *(km for km in track.stations_km if low < km < high), high]
    return stops if run.direction == OUTWARD else stops[::-1]


def _hop(track: Track, run: Run, from_km: float, to_km: float, rate_hz: int) -> Ride:
    """From rest to rest, as fast as the limits and the acceleration allow."""
    km = np.linspace(from_km, to_km, max(3, round(abs(to_km - from_km) / CELL_KM) + 1))
    metres = 1000 * np.abs(km - from_km)
    limit_kmh = np.minimum(track.limit_kmh[track.cells(km)], run.top_kmh)
    squared = (run.pace * limit_kmh / 3.6) ** 2
    squared[[0, -1]] = 0
    # v² changes by at most 2·a·distance: forward for the traction, then backward for the brakes.
    gain = 2 * ACCELERATION * metres
    squared = np.minimum.accumulate(squared - gain) + gain
    squared = np.minimum.accumulate((squared + gain)[::-1])[::-1] - gain
    speed = np.sqrt(np.maximum(squared, 0))
    seconds = np.append(0, np.cumsum(2 * np.diff(metres) / (speed[1:] + speed[:-1])))
    sampled = np.interp(np.arange(int(seconds[-1] + 2) * rate_hz) / rate_hz, seconds, speed)
    travelled = np.append(0, np.cumsum(sampled[1:] + sampled[:-1]))
    return Ride(
        track=np.full(len(sampled), run.track, np.int8),
        direction=np.full(len(sampled), run.direction, np.int8),
        km=from_km + (to_km - from_km) * travelled / travelled[-1],
        speed_kmh=3.6 * sampled,
    )
