"""The S-N lines and their specimens → the confidence bounds of strength."""

from weldrel.config.views import all_but
from weldrel.config.welds import Strength
from weldrel.tables.strength import SnCurve, Specimen, StrengthBound
from weldrel.workflow.stage import Stage

STAGE = Stage(
    name="strengths",
    settings=(*all_but("strengths.*", Strength, "design_curve", "stress_limit", "miner"), "reliability.confidence"),
    reads=(SnCurve, Specimen),
    writes=(StrengthBound,),
)
