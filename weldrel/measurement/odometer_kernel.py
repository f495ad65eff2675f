"""The compiled loop of the odometer. Its "steps" are the pieces of `steps.py`."""

from weldrel.base.arrays import Floats
from weldrel.compiled import INTEGER, MATRIX, REAL, SAMPLES, VECTOR, kernel
from weldrel.measurement.thresholds import MAX_SPEED_KMH

# A sample exactly on a border belongs to the step that starts there, whichever way the sum was rounded.
_ON_THE_BORDER = 1 - 1e-9

# A post has jumped if it moves this many times as far and as fast as it just did, and by more than that many km.
_SUDDEN = 5.0
_LEAST_JUMP_KM = 0.003

# The fields of `state`. A stride is the last change of a position, and INTO_STEP the km since the last border.
ROWS, TIME, MOTION, MOVED_AT, INTO_STEP, STRIDE, BACKWARD_KM, TURNS, MOVED_ROW, STRIDE_ROWS, STATE_SIZE = range(11)
# An event is (row, kind, value).
NEW_STEP, TIME_GAP, POST_JUMP, TIME_BACKWARD, TIME_MISSING, MOTION_MISSING, TOO_FAST = range(7)


@kernel(SAMPLES, SAMPLES, INTEGER, INTEGER, VECTOR, MATRIX, REAL, REAL, REAL, REAL, REAL, INTEGER, REAL, REAL)
def travel(
    stamps: Floats,
    motion: Floats,
    start: int,
    rows: int,
    state: Floats,
    events: Floats,
    time_scale: float,
    interval_s: float,
    gap_s: float,
    motion_scale: float,
    step_km: float,
    by_position: int,
    stride_km: float,
    jump_km: float,
) -> tuple[int, int]:
    """Advance from row `start` until `rows`, a fault or a full `events`. Returns the next row and the events written.

    With no `stamps`, rows are `interval_s` apart. With no `motion`, the speed is `motion_scale`.
    """
    time = state[TIME]
    previous = state[MOTION]
    into_step = state[INTO_STEP]
    seen = state[ROWS]
    written = 0
    row = start
    border = step_km * _ON_THE_BORDER
    while row < rows:
        now = stamps[row] * time_scale if len(stamps) else seen * interval_s
        value = motion[row] * motion_scale if len(motion) else motion_scale
        if not seen:
            time = now
            previous = value
            state[MOVED_AT] = now
        elapsed = now - time if len(stamps) or not seen else interval_s
        if not (
            elapsed >= 0 and now - now == 0 and value - value == 0 and (by_position or abs(value) <= MAX_SPEED_KMH)
        ):
            fault = TOO_FAST if value - value == 0 else MOTION_MISSING
            fault = TIME_MISSING if now - now != 0 else TIME_BACKWARD if elapsed < 0 else fault
            events[written, 0] = row
            events[written, 1] = fault
            events[written, 2] = value if fault == TOO_FAST else now
            written += 1
            break
        jumped = False
        if by_position:
            km = abs(value - previous)
            if km > 0:
                reachable = MAX_SPEED_KMH / 3600 * (now - state[MOVED_AT]) if interval_s > 0 else jump_km
                if elapsed <= gap_s:
                    reachable = min(reachable, jump_km)
                jumped = km > max(reachable, 1.5 * stride_km)
                last_km = abs(state[STRIDE])
                rows_taken = seen - state[MOVED_ROW]
                if elapsed <= gap_s and last_km > 0 and km > max(_SUDDEN * max(last_km, stride_km), _LEAST_JUMP_KM):
                    jumped = jumped or km * state[STRIDE_ROWS] > _SUDDEN * last_km * rows_taken
                km = abs(state[STRIDE]) if jumped else km
        else:
            km = (abs(previous) + abs(value)) * (0.5 / 3600) * elapsed
        if into_step + km >= border or elapsed > gap_s or jumped:
            if written + (into_step + km) / step_km + 4 > len(events):
                break
            if elapsed > gap_s:
                events[written, 0] = row
                events[written, 1] = TIME_GAP
                events[written, 2] = elapsed
                written += 1
            if jumped:
                events[written, 0] = row
                events[written, 1] = POST_JUMP
                events[written, 2] = value - previous
                written += 1
            while into_step + km >= border:
                into_step -= step_km
                crossed_at = now - elapsed * min(1.0, max(into_step + km, 0.0) / km)
                events[written, 0] = row
                events[written, 1] = NEW_STEP
                events[written, 2] = crossed_at
                written += 1
        into_step += km
        if by_position and value != previous:
            state[MOVED_AT] = now
            if not jumped:
                state[TURNS] += (value - previous) * state[STRIDE] < 0
                state[BACKWARD_KM] += max(previous - value, 0.0)
                state[STRIDE], state[STRIDE_ROWS] = value - previous, seen - state[MOVED_ROW]
            state[MOVED_ROW] = seen
        time = now
        previous = value
        seen += 1
        row += 1
    state[ROWS] = seen
    state[TIME] = time
    state[MOTION] = previous
    state[INTO_STEP] = into_step
    return row, written
