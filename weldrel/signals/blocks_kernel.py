"""The compiled loop that sums up a signal in blocks of rows, so that only a few blocks need a closer look."""

import numpy as np

from weldrel.base.arrays import Floats
from weldrel.compiled import INTEGER, MATRIX, SAMPLES, VECTOR, kernel
from weldrel.compiled.lanes import WIDTH, highest, load, lowest, magnitude, splat, total, where

BLOCK = 64
# Rows of the sums. BEND is the largest second difference. HOLE is NaN if a sample is not a number, else 0.
LOW, HIGH, BEND, HOLE = range(4)
EMPTY = np.array([[np.inf], [-np.inf], [0.0], [0.0]])


@kernel(SAMPLES, INTEGER, VECTOR, MATRIX)
def sum_up(samples: Floats, row: int, latest: Floats, sums: Floats) -> None:
    """`row` is that of the first sample, counted from the first block of `sums`. `latest` are the two before it."""
    zero, infinity, i = splat(0.0), splat(np.inf), 0
    while i < len(samples):
        block = (row + i) // BLOCK
        if i >= 2 and (row + i) % BLOCK == 0 and i + BLOCK <= len(samples):
            low, high, bend, hole = infinity, zero - infinity, zero, zero
            for at in range(i, i + BLOCK, WIDTH):
                middle, newest = load(samples, at - 1), load(samples, at)
                size = magnitude((newest - middle) - (middle - load(samples, at - 2)))
                low, high = where(newest < low, newest, low), where(high < newest, newest, high)
                bend, hole = where(bend < size, size, bend), hole + newest * zero
            sums[LOW, block], sums[HIGH, block] = lowest(low), highest(high)
            sums[BEND, block], sums[HOLE, block] = highest(bend), total(hole)
            i += BLOCK
        else:
            value, before = samples[i], samples[i - 1] if i >= 1 else latest[1]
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
