"""Fatigue tests, a curve or a detail class → the S-N line of each strength. No confidence enters it."""

from weldrel.config.views import all_but
from weldrel.config.welds import Strength
from weldrel.tables.strength import SnCurve, Specimen
from weldrel.workflow.stage import Stage

STAGE = Stage(
    name="sn_curves",
    settings=all_but("strengths.*", Strength, "statistics", "design_curve", "stress_limit", "miner"),
    files=lambda config: [(f"strengths.{name}.tests", strength.tests) for name, strength in config.strengths.items()],
    writes=(SnCurve, Specimen),
)
