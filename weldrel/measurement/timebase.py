"""What a column of time stamps says about the sampling."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from weldrel.base.arrays import Floats
from weldrel.base.errors import InputError

HEAD = 4096


@dataclass(frozen=True)
class Sampling:
    """A step between stamps longer than `gap_s` means lost samples. `rounded`: the stamps repeat."""

    interval_s: float
    gap_s: float
    rounded: bool = False


def sampling_of(head: Floats) -> Sampling:
    steps = np.diff(head[np.isfinite(head)][:HEAD])
    forward = steps[steps > 0]
    if not len(forward):
        return Sampling(np.nan, np.inf, rounded=True)
    typical = float(np.median(forward))
    if np.count_nonzero(steps == 0) > max(1, len(steps) // 200):
        return Sampling(typical * len(forward) / len(steps), 1.5 * typical, rounded=True)
    # 800 Hz printed to the millisecond doubles every fourth step. Lost samples are not so regular.
    doubled = np.flatnonzero(steps > 1.75 * typical)
    regular = len(doubled) > len(steps) / 20 and len(doubled) > 3 and np.ptp(np.diff(doubled)) <= 1
    gap = (2.5 if regular else 1.75) * typical
    return Sampling(float(forward[forward <= gap].mean()), gap)


def even_interval(stamps: Iterable[Floats], sampling: Sampling) -> float | None:
    """The interval behind rounded stamps, from their first and last tick. None if they have gaps or run backward."""
    first = last = None
    rows = 0
    previous = np.nan
    longest = 0.0
    shortest = np.inf
    for chunk in stamps:
        steps = np.diff(chunk, prepend=previous)
        ticks = np.flatnonzero(steps > 0)
        if np.any(steps < 0):
            return None
        if len(ticks):
            first = first or (rows + ticks[0], chunk[ticks[0]])
            last = (rows + ticks[-1], chunk[ticks[-1]])
            longest = max(longest, steps[ticks].max())
            shortest = min(shortest, steps[ticks].min())
        rows = rows + len(chunk)
        previous = chunk[-1]
    if first is None or last is None or first == last:
        raise InputError("the time hardly advances, so it gives no sample rate. Set sample_rate_hz instead.")
    if longest > 1.5 * shortest:
        return None
    return float((last[1] - first[1]) / (last[0] - first[0]))
