"""Finding the original samples of a stretch that was exported at a higher rate than it was logged at.

A held sample changes only at the original instants, and a straight line bends only there. So the first or the second
differences vanish in between, in a regular pattern.
"""

from dataclasses import dataclass
from math import ceil, floor, pi

import numpy as np
from scipy import fft

from weldrel.base.arrays import Flags, Floats
from weldrel.stress.interpolation import POINTS, restored

# A pattern must repeat this often to be told from chance.
_FEWEST_ORIGINALS = 32
# The least height of the pattern's line in the spectrum of |differences|, as a share of their sum. A sine gives 1/3.
_LEAST_LINE = 0.35
# The share of the squared differences that may lie between the originals, for rounding.
_MOST_BETWEEN = 0.1
# By the order of the difference: how many rows from an original it has vanished.
_REACH = {1: 0.6, 2: 0.9}
# A mode at 0.45 of the logger's rate turns at 90% of its samples.
_MOST_TURNING = 0.95
_PADDING = 4
_MOST_TRIED = 16


@dataclass(frozen=True)
class Upsampling:
    """An original lies every `ratio` rows from the row `first`. Neither need be whole. A held one begins there."""

    ratio: float
    first: float
    is_held: bool

    def originals(self, samples: Floats) -> tuple[Floats, Floats]:
        """Their rows, and their values."""
        at = np.arange(self.first + self.is_held * self.ratio / 2, len(samples) - 2, self.ratio)
        if self.is_held:
            return at, samples[np.round(at).astype(np.int64)]
        # The two rows after an original lie on the line that starts from it.
        after = np.ceil(at - 0.05).astype(np.int64)
        return at, samples[after] + (at - after) * (samples[after + 1] - samples[after])

    def band_limited(self, samples: Floats) -> Floats:
        """What a logger at the full rate would have recorded. The rows outside the originals stay as they are."""
        at, originals = self.originals(samples)
        points = restored(originals)
        rows = np.arange(ceil(at[0]), floor(at[-1]) + 1)
        whole = samples.copy()
        whole[rows] = np.interp((rows - at[0]) * POINTS / self.ratio, np.arange(len(points)), points)
        return whole


def find_upsampling(samples: Floats) -> Upsampling | None:
    """By a ratio of 2 or more."""
    if len(samples) < 2 * _FEWEST_ORIGINALS:
        return None
    for order, reach in _REACH.items():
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
    """Whether the differences stand out at most of the originals, beyond rounding, and nowhere else."""
    between = sizes[is_between]
    if np.sum(between**2) >= _MOST_BETWEEN * min(2 * len(between) / len(sizes), 1) * np.sum(sizes**2):
        return False
    steps = np.abs(np.diff(samples))
    return bool(np.median(sizes[~is_between]) > max(2 * steps[steps > 0].min(), 3 * between.mean()))


def _is_steady_wave(originals: Floats, samples: Floats) -> bool:
    """Such a wave fits the pattern too. Its "originals" are all turning points, or miss its pulses altogether."""
    steps = np.diff(originals)
    return bool(np.mean(steps[1:] * steps[:-1] < 0) > _MOST_TURNING or originals.std() < samples.std() / 2)


def _lines(sizes: Floats) -> list[float]:
    """The frequencies, in cycles a row, at which they repeat. The lowest comes first, since its multiples fit too."""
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
