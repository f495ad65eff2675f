"""Fixed, evenly spread draws, so that a bound is the same on every run and with any number of cores."""

from enum import IntEnum
from functools import cache
from math import ceil, log2

import numpy as np
from scipy.special import chdtri

from weldrel.base.arrays import Floats

_IN_THE_TAIL = 128
_FEWEST = 2048
_MOST = 1 << 15
# Steps of a rank-1 lattice: with the draw's number they fill the unit cube evenly.
_STEPS = (0.7548776662466927, 0.5698402909980532)


class Stream(IntEnum):
    """Each uncertain quantity draws from a stream of its own. Those of the places follow `FIRST_PLACE`."""

    STATISTICS_SCATTER = 0
    STATISTICS_MEAN = 1
    TRIP_SCATTER = 2
    TRIP_MEAN = 3
    FIRST_PLACE = 10


def count_for(confidence: float) -> int:
    return min(max(1 << ceil(log2(_IN_THE_TAIL / (1 - confidence))), _FEWEST), _MOST)


def _midpoints(order: Floats) -> Floats:
    return (np.argsort(np.argsort(order, kind="stable"), kind="stable") + 0.5) / len(order)


@cache
def lattice(count: int, axis: int) -> Floats:
    """Uniform draws that spread evenly against any sorted row, and against the other axis."""
    return _midpoints((np.arange(count) + 0.5) * _STEPS[axis] % 1)


@cache
def shuffled(count: int, stream: int) -> Floats:
    """A column of a Latin hypercube."""
    return _midpoints(np.random.default_rng(int(stream)).random(count))


@cache
def _scatter_ratios(count: int, freedom: float) -> Floats:
    return np.sqrt(freedom / chdtri(freedom, (np.arange(count) + 0.5) / count))


def scatter_ratios(uniform: Floats, freedom: float) -> Floats:
    """`√(df/χ²)`: what the true scatter may be, over the sample's."""
    return _scatter_ratios(len(uniform), freedom)[(uniform * len(uniform)).astype(int)]
