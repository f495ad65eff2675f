"""The tracks: where they lie, where trains stop, and how hard each place shakes each gauge."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from benchmarks.railway.choices import Choices
from benchmarks.railway.roughness import draw_roughness, jointed_and_slab
from benchmarks.railway.streams import Floats, stream

# A track's properties are constant over a cell of this length.
CELL_KM = 0.01
TRUNK = 0
BRANCH = 1
# Directions, as indices. Outward is away from the track's start, whichever way its posts run.
OUTWARD = 0
HOMEWARD = 1

_STATION_SPACING_KM = 3.0
# Factors on stress in the trunk's one gentle and one harsh section between stations.
_GENTLE = 0.7
_HARSH = 1.3
# The lateral acceleration, in m/s², that sets the speed limit in a curve.
_CURVE_ACCELERATION = 1.0


@dataclass(frozen=True)
class Track:
    """An unbranched stretch. `east_km` and `north_km` are at the cells' borders; the other arrays are by cell."""

    east_km: Floats
    north_km: Floats
    heading: Floats
    curvature_per_m: Floats
    limit_kmh: Floats
    in_tunnel: NDArray[np.bool_]
    roughness: Floats  # a factor on stress, by gauge, direction and cell
    stations_km: tuple[float, ...]  # with both ends

    @property
    def length_km(self) -> float:
        return self.stations_km[-1]

    def cells(self, km: Floats) -> NDArray[np.intp]:
        return np.clip((km / CELL_KM).astype(np.intp), 0, len(self.heading) - 1)


@dataclass(frozen=True)
class Network:
    """A trunk, perhaps closed to a loop or with a branch from a station, and where it lies on the globe."""

    tracks: tuple[Track, ...]
    is_loop: bool
    is_double: bool
    junction_km: float | None
    gentle_km: tuple[float, float]
    harsh_km: tuple[float, float]
    lowest_post_km: float
    latitude: float
    longitude: float
    bearing_deg: float

    @property
    def directions(self) -> tuple[int, ...]:
        """Those that service runs in."""
        return (OUTWARD,) if self.is_loop else (OUTWARD, HOMEWARD)

    @property
    def length_km(self) -> float:
        return round(sum(track.length_km for track in self.tracks), 2)


def draw_network(seed: int, choices: Choices) -> Network:
    rng = stream(seed, "network")
    branch_km = round(choices.length_km * rng.uniform(0.25, 0.35), 1)
    trunk_km = choices.length_km - branch_km if choices.shape == "branch" else choices.length_km
    stations = _stations(rng, trunk_km)
    sections = rng.choice(len(stations) - 1, 2, replace=False)
    gentle, harsh = ((stations[section], stations[section + 1]) for section in sections)
    level = np.ones(_cells(trunk_km))
    level[_cells(gentle[0]) : _cells(gentle[1])] = _GENTLE
    level[_cells(harsh[0]) : _cells(harsh[1])] = _HARSH
    if choices.slab_track:
        level *= jointed_and_slab(stream(seed, "slab"), len(level))
    heading = _loop_heading(rng, trunk_km) if choices.shape == "loop" else _line_heading(rng, trunk_km, 0.0, 0.0)
    tracks = [_track(seed, choices, TRUNK, (0.0, 0.0), heading, stations, level)]
    junction_km = None
    if choices.shape == "branch":
        junction_km = stations[rng.integers(1, len(stations) - 1)]
        cell = _cells(junction_km)
        start = tracks[TRUNK].east_km[cell], tracks[TRUNK].north_km[cell]
        away = _line_heading(rng, branch_km, heading[cell], rng.choice([-1, 1]) * np.pi / 2)
        level = np.full(len(away), rng.uniform(0.8, 1.5))
        tracks.append(_track(seed, choices, BRANCH, start, away, _stations(rng, branch_km, 1), level))
    site = stream(seed, "site")
    return Network(
        tracks=tuple(tracks),
        is_loop=choices.shape == "loop",
        is_double=choices.double_track,
        junction_km=junction_km,
        gentle_km=gentle,
        harsh_km=harsh,
        lowest_post_km=float(site.choice([0.0, round(site.uniform(1, 300), 2)])),
        latitude=site.uniform(-50, 68),
        longitude=site.uniform(-179, 179),
        bearing_deg=site.uniform(0, 360),
    )


def _cells(km: float) -> int:
    return round(km / CELL_KM)


def _stations(rng: np.random.Generator, length_km: float, least_sections: int = 3) -> tuple[float, ...]:
    gaps = rng.uniform(0.7, 1.3, max(least_sections, round(length_km / _STATION_SPACING_KM)))
    return (0.0, *(round(float(km), 2) for km in length_km * np.cumsum(gaps) / gaps.sum()))


def _line_heading(rng: np.random.Generator, length_km: float, first: float, course: float) -> Floats:
    """Straights and circular curves. It leaves at the heading `first`, and then keeps within 30° of `course`."""
    kms = [0.0, 0.1]
    headings = [first, first]
    while kms[-1] < length_km:
        target = course + np.radians(rng.uniform(-30, 30))
        curve_km = rng.uniform(0.35, 1.5) * abs(target - headings[-1])
        kms += [kms[-1] + curve_km, kms[-1] + curve_km + rng.uniform(0.4, 2)]
        headings += [target, target]
    # The running mean gives each curve its transitions.
    return uniform_filter1d(np.interp(CELL_KM * np.arange(_cells(length_km)), kms, headings), 8, mode="nearest")


def _loop_heading(rng: np.random.Generator, length_km: float) -> Floats:
    """A closed curve: a circle whose radius has a few harmonics."""
    angle = np.linspace(0, 2 * np.pi, 20_001)
    radius = 1 + sum(rng.uniform(0.1, 0.5) / k**2 * np.cos(k * angle + rng.uniform(0, 7)) for k in (2, 3, 5, 7))
    points = radius * np.exp(1j * angle * rng.choice([-1, 1]))
    arc = np.append(0, np.cumsum(np.abs(np.diff(points))))
    evenly = np.interp(np.linspace(0, arc[-1], _cells(length_km) + 1), arc, points)
    return np.unwrap(np.angle(np.diff(evenly)))


def _track(
    seed: int,
    choices: Choices,
    number: int,
    start: tuple[float, float],
    heading: Floats,
    stations: tuple[float, ...],
    level: Floats,
) -> Track:
    curvature = np.gradient(heading) / (1000 * CELL_KM)
    curve_limit_kmh = 3.6 * np.sqrt(_CURVE_ACCELERATION / np.maximum(np.abs(curvature), 1e-6))
    roughness = level * draw_roughness(seed, choices, number, len(heading))
    in_tunnel = np.zeros(len(heading), bool)
    if choices.tunnels:
        in_tunnel = _tunnels(stream(seed, "tunnels", number), stations[-1])
    return Track(
        east_km=start[0] + np.append(0, np.cumsum(CELL_KM * np.cos(heading))),
        north_km=start[1] + np.append(0, np.cumsum(CELL_KM * np.sin(heading))),
        heading=heading,
        curvature_per_m=curvature,
        limit_kmh=np.minimum(stream(seed, "line speed", number).uniform(70, 110), curve_limit_kmh),
        in_tunnel=in_tunnel,
        roughness=roughness,
        stations_km=stations,
    )


def _tunnels(rng: np.random.Generator, length_km: float) -> NDArray[np.bool_]:
    """One or two, of up to 2.5 km, clear of the track's ends."""
    in_tunnel = np.zeros(_cells(length_km), bool)
    for _ in range(rng.integers(1, 3)):
        tunnel_km = rng.uniform(0.3, min(2.5, length_km / 5))
        start_km = rng.uniform(0.5, length_km - tunnel_km - 0.5)
        in_tunnel[_cells(start_km) : _cells(start_km + tunnel_km)] = True
    return in_tunnel
