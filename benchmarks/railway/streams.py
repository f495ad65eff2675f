"""Named streams of random numbers, so that changing one feature of a campaign leaves the others as they were."""

from zlib import crc32

import numpy as np
from numpy.typing import NDArray

from benchmarks.railway.choices import MAX_GAUGES

Floats = NDArray[np.float64]
# Gauges beyond this many draw from a child stream, so that the first gauges' stresses do not depend on them.
FIRST_GAUGES = 3


def stream(seed: int, *names: str | int) -> np.random.Generator:
    return np.random.default_rng([seed, *(crc32(str(name).encode()) for name in names)])


def uniform_by_gauge(rng: np.random.Generator, low: float, high: float) -> Floats:
    """Draw a value for each possible gauge."""
    (child,) = rng.spawn(1)
    return np.append(rng.uniform(low, high, FIRST_GAUGES), child.uniform(low, high, MAX_GAUGES - FIRST_GAUGES))


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))
