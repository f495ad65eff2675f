"""Joined trips, damages and histograms → the damage of each segment."""

from collections.abc import Iterator

from weldrel.config.base import TABLE_KEYS
from weldrel.config.schema import Config
from weldrel.tables.line import Landmark, Position, SheetRow
from weldrel.tables.segments import Candidate, ComponentDamage, Segment, SpectrumClass, TripDamage, Visit
from weldrel.tables.strength import SnCurve
from weldrel.workflow.sources import route_recordings
from weldrel.workflow.stage import NamedFile, Stage


def _files(config: Config) -> Iterator[NamedFile]:
    for label, case in config.cases.items():
        yield f"routes.{label}.damages", case.damages
        yield f"routes.{label}.histograms", case.histograms


STAGE = Stage(
    name="segments",
    settings=(
        *(f"joints.*.{key}" for key in ("strength", "unit", "factor", "youngs_modulus_mpa")),
        *(f"cases.*.{key}" for key in ("records", "damages", "histograms", "segment_km", "format", *TABLE_KEYS)),
        *(f"joints.*.{key}" for key in ("channel", "gauges", "rosette")),
        "cases.*.channels",
        "components",
        "reliability.segment_km",
        "reliability.step_km",
    ),
    files=_files,
    recordings=route_recordings,
    reads=(SnCurve, Position, Landmark, SheetRow),
    writes=(Segment, TripDamage, Visit, Candidate, SpectrumClass, ComponentDamage),
)
