"""Stretches of the records → the waveforms of events, the peaks that were missed, and damage by frequency."""

from weldrel.tables.line import Landmark, Position
from weldrel.tables.segments import ComponentDamage
from weldrel.tables.signal import Event, Extremes, Frequency, MissedPeaks, Peak, SpeedSpectrum, Waveform
from weldrel.workflow.sources import route_recordings
from weldrel.workflow.stage import Stage

STAGE = Stage(
    name="signal",
    settings=("joints.*.strength", "joints.*.static_mpa", "strengths.*.stress_limit", "cases.*.records", "components"),
    recordings=route_recordings,
    fetches_signal=True,
    reads=(Position, Landmark, ComponentDamage),
    writes=(Event, Waveform, Extremes, MissedPeaks, Frequency, Peak, SpeedSpectrum),
)
