"""Finding the speeds that no vehicle could reach from their neighbours, such as a bus's 655.35 for "not available".

A channel is first summed up in cells of half a second, by its lowest and highest speed. A *leap* is a change of over
`LEAP_KMH` within a cell or from one to the next. The cells between two leaps are a *spell*. Leaps alone prove nothing,
since a slow or a synthetic speed has them too: a spell is false if it stands out from the spells on both sides.
"""

from dataclasses import dataclass
from math import ceil

import numpy as np

from weldrel.base.arrays import NOTHING, Flags, Floats, Integers, runs_of
from weldrel.measurement.thresholds import (
    FASTEST_SERVICE_KMH,
    GLITCH_S,
    LEAP_KMH,
    MAX_ACCELERATION_KMH_S,
    MAX_SILENCE_S,
    MAX_SPEED_KMH,
    RUNNING_KMH,
)

_CELL_S = 0.5
# The leading digits of a field that is full: all ones in 8, 10, 12, 14, 15, 16 or 32 bits, or all nines.
_FULL_FIELDS = (2.55, 2.5599, 1.023, 4.095, 1.6383, 3.2767, 6.5535, 4.294967, 9.99, 9.999)
_SAME_DIGITS = 5e-5
# A slower speed with such digits is taken at its word.
_SLOWEST_MARKER_KMH = 200.0


@dataclass(frozen=True)
class FalseSpeeds:
    """The highest speed that is believed in each cell of a channel. It is −1 where none is."""

    cell_rows: int
    ceiling_kmh: Floats

    def among(self, kmh: Floats, first_row: int) -> Flags:
        """Flag the false values in a chunk that starts at this row."""
        cells = (first_row + np.arange(len(kmh))) // self.cell_rows
        return np.asarray(np.abs(kmh) > self.ceiling_kmh[cells])


class SpeedCheck:
    """Sums up a channel of speed chunk by chunk, and then judges it as a whole. `scale` turns it into km/h."""

    def __init__(self, scale: float, interval_s: float) -> None:
        self._scale = abs(scale)
        self._interval_s = interval_s
        self._cell_rows = max(1, ceil(round(_CELL_S / interval_s, 3)))
        self._rows = 0
        self._parts: list[Floats] = []
        self.is_too_fast = False

    def add(self, speeds: Floats, stamps: Floats = NOTHING, time_scale: float = 1.0) -> None:
        """Take one chunk, with NaN for a missing speed. With no `stamps`, its rows are evenly spaced."""
        starts = np.maximum(np.arange(-(self._rows % self._cell_rows), len(speeds), self._cell_rows), 0)
        low = np.fmin.reduceat(speeds, starts)
        if np.any(low < 0):
            speeds = np.abs(speeds)
            low = np.fmin.reduceat(speeds, starts)
        high = np.fmax.reduceat(speeds, starts)
        rows = self._rows + starts
        times = stamps[starts] * time_scale if len(stamps) else rows * self._interval_s
        self._parts.append(np.array([rows // self._cell_rows, times, low * self._scale, high * self._scale]))
        self._rows += len(speeds)
        self.is_too_fast |= bool(np.any(high * self._scale > MAX_SPEED_KMH))

    def false_speeds(self) -> FalseSpeeds | None:
        """Judge all that was added. Return None if every speed is believed."""
        if not self._parts:
            return None
        numbers, times, low, high = np.concatenate(self._parts, axis=1)
        # A cell may lie in several chunks.
        firsts = np.flatnonzero(np.diff(numbers, prepend=-1))
        low = np.fmin.reduceat(low, firsts)
        high = np.fmax.reduceat(high, firsts)
        known = np.flatnonzero(np.isfinite(high))
        if not len(known) or high[known].max() <= LEAP_KMH:
            return None
        is_marker = high[known] > _SLOWEST_MARKER_KMH
        fast = high[known[is_marker]]
        is_marker[is_marker.copy()] = _is_full_field(fast) | _is_full_field(fast / self._scale)
        cells = _SpeedCells(
            times[firsts[known]], low[known], high[known], is_marker, self._cell_rows * self._interval_s
        )
        ceiling_kmh = np.full(len(firsts), np.inf)
        ceiling_kmh[known] = _ceilings(cells)
        return FalseSpeeds(self._cell_rows, ceiling_kmh) if np.any(high > ceiling_kmh) else None


def _is_full_field(values: Floats) -> Flags:
    """Tell which values have the digits that buses and loggers write for "not available"."""
    digits = values / 10 ** np.floor(np.log10(values))
    return np.asarray(np.any([np.abs(digits - full) < _SAME_DIGITS * full for full in _FULL_FIELDS], axis=0))


@dataclass(frozen=True)
class _SpeedCells:
    """Each cell's start, its lowest and highest km/h, and whether the highest has a marker's digits."""

    times: Floats
    low: Floats
    high: Floats
    is_marker: Flags
    length_s: float

    def rises(self, before: Integers, after: Integers) -> Floats:
        """Return the km/h by which each cell `after` lies wholly above its cell `before`, negative if below."""
        return np.maximum(self.low[after] - self.high[before], 0) - np.maximum(self.low[before] - self.high[after], 0)

    def update_s(self, rows: Integers) -> float:
        """Return the mean time for which a speed of running is held, among these cells."""
        running = rows[(self.high[rows] > RUNNING_KMH) & (self.high[rows] <= FASTEST_SERVICE_KMH)]
        changes = np.sum(self.low[running] < self.high[running]) + np.count_nonzero(np.diff(self.high[running]))
        return float(self.length_s * len(running) / (changes + 1))


class _Spells:
    """The spells that the cells `rows` form, each with the rise from the spell before and that from the one after."""

    def __init__(self, cells: _SpeedCells, rows: Integers) -> None:
        rises = cells.rises(rows[:-1], rows[1:])
        is_marker = cells.is_marker[rows]
        borders = np.flatnonzero((np.abs(rises) > LEAP_KMH) | np.diff(is_marker))
        firsts = np.append(0, borders + 1)
        self._rows = rows
        self._sizes = np.diff(firsts, append=len(rows))
        self.seconds = self._sizes * cells.length_s
        self.low = np.minimum.reduceat(cells.low[rows], firsts)
        self.high = np.maximum.reduceat(cells.high[rows], firsts)
        self.is_marker = is_marker[firsts]
        at_the_top = np.add.reduceat(cells.low[rows] == np.repeat(self.high, self._sizes), firsts, dtype=np.int64)
        self.is_held = 2 * at_the_top >= self._sizes
        # Rows for the side before and the side after. At an end of the record they hold NaN.
        self.rises = np.array([np.append(np.nan, rises[borders]), np.append(-rises[borders], np.nan)])
        apart_s = np.diff(cells.times[rows])[borders]
        apart_s = np.array([np.append(np.nan, apart_s), np.append(apart_s, np.nan)])
        # A speed that is held between updates had that long to change.
        held_s = np.minimum(cells.update_s(rows[~is_marker]), self.seconds)
        self.reach_kmh = LEAP_KMH + MAX_ACCELERATION_KMH_S * np.maximum(apart_s, held_s)

    def cells_of(self, chosen: Flags) -> Integers:
        return self._rows[np.repeat(chosen, self._sizes)]

    @property
    def is_glitch(self) -> Flags:
        """Whether a spell is short and steady, and no longer than either of its neighbours."""
        around = np.pad(self.seconds, 1, constant_values=np.inf)
        is_short = self.seconds <= np.minimum(np.minimum(around[:-2], around[2:]), GLITCH_S)
        return np.asarray(is_short & (self.high - self.low <= LEAP_KMH))


def _markers(spells: _Spells) -> Flags:
    """Choose the spells that are false by their value, once a leap leads to them."""
    has_leap = np.any(np.abs(spells.rises) > LEAP_KMH, axis=0)
    is_alone = np.isnan(spells.rises).all(axis=0)
    is_too_fast = spells.low > FASTEST_SERVICE_KMH
    is_running = (spells.high > RUNNING_KMH) & ~is_too_fast
    # Where most of the running is too fast, the unit is wrong, and the odometer refuses that.
    is_rare = spells.seconds[is_too_fast & ~spells.is_marker].sum() < spells.seconds[is_running].sum()
    return np.asarray((spells.is_marker & (has_leap | is_alone)) | (is_too_fast & has_leap & is_rare))


def _peaks(spells: _Spells) -> Flags:
    """Choose the spells that lie out of reach above their neighbours, and are short or hold one value."""
    is_open = np.isnan(spells.rises)
    is_peak = np.all((spells.rises > spells.reach_kmh) | is_open, axis=0) & ~is_open.all(axis=0)
    return np.asarray(is_peak & (spells.is_glitch | (spells.is_held & (spells.high <= MAX_SPEED_KMH))))


def _dips(spells: _Spells) -> Flags:
    """Choose the short spells that lie out of reach below both neighbours. A long one may be a stand."""
    return np.asarray(np.all(-spells.rises > spells.reach_kmh, axis=0) & spells.is_glitch)


def _ceilings(cells: _SpeedCells) -> Floats:
    """Return the highest speed that is believed in each cell."""
    has_leap = cells.high - cells.low > np.where(cells.is_marker, 0, LEAP_KMH)
    is_false = np.zeros(len(has_leap), bool)
    # Peaks go before dips, or the true speeds between two markers would be taken for a dip.
    for choose in (_markers, _peaks, _dips):
        rows = np.flatnonzero(~has_leap & ~is_false)
        if len(rows):
            spells = _Spells(cells, rows)
            is_false[spells.cells_of(choose(spells))] = True

    # Markers may be strewn among true speeds, which are then kept.
    is_strewn = has_leap & (cells.is_marker | (cells.high > FASTEST_SERVICE_KMH))
    ceilings = np.where(is_strewn, cells.low + LEAP_KMH, np.inf)
    ceilings[is_false] = -1
    for start, end in runs_of(has_leap):
        sides = [side for side in (start - 1, end) if 0 <= side < len(has_leap)]
        if not sides or (end - start) * cells.length_s > MAX_SILENCE_S:
            continue
        if is_false[sides].any():
            # An export that resamples draws a ramp to the marker, whose foot may lie in the next cell.
            ceilings[max(start - 1, 0) : end + 1] = -1
        elif _sticks_out(cells, slice(start, end), sides):
            ceilings[start:end] = -1
    return ceilings


def _sticks_out(cells: _SpeedCells, leaping: slice, sides: list[int]) -> bool:
    """Tell whether the speed in these cells leaps away and back, and not from one side's level to the other's."""
    if cells.high[leaping].max() > cells.high[sides].max() + LEAP_KMH:
        return True
    return len(sides) == 2 and bool(cells.low[leaping].min() < cells.low[sides].min() - LEAP_KMH)
