"""How hard each place of a track shakes each gauge. The factors on stress are by gauge, direction and cell."""

import numpy as np

from benchmarks.railway.choices import MAX_GAUGES, Choices
from benchmarks.railway.streams import FIRST_GAUGES, Floats, stream, uniform_by_gauge

# Standard deviations of ln(roughness): of the part that all gauges share, and of each one's own.
_SHARED_SD = 0.14
_OWN_SD = 0.09
# Places this many cells apart are unrelated.
_SCALE_CELLS = 40
_DIRECTIONS = 2


def draw_roughness(seed: int, choices: Choices, track: int, cells: int) -> Floats:
    roughness = _rails(stream(seed, "roughness", track), cells, choices.double_track)
    if choices.severe_places:
        roughness *= _severe_places(stream(seed, "severe", track), cells, choices.double_track)
    if choices.mixed_loads:
        roughness *= _local_loads(stream(seed, "local loads", track), cells)
    return roughness


def jointed_and_slab(rng: np.random.Generator, cells: int) -> Floats:
    """Draw a factor by cell: jointed track at one end, and slab track with 10 to 35% of its stress at the other."""
    level = np.full(cells, rng.uniform(1.3, 2.2))
    level[round(cells * rng.uniform(0.2, 0.6)) :] *= rng.uniform(0.1, 0.35)
    return level if rng.random() < 0.5 else level[::-1]


def _smooth_field(rng: np.random.Generator, cells: int) -> Floats:
    """Draw normal values along a track, which forget each other over `_SCALE_CELLS`."""
    knots = np.arange(cells) / _SCALE_CELLS
    count = int(knots[-1]) + 2
    return np.interp(knots, np.arange(count), rng.standard_normal(count))


def _rails(rng: np.random.Generator, cells: int, is_double: bool) -> Floats:
    """Draw the plain line. Of two tracks, each has rails of its own, and one is rougher throughout."""
    (child,) = rng.spawn(1)
    common = _smooth_field(rng, cells)
    log = np.empty((MAX_GAUGES, _DIRECTIONS, cells))
    for direction in range(_DIRECTIONS):
        rails = _smooth_field(rng, cells)
        shared = (common + rails) / np.sqrt(2) if is_double else common
        for gauge in range(MAX_GAUGES):
            own = rng if gauge < FIRST_GAUGES else child
            # Even on one track, a gauge feels it whether its axle leads or trails.
            log[gauge, direction] = _SHARED_SD * shared + _OWN_SD * _smooth_field(own, cells) + own.normal(0, 0.04)
    if is_double:
        rougher = rng.integers(_DIRECTIONS)
        log[:, rougher] += np.log(rng.uniform(1.1, 1.45)) * uniform_by_gauge(rng, 0.7, 1)[:, None]
    return np.exp(log)


def _severe_places(rng: np.random.Generator, cells: int, is_double: bool) -> Floats:
    """Draw points and crossings: 50 to 150 m with up to 3.5 times the stress, which the gauges feel unequally."""
    factor = np.ones((MAX_GAUGES, _DIRECTIONS, cells))
    for _ in range(rng.integers(1, 5)):
        start = rng.integers(cells - 15)
        stretch = slice(start, start + rng.integers(5, 16))
        by_gauge = rng.uniform(2, 3.5) ** uniform_by_gauge(rng, 0.3, 1)
        for direction in [rng.integers(_DIRECTIONS)] if is_double else range(_DIRECTIONS):
            factor[:, direction, stretch] = by_gauge[:, None]
    return factor


def _local_loads(rng: np.random.Generator, cells: int) -> Floats:
    """Draw three loads that vary along the track, such as bounce, roll and twist, and each gauge's mix of them."""
    loads = np.array([_smooth_field(rng, cells) for _ in range(3)])
    mix = rng.standard_normal((MAX_GAUGES, len(loads)))
    mix /= np.linalg.norm(mix, axis=1, keepdims=True)
    return np.exp(rng.uniform(0.1, 0.35) * mix @ loads)[:, None, :]
