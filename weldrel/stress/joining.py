"""A route's groups of records → the files of their trips, each named by all that it rests on."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from weldrel.base.errors import InputError
from weldrel.base.files import data_hash
from weldrel.measurement import trip_findings as findings
from weldrel.measurement.exclusions import excluded_stretches
from weldrel.measurement.fixes import in_space
from weldrel.measurement.grouping import Group, groups_of, is_short, trips_of
from weldrel.measurement.record_clocks import clocks_of
from weldrel.measurement.trip import Link, Trip
from weldrel.measurement.trip_distance import lay_out
from weldrel.measurement.trip_motion import MotionFiles
from weldrel.store import trips as store
from weldrel.store.entries import Entry, packed
from weldrel.store.paths import is_meant
from weldrel.store.record_counts import RecordCounts
from weldrel.stress.trip_stress import join_signals
from weldrel.workflow.exclusions import excluding


def _borrows_motion(trip: Trip) -> bool:
    return trip.by_time and any(record.motion.lacks for record in trip.records)


class RouteTrips:
    """The trips of one set of records. Making it only groups the records; a group is joined when it is asked for."""

    def __init__(self, counts: RecordCounts) -> None:
        self._counts = counts
        self._motion = MotionFiles(counts)
        clocks = clocks_of(counts)
        recipe = counts.trip_recipe
        self.groups = groups_of(counts, clocks)
        self.findings = findings.route_findings(counts, clocks, self.groups)
        if recipe["start"] and (real := sum(not group.original for group in self.groups)) > 1:
            raise InputError(
                f"{counts.recipe['key']}.start dates one trip, and the records form {real}. Give each a route or "
                "a case."
            )
        may_have_gps = bool(recipe["motion"]) or counts.recipe["latitude"] is not None
        # Posts from GPS depend on the other trips, and so then does an exclusion by post.
        self._needs_the_line = may_have_gps and any(item["posts"] for item in recipe["exclusions"])

    def laid_out(self, number: int) -> list[Trip]:
        """The trips of that group, with their distance."""
        group = self.groups[number]
        trips = trips_of(self._counts, group)
        lenders: list[Trip] = []
        # A logger that lacks the channels of motion comes after one that has them.
        for trip in sorted(trips, key=_borrows_motion):
            lay_out(self._counts, trip, self._motion.motion_of(trip, group, lenders))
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
        from weldrel.measurement.network import Network

        groups = [self.laid_out(number) for number in range(len(self.groups))]
        network = Network()
        for trip in (trip for trips in groups for trip in trips if len(trip.degrees)):
            tracks, posts = network.place(trip.grid, in_space(trip.degrees))
            if np.isnan(trip.posts).all():
                trip.tracks = tracks
                trip.posts = posts
        return groups

    def on_the_line(self) -> list[Trip]:
        """All the trips, with their kilometre posts also where those come from GPS."""
        return [trip for trips in self._on_the_line for trip in trips]

    def key_of(self, number: int) -> str:
        """Of all that the group's trips depend on, beyond what their folder in the cache stands for."""
        counts = self._counts
        group = self.groups[number]
        names = [record.name for record in group.records]
        exclusions = [
            item for item in counts.trip_recipe["exclusions"] if any(is_meant(item["record"], name) for name in names)
        ]
        files = counts.job.plan.files
        used: list[object] = [
            [[record.task, record.shift_s, record.link.name, is_short(counts, record)] for record in group.records],
            [group.original, [[run.signals, len(run.records)] for run in group.runs]],
            [[name, files[path].token] for name in self._motion.near(group) for path in self._members(group, name)],
            counts.trip_recipe | {"exclusions": exclusions, "shortest_km": 0.0, "run_sheet": None},
        ]
        if self._needs_the_line:
            trips = self._on_the_line[number]
            used.append([excluded_stretches(counts, trip, record) for trip in trips for record in trip.records])
        return data_hash(used)[:32]

    def _members(self, group: Group, name: str) -> list[str]:
        return self._counts.motion_files[group.folder][name]

    def joined(self, number: int) -> Iterator[bytes]:
        """The file of each of the group's trips."""
        for trip in self._on_the_line[number] if self._needs_the_line else self.laid_out(number):
            yield packed(self._entries(trip, self.groups[number]))

    def _entries(self, trip: Trip, group: Group) -> dict[str, Entry | str]:
        """Count out the excluded stretches, join every signal, and gather what is kept."""
        counts = self._counts
        found = list(trip.findings)
        for record in () if trip.is_duplicate else trip.records:
            found += [trip.located(finding, record, record.motion) for finding in record.motion.findings]
            if counts.trip_recipe["exclusions"]:
                record.task = excluding(record.task, excluded_stretches(counts, trip, record))
                counts.count_again(record.task, record.after_s)
        signals = list(join_signals(counts, trip))
        planned = {record.name: record.task for record in group.records}
        records = [
            store.StoredRecord(
                each.name, each.start_km, each.km, each.after_s, None if each.task == planned[each.name] else each.task
            )
            for each in trip.records
        ]
        joined = store.JoinedTrip(
            findings=findings.added_up(found),
            name=trip.name,
            folder=group.folder,
            km=trip.km,
            date=date.isoformat() if (date := trip.date(counts.trip_recipe["time_zone"])) else None,
            signals=trip.signals,
            gaps_km=[record.start_km for record in trip.records[1:] if record.link is not Link.JOINED],
            may_continue=trip.may_continue,
            is_duplicate=trip.is_duplicate,
            records=records,
            motion_files=self._motion.near(group),
            motion_span=trip.motion_span,
            clock_lag_s=trip.clock_lag_s,
            moving_s=trip.moving_s,
            posts=trip.posts if trip.tracks is None else trip.posts * np.nan,
            degrees=trip.degrees,
        )
        entries: dict[str, Entry | str] = {store.TRIP: joined}
        entries[store.EVENTS] = store.TripEvents([], [each.events for each in signals])
        samples = [each.sample for each in signals]
        entries[store.SAMPLES] = store.TripSamples([], [len(each) for each in samples], np.concatenate(samples))
        return entries | {str(number): each.signal for number, each in enumerate(signals)}
