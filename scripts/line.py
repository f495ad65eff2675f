"""Makes the position of every trip on its route's line, and the date and conditions that its run sheet gives it."""

from weldrel.base.errors import Problems
from weldrel.base.findings import Finding, new_findings
from weldrel.measurement import run_sheet
from weldrel.measurement.line_checks import checked_exclusions, require_own_motion, unchecked_clocks
from weldrel.measurement.line_rows import landmark_rows, position_rows, record_rows
from weldrel.measurement.placing import Placing
from weldrel.measurement.positions import Positions
from weldrel.store.trips import route_findings, stored_trips
from weldrel.tables.line import Landmark, Position, RecordRow, SheetRow, TrackPoint
from weldrel.tables.table import Table
from weldrel.workflow.job import Given, Job


def run(job: Job) -> None:
    records: list[RecordRow] = []
    positions: list[Position] = []
    points: list[TrackPoint] = []
    landmarks: list[Landmark] = []
    sheets = run_sheet.RunSheets(job)
    for label, case in job.config.cases.items():
        if not case.records:
            sheets.take_as_written(label)
            continue
        files = job.trip_files(f"routes.{label}")
        trips = [stored.trip for stored in stored_trips(files)]
        require_own_motion(label, trips)
        lines = sheets.match(label, trips)
        named = landmark_rows(job, label)

        placing = Placing.of(trips, case.length_km)
        placing.findings += checked_exclusions(label, case.exclude_km, placing)
        placing.findings += unchecked_clocks(trips)
        placing.use_sheet(lines)
        if case.length_km:
            placing.check_length(case.length_km)
        rows = position_rows(label, placing, lines)

        findings = [*_with_posts(placing, Positions(rows, named), bool(named)), *route_findings(files)]
        job.findings += [finding.at(route=label) for finding in findings]
        records += record_rows(label, trips)
        positions += rows
        points += placing.track_points(label)
        landmarks += named
    job.findings += sheets.unused_rows()
    job.write(RecordRow, records)
    job.write(Position, positions)
    job.write_table(Table.of_blocks(TrackPoint, points))
    job.write(Landmark, landmarks)
    job.write(SheetRow, sheets.rows)


def _with_posts(placing: Placing, positions: Positions, has_landmarks: bool) -> list[Finding]:
    """The findings of the placing, and those of the trips with their kilometre posts."""
    findings = list(placing.findings)
    seen: set[str] = set()
    for number, trip in enumerate(placing.trips):
        findings += [positions.placed(number, finding) for finding in new_findings(trip.findings, seen)]
    if has_landmarks and not positions.has_posts:
        findings.append(Finding("landmarks_unplaced"))
    return findings


def check(given: Given, problems: Problems) -> None:
    for label in given.config.cases:
        with problems.about():
            landmark_rows(given, label)
        with problems.about():
            run_sheet.sheet_of(given, label)
