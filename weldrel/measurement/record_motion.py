"""Reading a record's channels of speed and position, in a pass of their own."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from weldrel.base.arrays import Floats
from weldrel.base.errors import InputError
from weldrel.base.findings import Finding
from weldrel.io.loggers import gps
from weldrel.io.record import CLOCK, Record, find_channel
from weldrel.measurement.binding import Mover, mover_of, unsampled
from weldrel.measurement.clocks import TimeBase, is_local, time_base
from weldrel.measurement.distance import DistanceSource, Odometer, time_fault
from weldrel.measurement.fixes import without_strays
from weldrel.measurement.motion import MAX_SILENCE_S, Motion
from weldrel.measurement.timebase import Sampling
from weldrel.measurement.timing import timing_of
from weldrel.store.counted import MotionLog
from weldrel.store.plan import MotionRecipe, ReadingRecipe

_QUANTITIES: tuple[Literal["speed", "pulses", "distance"], ...] = ("speed", "pulses", "distance")
_PIECE_KM = 0.005
_FIX_INTERVAL_S = 0.5
# Phones write this for a speed that they do not know.
UNKNOWN_SPEED = -1.0


@dataclass(frozen=True)
class Followed:
    """`silences` are the start and end of each long time with no value."""

    odometer: Odometer
    silences: Floats
    findings: list[Finding]


class _PulseCounter:
    """A count that only rises. Where the logger's falls, it has wrapped or been reset, and adds nothing."""

    def __init__(self) -> None:
        self._last: float | None = None
        self._total = 0.0
        self.falls = 0
        self.rises = 0

    def __call__(self, counts: Floats) -> Floats:
        steps = np.diff(counts, prepend=counts[0] if self._last is None else self._last)
        self.falls = self.falls + int(np.sum(steps < 0))
        self.rises = self.rises + int(np.sum(steps > 0))
        total = self._total + np.cumsum(np.maximum(steps, 0))
        self._last = counts[-1]
        self._total = total[-1]
        return total


def _marks_unknown(record: Record, channel: int) -> bool:
    """In a speed that has a sign or noise, −1 is a value like any other."""
    return not any(np.any((values < 0) & (values != UNKNOWN_SPEED)) for (values,) in record.chunks([channel]))


def follow(
    record: Record, mover: Mover, piece_km: float, key: str, after_s: float | None = None, as_pulses: bool = False
) -> Followed:
    """Run an odometer over one channel of speed or position, bridging its missing values."""
    assert mover.channel is not None
    timing = timing_of(record, mover.time, key, after_s, of_stress=False)
    name = record.channels[mover.channel].name
    if timing.sampling is None and not mover.by_position:
        raise unsampled(key)
    silence_s = max(MAX_SILENCE_S, 2 * timing.sampling.interval_s) if timing.sampling else np.inf
    sampling = timing.sampling and Sampling(timing.sampling.interval_s, silence_s)
    odometer = Odometer(piece_km, DistanceSource(mover.scale, mover.by_position), sampling)
    pulses = _PulseCounter()
    last = np.nan
    holes = 0
    silences = [np.empty((0, 2))]
    marks_unknown: bool | None = None
    for times, chunk in timing.timed_chunks(record, [mover.channel], 1):
        known = np.isfinite(chunk[mover.channel])
        if not mover.by_position and (marked := chunk[mover.channel] == UNKNOWN_SPEED).any():
            if marks_unknown is None:
                marks_unknown = _marks_unknown(record, mover.channel)
            if marks_unknown:
                known &= ~marked
        times = times[known]
        values = chunk[mover.channel][known]
        holes = holes + int((~known).sum())
        if len(times):
            odometer.advance(times, pulses(values) if as_pulses else values, len(times))
            spans = np.column_stack([np.append(last, times[:-1]), times])
            silences.append(spans[spans[:, 1] - spans[:, 0] > silence_s])
            last = times[-1]
    if np.isnan(last):
        raise InputError(f'the channel "{name}" holds no values, so it gives no distance.')
    if pulses.falls > 2 + pulses.rises / 20:
        raise InputError(f'the channel "{name}" ({key}.pulses) falls {pulses.falls} times, so it is no running count.')
    findings = [Finding("motion_interpolated", {"count": holes})] * bool(holes)
    findings += [finding for finding in timing.findings if finding.code in ("rate_in_doubt", "time_dated")]
    if gaps := odometer.gaps:
        details = {"count": len(gaps), "seconds": sum(gap[2] for gap in gaps), "km": gaps[0][0] * piece_km}
        findings.append(Finding("motion_gap", details))
    return Followed(odometer, np.concatenate(silences)[: 0 if mover.by_position else None], findings)


def read_motion(record: Record, recipe: MotionRecipe) -> tuple[Motion, TimeBase, list[Finding]]:
    """In the file's own time, which the time base dates."""
    motion = Motion()
    findings = []
    bases: list[TimeBase] = []
    key = recipe["key"]
    # The first gives the distance, and the second checks it.
    for quantity in [quantity for quantity in _QUANTITIES if recipe[quantity]]:
        mover = mover_of(record, recipe, quantity)
        if not mover.time.known:
            raise unsampled(key)
        followed = follow(record, mover, _PIECE_KM, key, as_pulses=quantity == "pulses")
        odometer = followed.odometer
        km = np.append(np.arange(len(odometer.step_times) + 1) * _PIECE_KM, odometer.km)
        if quantity == "distance" or (quantity == "pulses" and recipe["speed"]):
            posts = odometer.readings if quantity == "distance" else np.full(len(km), np.nan)
            motion = replace(motion, posts=np.column_stack([odometer.times, km, posts]))
        else:
            motion = replace(motion, run=np.column_stack([odometer.times, km]), silences=followed.silences)
        findings += [] if bases else [*followed.findings, *odometer.findings()]
        bases.append(mover.time)
    if recipe["latitude"] is not None and recipe["longitude"] is not None:
        channels = [
            find_channel(record.channels, wanted, f"{key}.{name}")
            for name, wanted in (("latitude", recipe["latitude"]), ("longitude", recipe["longitude"]))
        ]
        bases.append(time_base(record, record.channels[channels[0]], recipe))
        fixes = _fixes(record, channels, bases[-1], key)
        motion = replace(motion, fixes=without_strays(fixes))
        findings += [Finding("stray_fixes", {"count": len(fixes) - len(motion.fixes)})] * (
            len(fixes) > len(motion.fixes)
        )
    if not bases:
        raise InputError(f"{key} needs speed, distance, pulses, or latitude and longitude.")
    return motion, timing_of(record, bases[0], key, of_stress=False).base, findings


def read_motion_file(record: Record, recipe: MotionRecipe) -> MotionLog:
    if record.format in gps.FORMATS:
        has_speed = len(record.channels) > 3 and recipe["latitude"] is None
        speed = ReadingRecipe(channel="speed", unit=None, factor=1.0) if has_speed else None
        recipe = recipe | {"speed": recipe["speed"] or speed, "latitude": "latitude", "longitude": "longitude"}
    motion, base, found = read_motion(record, recipe)
    if len(motion.fixes) < 2 and not len(motion.run) + len(motion.posts):
        raise InputError("it holds fewer than two positions, so it gives no distance.")
    is_clock = base.channel is not None and record.channels[base.channel].unit == CLOCK
    # A receiver falls silent at stops, and its positions bridge that.
    found = [each for each in [*record.findings, *found] if each.code != "motion_gap"]
    return MotionLog(
        found,
        **vars(motion),
        epoch_s=base.epoch_s,
        is_time_of_day=is_clock and base.epoch_s is None,
        is_local=is_local(record, base),
    )


def _fixes(record: Record, channels: list[int], base: TimeBase, key: str) -> Floats:
    if not base.known:
        raise unsampled(key)
    if record.channels[channels[0]].clock != record.channels[channels[1]].clock:
        raise InputError("latitude and longitude are not sampled together.")
    parts = [np.empty((0, 3))]
    done = 0
    last = -np.inf
    for times, chunk in timing_of(record, base, key, of_stress=False).timed_chunks(record, channels, 1):
        for row in np.flatnonzero(~(np.diff(times, prepend=last) >= 0))[:1]:
            raise time_fault(done + int(row) + 1, times[row - 1] if row else last, times[row])
        rows = np.column_stack([times, *(chunk[channel] for channel in channels)])
        rows = rows[np.isfinite(rows).all(axis=1)]
        done = done + len(times)
        last = times[-1]
        if np.any(np.abs(rows[:, 1:]) > (90, 360)):
            raise InputError("latitude and longitude must be in decimal degrees. Are they swapped, or in minutes?")
        # A fast logger repeats each fix until the next one comes.
        fresh = np.any(np.diff(rows[:, 1:], axis=0, prepend=np.nan) != 0, axis=1)
        parts += [rows[fresh][np.diff(rows[fresh, 0] // _FIX_INTERVAL_S, prepend=np.nan) != 0]]
        final = rows[-1:]
    fixes = np.concatenate(parts)
    return np.concatenate([fixes, final[final[:, 0] > fixes[-1, 0]]]) if len(fixes) else fixes
