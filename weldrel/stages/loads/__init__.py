"""Segments and visits, or statistics → the paper's bounds of load, and the service's mean damage."""

from weldrel.tables.line import Position, SheetRow
from weldrel.tables.loads import ConditionEffect, LoadBound, LognormalityTest, Place, TripLevel
from weldrel.tables.segments import Candidate, Segment, SpectrumClass, TripDamage, Visit
from weldrel.tables.strength import Specimen, StrengthBound
from weldrel.workflow.stage import Stage

STAGE = Stage(
    name="loads",
    settings=(
        "joints.*.strength",
        "routes",
        "reliability.segment_km",
        "reliability.confidence",
        "reliability.trip_sd_log",
    ),
    reads=(StrengthBound, Specimen, Segment, TripDamage, Visit, Candidate, SpectrumClass, Position, SheetRow),
    writes=(LognormalityTest, LoadBound, Place, TripLevel, ConditionEffect),
)
