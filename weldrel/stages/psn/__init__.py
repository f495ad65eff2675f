"""Fatigue tests → P-S-N curves."""

from weldrel.engine.stage import OwnSection, Stage
from weldrel.stages.psn.config import PSN
from weldrel.stages.psn.tables import PsnFit, PsnGroup, PsnPoint, PsnSpecimen, PsnStrength

SECTION = OwnSection("psn", PSN, "P-S-N curves, by name.")
STAGE = Stage(
    name="psn",
    section=SECTION,
    files=lambda config: [(f"psn.{name}.tests", psn.tests) for name, psn in SECTION.of(config).items()],
    writes=(PsnPoint, PsnStrength, PsnGroup, PsnFit, PsnSpecimen),
)
