"""The rows of the stage's tables."""

from collections.abc import Iterator, Mapping, Sequence

from weldrel.io.spreadsheets.landmarks import read_landmarks
from weldrel.io.spreadsheets.run_sheet import SheetLine
from weldrel.measurement.placing import Placing
from weldrel.measurement.run_sheet import date_of
from weldrel.store.trips import JoinedTrip, StoredRecord
from weldrel.tables.line import Landmark, Position, RecordRow
from weldrel.tables.table import each
from weldrel.workflow.job import Given


def record_rows(label: str, trips: Sequence[JoinedTrip]) -> Iterator[RecordRow]:
    listed = set()
    for trip in trips:
        role = "duplicate" if trip.is_duplicate else "gauges"
        for record in map(StoredRecord._make, trip.records):
            yield RecordRow(
                route=label, trip=trip.name, record=record.name, role=role, start_km=record.start_km, km=record.km
            )
        if trip.name not in listed:
            listed.add(trip.name)
            yield from (
                RecordRow(route=label, trip=trip.name, record=name, role="motion") for name in trip.motion_files
            )


def position_rows(label: str, placing: Placing, sheet: Mapping[str, SheetLine]) -> list[Position]:
    """A trip with a row of its own in the run sheet is no mere rest of the one before."""
    return [
        Position(
            route=label,
            trip=trip.name,
            km=trip.km,
            date=date_of(trip, sheet.get(trip.name), placing.findings),
            distinct=not trip.may_continue or trip.name in sheet,
            fits_length=not placing.contradicts_length,
            track=each(tracks),
            line_km=each(posts),
            moving_s=each(trip.moving_s),
        )
        for trip, tracks, posts in zip(placing.trips, placing.tracks, placing.posts, strict=True)
    ]


def landmark_rows(given: Given, label: str) -> list[Landmark]:
    if not (configured := given.config.cases[label].landmarks):
        return []
    with given.input_file(configured.file) as path:
        landmarks, findings = read_landmarks(path, configured.table_options(f"routes.{label}.landmarks"))
    given.note(configured.file, findings)
    named = zip(landmarks.km.tolist(), landmarks.names, strict=True)
    return [Landmark(route=label, km=km, name=name) for km, name in named]
