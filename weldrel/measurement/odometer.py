"""Cutting a record into pieces of equal distance: by a channel of position, or by the trapezoid integral of |speed|."""

from array import array
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from weldrel.base.arrays import NOTHING, Floats, Integers
from weldrel.base.errors import InputError
from weldrel.base.findings import Finding
from weldrel.measurement import odometer_kernel as compiled
from weldrel.measurement.channels import DistanceSource
from weldrel.measurement.clocks import HEAD, Sampling
from weldrel.measurement.steps import PIECES
from weldrel.measurement.thresholds import JITTER_SHARE, POST_JUMP_KM

MAX_STEPS = 1_000_000
_MAX_PIECES = PIECES * MAX_STEPS


class MotionHasHoles(Exception):
    """The speed or position has missing or false values, so the distance must be worked out in a pass of its own."""


class TimeGap(NamedTuple):
    """Time that a record skips."""

    first_piece: int
    last_piece: int
    seconds: float


class Odometer:
    """Follows the vehicle chunk by chunk, and notes the row, the time and the reading at which each piece begins."""

    def __init__(
        self, piece_km: float, source: DistanceSource, sampling: Sampling | None, time_scale: float = 1.0
    ) -> None:
        self._piece_km = piece_km
        self._source = source
        self._time_scale = time_scale
        self._sampling = sampling or Sampling(0.0, np.inf)
        self._state = np.zeros(compiled.STATE_SIZE)
        self._events = np.empty((4096, 3))
        self._usual_stride_km: float | None = None
        self._jumps: list[tuple[float, float]] = []
        self._readings: list[Floats] = []
        self._first_time = 0.0
        # A list would take four times the memory.
        self.piece_times = array("d")
        self.gaps: list[TimeGap] = []

    @property
    def times(self) -> Floats:
        """The times of the first sample, of each new piece's start, and of the last sample."""
        return np.concatenate([[self._first_time], self.piece_times, [self._state[compiled.TIME]]])

    @property
    def readings(self) -> Floats:
        """The speed or position at those times."""
        return np.concatenate([NOTHING, *self._readings, [self._state[compiled.MOTION]]])

    @property
    def km(self) -> float:
        return len(self.piece_times) * self._piece_km + max(0.0, float(self._state[compiled.INTO_STEP]))

    def advance(self, stamps: Floats, motion: Floats, rows: int) -> Integers:
        """Take one chunk, and return the rows at which pieces begin. `stamps` or `motion` may be empty."""
        if self._source.by_position and not self._usual_stride_km:
            self._usual_stride_km = _usual_stride(motion, self._source.scale)
        timing = (self._time_scale, self._sampling.interval_s, self._sampling.gap_s)
        source = (self._source.scale, self._piece_km, int(self._source.by_position))
        limits = (self._usual_stride_km or 0.0, POST_JUMP_KM)
        found = [np.empty(0, np.int64)]
        row = 0
        while row < rows:
            row, written = compiled.travel(
                stamps, motion, row, rows, self._state, self._events, *timing, *source, *limits
            )
            found.append(self._note(self._events[:written]))
            if len(self.piece_times) > _MAX_PIECES or len(self._events) > 4 * _MAX_PIECES:
                raise InputError(
                    f"the record is longer than {MAX_STEPS:,} steps of {PIECES * self._piece_km:g} km, or of a second. "
                    "Check the units of time, speed and distance, or split the record."
                )
            if row < rows and not written:
                self._events = np.empty((4 * len(self._events), 3))
        cuts = np.concatenate(found)
        if rows:
            self._note_readings(stamps, motion, cuts)
        return cuts

    def _note_readings(self, stamps: Floats, motion: Floats, rows: Integers) -> None:
        if not self._readings:
            self._first_time = stamps[0] * self._time_scale if len(stamps) else 0.0
            rows = np.append(0, rows)
        self._readings.append((motion[rows] if len(motion) else np.ones(len(rows))) * self._source.scale)

    def _note(self, events: Floats) -> Integers:
        """Keep the kernel's gaps and jumps, raise its faults, and return the rows of its new pieces."""
        is_new_piece = events[:, 1] == compiled.NEW_STEP
        cuts = events[is_new_piece, 0].astype(np.int64)
        for row, kind, value in events[~is_new_piece]:
            before, after = (len(self.piece_times) + np.searchsorted(cuts, [row, row + 1])).tolist()
            if kind == compiled.TIME_GAP:
                self.gaps.append(TimeGap(before, after, float(value)))
            elif kind == compiled.POST_JUMP:
                self._jumps.append((before * self._piece_km, float(value)))
            else:
                raise self._fault(int(kind), float(value))
        self.piece_times.frombytes(events[is_new_piece, 2].tobytes())
        return cuts

    def _fault(self, kind: int, value: float) -> Exception:
        row = int(self._state[compiled.ROWS]) + 1
        if kind == compiled.MOTION_MISSING:
            return MotionHasHoles()
        if kind == compiled.TOO_FAST:
            return InputError(f"the speed is {value:.6g} km/h at data row {row}. Check its channel and its unit.")
        return time_fault(row, float(self._state[compiled.TIME]), value)

    def findings(self) -> list[Finding]:
        """Report a position that jumps or jitters."""
        found = []
        if self._jumps:
            km, size = self._jumps[0]
            found.append(Finding("distance_jump", {"count": len(self._jumps), "km": km, "size": size}))
        turns = int(self._state[compiled.TURNS])
        backward_km = float(self._state[compiled.BACKWARD_KM])
        # Noise on a position adds distance that was never run, and so dilutes the damage per km.
        if turns > 10 + self.km and min(backward_km, self.km - backward_km) > JITTER_SHARE * self.km:
            found.append(Finding("distance_jitter", {"count": turns}))
        return found


def _usual_stride(positions: Floats, scale: float) -> float | None:
    """Return how many km a position usually moves when it changes, if it changes often enough to tell."""
    with np.errstate(invalid="ignore"):
        strides = np.abs(np.diff(positions)) * scale
    strides = strides[strides > 0][:HEAD]
    return float(np.median(strides)) if len(strides) > 2 else None


def time_fault(row: int, before: float, now: float) -> InputError:
    """Word the error for a time that is missing or runs backward."""
    if not np.isfinite(now):
        return InputError(f"the time is missing at data row {row}. Fill it in, or set sample_rate_hz instead of time.")
    return InputError(
        f"time runs backward at data row {row}, from {before:.10g} s to {now:.10g} s. "
        "If two runs were joined, split them into two files."
    )


class Timetable:
    """Cuts gauges into pieces at the times that an odometer on another clock has found."""

    def __init__(self, piece_times: Sequence[float], sampling: Sampling) -> None:
        self._piece_times = np.array(piece_times) - 1e-6 * sampling.interval_s
        self._gap_s = sampling.gap_s
        self._rows = 0
        self.pieces = 0
        self.first_s = np.nan
        self.last_s = np.nan
        self.gaps: list[TimeGap] = []

    def advance(self, times: Floats) -> Integers:
        """Take the times of one chunk, and return the rows at which pieces begin."""
        if not self._rows:
            self.first_s = self.last_s = float(times[0])
        elapsed = np.diff(times, prepend=self.last_s)
        for row in np.flatnonzero(~((elapsed >= 0) & (elapsed <= self._gap_s))):
            if not elapsed[row] >= 0:
                raise time_fault(self._rows + int(row) + 1, float(times[row - 1]) if row else self.last_s, times[row])
            before, after = np.searchsorted(self._piece_times, [times[row] - elapsed[row], times[row]], side="right")
            self.gaps.append(TimeGap(int(before), int(after), float(elapsed[row])))
        reached = int(np.searchsorted(self._piece_times, times[-1], side="right"))
        cuts = np.searchsorted(times, self._piece_times[self.pieces : reached]).astype(np.int64)
        self.pieces = reached
        self._rows += len(times)
        self.last_s = float(times[-1])
        return cuts
