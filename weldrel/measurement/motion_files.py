"""Finding each trip's motion: in a second file or logger on its own clock, or in its records' own channels."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime
from functools import cache
from itertools import pairwise

import numpy as np

from weldrel.base.arrays import Floats
from weldrel.base.errors import InputError, about
from weldrel.base.files import data_hash
from weldrel.base.findings import Finding
from weldrel.base.zones import utc_offset_s, zone_of
from weldrel.io.loggers.formats import library_errors, open_record
from weldrel.io.options import Options
from weldrel.measurement.alignment import ClockOffset, find_offset
from weldrel.measurement.counts import RecordCounts
from weldrel.measurement.exclusions import exclusion_line
from weldrel.measurement.grouping import Group
from weldrel.measurement.motion import Motion, MotionLog, joined_motions
from weldrel.measurement.stands import level_by_second
from weldrel.measurement.thresholds import FIX_GAP_S
from weldrel.measurement.timeline import DATED_S
from weldrel.measurement.trip import DAY_S, KEEP_TRIPS_APART, Link, Trip
from weldrel.store.inputs import require_unchanged
from weldrel.store.paths import locate
from weldrel.store.software import counting_version

# A dated motion file that lies further than this from a dated trip is of no concern to it, in any time zone.
_NEAR_S = 27 * 3600.0
_ENTRY = "motion"


class MotionFiles:
    """The files that a route names under `motion`, and which of them go with which trip."""

    def __init__(self, counts: RecordCounts) -> None:
        self._counts = counts
        self._key = counts.recipe["key"]
        self._log = cache(self._dated_log)

    def near(self, group: Group) -> list[str]:
        """Name the files that a group's trips may rest on."""
        names = list(self._counts.motion_files.get(group.folder, ()))
        start_s = group.runs[0].span[0] - _NEAR_S
        end_s = max(run.span[1] for run in group.runs) + _NEAR_S
        if group.folder or len(names) < 2 or start_s < DATED_S:
            return names
        spans = {name: self._log("", name).motion.span for name in names}
        return [name for name, span in spans.items() if span[0] < end_s and span[1] > start_s] or names

    def motion_of(self, trip: Trip, group: Group, others: Sequence[Trip]) -> Motion | None:
        """Return the trip's motion on its own clock, or None if its counts already hold all there is.

        `others` are the group's trips that are laid out already. They may lend their motion.
        """
        names = self.near(group)
        if names:
            return self._on_trips_clock(trip, self._joined_log(group.folder, names), names)
        own = _own_motion(trip)
        if own is None and trip.by_time and others:
            return self._on_trips_clock(trip, _lent_by(others), [other.records[0].name for other in others])
        return own

    def _on_trips_clock(self, trip: Trip, log: MotionLog, names: Sequence[str]) -> Motion:
        """Shift a log's times to the trip's clock, after checking both clocks against the stress."""
        zero_s = self._zero_of(trip, log)
        zero_s += self._checked_offset_s(trip, log.motion.later(-zero_s))
        first_s = trip.records[0].first_s + zero_s
        last_s = trip.records[-1].last_s + zero_s
        start_s, end_s = log.motion.span
        if not (first_s < end_s and last_s > start_s):
            raise InputError(
                f"{trip.name} covers {_shown(first_s)} to {_shown(last_s)}, but {', '.join(names)} covers "
                f"{_shown(start_s)} to {_shown(end_s)}. The clocks do not overlap: set {self._key}.time_zone for "
                f"local time, {self._key}.start for a record with no date, or {self._key}.motion.offset_s for a "
                "clock that is off."
            )
        if not trip.is_duplicate:
            trip.findings += log.findings
            trip.motion_span = first_s, last_s
        return log.motion.later(-zero_s)

    def _zero_of(self, trip: Trip, log: MotionLog) -> float:
        """Return the log's time at which the trip's clock reads 0, by what the two clocks and the config say."""
        first = trip.records[0]
        start = self._counts.trip_recipe["start"]
        zone = self._counts.trip_recipe["time_zone"]
        if start:
            given = datetime.fromisoformat(start)
            given_s = given.replace(tzinfo=given.tzinfo or zone_of(zone)).timestamp()
            if trip.epoch_s is not None and abs(trip.epoch_s + first.first_s - given_s) > 1:
                raise InputError(
                    f"{first.name} carries its own date, {_shown(trip.epoch_s + first.first_s)}, but {self._key}.start "
                    f"says {_shown(given_s)}. Remove start; motion.offset_s moves the other clock."
                )
            zero_s = given_s - first.first_s
        elif log.motion.span[0] < DATED_S and not log.is_time_of_day:
            return 0.0
        elif first.clock.is_time_of_day and first.clock.is_local:
            zero_s = -utc_offset_s(zone, log.motion.span[0])
        else:
            zero_s = trip.epoch_s or 0.0
        if log.is_time_of_day and log.is_local:
            zero_s += utc_offset_s(zone, zero_s + first.first_s)
        # Where one clock has no date, take the day on which the two come closest.
        if log.is_time_of_day or (first.clock.is_time_of_day and not start):
            zero_s += DAY_S * round((np.mean(log.motion.span) - first.first_s - zero_s) / DAY_S)
        return zero_s

    def _checked_offset_s(self, trip: Trip, motion: Motion) -> float:
        """Return the clock offset that the stress shows for certain. An uncertain one only gives a finding."""
        run = motion.best_run()
        if trip.is_duplicate or not trip.is_timed or len(run) < 2:
            return 0.0
        first = trip.records[0]
        offset = find_offset(level_by_second(self._counts, trip), first.first_s, run, _bridged_times(motion), _NEAR_S)
        if offset is None:
            return 0.0
        if offset.seconds:
            code = "clock_corrected" if offset.is_certain else "clock_in_doubt"
            details = {"seconds": abs(offset.seconds), "correlation": offset.correlation}
            trip.findings.append(Finding(code, details | {"config": self._cure(trip, offset)}, record=first.name))
        if not offset.is_certain:
            return 0.0
        trip.clock_offset_s = offset.seconds
        return offset.seconds

    def _cure(self, trip: Trip, offset: ClockOffset) -> str:
        """Write the line of the config that would set the clock right."""
        recipe = self._counts.trip_recipe
        if not recipe["motion"]:
            return exclusion_line([{"record": record.name} for record in trip.records])
        quarters = round(-offset.seconds / 900)
        is_zone = abs(900 * quarters + offset.seconds) <= 5 and abs(quarters) <= 56
        if is_zone and trip.records[0].clock.is_local and not recipe["time_zone"]:
            hours, minutes = divmod(15 * abs(quarters), 60)
            return f'time_zone: "{"+" if quarters > 0 else "-"}{hours:02}:{minutes:02}"'
        return f"motion: {{…, offset_s: {recipe['offset_s'] - offset.seconds:g}}}"

    def _joined_log(self, folder: str, names: list[str]) -> MotionLog:
        logs = sorted((self._log(folder, name) for name in names), key=lambda log: log.motion.span)
        if folder:
            # No other trip will ask for this folder's files.
            self._log.cache_clear()
        if any(later.motion.span[0] < sum(log.motion.span) / 2 < DATED_S for log, later in pairwise(logs)):
            cure = KEEP_TRIPS_APART.format(self._key)
            raise InputError(f"{', '.join(names)}: these motion files cover the same times. {cure}")
        return MotionLog(
            motion=joined_motions([log.motion for log in logs]),
            findings=[finding for log in logs for finding in log.findings],
            is_time_of_day=any(log.is_time_of_day for log in logs),
            is_local=logs[0].is_local,
        )

    def _dated_log(self, folder: str, name: str) -> MotionLog:
        """Return one file's motion, in Unix time if it has dates. It is cached like a count, so it is read once."""
        counts = self._counts
        files = counts.motion_files[folder][name]
        content = [[counts.job.plan.files[path].token, path] for path in files]
        key = data_hash([content, counts.trip_recipe["motion"], counting_version()])[:32]
        task = counts.tasks[0] | {"key": key}
        (log,) = counts.cached(task, [_ENTRY], MotionLog, lambda _: {_ENTRY: self._read(name, files)})
        motion = log.motion.later((log.epoch_s or 0.0) + counts.trip_recipe["offset_s"])
        if log.is_local and log.epoch_s is not None:
            motion = motion.later(-utc_offset_s(counts.trip_recipe["time_zone"], motion.span[0]))
        return replace(log, motion=motion, findings=[each.at(record=name) for each in log.findings], epoch_s=None)

    def _read(self, name: str, files: list[str]) -> MotionLog:
        # Imported here, since it loads the compiled kernels.
        from weldrel.measurement.motion_channels import read_motion_file

        job = self._counts.job
        recipe = self._counts.trip_recipe["motion"]
        assert recipe
        path = locate(job.root, name)
        try:
            with about(name), library_errors(), open_record(path, Options(**recipe["format"])) as record:
                return read_motion_file(record, recipe)
        finally:
            for file in files:
                require_unchanged(job.root, job.plan.files[file])


def _shown(seconds: float) -> str:
    if DATED_S < seconds < 1e11:
        return f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%d %H:%M:%S} UTC"
    return f"{seconds:.10g} s"


def _own_motion(trip: Trip) -> Motion | None:
    """Join the records' channels of motion that were not used to cut their pieces. None if there are none."""
    motions = [
        record.motion.other_channels.later(record.shift_s)
        for record in trip.records
        if record.motion.other_channels.rows
    ]
    return joined_motions(motions) if motions else None


def _bridged_times(motion: Motion) -> Floats:
    """Return the start and the end of each time in which the distance was only bridged."""
    if len(motion.run) or len(motion.posts):
        return motion.silences
    times = motion.fixes[:, 0]
    return np.column_stack([times[:-1], times[1:]])[np.diff(times) > FIX_GAP_S]


def _lent_by(trips: Sequence[Trip]) -> MotionLog:
    """Make a motion log of another logger's records of the same trip."""
    motions = []
    for trip in trips:
        if trip.signals != trips[0].signals:
            continue
        gaps = [(before.last_s, record.first_s) for before, record in pairwise(trip.records) if record.link is Link.GAP]
        motion = replace(_own_motion(trip) or Motion(), run=trip.piece_borders(), silences=np.reshape(gaps, (-1, 2)))
        timeline = trip.timeline
        if not len(motion.posts) and np.isfinite(timeline.posts).all():
            motion = replace(motion, posts=np.column_stack([timeline.times, timeline.grid, timeline.posts]))
        motions.append(motion.later(trip.epoch_s or 0.0))
    clock = trips[0].records[0].clock
    return MotionLog(joined_motions(motions), [], clock.is_time_of_day, clock.is_local)
