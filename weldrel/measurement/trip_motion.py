"""Each trip's motion: from a second file or logger on its own clock, or from its records' own channels."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import cache, partial
from itertools import pairwise

import numpy as np

from weldrel.base.arrays import Floats
from weldrel.base.errors import InputError, about
from weldrel.base.findings import Finding
from weldrel.base.zones import utc_offset_s, zone_of
from weldrel.io.loggers.formats import library_errors, open_record
from weldrel.io.options import Options
from weldrel.measurement.alignment import Lag, find_lag
from weldrel.measurement.fixes import GAP_S
from weldrel.measurement.grouping import Group
from weldrel.measurement.levels import level_by_second
from weldrel.measurement.motion import Motion, in_a_row
from weldrel.measurement.trip import DAY_S, Link, Trip
from weldrel.measurement.trip_findings import exclusion_line
from weldrel.store.counted import MotionLog
from weldrel.store.inputs import require_unchanged
from weldrel.store.paths import locate
from weldrel.store.record_counts import RecordCounts
from weldrel.store.trips import APART, DATED_S

# A dated motion file that lies further than this from a dated trip is of no concern to it, in any time zone.
_NEAR_S = 27 * 3600.0


@dataclass(frozen=True)
class _Log:
    """One or more motion files. `motion` is in Unix time if they have dates."""

    motion: Motion
    is_time_of_day: bool
    is_local: bool
    findings: list[Finding]


def _clock(seconds: float) -> str:
    is_date = DATED_S < seconds < 1e11
    return f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%d %H:%M:%S} UTC" if is_date else f"{seconds:.10g} s"


def own_motion(trip: Trip) -> Motion | None:
    """Of the channels that the counting pass did not follow. None if there are none."""
    motions = [
        Motion(own.run, own.posts, own.fixes, own.silences).later(record.shift_s)
        for record in trip.records
        if len((own := record.motion).run) + len(own.posts) + len(own.fixes)
    ]
    return in_a_row(motions) if motions else None


def _gaps(motion: Motion) -> Floats:
    """The start and the end of each time in which the distance was only bridged."""
    if len(motion.run) or len(motion.posts):
        return motion.silences
    times = motion.fixes[:, 0]
    return np.column_stack([times[:-1], times[1:]])[np.diff(times) > GAP_S]


def _lent_by(trips: Sequence[Trip]) -> _Log:
    """The motion of another logger of the same trip."""
    motions = []
    clock = trips[0].records[0].clock
    for trip in (trip for trip in trips if trip.signals == trips[0].signals):
        km = np.concatenate([trip.borders(record) for record in trip.records])
        times = np.maximum.accumulate(np.concatenate([each.motion.times + each.shift_s for each in trip.records]))
        gaps = [(before.last_s, record.first_s) for before, record in pairwise(trip.records) if record.link is Link.GAP]
        motion = replace(
            own_motion(trip) or Motion(), run=np.column_stack([times, km]), silences=np.reshape(gaps, (-1, 2))
        )
        if not len(motion.posts) and np.isfinite(trip.posts).all():
            motion = replace(motion, posts=np.column_stack([trip.times, trip.grid, trip.posts]))
        motions.append(motion.later(trip.epoch_s or 0.0))
    return _Log(in_a_row(motions), clock.is_time_of_day, clock.is_local, [])


class MotionFiles:
    """The files that a route names under `motion`, and which of them go with which trip."""

    def __init__(self, counts: RecordCounts) -> None:
        self._counts = counts
        self._key = counts.recipe["key"]
        self._log = cache(self._read_log)

    def near(self, group: Group) -> list[str]:
        """The files that a group's trips may rest on."""
        names = list(self._counts.motion_files.get(group.folder, ()))
        start = group.runs[0].span[0] - _NEAR_S
        end = max(run.span[1] for run in group.runs) + _NEAR_S
        if group.folder or len(names) < 2 or start < DATED_S:
            return names
        spans = {name: self._log("", name).motion.span for name in names}
        return [name for name, span in spans.items() if span[0] < end and span[1] > start] or names

    def motion_of(self, trip: Trip, group: Group, others: Sequence[Trip]) -> Motion | None:
        """On the trip's clock. `others` are the group's trips that are laid out already, which may lend theirs."""
        if names := self.near(group):
            log = self._in_a_row(group.folder, names)
        elif own := own_motion(trip):
            return own
        elif trip.by_time and others:
            log = _lent_by(others)
            names = [other.records[0].name for other in others]
        else:
            return None
        zero = self._zero_of(trip, log)
        span = log.motion.span
        zero += self._checked_lag_s(trip, log.motion.later(-zero))
        first = trip.records[0].first_s + zero
        last = trip.records[-1].last_s + zero
        if not (first < span[1] and last > span[0]):
            raise InputError(
                f"{trip.name} covers {_clock(first)} to {_clock(last)}, but {', '.join(names)} covers "
                f"{_clock(span[0])} to {_clock(span[1])}. The clocks do not overlap: set {self._key}.time_zone for "
                f"local time, {self._key}.start for a record with no date, or {self._key}.motion.offset_s for a "
                "clock that is off."
            )
        if not trip.is_duplicate:
            trip.findings += log.findings
            trip.motion_span = first, last
        return log.motion.later(-zero)

    def _checked_lag_s(self, trip: Trip, motion: Motion) -> float:
        """What the stress shows for certain that the clocks are off by. A doubt is only a finding."""
        run = motion.run if len(motion.run) else motion.by_position()
        if trip.is_duplicate or not trip.records[0].clock.interval_s or len(run) < 2:
            return 0.0
        lag = find_lag(level_by_second(self._counts, trip), trip.records[0].first_s, run, _gaps(motion), _NEAR_S)
        trip.clock_lag_s = lag.seconds if lag and lag.is_certain else None
        if lag is None or not lag.seconds:
            return 0.0
        details: dict[str, object] = {"seconds": abs(lag.seconds), "correlation": lag.correlation}
        details["config"] = self._clock_cure(trip, lag)
        trip.findings.append(
            Finding("clock_corrected" if lag.is_certain else "clock_in_doubt", details, record=trip.records[0].name)
        )
        return lag.seconds if lag.is_certain else 0.0

    def _clock_cure(self, trip: Trip, lag: Lag) -> str:
        recipe = self._counts.trip_recipe
        quarters = round(-lag.seconds / 900)
        if not recipe["motion"]:
            return exclusion_line([{"record": record.name} for record in trip.records])
        is_zone = abs(900 * quarters + lag.seconds) <= 5 and abs(quarters) <= 56
        if is_zone and trip.records[0].clock.is_local and not recipe["time_zone"]:
            return f'time_zone: "{"+" if quarters > 0 else "-"}{abs(quarters) // 4:02}:{abs(quarters) % 4 * 15:02}"'
        return f"motion: {{…, offset_s: {recipe['offset_s'] - lag.seconds:g}}}"

    def _zero_of(self, trip: Trip, log: _Log) -> float:
        """The motion's time at which the trip's clock reads 0."""
        first = trip.records[0]
        start = self._counts.trip_recipe["start"]
        zone = self._counts.trip_recipe["time_zone"]
        if start:
            given = datetime.fromisoformat(start)
            given_s = given.replace(tzinfo=given.tzinfo or zone_of(zone)).timestamp()
            if trip.epoch_s is not None and abs(trip.epoch_s + first.first_s - given_s) > 1:
                raise InputError(
                    f"{first.name} carries its own date, {_clock(trip.epoch_s + first.first_s)}, but {self._key}.start "
                    f"says {_clock(given_s)}. Remove start; motion.offset_s moves the other clock."
                )
            zero = given_s - first.first_s
        elif log.motion.span[0] < DATED_S and not log.is_time_of_day:
            return 0.0
        elif first.clock.is_time_of_day and first.clock.is_local:
            zero = -utc_offset_s(zone, log.motion.span[0])
        else:
            zero = trip.epoch_s or 0.0
        if log.is_time_of_day and log.is_local:
            zero += utc_offset_s(zone, zero + first.first_s)
        if log.is_time_of_day or (first.clock.is_time_of_day and not start):
            zero += DAY_S * round((np.mean(log.motion.span) - first.first_s - zero) / DAY_S)
        return zero

    def _in_a_row(self, folder: str, names: list[str]) -> _Log:
        logs = sorted((self._log(folder, name) for name in names), key=lambda log: log.motion.span)
        if folder:
            self._log.cache_clear()
        if any(b.motion.span[0] < sum(a.motion.span) / 2 < DATED_S for a, b in pairwise(logs)):
            raise InputError(f"{', '.join(names)}: these motion files cover the same times. {APART.format(self._key)}")
        findings = [finding for log in logs for finding in log.findings]
        return _Log(
            in_a_row([log.motion for log in logs]), any(log.is_time_of_day for log in logs), logs[0].is_local, findings
        )

    def _read_log(self, folder: str, name: str) -> _Log:
        members = self._counts.motion_files[folder][name]
        recipe = self._counts.trip_recipe["motion"]
        assert recipe
        log = self._counts.motion_log(members, recipe, partial(self._read_file, name, members))
        motion = Motion(log.run, log.posts, log.fixes, log.silences)
        motion = motion.later((log.epoch_s or 0.0) + self._counts.trip_recipe["offset_s"])
        if log.is_local and log.epoch_s is not None:
            motion = motion.later(-utc_offset_s(self._counts.trip_recipe["time_zone"], motion.span[0]))
        return _Log(motion, log.is_time_of_day, log.is_local, [finding.at(record=name) for finding in log.findings])

    def _read_file(self, name: str, members: list[str]) -> MotionLog:
        # Imported here, since it loads the compiled kernels.
        from weldrel.measurement.record_motion import read_motion_file

        job = self._counts.job
        recipe = self._counts.trip_recipe["motion"]
        assert recipe
        try:
            with (
                about(name),
                library_errors(),
                open_record(locate(job.root, name), Options(**recipe["format"])) as file,
            ):
                return read_motion_file(file, recipe)
        finally:
            for member in members:
                require_unchanged(job.root, job.plan.files[member])
