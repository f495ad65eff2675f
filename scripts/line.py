"""Makes the position of every trip on its route's line, and the date and conditions that its run sheet gives it."""

from weldrel.base.errors import Problems
from weldrel.base.findings import Finding, new_findings
from weldrel.io.spreadsheets.landmarks import read_landmarks
from weldrel.measurement.line import Placing, record_rows, require_own_motion, unchecked_clocks
from weldrel.measurement.run_sheet import RunSheets, sheet_of
from weldrel.measurement.timeline import Positions
from weldrel.stress.stored_trips import route_findings, stored_trips
from weldrel.tables.line import Landmark, Position, RecordRow, SheetRow, TrackPoint
from weldrel.tables.table import Table
from weldrel.workflow.job import Given, Job


def run(job: Job) -> None:
    """Place each route's trips, check them against the config, and gather the rows."""
    records: list[RecordRow] = []
    positions: list[Position] = []
    points: list[TrackPoint] = []
    landmarks: list[Landmark] = []
    sheets = RunSheets(job)
    for label, case in job.config.cases.items():
        if not case.records:
            sheets.take_as_written(label)
            continue
        files = job.trip_files(f"routes.{label}")
        trips = [stored.trip for stored in stored_trips(files)]
        require_own_motion(label, trips)
        sheet = sheets.match(label, trips)
        own_landmarks = _landmark_rows(job, label)

        placing = Placing.of(trips, case.length_km)
        for exclusion in case.exclude_km:
            placing.check_exclusion(label, exclusion)
        placing.findings += unchecked_clocks(trips)
        placing.use_sheet(sheet)
        if case.length_km:
            placing.check_length(case.length_km)
        rows = placing.position_rows(label, sheet)

        findings = _findings(placing, Positions(rows, own_landmarks), bool(own_landmarks)) + route_findings(files)
        job.findings += [finding.at(route=label) for finding in findings]
        records += record_rows(label, trips)
        positions += rows
        points += placing.track_points(label)
        landmarks += own_landmarks
    job.findings += sheets.unused_rows()
    job.write(RecordRow, records)
    job.write(Position, positions)
    job.write_table(Table.of_blocks(TrackPoint, points))
    job.write(Landmark, landmarks)
    job.write(SheetRow, sheets.rows)


def _landmark_rows(given: Given, label: str) -> list[Landmark]:
    configured = given.config.cases[label].landmarks
    if not configured:
        return []
    with given.input_file(configured.file) as path:
        landmarks, findings = read_landmarks(path, configured.table_options(f"routes.{label}.landmarks"))
    given.note(configured.file, findings)
    named = zip(landmarks.km.tolist(), landmarks.names, strict=True)
    return [Landmark(route=label, km=km, name=name) for km, name in named]


def _findings(placing: Placing, positions: Positions, has_landmarks: bool) -> list[Finding]:
    """Gather the findings of the placing, and those of the trips with their kilometre posts."""
    findings = list(placing.findings)
    seen: set[str] = set()
    for number, trip in enumerate(placing.trips):
        findings += [positions.with_post(number, finding) for finding in new_findings(trip.findings, seen)]
    if has_landmarks and not positions.has_posts:
        findings.append(Finding("landmarks_unplaced"))
    return findings


def check(given: Given, problems: Problems) -> None:
    for label in given.config.cases:
        with problems.about():
            _landmark_rows(given, label)
        with problems.about():
            sheet_of(given, label)
