"""Band-limited interpolation, which gives back the peaks that lie between samples.

    x(n + p/U) = Σ_k x[n + k] · sinc(p/U − k) · kaiser(p/U − k)        p = 0 … U − 1,  k = 1 − H … H

It is exact for a signal that an anti-aliasing filter has kept below half the sample rate, and it keeps every sample.
A record that was exported at a higher rate than it was logged at must be interpolated from its original samples, and
`find_upsampling` finds those.
"""

from dataclasses import dataclass
from math import ceil, floor, pi

import numpy as np
from scipy import fft

from weldrel.base.arrays import Flags, Floats, Integers
from weldrel.compiled import SAMPLES, VECTOR, kernel
from weldrel.compiled.lanes import WIDTH, load, splat, store

# U: at 0.4 of the sample rate a cycle then has 40 points, which miss 0.3% of its damage at slope 3.
POINTS = 2 * WIDTH
# H, and the window's shape: together they keep the amplitude within 0.1% up to 0.45 of the sample rate.
_REACH = 24
_KAISER_BETA = 7.0


def _taps() -> Floats:
    """Return the filter's taps, with a row for each k and a column for each p."""
    offsets = np.arange(POINTS) / POINTS - np.arange(1 - _REACH, _REACH + 1)[:, None]
    taps = np.sinc(offsets) * np.i0(_KAISER_BETA * np.sqrt(1 - (offsets / _REACH) ** 2))
    taps[:, 0] = offsets[:, 0] == 0
    return np.asarray(taps / taps.sum(axis=0)).ravel()


_TAPS = _taps()


@kernel(SAMPLES, SAMPLES, VECTOR)
def _interpolate(window: Floats, taps: Floats, points: Floats) -> None:
    """Fill in the points. Summing the departures from the nearest sample keeps a constant exactly constant."""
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
        """Take one chunk, and return the points that are ready, with the cuts among them."""
        self._cuts = np.append(self._cuts, cuts + self._fed)
        self._fed += len(samples)
        window = np.concatenate([self._held, samples])
        before = 0 if self._is_mirrored or not (is_last or len(window) >= _REACH) else _REACH - 1
        if len(window) and (before or is_last):
            window = np.pad(window, (before, _REACH * is_last), "reflect")
            self._is_mirrored = True
        rows = max(len(window) - 2 * _REACH + 1, 0)
        points = np.empty(rows * POINTS)
        _interpolate(window, _TAPS, points)
        if is_last:
            # Nothing follows the last sample.
            points = points[: 1 - POINTS]
        ready = len(self._cuts) if is_last else int(np.searchsorted(self._cuts, self._done + rows))
        cuts = np.minimum((self._cuts[:ready] - self._done) * POINTS, len(points))
        self._held = window[rows:].copy()
        self._cuts = self._cuts[ready:]
        self._done += rows
        return points, cuts


def restored(samples: Floats) -> Floats:
    """Interpolate a whole signal."""
    return PeakRestorer()(samples, np.empty(0, np.int64), is_last=True)[0]


# A pattern must repeat this often to be told from chance.
_FEWEST_ORIGINALS = 32
# The least height of the pattern's line in the spectrum of |differences|, as a share of their sum. A sine gives 1/3.
_LEAST_LINE = 0.35
# The share of the squared differences that may lie between the originals, for rounding.
_MOST_BETWEEN = 0.1
# By the order of the difference: how many rows from an original it has vanished.
_PATTERN_REACH = {1: 0.6, 2: 0.9}
# A mode at 0.45 of the logger's rate turns at 90% of its samples.
_MOST_TURNING = 0.95
_PADDING = 4
_MOST_TRIED = 16


@dataclass(frozen=True)
class Upsampling:
    """An original sample lies every `ratio` rows from the row `first`. Neither need be a whole number.

    The rows between them either repeat the last original (`is_held`) or lie on straight lines.
    """

    ratio: float
    first: float
    is_held: bool

    def originals(self, samples: Floats) -> tuple[Floats, Floats]:
        """Return the rows and the values of the original samples."""
        at = np.arange(self.first + self.is_held * self.ratio / 2, len(samples) - 2, self.ratio)
        if self.is_held:
            return at, samples[np.round(at).astype(np.int64)]
        # The two rows after an original lie on the line that starts from it.
        after = np.ceil(at - 0.05).astype(np.int64)
        return at, samples[after] + (at - after) * (samples[after + 1] - samples[after])

    def band_limited(self, samples: Floats) -> Floats:
        """Return what a logger at the full rate would have recorded. Rows outside the originals stay as they are."""
        at, originals = self.originals(samples)
        points = restored(originals)
        rows = np.arange(ceil(at[0]), floor(at[-1]) + 1)
        whole = samples.copy()
        whole[rows] = np.interp((rows - at[0]) * POINTS / self.ratio, np.arange(len(points)), points)
        return whole


def find_upsampling(samples: Floats) -> Upsampling | None:
    """Find the pattern that upsampling by a ratio of 2 or more leaves in the first or second differences."""
    if len(samples) < 2 * _FEWEST_ORIGINALS:
        return None
    for order, reach in _PATTERN_REACH.items():
        sizes = np.abs(np.diff(samples, order))
        rows = np.arange(len(sizes)) + order / 2
        for frequency in _lines(sizes):
            phase = float(np.angle(np.sum(sizes * np.exp(2j * pi * frequency * rows)))) / (2 * pi)
            is_between = np.abs((frequency * rows - phase + 0.5) % 1 - 0.5) > reach * frequency
            found = Upsampling(1 / frequency, phase % 1 / frequency, order == 1)
            if _vanish(sizes, is_between, samples):
                return None if _is_steady_wave(found.originals(samples)[1], samples) else found
    return None


def _vanish(sizes: Floats, is_between: Flags, samples: Floats) -> bool:
    """Tell whether the differences stand out beyond rounding at most of the originals, and nowhere else."""
    between = sizes[is_between]
    if np.sum(between**2) >= _MOST_BETWEEN * min(2 * len(between) / len(sizes), 1) * np.sum(sizes**2):
        return False
    steps = np.abs(np.diff(samples))
    return bool(np.median(sizes[~is_between]) > max(2 * steps[steps > 0].min(), 3 * between.mean()))


def _is_steady_wave(originals: Floats, samples: Floats) -> bool:
    """Tell a steady wave, which fits the pattern too. Its "originals" are all turning points, or miss its pulses."""
    steps = np.diff(originals)
    return bool(np.mean(steps[1:] * steps[:-1] < 0) > _MOST_TURNING or originals.std() < samples.std() / 2)


def _lines(sizes: Floats) -> list[float]:
    """Return the frequencies, in cycles a row, at which the sizes repeat, the lowest first."""
    length = 2 * fft.next_fast_len(_PADDING * len(sizes) // 2, real=True)
    heights = np.abs(fft.rfft((sizes - sizes.mean()).astype(np.float32), length))
    lowest = ceil(_FEWEST_ORIGINALS * length / len(sizes))
    least = _LEAST_LINE * sizes.sum()
    if heights[lowest:].max(initial=0) <= least:
        return []
    # Mirrored at half the rate, where a ratio of 2 has its line.
    heights = np.append(heights, heights[-2])
    bins = np.arange(lowest, len(heights) - 1)
    is_top = (heights[bins] > heights[bins - 1]) & (heights[bins] >= heights[bins + 1])
    bins = bins[is_top & (heights[bins] > least)][:_MOST_TRIED]
    below = heights[bins - 1]
    top = heights[bins]
    above = heights[bins + 1]
    return [float(line) for line in (bins + (above - below) / (2 * (2 * top - below - above))) / length]
