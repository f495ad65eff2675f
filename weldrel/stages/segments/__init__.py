"""Counted records, damages and histograms → the damage of each segment."""

from weldrel.engine.stage import Stage
from weldrel.stages.segments.changes import changed_routes
from weldrel.stages.segments.sources import route_files, route_recordings
from weldrel.stages.segments.tables import (
    Candidate,
    Event,
    Extremes,
    Segment,
    SpectrumClass,
    TripDamage,
    TripRecord,
    Waveform,
)
from weldrel.stages.strengths.tables import StrengthBound

STAGE = Stage(
    name="segments",
    settings=("strengths", "joints", "routes", "reliability.segment_km", "reliability.step_km"),
    files=route_files,
    recordings=route_recordings,
    reads=(StrengthBound,),
    writes=(Segment, TripDamage, TripRecord, Candidate, SpectrumClass, Event, Waveform, Extremes),
    input_changes=changed_routes,
)
