"""Bounds of load and strength → verdicts, lives and remedies."""

from weldrel.stages.cracks import EVIDENCE_SETTINGS, EVIDENCE_TABLES
from weldrel.tables import assessments as tables
from weldrel.tables.service import CrackCheck
from weldrel.workflow.stage import Stage

STAGE = Stage(
    name="assess",
    settings=(*EVIDENCE_SETTINGS, "assessments"),
    reads=(*EVIDENCE_TABLES, CrackCheck),
    writes=(
        tables.JointVerdict,
        tables.FrameVerdict,
        tables.CombinedBound,
        tables.UncertaintyCost,
        tables.Mending,
        tables.CurvePoint,
        tables.ConvergenceStep,
        tables.PlanningOption,
        tables.MinerSum,
        tables.LifeStep,
        tables.Sensitivity,
    ),
)
