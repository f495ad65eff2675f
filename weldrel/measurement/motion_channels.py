"""Reading a record's channels of speed and position, in a pass of their own."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import Literal

import numpy as np

from weldrel.base.arrays import Floats
from weldrel.base.errors import InputError
from weldrel.base.findings import Finding
from weldrel.io.loggers import gps
from weldrel.io.record import Record, find_channel
from weldrel.measurement.channels import DistanceSource, distance_source, unknown_sampling
from weldrel.measurement.clocks import Sampling, TimeBase, Timing, is_local, shows_clock_times, time_base, timing_of
from weldrel.measurement.false_speeds import FalseSpeeds, SpeedCheck
from weldrel.measurement.gps import without_strays
from weldrel.measurement.motion import Motion, MotionLog
from weldrel.measurement.odometer import Odometer, time_fault
from weldrel.measurement.thresholds import MAX_SILENCE_S, MAX_SPEED_KMH
from weldrel.store.plan import MotionRecipe, ReadingRecipe

# The first that a recipe has gives the distance, and the second checks it.
_QUANTITIES: tuple[Literal["speed", "pulses", "distance"], ...] = ("speed", "pulses", "distance")
_PIECE_KM = 0.005
_FIX_INTERVAL_S = 0.5
# Phones write this for a speed that they do not know.
UNKNOWN_SPEED = -1.0


@dataclass(frozen=True)
class FollowedChannel:
    """A channel of speed or position that an odometer has run over."""

    odometer: Odometer
    silences: Floats
    """Rows of the start and the end of each long time with no speed."""
    findings: list[Finding]


class _PulseCounter:
    """Turns a logger's count of pulses into one that only rises. Where it falls, it has wrapped or been reset."""

    def __init__(self) -> None:
        self._last: float | None = None
        self._total = 0.0
        self.falls = 0
        self.rises = 0

    def totals(self, counts: Floats) -> Floats:
        steps = np.diff(counts, prepend=counts[0] if self._last is None else self._last)
        self.falls += int(np.sum(steps < 0))
        self.rises += int(np.sum(steps > 0))
        totals = self._total + np.cumsum(np.maximum(steps, 0))
        self._last = counts[-1]
        self._total = totals[-1]
        return totals


def _marks_unknown(record: Record, channel: int) -> bool:
    """Tell whether −1 means "unknown" in this speed. In one that has a sign or noise, it is a value like any other."""
    return not any(np.any((values < 0) & (values != UNKNOWN_SPEED)) for (values,) in record.chunks([channel]))


class _Readings:
    """Reads one channel of speed or position as often as needed, in chunks of times and values. NaN is unknown."""

    def __init__(self, record: Record, source: DistanceSource, timing: Timing) -> None:
        assert source.channel is not None
        channel = source.channel
        self._record = record
        self._channel = channel
        self._source = source
        self._timing = timing
        self._marks_unknown = cache(lambda: _marks_unknown(record, channel))
        self.name = record.channels[channel].name
        self.false_count = 0

    def as_written(self) -> Iterator[tuple[Floats, Floats]]:
        for times, chunk in self._timing.timed_chunks(self._record, [self._channel], 1):
            values = chunk[self._channel]
            known = np.isfinite(values)
            if not self._source.by_position and np.any(values == UNKNOWN_SPEED) and self._marks_unknown():
                known &= values != UNKNOWN_SPEED
            yield times, np.where(known, values, np.nan)

    def checked_by(self, check: SpeedCheck) -> Iterator[tuple[Floats, Floats]]:
        """Show each speed to the check. One that the odometer would refuse is held back until the check has judged."""
        for times, values in self.as_written():
            check.add(values, times)
            yield times, np.where(np.abs(values * self._source.scale) > MAX_SPEED_KMH, np.nan, values)

    def without(self, false_speeds: FalseSpeeds) -> Iterator[tuple[Floats, Floats]]:
        """Make the false speeds unknown, and count them."""
        row = 0
        for times, values in self.as_written():
            is_false = false_speeds.among(values * self._source.scale, row)
            self.false_count += int(is_false.sum())
            row += len(values)
            yield times, np.where(is_false, np.nan, values)


def follow(
    record: Record,
    source: DistanceSource,
    piece_km: float,
    key: str,
    after_s: float | None = None,
    as_pulses: bool = False,
) -> FollowedChannel:
    """Run an odometer over one channel of speed or position, bridging its missing values and its false speeds."""
    timing = timing_of(record, source.time, key, after_s, of_stress=False)
    readings = _Readings(record, source, timing)
    pulses = _PulseCounter() if as_pulses else None
    if source.by_position:
        followed = _bridged(readings.as_written(), source, piece_km, timing.sampling, pulses)
    elif timing.sampling is None:
        raise unknown_sampling(key)
    else:
        # Most speeds are sound, and are then read only once.
        check = SpeedCheck(source.scale, timing.sampling.interval_s)
        followed = _bridged(readings.checked_by(check), source, piece_km, timing.sampling)
        false_speeds = check.false_speeds()
        if false_speeds or check.is_too_fast:
            chunks = readings.without(false_speeds) if false_speeds else readings.as_written()
            followed = _bridged(chunks, source, piece_km, timing.sampling)

    if followed is None and readings.false_count:
        raise InputError(
            f'the speed "{readings.name}" holds only a value that stands for "not available", so it gives no distance. '
            "Check its channel and its unit, or leave the file out."
        )
    if followed is None:
        raise InputError(f'the channel "{readings.name}" holds no values, so it gives no distance.')
    if pulses and pulses.falls > 2 + pulses.rises / 20:
        raise InputError(
            f'the channel "{readings.name}" ({key}.pulses) falls {pulses.falls} times, so it is no running count.'
        )
    findings = [finding for finding in timing.findings if finding.code in ("rate_in_doubt", "time_dated")]
    if readings.false_count:
        findings.append(Finding("speed_impossible", {"count": readings.false_count}))
    return replace(followed, findings=[*followed.findings, *findings])


def _bridged(
    chunks: Iterable[tuple[Floats, Floats]],
    source: DistanceSource,
    piece_km: float,
    sampling: Sampling | None,
    pulses: _PulseCounter | None = None,
) -> FollowedChannel | None:
    """Run an odometer over the known values in these chunks. Return None if there are none."""
    silence_s = max(MAX_SILENCE_S, 2 * sampling.interval_s) if sampling else np.inf
    odometer = Odometer(piece_km, source, sampling and Sampling(sampling.interval_s, silence_s))
    last_s = np.nan
    holes = 0
    silences = [np.empty((0, 2))]
    for times, values in chunks:
        known = np.isfinite(values)
        holes += int((~known).sum())
        times = times[known]
        if len(times):
            odometer.advance(times, pulses.totals(values[known]) if pulses else values[known], len(times))
            spans = np.column_stack([np.append(last_s, times[:-1]), times])
            if not source.by_position:
                silences.append(spans[spans[:, 1] - spans[:, 0] > silence_s])
            last_s = times[-1]
    if np.isnan(last_s):
        return None
    findings = [Finding("motion_interpolated", {"count": holes})] if holes else []
    if odometer.gaps:
        seconds = sum(gap.seconds for gap in odometer.gaps)
        details = {"count": len(odometer.gaps), "seconds": seconds, "km": odometer.gaps[0].first_piece * piece_km}
        findings.append(Finding("motion_gap", details))
    return FollowedChannel(odometer, np.concatenate(silences), findings)


def read_motion(record: Record, recipe: MotionRecipe) -> tuple[Motion, TimeBase, list[Finding]]:
    """Read all channels of motion that the recipe names. Times are the file's own, and the time base dates them."""
    key = recipe["key"]
    motion = Motion()
    findings = []
    bases: list[TimeBase] = []
    for quantity in _QUANTITIES:
        if not recipe[quantity]:
            continue
        source = distance_source(record, recipe, quantity)
        if not source.time.known:
            raise unknown_sampling(key)
        followed = follow(record, source, _PIECE_KM, key, as_pulses=quantity == "pulses")
        odometer = followed.odometer
        km = np.append(np.arange(len(odometer.piece_times) + 1) * _PIECE_KM, odometer.km)
        if quantity == "distance":
            motion = replace(motion, posts=np.column_stack([odometer.times, km, odometer.readings]))
        elif quantity == "pulses" and recipe["speed"]:
            # Beside a speed, pulses serve like a position with no posts.
            motion = replace(motion, posts=np.column_stack([odometer.times, km, np.full(len(km), np.nan)]))
        else:
            motion = replace(motion, run=np.column_stack([odometer.times, km]), silences=followed.silences)
        if not bases:
            findings += [*followed.findings, *odometer.findings()]
        bases.append(source.time)
    if recipe["latitude"] is not None and recipe["longitude"] is not None:
        latitude = find_channel(record.channels, recipe["latitude"], f"{key}.latitude")
        longitude = find_channel(record.channels, recipe["longitude"], f"{key}.longitude")
        bases.append(time_base(record, record.channels[latitude], recipe))
        fixes = _read_fixes(record, [latitude, longitude], bases[-1], key)
        motion = replace(motion, fixes=without_strays(fixes))
        if len(motion.fixes) < len(fixes):
            findings.append(Finding("stray_fixes", {"count": len(fixes) - len(motion.fixes)}))
    if not bases:
        raise InputError(f"{key} needs speed, distance, pulses, or latitude and longitude.")
    return motion, timing_of(record, bases[0], key, of_stress=False).base, findings


def read_motion_file(record: Record, recipe: MotionRecipe) -> MotionLog:
    """Read a file that holds only motion. A GPS format needs no channels named."""
    if record.format in gps.FORMATS:
        has_speed = len(record.channels) > 3 and recipe["latitude"] is None
        speed = ReadingRecipe(channel="speed", unit=None, factor=1.0) if has_speed else None
        recipe = recipe | {"speed": recipe["speed"] or speed, "latitude": "latitude", "longitude": "longitude"}
    motion, base, findings = read_motion(record, recipe)
    if motion.rows < 2:
        raise InputError("it holds fewer than two positions, so it gives no distance.")
    return MotionLog(
        motion=motion,
        # A receiver falls silent at stops, and its positions bridge that.
        findings=[finding for finding in [*record.findings, *findings] if finding.code != "motion_gap"],
        is_time_of_day=shows_clock_times(record, base) and base.epoch_s is None,
        is_local=is_local(record, base),
        epoch_s=base.epoch_s,
    )


def _read_fixes(record: Record, channels: list[int], base: TimeBase, key: str) -> Floats:
    """Return rows of seconds, latitude and longitude, at most two a second."""
    if not base.known:
        raise unknown_sampling(key)
    if record.channels[channels[0]].clock != record.channels[channels[1]].clock:
        raise InputError("latitude and longitude are not sampled together.")
    parts = [np.empty((0, 3))]
    last_fix = parts[0]
    done = 0
    last_s = -np.inf
    for times, chunk in timing_of(record, base, key, of_stress=False).timed_chunks(record, channels, 1):
        is_wrong = ~(np.diff(times, prepend=last_s) >= 0)
        if is_wrong.any():
            row = int(is_wrong.argmax())
            raise time_fault(done + row + 1, times[row - 1] if row else last_s, times[row])
        done += len(times)
        last_s = times[-1]
        rows = np.column_stack([times, *(chunk[channel] for channel in channels)])
        rows = rows[np.isfinite(rows).all(axis=1)]
        if np.any(np.abs(rows[:, 1:]) > (90, 360)):
            raise InputError("latitude and longitude must be in decimal degrees. Are they swapped, or in minutes?")
        last_fix = rows[-1:]
        # A fast logger repeats each fix until the next one comes.
        fresh = rows[np.any(np.diff(rows[:, 1:], axis=0, prepend=np.nan) != 0, axis=1)]
        parts.append(fresh[np.diff(fresh[:, 0] // _FIX_INTERVAL_S, prepend=np.nan) != 0])
    fixes = np.concatenate(parts)
    if not len(fixes):
        return fixes
    return np.concatenate([fixes, last_fix[last_fix[:, 0] > fixes[-1, 0]]])
