"""Band-limited interpolation, which gives back the peaks that lie between samples.

    x(n + p/U) = Σ_k x[n + k] · sinc(p/U − k) · kaiser(p/U − k)        p = 0 … U − 1,  k = 1 − H … H

It is exact for a signal that an anti-aliasing filter has kept below half the sample rate, and it keeps every sample.
"""

import numpy as np

from weldrel.base.arrays import Floats, Integers
from weldrel.compiled import SAMPLES, VECTOR, kernel
from weldrel.compiled.lanes import WIDTH, load, splat, store

# U: at 0.4 of the sample rate a cycle then has 40 points, which miss 0.3% of its damage at slope 3.
POINTS = 2 * WIDTH
# H, and the window's shape: together they keep the amplitude within 0.1% up to 0.45 of the sample rate.
_REACH = 24
_KAISER_BETA = 7.0


def _taps() -> Floats:
    """A row for each k and a column for each p."""
    offsets = np.arange(POINTS) / POINTS - np.arange(1 - _REACH, _REACH + 1)[:, None]
    taps = np.sinc(offsets) * np.i0(_KAISER_BETA * np.sqrt(1 - (offsets / _REACH) ** 2))
    taps[:, 0] = offsets[:, 0] == 0
    return np.asarray(taps / taps.sum(axis=0)).ravel()


_TAPS = _taps()


@kernel(SAMPLES, SAMPLES, VECTOR)
def _interpolate(window: Floats, taps: Floats, points: Floats) -> None:
    """Sums the departures from the nearest sample, so that a constant stays exactly constant."""
    for row in range(len(points) // POINTS):
        level = window[row + _REACH - 1]
        first = splat(0.0)
        second = splat(0.0)
        for k in range(2 * _REACH):
            departure = splat(window[row + k] - level)
            first = first + departure * load(taps, k * POINTS)
            second = second + departure * load(taps, k * POINTS + WIDTH)
        store(points, row * POINTS, first + splat(level))
        store(points, row * POINTS + WIDTH, second + splat(level))


class PeakRestorer:
    """Turns each interval between two samples into `POINTS` points. The signal is mirrored at its two ends.

    The output lags by `_REACH` samples, and the cuts move with it.
    """

    def __init__(self) -> None:
        self._held = np.empty(0)
        self._is_mirrored = False
        self._fed = self._done = 0
        self._cuts = np.empty(0, np.int64)

    def __call__(self, samples: Floats, cuts: Integers, is_last: bool = False) -> tuple[Floats, Integers]:
        self._cuts = np.append(self._cuts, cuts + self._fed)
        self._fed += len(samples)
        window = np.concatenate([self._held, samples])
        before = 0 if self._is_mirrored or not (is_last or len(window) >= _REACH) else _REACH - 1
        if len(window) and (before or is_last):
            window = np.pad(window, (before, _REACH * is_last), "reflect")
            self._is_mirrored = True
        rows = max(len(window) - 2 * _REACH + 1, 0)
        _interpolate(window, _TAPS, points := np.empty(rows * POINTS))
        if is_last:
            # Nothing follows the last sample.
            points = points[: 1 - POINTS]
        due = len(self._cuts) if is_last else int(np.searchsorted(self._cuts, self._done + rows))
        cuts = np.minimum((self._cuts[:due] - self._done) * POINTS, len(points))
        self._held = window[rows:].copy()
        self._cuts = self._cuts[due:]
        self._done = self._done + rows
        return points, cuts


def restored(samples: Floats) -> Floats:
    """Of a whole signal."""
    return PeakRestorer()(samples, np.empty(0, np.int64), is_last=True)[0]
