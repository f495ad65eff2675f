"""Fatigue tests, a curve with statistics, or a detail class → the S-N lines and the bounds of strength."""

from weldrel.engine.stage import Stage
from weldrel.stages.strengths.tables import Specimen, StrengthBound

STAGE = Stage(
    name="strengths",
    settings=("strengths", "reliability.confidence"),
    files=lambda config: [(f"strengths.{name}.tests", strength.tests) for name, strength in config.strengths.items()],
    writes=(StrengthBound, Specimen),
)
