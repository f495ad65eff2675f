"""Distance travelled, cut into steps: from a position channel, or the trapezoid integral of |speed|."""

from dataclasses import dataclass

import numpy as np

from weldrel.base.arrays import Floats, Integers
from weldrel.base.errors import InputError
from weldrel.base.findings import Finding
from weldrel.measurement import distance_kernel as compiled
from weldrel.measurement.coverage import PIECES
from weldrel.measurement.timebase import HEAD, Sampling

MAX_STEPS = 1_000_000
_MAX_PIECES = PIECES * MAX_STEPS
# No position channel moves this far between two samples, unless it is reset.
_JUMP_KM = 0.25
NOTHING = np.empty(0)


class MotionHasHoles(Exception):
    """The speed or position lacks values, so distance must be worked out in a pass of its own."""


@dataclass(frozen=True)
class DistanceSource:
    """`scale` gives km/h, or km where `by_position`. With no channel it is the constant speed."""

    scale: float
    by_position: bool = False


class Odometer:
    """Finds the rows at which steps begin, the times at which they do, and the speed or position there."""

    def __init__(
        self, step_km: float, motion: DistanceSource, sampling: Sampling | None, time_scale: float = 1.0
    ) -> None:
        self._step_km = step_km
        self._motion = motion
        self._time_scale = time_scale
        self._sampling = sampling or Sampling(0.0, np.inf)
        self._state = np.zeros(compiled.STATE_SIZE)
        self._events = np.empty((4096, 3))
        self._stride_km: float | None = None
        self._jumps: list[tuple[float, float]] = []
        self.step_times: list[float] = []
        self.gaps: list[tuple[int, int, float]] = []
        self._readings: list[Floats] = []
        self._first_time = 0.0

    @property
    def times(self) -> Floats:
        """Of the first sample, each step's start and the last sample."""
        return np.array([self._first_time, *self.step_times, self._state[compiled.TIME]])

    @property
    def readings(self) -> Floats:
        """The speed or position at those times."""
        return np.concatenate([*self._readings, [self._state[compiled.MOTION]]])

    @property
    def km(self) -> float:
        return len(self.step_times) * self._step_km + max(0.0, float(self._state[compiled.INTO_STEP]))

    def advance(self, stamps: Floats, motion: Floats, rows: int) -> Integers:
        """The cuts in this chunk. `gaps` gains (first step, last step, seconds) wherever time skips."""
        if not self._stride_km and self._motion.by_position:
            with np.errstate(invalid="ignore"):
                strides = np.abs(np.diff(motion)) * self._motion.scale
            strides = strides[strides > 0][:HEAD]
            self._stride_km = float(np.median(strides)) if len(strides) > 2 else None
        timing = (self._time_scale, self._sampling.interval_s, self._sampling.gap_s)
        moving = (self._motion.scale, self._step_km, int(self._motion.by_position), self._stride_km or 0.0, _JUMP_KM)
        cuts = [np.empty(0, np.int64)]
        row = 0
        while row < rows:
            row, written = compiled.travel(stamps, motion, row, rows, self._state, self._events, *timing, *moving)
            cuts.append(self._note(self._events[:written]))
            if len(self.step_times) > _MAX_PIECES or len(self._events) > 4 * _MAX_PIECES:
                raise InputError(
                    f"the record is longer than {MAX_STEPS:,} steps of {PIECES * self._step_km:g} km, or of a second. "
                    "Check the units of time, speed and distance, or split the record."
                )
            if row < rows and not written:
                self._events = np.empty((4 * len(self._events), 3))
        found = at = np.concatenate(cuts)
        if rows and not self._readings:
            self._first_time = stamps[0] * self._time_scale if len(stamps) else 0.0
            at = np.append(0, found)
        if rows:
            self._readings.append((motion[at] if len(motion) else np.ones(len(at))) * self._motion.scale)
        return found

    def _note(self, events: Floats) -> Integers:
        stepping = events[:, 1] == compiled.NEW_STEP
        cuts = events[stepping, 0].astype(np.int64)
        for row, kind, value in events[~stepping]:
            before, after = (len(self.step_times) + int(np.searchsorted(cuts, at)) for at in (row, row + 1))
            if kind == compiled.TIME_GAP:
                self.gaps.append((before, after, float(value)))
            elif kind == compiled.POST_JUMP:
                self._jumps.append((before * self._step_km, float(value)))
            else:
                raise self._fault(int(kind), float(value))
        self.step_times += events[stepping, 2].tolist()
        return cuts

    def _fault(self, kind: int, value: float) -> Exception:
        row = int(self._state[compiled.ROWS]) + 1
        if kind == compiled.MOTION_MISSING:
            return MotionHasHoles()
        if kind == compiled.TOO_FAST:
            return InputError(f"the speed is {value:.6g} km/h at data row {row}. Check its channel and its unit.")
        return time_fault(row, float(self._state[compiled.TIME]), value)

    def findings(self) -> list[Finding]:
        found = []
        if self._jumps:
            km, size = self._jumps[0]
            found.append(Finding("distance_jump", {"count": len(self._jumps), "km": km, "size": size}))
        turns = int(self._state[compiled.TURNS])
        backward = float(self._state[compiled.BACKWARD_KM])
        # Noise on a position adds distance that was never run, and so dilutes the damage per km.
        if turns > 10 + self.km and min(backward, self.km - backward) > 0.005 * self.km:
            found.append(Finding("distance_jitter", {"count": turns}))
        return found


def time_fault(row: int, before: float, now: float) -> InputError:
    if not np.isfinite(now):
        return InputError(f"the time is missing at data row {row}. Fill it in, or set sample_rate_hz instead of time.")
    return InputError(
        f"time runs backward at data row {row}, from {before:.10g} s to {now:.10g} s. "
        "If two runs were joined, split them into two files."
    )


class Timetable:
    """Cuts gauges at the times at which an odometer on another clock saw the steps begin."""

    def __init__(self, step_times: list[float], sampling: Sampling) -> None:
        self._step_times = np.array(step_times) - 1e-6 * sampling.interval_s
        self._gap_s = sampling.gap_s
        self._step = 0
        self._rows = 0
        self.first = self.last = np.nan
        self.gaps: list[tuple[int, int, float]] = []

    def advance(self, times: Floats) -> Integers:
        if not self._rows:
            self.first = self.last = float(times[0])
        elapsed = np.diff(times, prepend=self.last)
        for row in np.flatnonzero(~((elapsed >= 0) & (elapsed <= self._gap_s))):
            if not elapsed[row] >= 0:
                raise time_fault(self._rows + int(row) + 1, float(times[row - 1]) if row else self.last, times[row])
            before, after = np.searchsorted(self._step_times, [times[row] - elapsed[row], times[row]], side="right")
            self.gaps.append((int(before), int(after), float(elapsed[row])))
        reached = int(np.searchsorted(self._step_times, times[-1], side="right"))
        cuts = np.searchsorted(times, self._step_times[self._step : reached]).astype(np.int64)
        self._step = reached
        self._rows = self._rows + len(times)
        self.last = float(times[-1])
        return cuts
