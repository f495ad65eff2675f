"""The compiled loop of the rainflow counter.

Four successive reversals a, b, c, d close the cycle (b, c) when its range is no larger than either neighbour's:

        b       d
       / \\    /          a, b, c, d  →  a, d  and one cycle of range |b − c|
      /   \\  /
     a      c

The order in which cycles are removed does not matter. So most are removed eight at a time without branches, and only
the rest meets the usual stack. A repeated value is a cycle of range zero and adds nothing, which is why plateaus
need no code of their own, and why the signal can be cut at any sample by writing that sample twice.
"""

import numpy as np

from weldrel.base.arrays import Floats, Integers
from weldrel.compiled import INDICES, INTEGER, MATRIX, REAL, SAMPLES, VECTOR, helper, inlined, kernel
from weldrel.compiled.lanes import WIDTH, append, bits_of, load, magnitude, splat, store, total

# Reversals are reduced in batches of exactly this many, so that rounding does not depend on the chunks fed.
BATCH = 1024
_BLOCK = 512
PENDING_SIZE = BATCH + _BLOCK + 4 * WIDTH
_HALF = BATCH + 4 * WIDTH
SCRATCH_SIZE = 3 * _HALF

# A range's class is its exponent and first five mantissa bits: 32 classes per octave from 2**-30 MPa.
CLASSES = 2048
CLASS_SHIFT = 47
FIRST_CLASS = (1023 - 30) * 32

STARTED, LAST, RISING, PENDING, DEPTH, STATE_SIZE = range(6)


@helper
def _power(stress_range: float, slope: float) -> float:
    if slope == 3.0:
        return stress_range * stress_range * stress_range
    whole = int(slope)
    if whole != slope:
        return stress_range**slope
    result = stress_range
    for _ in range(whole - 1):
        result *= stress_range
    return result


@helper
def _reduce(
    reversals: Floats,
    count: int,
    scratch: Floats,
    stack: Floats,
    state: Floats,
    classes: Floats,
    scale: float,
    slope: float,
    step: int,
) -> float:
    """Count `count` reversals and return by how much they raise the sum of powers, residue included."""
    source = 2
    target = _HALF + 2
    first_cycle = 2 * _HALF
    for i in range(0, count, WIDTH):
        store(scratch, source + i, load(reversals, i))
    # NaN on both sides compares false, so that the ends never close.
    nan = splat(np.nan)
    scratch[0] = scratch[1] = scratch[_HALF] = scratch[_HALF + 1] = np.nan
    cycles_end = first_cycle
    while count > 20:
        store(scratch, source + count, nan)
        store(scratch, source + count + WIDTH, nan)
        kept_end = target
        for i in range(source, source + count, WIDTH):
            before = load(scratch, i - 1)
            here = load(scratch, i)
            after = load(scratch, i + 1)
            earlier = magnitude(before - load(scratch, i - 2))
            arriving = magnitude(here - before)
            leaving = magnitude(after - here)
            later = magnitude(load(scratch, i + 2) - after)
            # Strict on one side: of two equal neighbours only one may go.
            opens = (leaving < arriving) & (leaving <= later)
            closes = (arriving < earlier) & (arriving <= leaving)
            kept_end = append(scratch, kept_end, here, (here <= here) ^ (opens | closes))
            cycles_end = append(scratch, cycles_end, leaving, opens)
        removed = count - (kept_end - target)
        count -= removed
        source, target = target, source
        if removed * 12 < count:
            break

    pruned_end = cycles_end
    gain = 0.0
    depth = int(state[DEPTH])
    for i in range(source, source + count):
        point = scratch[i]
        replaced = 0.0
        while depth >= 3:
            inner = abs(stack[depth - 1, 0] - stack[depth - 2, 0])
            if inner > abs(point - stack[depth - 1, 0]) or inner > abs(stack[depth - 2, 0] - stack[depth - 3, 0]):
                break
            # Each difference is between neighbouring half cycles and is never negative, so that a quiet
            # stretch keeps its digits however severe the residue below it.
            gain += 0.5 * (stack[depth - 1, 1] - replaced)
            replaced = stack[depth - 2, 1]
            scratch[cycles_end] = inner
            cycles_end += 1
            depth -= 2
            if cycles_end == SCRATCH_SIZE:
                _classify(scratch, pruned_end, cycles_end, classes, scale, slope)
                cycles_end = pruned_end
        power = _power(abs(point - stack[depth - 1, 0]) * scale, slope) if depth else 0.0
        gain += 0.5 * (power - replaced)
        stack[depth, 0] = point
        stack[depth, 1] = power
        stack[depth, 2] = step
        depth += 1
    state[DEPTH] = depth
    _classify(scratch, pruned_end, cycles_end, classes, scale, slope)
    return gain + _classify(scratch, np.int64(first_cycle), pruned_end, classes, scale, slope)


@inlined
def _classify_at(ranges: Floats, start: int, end: int, classes: Floats, scale: float, slope: float) -> float:
    power_sum = 0.0
    for i in range(start, end):
        stress_range = ranges[np.uint64(i)] * scale
        power = _power(stress_range, slope)
        row = np.uint64(min(max((bits_of(stress_range) >> CLASS_SHIFT) - FIRST_CLASS, 0), CLASSES - 1))
        classes[row, 0] += 1.0
        classes[row, 1] += power
        power_sum += power
    return power_sum


@helper
def _classify(ranges: Floats, start: int, end: int, classes: Floats, scale: float, slope: float) -> float:
    """The usual slope gets a loop of its own, with no branch in it."""
    if slope == 3.0:
        return _classify_at(ranges, start, end, classes, scale, 3.0)
    return _classify_at(ranges, start, end, classes, scale, slope)


@kernel(SAMPLES, INDICES, VECTOR, VECTOR, VECTOR, VECTOR, MATRIX, MATRIX, REAL, REAL, INTEGER)
def count_chunk(
    samples: Floats,
    cuts: Integers,
    sums: Floats,
    state: Floats,
    reversals: Floats,
    scratch: Floats,
    stack: Floats,
    classes: Floats,
    scale: float,
    slope: float,
    step: int,
) -> bool:
    """Add to `sums` from `step` on; each cut is the first sample of a new step. False if a sample is not finite."""
    last = state[LAST]
    rising = state[RISING] != 0
    pending = int(state[PENDING])
    zero = splat(0.0)
    poison = zero
    scalar_poison = 0.0
    i = 0
    for piece in range(len(cuts) + 1):
        end = cuts[piece] if piece < len(cuts) else len(samples)
        if i < end and not state[STARTED]:
            state[STARTED] = 1
            last = reversals[0] = samples[i]
            pending = 1
        unfinished = state[STARTED] != 0
        while unfinished:
            stop = min(end, i + _BLOCK)
            while i < stop:
                if i >= 2 and i + WIDTH <= stop:
                    while i + WIDTH <= stop:
                        middle = load(samples, i - 1)
                        newest = load(samples, i)
                        turns = (load(samples, i - 2) < middle) ^ (middle < newest)
                        pending = append(reversals, pending, middle, turns)
                        poison = poison + newest * zero
                        i += WIDTH
                    last = samples[i - 1]
                    rising = samples[i - 2] < samples[i - 1]
                else:
                    reversals[pending] = last
                    pending += rising != (last < samples[i])
                    last, rising = samples[i], last < samples[i]
                    scalar_poison += last * 0.0
                    i += 1
            cutting = i == end and pending < BATCH and piece < len(cuts)
            if cutting:
                reversals[pending] = last
                pending += 1
            if cutting or pending >= BATCH:
                batch = min(pending, BATCH)
                sums[step + piece] += _reduce(
                    reversals, batch, scratch, stack, state, classes, scale, slope, step + piece
                )
                pending -= batch
                for moved in range(0, pending, WIDTH):
                    store(reversals, moved, load(reversals, batch + moved))
            if cutting:
                reversals[0] = last
                pending = 1
            unfinished = not cutting and (i < end or piece < len(cuts))
    state[LAST] = last
    state[RISING] = rising
    state[PENDING] = pending
    return total(poison) + scalar_poison == 0.0


@kernel(MATRIX, INDICES, VECTOR, VECTOR, VECTOR, MATRIX, MATRIX, REAL, MATRIX)
def count_each(
    signals: Floats,
    end: Integers,
    state: Floats,
    reversals: Floats,
    scratch: Floats,
    stack: Floats,
    classes: Floats,
    slope: float,
    counts: Floats,
) -> None:
    """Count each row by itself. `counts` gain its largest range and its sum. `end` holds the length of a row."""
    for row in range(len(signals)):
        for field in range(STATE_SIZE):
            state[field] = 0.0
        count_chunk(signals[row], end, counts[row], state, reversals, scratch, stack, classes, 1.0, slope, 1)
        for i in range(1, int(state[DEPTH])):
            counts[row, 0] = max(counts[row, 0], abs(stack[i, 0] - stack[i - 1, 0]))
