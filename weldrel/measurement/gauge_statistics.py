"""What is noted of one gauge while it is counted. `quality.py` judges it."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from weldrel.base.arrays import Floats, shortened

# Columns of `steps`.
LOW, HIGH, SPIKE, MISSING = range(4)
EMPTY_STEP = (np.inf, -np.inf, 0.0, 0.0)
# `totals` begin with the latest three samples. SLOPES and BENDS are sums of squared first and second differences.
QUANTUM, REPEATS, SLOPES, BENDS, OVERFLOWS, FIRST_OVERFLOW, TOTALS_SIZE = range(3, 10)
# Columns of `rails`, whose two rows are for the lowest and the highest value.
LEVEL, FIRST_STEP, HITS, PLATEAUS, PLATEAU_DROP, LEAST_DROP, GREATEST_DROP, RAIL_SIZE = range(8)


@dataclass(frozen=True)
class GaugeStatistics:
    """One gauge in one record: its figures by step, its totals, and its highest and lowest levels."""

    steps: Floats
    totals: Floats
    rails: Floats

    def stored_steps(self) -> Floats:
        """With fewer digits, unless that would blur a step's span: a signal may be small beside its level."""
        steps = shortened(self.steps)
        exact, blurred = (own[:, HIGH] - own[:, LOW] for own in (self.steps, steps))
        return self.steps if np.any((blurred < 0.999 * exact) | (blurred > 1.001 * exact)) else steps

    def scaled(self, size: float) -> "GaugeStatistics":
        """`size` is positive."""
        steps, totals, rails = _factors(size)
        return GaugeStatistics(self.steps * steps, self.totals * totals, self.rails * rails)


@lru_cache(256)
def _factors(size: float) -> tuple[Floats, Floats, Floats]:
    return (
        np.array([size, size, size, 1]),
        np.array([size, size, size, size, 1, size**2, size**2, 1, 1]),
        np.array([size, 1, 1, 1, size, size, size]),
    )
