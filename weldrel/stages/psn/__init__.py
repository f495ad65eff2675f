"""Fatigue tests → P-S-N curves."""

from weldrel.tables.psn import PsnFit, PsnGroup, PsnPoint, PsnSpecimen, PsnStrength
from weldrel.workflow.stage import Stage

STAGE = Stage(
    name="psn",
    section="psn",
    files=lambda config: [(f"psn.{name}.tests", psn.tests) for name, psn in config.psn.items()],
    writes=(PsnPoint, PsnStrength, PsnGroup, PsnFit, PsnSpecimen),
)
