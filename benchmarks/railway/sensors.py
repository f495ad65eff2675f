"""What the instruments make of the motion: speed, kilometre posts and GPS fixes, with their faults."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from benchmarks.railway.choices import Choices, Variation
from benchmarks.railway.network import BRANCH, CELL_KM, HOMEWARD, Network
from benchmarks.railway.rides import Ride
from benchmarks.railway.streams import Floats, stream

EARTH_RADIUS_KM = 6371.0088
# A branch has posts of its own, this far above the trunk's.
BRANCH_POSTS_KM = 100.0
_TRACK_SPACING_KM = 0.004
# A receiver's error on each axis: a part that wanders over about a minute, and a part that is new in each fix.
_WANDER_KM = 0.002
_WANDER_S = 60.0
_JITTER_KM = 0.0002
_SPEED_NOISE_KMH = 0.1
# A speed freezes this long before a stand of at least this length, and thaws as the vehicle leaves.
_FREEZE_BEFORE_S = (4, 12)
_FREEZE_STAND_S = 15 * 60
# What a bus gives for "not available": the largest value of its field.
_UNAVAILABLE_KMH = (255.0, 255.99, 655.35, 6553.5)


@dataclass(frozen=True)
class Sensors:
    """The vehicle's instruments for motion. Each reading's errors come from a stream with the given `name`."""

    seed: int
    choices: Choices
    network: Network
    variation: Variation

    def read(self, name: str, ride: Ride, rate_hz: int) -> dict[str, Floats]:
        """The channels that the campaign has. The ride lasts whole seconds, and a fix is held until the next."""
        channels = {}
        if self.choices.position != "gps":
            channels["v"] = self._speed(stream(self.seed, "speed", name), ride, rate_hz)
        if self.choices.position == "posts":
            channels["kp"] = self.posts(ride.track, ride.km).round(4)
        if self.choices.has_gps:
            latitude, longitude = self._fixes(name, ride[::rate_hz])
            channels |= {"lat": np.repeat(latitude, rate_hz), "lon": np.repeat(longitude, rate_hz)}
        return channels

    def posts(self, track: NDArray[np.int8] | int, km: Floats | float) -> Floats:
        if self.choices.posts_fall != self.variation.posts_reversed:
            km = np.array([each.length_km for each in self.network.tracks])[track] - km
        return np.maximum(km, 0) + self.network.lowest_post_km + BRANCH_POSTS_KM * (np.asarray(track) == BRANCH)

    def _speed(self, rng: np.random.Generator, ride: Ride, rate_hz: int) -> Floats:
        moving = ride.speed_kmh > 0
        speed = np.abs(ride.speed_kmh + moving * rng.normal(0, _SPEED_NOISE_KMH, len(ride)))
        size = stream(self.seed, "speed fault")
        if self.choices.speed_fault == "noise":
            speed += rng.normal(0, size.uniform(0.7, 2.5), len(ride))
        elif self.choices.speed_fault == "offset":
            speed += size.uniform(1, 4)
        elif self.choices.speed_fault == "freeze":
            before = int(size.integers(*_FREEZE_BEFORE_S)) * rate_hz
            edges = np.flatnonzero(np.diff(~moving, prepend=False, append=False)).reshape(-1, 2)
            for start, end in edges:
                if start > before and end - start >= _FREEZE_STAND_S * rate_hz:
                    speed[start - before : end] = speed[start - before]
        if self.choices.speed_too_high:
            speed *= stream(self.seed, "speed scale").uniform(1.1, 1.6)
        if self.choices.speed_unavailable:
            speed[_outages(rng, len(ride), rate_hz)] = stream(self.seed, "bus").choice(_UNAVAILABLE_KMH)
        return speed.round(2)

    def _fixes(self, name: str, seconds: Ride) -> tuple[Floats, Floats]:
        """Latitude and longitude, with NaN where there is no fix."""
        points = np.empty(len(seconds), complex)
        lost = np.empty(len(seconds), bool)
        for number, track in enumerate(self.network.tracks):
            here = seconds.track == number
            cells = track.cells(seconds.km[here])
            nodes = track.east_km + 1j * track.north_km
            points[here] = np.interp(seconds.km[here], CELL_KM * np.arange(len(nodes)), nodes)
            if self.network.is_double:
                aside = _TRACK_SPACING_KM * 1j * np.exp(1j * track.heading[cells])
                points[here] += aside * (seconds.direction[here] == HOMEWARD)
            lost[here] = track.in_tunnel[cells]
        points += _receiver_error(stream(self.seed, "receiver", name), len(points))
        if self.choices.gps_strays:
            points += _strays(stream(self.seed, "strays", name), len(points))
        if self.choices.gps_gaps:
            lost |= _gaps(stream(self.seed, "gaps", name), len(points))
        latitude, longitude = self._on_globe(points)
        return np.where(lost, np.nan, latitude.round(6)), np.where(lost, np.nan, longitude.round(6))

    def _on_globe(self, points: Floats) -> tuple[Floats, Floats]:
        """The azimuthal equidistant projection about the trunk's start, inverted. `points` are east + i·north."""
        arc = np.abs(points) / EARTH_RADIUS_KM
        bearing = np.radians(self.network.bearing_deg + self.variation.rotation_deg) - np.angle(points)
        origin = np.radians(self.network.latitude)
        sine = np.sin(origin) * np.cos(arc) + np.cos(origin) * np.sin(arc) * np.cos(bearing)
        east = np.arctan2(np.sin(bearing) * np.sin(arc) * np.cos(origin), np.cos(arc) - np.sin(origin) * sine)
        return np.degrees(np.arcsin(sine)), self.network.longitude + np.degrees(east)


def _outages(rng: np.random.Generator, count: int, rate_hz: int) -> NDArray[np.bool_]:
    """About every ten minutes, the bus has no speed for 1 to 45 s."""
    is_out = np.zeros(count, bool)
    for start in rng.integers(count, size=round(count / rate_hz / 600)):
        is_out[start : start + rate_hz * rng.integers(1, 46)] = True
    return is_out


def _receiver_error(rng: np.random.Generator, count: int) -> Floats:
    wander, jitter = rng.standard_normal((2, count)) + 1j * rng.standard_normal((2, count))
    memory = np.exp(-1 / _WANDER_S)
    return _WANDER_KM * signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], wander) + _JITTER_KM * jitter


def _strays(rng: np.random.Generator, count: int) -> Floats:
    """About every five minutes, up to four fixes lie 100 to 800 m aside."""
    errors = np.zeros(count, complex)
    for start in rng.integers(count, size=1 + count // 300):
        errors[start : start + rng.integers(1, 5)] = rng.uniform(0.1, 0.8) * np.exp(2j * np.pi * rng.random())
    return errors


def _gaps(rng: np.random.Generator, count: int) -> Floats:
    """About every quarter of an hour, the receiver is silent for 10 to 90 s."""
    lost = np.zeros(count, bool)
    for start in rng.integers(count, size=1 + count // 900):
        lost[start : start + rng.integers(10, 90)] = True
    return lost
