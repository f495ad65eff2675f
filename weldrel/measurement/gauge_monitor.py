"""Gathering the statistics of one gauge while its record is read, with a compiled loop. `gauges.py` judges them."""

from dataclasses import replace

import numpy as np

from weldrel.base.arrays import Floats, Integers, shortened, with_rows
from weldrel.compiled import INDICES, INTEGER, MATRIX, REAL, SAMPLES, VECTOR, helper, kernel
from weldrel.compiled.lanes import WIDTH, highest, load, lowest, magnitude, splat, total, where
from weldrel.measurement.gauges import (
    AT_LEVEL,
    BENDS,
    CHANGING,
    EMPTY_STEP,
    EQUAL,
    FIRST_OVERFLOW,
    FIRST_STEP,
    GREATEST_DROP,
    HIGH,
    HIGH_EDGE,
    HITS,
    HOLES,
    LEAST_DROP,
    LEVEL,
    LOW,
    LOW_EDGE,
    MISSING,
    OVERFLOWS,
    PLATEAU_DROP,
    PLATEAUS,
    QUANTUM,
    RAIL_SIZE,
    REPEATS,
    SLOPES,
    SPIKE,
    STUCK,
    TOTALS_SIZE,
    GaugeStatistics,
)
from weldrel.measurement.steps import Cuts, RowBorders, Stretches
from weldrel.measurement.thresholds import STUCK_SAMPLES

WINDOW_SIZE = WIDTH + 2


@helper
def _watch_rail(samples: Floats, start: int, end: int, totals: Floats, rail: Floats, level: float, step: int) -> None:
    """Note how often, and how abruptly, the signal reaches `level`, which is its extreme so far."""
    if level != rail[LEVEL]:
        for field in range(RAIL_SIZE):
            rail[field] = 0.0
        rail[LEVEL] = level
        rail[FIRST_STEP] = step
        rail[LEAST_DROP] = np.inf
    for i in range(start, end):
        if samples[i] == level:
            rail[AT_LEVEL] += 1
            first = samples[i - 1] if i >= 1 else totals[2]
            second = samples[i - 2] if i >= 2 else totals[1 + i]
            third = samples[i - 3] if i >= 3 else totals[i]
            if 0 < abs(level - first) < np.inf:
                rail[HITS] += 1
                rail[LEAST_DROP] = min(rail[LEAST_DROP], abs(level - first))
                rail[GREATEST_DROP] = max(rail[GREATEST_DROP], abs(level - first))
            elif first == level and second == level and 0 < abs(level - third) < np.inf:
                rail[PLATEAUS] += 1
                rail[PLATEAU_DROP] = max(rail[PLATEAU_DROP], abs(level - third))


@helper
def _watch_sound(samples: Floats, start: int, end: int, found: Floats, totals: Floats) -> bool:
    """Take the fast way over whole vectors from `start`, which is 2 or more.

    If any sample is not finite, note nothing and return False. There are two loops, since the processor has too few
    registers for one.
    """
    zero = splat(0.0)
    one = splat(1.0)
    infinity = splat(np.inf)
    low = infinity
    high = zero - infinity
    slopes = zero
    bends = zero
    for i in range(start, end, WIDTH):
        middle = load(samples, i - 1)
        newest = load(samples, i)
        leaving = newest - middle
        bend = leaving - (middle - load(samples, i - 2))
        low = where(low < newest, low, newest)
        high = where(newest < high, high, newest)
        slopes = slopes + leaving * leaving
        bends = bends + bend * bend
    if not total(bends) < np.inf:
        return False
    up = zero
    down = zero
    quantum = infinity
    repeats = zero
    for i in range(start, end, WIDTH):
        middle = load(samples, i - 1)
        rise = middle - load(samples, i - 2)
        fall = middle - load(samples, i)
        least = where(rise < fall, rise, fall)
        most = where(fall < rise, rise, fall)
        size = magnitude(fall)
        up = where(least < up, up, least)
        down = where(down < most, down, most)
        is_repeat = size <= zero
        size = where(is_repeat, infinity, size)
        repeats = repeats + where(is_repeat, one, zero)
        quantum = where(quantum < size, quantum, size)
    found[LOW], found[HIGH], found[SPIKE] = lowest(low), highest(high), max(highest(up), -lowest(down))
    totals[QUANTUM] = min(totals[QUANTUM], lowest(quantum))
    totals[REPEATS] += total(repeats)
    totals[SLOPES] += total(slopes)
    totals[BENDS] += total(bends)
    return True


@kernel(SAMPLES, INDICES, MATRIX, VECTOR, MATRIX, VECTOR, INTEGER)
def watch_chunk(
    samples: Floats, cuts: Integers, steps: Floats, totals: Floats, rails: Floats, window: Floats, step: int
) -> float:
    """Update the statistics of each step from `step` on. Returns the number of samples that are not finite."""
    zero = splat(0.0)
    one = splat(1.0)
    infinity = splat(np.inf)
    quantum = infinity
    repeats = zero
    slopes = zero
    bends = zero
    start = 0
    all_missing = 0.0
    for piece in range(len(cuts) + 1):
        end = cuts[piece] if piece < len(cuts) else len(samples)
        low = infinity
        high = zero - infinity
        spike = zero
        present = zero
        # The first two samples of a chunk look back on the chunk before.
        first = start if start >= 2 else start + WIDTH
        sound_rows = max(end - first, 0) // WIDTH * WIDTH
        if sound_rows and _watch_sound(samples, first, first + sound_rows, window, totals):
            low = splat(window[LOW])
            high = splat(window[HIGH])
            spike = splat(window[SPIKE])
        else:
            sound_rows = 0
        for at_row in range(start, end - sound_rows, WIDTH):
            i = at_row if at_row < first else at_row + sound_rows
            if i >= 2 and i + WIDTH <= end:
                oldest = load(samples, i - 2)
                middle = load(samples, i - 1)
                newest = load(samples, i)
            else:
                for slot in range(WINDOW_SIZE):
                    at = i - 2 + slot
                    window[slot] = totals[3 + at] if at < 0 else samples[at] if at < end else np.nan
                oldest = load(window, 0)
                middle = load(window, 1)
                newest = load(window, 2)
            finite = magnitude(newest) < infinity
            present = present + where(finite, one, zero)
            low = where(finite & (newest < low), newest, low)
            high = where(finite & (high < newest), newest, high)
            arriving = middle - oldest
            leaving = newest - middle
            bend = leaving - arriving
            size = magnitude(leaving)
            sound = magnitude(bend) < infinity
            excursion = where(magnitude(arriving) < size, magnitude(arriving), size)
            spike = where(sound & (arriving * leaving < zero) & (spike < excursion), excursion, spike)
            quantum = where((zero < size) & (size < quantum), size, quantum)
            repeats = repeats + where(size <= zero, one, zero)
            slopes = slopes + where(sound, leaving * leaving, zero)
            bends = bends + where(sound, bend * bend, zero)
        row = step + piece
        least = lowest(low)
        greatest = highest(high)
        missing = end - start - sound_rows - total(present)
        steps[row, LOW], steps[row, HIGH] = min(steps[row, LOW], least), max(steps[row, HIGH], greatest)
        steps[row, SPIKE] = max(steps[row, SPIKE], highest(spike))
        steps[row, MISSING] += missing
        all_missing += missing
        if least <= rails[0, LEVEL]:
            _watch_rail(samples, start, end, totals, rails[0], least, row)
        if greatest >= rails[1, LEVEL]:
            _watch_rail(samples, start, end, totals, rails[1], greatest, row)
        start = end
    for i in range(max(0, len(samples) - 3), len(samples)):
        totals[0], totals[1], totals[2] = totals[1], totals[2], samples[i]
    totals[QUANTUM] = min(totals[QUANTUM], lowest(quantum))
    totals[REPEATS] += total(repeats)
    totals[SLOPES] += total(slopes)
    totals[BENDS] += total(bends)
    return all_missing


@kernel(SAMPLES, INDICES, MATRIX, VECTOR, REAL, INTEGER)
def _count_stuck(samples: Floats, cuts: Integers, steps: Floats, totals: Floats, before: float, step: int) -> None:
    """Count, by step, the repeats in each long run of equal samples that follows three changes in a row.

    A logger that writes every sample several times never has three. `before` is the sample before the chunk.
    """
    equal = totals[EQUAL]
    changing = totals[CHANGING]
    start = 0
    for piece in range(len(cuts) + 1):
        end = cuts[piece] if piece < len(cuts) else len(samples)
        i = start
        while i < end:
            first = i
            while i < end and samples[i] != before:
                before = samples[i]
                i += 1
            if i > first:
                changing = i - first + (0 if equal else changing)
                equal = 0
            while i < end and samples[i] == before:
                equal += 1
                i += 1
                if changing >= 3 and equal >= STUCK_SAMPLES - 1:
                    steps[step + piece, STUCK] += equal if equal == STUCK_SAMPLES - 1 else 1
        start = end
    totals[EQUAL] = equal
    totals[CHANGING] = changing


class GaugeMonitor:
    """Gathers a gauge's statistics as its chunks go by, leaving out any excluded stretches."""

    def __init__(self, exclude_km: Stretches = (), step_km: float = 1.0) -> None:
        self._exclude_km = exclude_km
        self._step_km = step_km
        self._step = 0
        self._has_begun = False
        self._steps = np.empty((0, len(EMPTY_STEP)))
        self._rows = RowBorders()
        self._totals = np.zeros(TOTALS_SIZE)
        self._totals[:QUANTUM] = np.nan
        self._totals[QUANTUM] = np.inf
        self._rails = np.zeros((2, RAIL_SIZE))
        self._rails[:, LEVEL] = np.inf, -np.inf
        self._window = np.zeros(WINDOW_SIZE)

    def watch(self, samples: Floats, cuts: Cuts) -> bool:
        """Take one chunk, and tell whether every sample that it kept is a number.

        NaN is a missing sample, and infinity one beyond the logger's range.
        """
        kept = cuts.kept_rows(self._exclude_km, self._step_km)
        if kept is not None:
            samples = samples[kept]
            cuts = cuts.among(kept)
        self._steps = with_rows(self._steps, self._step + len(cuts.steps) + 1, EMPTY_STEP)
        before = float(self._totals[2])
        _count_stuck(samples, cuts.steps, self._steps, self._totals, before, self._step)
        missing = watch_chunk(samples, cuts.steps, self._steps, self._totals, self._rails, self._window, self._step)
        if missing:
            self._note_overflows(np.flatnonzero(np.isinf(samples)), cuts)
        if missing or (self._has_begun and np.isnan(before)):
            self._note_holes(samples, before if self._has_begun else np.inf, cuts)
        self._has_begun |= len(samples) > 0
        self._rows.add(cuts.steps, cuts.rows)
        self._step += len(cuts.steps)
        return not missing

    def _note_overflows(self, rows: Integers, cuts: Cuts) -> None:
        if len(rows) and not self._totals[OVERFLOWS]:
            self._totals[FIRST_OVERFLOW] = self._step + np.searchsorted(cuts.steps, rows[0], side="right")
        self._totals[OVERFLOWS] += len(rows)

    def _note_holes(self, samples: Floats, before: float, cuts: Cuts) -> None:
        """Count the runs of missing samples, and note the values on their two sides."""
        values = np.append(before, samples)
        is_missing = np.isnan(values)
        changes = np.flatnonzero(np.diff(is_missing))
        self._totals[HOLES] += np.count_nonzero(is_missing[changes + 1])
        edges = values[changes + is_missing[changes]]
        steps = (self._step + np.searchsorted(cuts.steps, changes, side="right"))[np.isfinite(edges)]
        np.minimum.at(self._steps[:, LOW_EDGE], steps, edges[np.isfinite(edges)])
        np.maximum.at(self._steps[:, HIGH_EDGE], steps, edges[np.isfinite(edges)])

    def finish(self) -> GaugeStatistics:
        return GaugeStatistics(self._steps[: self._step + 1], self._rows.counts(), self._totals, self._rails)


def compact(statistics: GaugeStatistics) -> GaugeStatistics:
    """Round the steps for the cache, unless that would blur a span: a signal may be small beside its level."""
    rounded = replace(statistics, steps=shortened(statistics.steps))
    is_blurred = np.any((rounded.spans < 0.999 * statistics.spans) | (rounded.spans > 1.001 * statistics.spans))
    return statistics if is_blurred else rounded
