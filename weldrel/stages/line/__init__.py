"""The trips of each route and its run sheet → where on the line each trip ran, when, and in which conditions."""

from collections.abc import Iterator

from weldrel.config.schema import Config
from weldrel.tables.line import Landmark, Position, RecordRow, SheetRow, TrackPoint
from weldrel.workflow.sources import route_recordings
from weldrel.workflow.stage import NamedFile, Stage


def _files(config: Config) -> Iterator[NamedFile]:
    for label, case in config.cases.items():
        yield f"routes.{label}.landmarks", case.landmarks.file if case.landmarks else None
        yield f"routes.{label}.run_sheet", case.run_sheet.file if case.run_sheet else None


STAGE = Stage(
    name="line",
    settings=[f"cases.*.{key}" for key in ("records", "length_km", "landmarks", "exclude_km", "run_sheet", "is_range")],
    files=_files,
    recordings=route_recordings,
    writes=(RecordRow, Position, TrackPoint, Landmark, SheetRow),
)
