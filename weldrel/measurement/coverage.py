"""Which stretches of a record may be used."""

from collections.abc import Sequence

import numpy as np

from weldrel.base.arrays import Flags, Floats

MAX_MISSING_SHARE = 0.01
# A file's steps start where it does. Damage is kept in finer pieces, so that it fits the steps of the file's trip.
PIECES = 4
# A record with no distance of its own is counted as if it ran at this speed, in steps of `TIME_STEP_KM`: a second each.
TIME_KMH = 3.6
TIME_STEP_KM = 0.001


def excluded_steps(exclude_km: Sequence[Sequence[float]], first: int, steps: int, step_km: float) -> Flags:
    starts = (first + np.arange(steps)) * step_km
    excluded = np.zeros(steps, bool)
    for start_km, end_km in exclude_km:
        excluded |= (starts + step_km > start_km + 1e-9) & (starts < end_km - 1e-9)
    return excluded


def is_complete(present: Floats, missing: Floats) -> Flags:
    """Whether each segment has enough of its samples to be used."""
    return (present > 0) & (missing <= MAX_MISSING_SHARE * (present + missing))
