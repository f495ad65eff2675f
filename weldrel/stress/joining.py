"""Making a route's trips from its counted records: group them, lay them out, and join each signal."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from weldrel.base.errors import InputError
from weldrel.base.files import data_hash
from weldrel.measurement.counts import RecordCounts
from weldrel.measurement.exclusions import count_without_exclusions, excluded_stretches
from weldrel.measurement.grouping import Group, groups_of, is_short, trips_of
from weldrel.measurement.layout import lay_out
from weldrel.measurement.motion_files import MotionFiles
from weldrel.measurement.record_clocks import clocks_of
from weldrel.measurement.trip import JoinedRecord, JoinedTrip, Link, Trip
from weldrel.measurement.trip_findings import added_up, findings_on_route
from weldrel.store.entries import packed
from weldrel.store.paths import is_meant
from weldrel.stress.stored_trips import EVENTS, SAMPLES, TRIP
from weldrel.stress.trip_stress import join_signals


class RouteTrips:
    """The trips of one set of records. Making it only groups the records. A group is joined when it is asked for."""

    def __init__(self, counts: RecordCounts) -> None:
        self._counts = counts
        self._motion_files = MotionFiles(counts)
        clocks = clocks_of(counts)
        self.groups = groups_of(counts, clocks)
        self.findings = findings_on_route(counts, clocks, self.groups)
        recipe = counts.trip_recipe
        trips = sum(not group.original for group in self.groups)
        if recipe["start"] and trips > 1:
            raise InputError(
                f"{counts.recipe['key']}.start dates one trip, and the records form {trips}. Give each a route or "
                "a case."
            )
        may_have_gps = bool(recipe["motion"]) or counts.recipe["latitude"] is not None
        # Posts from GPS depend on the other trips, and so then does an exclusion by post.
        self._needs_the_line = may_have_gps and any(item["posts"] for item in recipe["exclusions"])

    def _laid_out(self, number: int) -> list[Trip]:
        """Make the trips of one group, with their timelines."""
        group = self.groups[number]
        trips = trips_of(self._counts, group)
        lenders: list[Trip] = []
        # A logger that lacks the channels of motion comes after one that has them.
        for trip in sorted(trips, key=_borrows_motion):
            lay_out(self._counts, trip, self._motion_files.motion_of(trip, group, lenders))
            if not _borrows_motion(trip):
                lenders.append(trip)
            elif any(record.task["exclude_km"] for record in trip.records):
                raise InputError(
                    f"{trip.records[0].name} has no distance of its own, so {self._counts.recipe['key']}.exclude_km "
                    "cannot count from its start. Name the trip in the exclusion, or give posts."
                )
        return trips

    @cached_property
    def _on_the_line(self) -> list[list[Trip]]:
        """The trips of every group. Those with no posts of their own have the tracks and posts that GPS gives."""
        from weldrel.measurement.line import placed_by_gps

        groups = [self._laid_out(number) for number in range(len(self.groups))]
        trips = [trip for group in groups for trip in group if trip.timeline.has_fixes]
        for trip, placed in zip(trips, placed_by_gps([trip.timeline for trip in trips]), strict=True):
            if not trip.timeline.has_posts:
                trip.timeline = placed
        return groups

    def on_the_line(self) -> list[Trip]:
        """Return all trips, with their kilometre posts also where those come from GPS."""
        return [trip for trips in self._on_the_line for trip in trips]

    def key_of(self, number: int) -> str:
        """Hash all that a group's trips depend on, beyond what their folder in the cache stands for."""
        counts = self._counts
        group = self.groups[number]
        names = [record.name for record in group.records]
        exclusions = [
            item for item in counts.trip_recipe["exclusions"] if any(is_meant(item["record"], name) for name in names)
        ]
        motion_files = [
            [name, counts.job.plan.files[path].token]
            for name in self._motion_files.near(group)
            for path in counts.motion_files[group.folder][name]
        ]
        used: list[object] = [
            [[record.task, record.shift_s, record.link.name, is_short(counts, record)] for record in group.records],
            [group.original, [[run.signals, len(run.records)] for run in group.runs]],
            motion_files,
            counts.trip_recipe | {"exclusions": exclusions, "shortest_km": 0.0, "run_sheet": None},
        ]
        if self._needs_the_line:
            trips = self._on_the_line[number]
            used.append([excluded_stretches(counts, trip, record) for trip in trips for record in trip.records])
        return data_hash(used)[:32]

    def joined(self, number: int) -> Iterator[bytes]:
        """Make the cache's file of each of a group's trips."""
        for trip in self._on_the_line[number] if self._needs_the_line else self._laid_out(number):
            for record in trip.records:
                count_without_exclusions(self._counts, trip, record)
            signals = list(join_signals(self._counts, trip))
            entries: dict[str, object] = {
                TRIP: self._joined_trip(trip, self.groups[number]),
                EVENTS: [each.events for each in signals],
                SAMPLES: [each.sample for each in signals],
            }
            yield packed(entries | {str(number): each.signal for number, each in enumerate(signals)})

    def _joined_trip(self, trip: Trip, group: Group) -> JoinedTrip:
        """Gather what is kept of a trip beside its signals."""
        findings = list(trip.findings)
        if not trip.is_duplicate:
            for record in trip.records:
                findings += [trip.located(finding, record, record.motion) for finding in record.motion.findings]
        planned = {record.name: record.task for record in group.records}
        records = []
        for record in trip.records:
            task = None if record.task == planned[record.name] else record.task
            records.append(JoinedRecord(record.name, record.start_km, record.km, record.after_s, task))
        timeline = trip.timeline
        if np.isfinite(timeline.tracks).any():
            # These came from GPS and depend on the other trips, so the stage `line` works them out anew.
            timeline = replace(timeline, tracks=timeline.tracks * np.nan, posts=timeline.posts * np.nan)
        date = trip.date(self._counts.trip_recipe["time_zone"])
        return JoinedTrip(
            name=trip.name,
            folder=group.folder,
            findings=added_up(findings),
            timeline=timeline,
            records=records,
            signals=trip.signals,
            only_noise=trip.only_noise,
            date=date.isoformat() if date else None,
            gaps_km=[record.start_km for record in trip.records[1:] if record.link is not Link.JOINED],
            may_continue=trip.records[0].link is Link.RESTART,
            is_duplicate=trip.is_duplicate,
            motion_files=self._motion_files.near(group),
            motion_span=trip.motion_span,
            clock_offset_s=trip.clock_offset_s,
        )


def _borrows_motion(trip: Trip) -> bool:
    return trip.by_time and any(record.motion.lacks for record in trip.records)
