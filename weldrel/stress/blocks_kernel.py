"""The compiled loops that sum up a signal in blocks of rows, so that only a few blocks need a closer look."""

import numpy as np
from numba import types

from weldrel.base.arrays import Flags, Floats
from weldrel.compiled import INTEGER, MATRIX, REAL, SAMPLES, VECTOR, helper, kernel
from weldrel.compiled.lanes import WIDTH, highest, load, lowest, magnitude, splat, total, where
from weldrel.stress.events import ROW, SIZE
from weldrel.stress.thresholds import ABRUPT_BEND

BLOCK = 64
# Rows of the sums. BEND is the largest second difference. HOLE is NaN if a sample is not a number, else 0.
LOW, HIGH, BEND, HOLE = range(4)
EMPTY = np.array([[np.inf], [-np.inf], [0.0], [0.0]])


@kernel(SAMPLES, INTEGER, VECTOR, MATRIX)
def sum_up(samples: Floats, row: int, latest: Floats, sums: Floats) -> None:
    """Add a chunk to the sums of its blocks.

    `row` is that of its first sample, counted from the first block of `sums`. `latest` are the two samples before
    it.
    """
    zero = splat(0.0)
    infinity = splat(np.inf)
    i = 0
    while i < len(samples):
        block = (row + i) // BLOCK
        if i >= 2 and (row + i) % BLOCK == 0 and i + BLOCK <= len(samples):
            low = infinity
            high = zero - infinity
            bend = zero
            hole = zero
            for at in range(i, i + BLOCK, WIDTH):
                middle = load(samples, at - 1)
                newest = load(samples, at)
                size = magnitude((newest - middle) - (middle - load(samples, at - 2)))
                low = where(newest < low, newest, low)
                high = where(high < newest, newest, high)
                bend = where(bend < size, size, bend)
                hole = hole + newest * zero
            sums[LOW, block] = lowest(low)
            sums[HIGH, block] = highest(high)
            sums[BEND, block] = highest(bend)
            sums[HOLE, block] = total(hole)
            i += BLOCK
        else:
            value = samples[i]
            before = samples[i - 1] if i >= 1 else latest[1]
            bent = abs((value - before) - (before - (samples[i - 2] if i >= 2 else latest[i])))
            if value < sums[LOW, block]:
                sums[LOW, block] = value
            if value > sums[HIGH, block]:
                sums[HIGH, block] = value
            if bent > sums[BEND, block]:
                sums[BEND, block] = bent
            sums[HOLE, block] += value * 0.0
            i += 1
    for i in range(max(0, len(samples) - 2), len(samples)):
        latest[0], latest[1] = latest[1], samples[i]


@kernel(MATRIX, VECTOR)
def find_suspects(sums: Floats, bends: Floats) -> int:
    """Note the bend of each block that bends far more sharply than those nearby, and count those blocks.

    Three blocks of `sums` before the first, and three after the last, are margin.
    """
    bend = sums[BEND]
    low = sums[LOW]
    high = sums[HIGH]
    found = 0
    for i in range(len(bends)):
        own = bend[i + 3]
        earlier = min(bend[i], bend[i + 1])
        later = min(bend[i + 5], bend[i + 6])
        is_peak = (own > bend[i + 2]) & (own >= bend[i + 4]) & (own < np.inf)
        is_abrupt = (own > ABRUPT_BEND * max(earlier, later)) & (max(earlier, later) > 0)
        is_suspect = is_peak & is_abrupt & (own > 0.3 * (high[i + 3] - low[i + 3]))
        bends[i] = own if is_suspect else 0.0
        found += is_suspect
    return found


@kernel(MATRIX, types.boolean[::1], VECTOR)
def find_reach(sums: Floats, allowed: Flags, reach: Floats) -> tuple[float, int, int]:
    """Note how far each allowed block reaches from the middle of all. `sums` has the same margin.

    Returns that middle, the number of blocks with a hole, and the number of flat ones.
    """
    low = sums[LOW, 3:]
    high = sums[HIGH, 3:]
    hole = sums[HOLE, 3:]
    both = 0.0
    usable = 0
    holed = 0
    flat = 0
    for i in range(len(allowed)):
        if allowed[i] and np.isfinite(high[i] - low[i]):
            both += low[i] + high[i]
            usable += 1
            flat += high[i] == low[i]
        holed += allowed[i] & (hole[i] != 0)
    middle = both / (2 * max(usable, 1))
    for i in range(len(allowed)):
        reach[i] = max(high[i] - middle, middle - low[i]) if allowed[i] & np.isfinite(high[i] - low[i]) else 0.0
    return middle, holed, flat


@kernel(MATRIX, VECTOR, INTEGER, REAL, VECTOR)
def find_swings(sums: Floats, reach: Floats, apart: int, least: float, chosen: Floats) -> int:
    """Choose the blocks that reach furthest, so many `apart`, and lie near a range above `least`. Count them."""
    found = 0
    for _ in range(len(chosen)):
        block = 0
        furthest = 0.0
        for i in range(len(reach)):
            if reach[i] > furthest:
                block = i
                furthest = reach[i]
        if 2 * furthest <= max(least, 0.0):
            break
        low = np.inf
        high = -np.inf
        for i in range(max(block + 3 - apart, 0), min(block + 4 + apart, sums.shape[1])):
            low = min(low, sums[LOW, i])
            high = max(high, sums[HIGH, i])
        # The blocks before the frame are no longer known.
        if high - low > least or block < apart:
            chosen[found] = block
            found += 1
        for i in range(max(block - apart, 0), min(block + apart + 1, len(reach))):
            reach[i] = 0.0
    return found


@helper
def _sort_by_size(kept: Floats) -> None:
    for end in range(len(kept) - 1, 0, -1):
        for i in range(end):
            if kept[i, SIZE] < kept[i + 1, SIZE]:
                for column in range(kept.shape[1]):
                    kept[i, column], kept[i + 1, column] = kept[i + 1, column], kept[i, column]


@kernel(SAMPLES, INTEGER, INTEGER, REAL, INTEGER, INTEGER, MATRIX)
def keep_swing(samples: Floats, first: int, block_row: int, level: float, before: int, rows: int, kept: Floats) -> None:
    """Put a block's furthest sample among the `kept` events, by the range of its waveform.

    `samples` begin at the row `first`. Of two swings within one waveform only the larger stays.
    """
    row = block_row
    furthest = 0.0
    for i in range(block_row - first, min(block_row - first + BLOCK, len(samples))):
        if abs(samples[i] - level) > furthest:
            row = first + i
            furthest = abs(samples[i] - level)
    start = max(row - before, 0) - first
    low = np.inf
    high = -np.inf
    for i in range(start, min(start + rows, len(samples))):
        if abs(samples[i]) < np.inf:
            low = min(low, samples[i])
            high = max(high, samples[i])
    for i in range(len(kept)):
        if abs(kept[i, ROW] - row) < rows and kept[i, SIZE] >= high - low:
            return
    for i in range(len(kept)):
        if abs(kept[i, ROW] - row) < rows:
            kept[i, ROW] = kept[i, SIZE] = -1.0
    _sort_by_size(kept)
    if high - low > kept[-1, SIZE]:
        kept[-1, ROW] = row
        kept[-1, SIZE] = high - low
        _sort_by_size(kept)
