"""Telling what the wiring did from what the frame did. A real shock rings down; a burst or a jump ends at once."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from weldrel.base.arrays import Floats
from weldrel.compiled import INTEGER, SAMPLES, VECTOR, helper, kernel
from weldrel.stress import events
from weldrel.stress.blocks_kernel import BLOCK, EMPTY, find_suspects, sum_up
from weldrel.stress.thresholds import (
    ABRUPT_BEND,
    BURST_STANDS_OUT,
    HUM_PROMINENCE,
    JOLT_SAMPLES_PER_CYCLE,
    JOLT_SWING_SHARE,
    LONGEST_BURST_ROWS,
)

# Rows on either side of a disturbance that are needed to judge it.
CONTEXT = 9 * BLOCK
# So many rows beside a disturbance may still belong to it. Beyond them, calm is judged in stretches of _QUIET rows.
_GUARD = 3
_QUIET = 32
_PAD = LONGEST_BURST_ROWS + 4 * _QUIET
# The traction supplies, and the first harmonic that a rectifier adds.
_MAINS_HZ = np.array([50 / 3, 50.0, 60.0, 100.0, 120.0])
HUM_ROWS = 1024
# The bins beside a line that give the level of the spectrum there.
_SHOULDER = np.r_[-14:-3, 4:15]
_hanning = lru_cache(4)(np.hanning)


@dataclass(frozen=True)
class Disturbance:
    """A burst, a spike or a jump between the sound samples `before` and `after`. A jump's `size` has a sign."""

    kind: int
    before: int
    after: int
    size: float


@helper
def _highest(bends: Floats) -> float:
    highest = 0.0
    for i in range(len(bends)):
        highest = max(highest, bends[i])
    return highest


@helper
def _calm_from(bends: Floats, start: int) -> float:
    """Return the median of the largest bends in three quiet stretches."""
    first = _highest(bends[start : start + _QUIET])
    second = _highest(bends[start + _QUIET : start + 2 * _QUIET])
    third = _highest(bends[start + 2 * _QUIET : start + 3 * _QUIET])
    return float(max(min(first, second), min(max(first, second), third)))


@kernel(SAMPLES, VECTOR, INTEGER)
def _abrupt_span(x: Floats, bends: Floats, block: int) -> tuple[int, int, float]:
    """Fill in `bends`, and return the first and the last sharp one around the block's sharpest, with its size.

    The size is 0 unless they are few, and the signal is calm on both sides of them.
    """
    for i in range(1, len(x) - 1):
        bend = abs((x[i + 1] - x[i]) - (x[i] - x[i - 1]))
        bends[_PAD + i] = bend if bend < np.inf else 0.0
    at = block
    reach = LONGEST_BURST_ROWS + _GUARD
    for i in range(block, block + BLOCK):
        if bends[i] > bends[at]:
            at = i
    if at + reach + 3 * _QUIET > len(bends):
        return 0, 0, 0.0
    peak = bends[at]
    calm = max(_calm_from(bends, at - reach - 3 * _QUIET), _calm_from(bends, at + reach))
    if not peak > ABRUPT_BEND * calm:
        return 0, 0, 0.0
    first = last = at
    for i in range(at - reach, at + reach):
        if bends[i] > max(0.12 * peak, 2 * calm):
            first = min(first, i)
            last = max(last, i)
    earlier = bends[first - _GUARD - _QUIET : first - _GUARD + 1]
    later = bends[last + _GUARD : last + _GUARD + _QUIET]
    if last - first > LONGEST_BURST_ROWS or max(_highest(earlier), _highest(later)) > max(2.5 * calm, 0.04 * peak):
        return 0, 0, 0.0
    return first, last, peak


def judge(samples: Floats, block_start: int) -> Disturbance | None:
    """Tell whether the sharpest bend in the block that starts at that row is a disturbance, and of which kind."""
    offset = max(block_start - CONTEXT, 0)
    x = samples[offset : block_start + BLOCK + CONTEXT]
    # bends[i] is centred on x[i]. The padding keeps a disturbance near an end of the record in reach.
    bends = np.zeros(len(x) + 2 * _PAD)
    first, last, peak = _abrupt_span(x, bends, _PAD + block_start - offset - 1)
    if not peak:
        return None
    a = first - _PAD
    b = last - _PAD
    if a < _GUARD or b >= len(x) - _GUARD or not np.isfinite(x[a - _GUARD : b + _GUARD + 1]).all():
        return None
    shift = x[b] - x[a] - (b - a) * (x[a] - x[a - 1] + x[b + 1] - x[b]) / 2
    if 0 < b - a <= 3 and abs(shift) > 0.6 * peak:
        stays = (_median(x[b : b + CONTEXT - BLOCK]) - _median(x[max(a - CONTEXT + BLOCK, 0) : a + 1])) / shift
        return Disturbance(events.JUMP, offset + a, offset + b, float(shift)) if stays > 0.5 else None
    is_single = b - a <= 2
    a = a - _GUARD + 1
    b = b + _GUARD - 1
    excursion = x[a : b + 1] - np.linspace(x[a], x[b], b - a + 1)
    height = float(np.abs(excursion).max())
    sides = (x[max(a - BLOCK, 0) : a + 1], x[b : b + BLOCK])
    before, after = (np.nanmax(side) - np.nanmin(side) for side in sides)
    # A smooth pulse of over five samples may be an impact, and so may one that leaves the frame swinging.
    is_smooth = last - first > 6 and np.sum(bends[first : last + 1] ** 2) < 0.7 * np.sum(excursion**2)
    if is_smooth or after > max(4 * before, height / 3):
        return None
    # A logger that holds each value for several rows makes every shock look abrupt.
    if min(np.mean(np.diff(part) == 0) for part in (sides[0], x[a : b + 1])) > 0.6:
        return None
    # What hardly leaves the signal's own swing cannot be told from it.
    if not height > BURST_STANDS_OUT * max(before, after) or (last - first > 8 and _rings_down(excursion)):
        return None
    if is_single:
        return Disturbance(events.SPIKE, offset + a, offset + b, height)
    may_be_real = max(before, after) > JOLT_SWING_SHARE * height and _is_sampled_slowly(np.concatenate(sides))
    return Disturbance(events.JOLT if may_be_real else events.BURST, offset + a, offset + b, height)


def _is_sampled_slowly(samples: Floats) -> bool:
    """Tell whether a signal has so few samples to a cycle that a shock would not be seen to ring down."""
    slopes = np.nansum(np.diff(samples) ** 2)
    bends = np.nansum(np.diff(samples, 2) ** 2)
    return bool(bends > slopes * (2 * np.sin(np.pi / JOLT_SAMPLES_PER_CYCLE)) ** 2)


def _median(samples: Floats) -> float:
    """Return the median of the samples that are not missing. NumPy's own takes ten times as long."""
    known = np.sort(samples[samples == samples])
    return float(known[(len(known) - 1) // 2] + known[len(known) // 2]) / 2


def _rings_down(excursion: Floats) -> bool:
    """Tell whether this is a damped swing, in which each sample follows from the two before."""
    ring = excursion[np.argmax(np.abs(excursion) > np.abs(excursion).max() / 2) :]
    if len(ring) < 10:
        return False
    earlier = np.column_stack([ring[1:-1], ring[:-2]])
    rest = ring[2:] - earlier @ np.linalg.lstsq(earlier, ring[2:], rcond=None)[0]
    return bool(np.sum(rest**2) < 0.2 * np.sum(ring[2:] ** 2))


def disturbances_in(samples: Floats, start: int, end: int) -> Iterator[Disturbance]:
    """Find the disturbances in the blocks from row `start` to `end`. The rest of `samples` is context."""
    sums = np.repeat(EMPTY, len(samples) // BLOCK + 7, axis=1)
    sum_up(samples, 3 * BLOCK, np.full(2, np.nan), sums)
    bends = np.empty(sums.shape[1] - 6)
    find_suspects(sums, bends)
    for row in (np.flatnonzero(bends) * BLOCK).tolist():
        if start <= row < end and (found := judge(samples, row)):
            yield found


def bridge(samples: Floats, burst: Disturbance) -> None:
    """Replace a disturbance by a straight line."""
    a = burst.before
    b = burst.after
    samples[a : b + 1] = np.linspace(samples[a], samples[b], b - a + 1)


def apparent_hz(hz: Floats, rate_hz: float) -> Floats:
    """Return the frequency at which another shows once it is sampled."""
    return np.abs(hz - rate_hz * np.round(hz / rate_hz))


def hum_in(windows: Floats, rate_hz: float) -> Floats:
    """Return, for each row of evenly spaced samples, the frequency of a line of the mains that stands out, or 0."""
    rows = windows.shape[1]
    means = windows.mean(axis=1, keepdims=True)
    centred = windows - means
    centred[~np.isfinite(means[:, 0])] = 0
    spectrum = np.abs(np.fft.rfft(centred * _hanning(rows)))
    spectrum = np.concatenate([spectrum, spectrum[:, -2 : -_SHOULDER[-1] - 3 : -1]], axis=1)
    mains = _MAINS_HZ[(rate_hz >= 2 * _MAINS_HZ) | (_MAINS_HZ == 50) | (_MAINS_HZ == 60)]
    bins = np.round(apparent_hz(mains, rate_hz) / rate_hz * rows).astype(int)
    mains = mains[bins > _SHOULDER[-1]]
    bins = bins[bins > _SHOULDER[-1]]
    if not len(bins):
        return np.zeros(len(windows))
    heights = spectrum[:, bins[:, None] + (-1, 0, 1)].max(axis=2)
    floor = np.sort(spectrum[:, bins[:, None] + _SHOULDER], axis=2)[:, :, len(_SHOULDER) // 2]
    heights *= heights > HUM_PROMINENCE * floor
    if heights.any():
        # Beside the largest swing, a line that small cannot matter.
        heights *= heights > 0.005 * rows / 4 * np.ptp(centred, axis=1)[:, None]
    return np.where(heights.any(axis=1), mains[np.argmax(heights, axis=1)], 0.0)
