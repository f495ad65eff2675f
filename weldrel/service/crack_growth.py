"""A crack that grows through the joint's S-N life, and the chance that an inspection misses it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from weldrel.base.arrays import Floats

_DEPTHS = 2001


@dataclass(frozen=True)
class Growth:
    """By Paris's law with the S-N slope. `geometry` has pairs of depth and Y; with none, Y is constant."""

    initial_mm: float
    final_mm: float
    slope: float
    median_mm: float
    sd_log: float
    geometry: Sequence[Sequence[float]] = ()

    @cached_property
    def _course(self) -> tuple[Floats, Floats]:
        """The share of the life that is used, and ln(depth)."""
        logs = np.linspace(np.log(self.initial_mm), np.log(self.final_mm), _DEPTHS)
        middle = (logs[1:] + logs[:-1]) / 2
        y = np.interp(np.exp(middle), *np.array(self.geometry).T) if self.geometry else 1.0
        slowness = middle * (1 - self.slope / 2) - self.slope * np.log(y)
        used = np.append(0, np.cumsum(np.exp(slowness - slowness.max())))
        return used / used[-1], logs

    def missed(self, used: Floats) -> Floats:
        """At that share of the life. With none used there was no inspection."""
        found_from = (np.log(self.median_mm) - np.interp(used, *self._course)) / self.sd_log
        return np.where(used > 0, ndtr(found_from), 1.0)
