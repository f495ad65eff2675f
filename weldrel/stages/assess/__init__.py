"""Bounds of load and strength → verdicts, lives, remedies and the fleet."""

from weldrel.engine.stage import Stage
from weldrel.stages.assess import tables
from weldrel.stages.assess.changes import changed_verdicts
from weldrel.stages.assess.inspection.tables import CrackCheck, FrameInspection, InspectionDue, InspectionPlan
from weldrel.stages.loads.tables import LoadBound, Place
from weldrel.stages.segments.tables import SpectrumClass, TripDamage
from weldrel.stages.strengths.tables import StrengthBound

STAGE = Stage(
    name="assess",
    settings=("strengths", "joints", "routes", "assessments", "fleet", "inspection", "reliability"),
    files=lambda config: [
        ("fleet", config.fleet.ledger if config.fleet else None),
        ("inspection.log", config.inspection.log if config.inspection else None),
    ],
    reads=(StrengthBound, SpectrumClass, TripDamage, LoadBound, Place),
    writes=(
        tables.JointVerdict,
        tables.FrameVerdict,
        tables.CombinedBound,
        tables.Doubt,
        tables.Mending,
        tables.CurvePoint,
        tables.ConvergenceStep,
        tables.PlanningOption,
        tables.MinerSum,
        tables.FleetFrame,
        InspectionPlan,
        InspectionDue,
        FrameInspection,
        CrackCheck,
    ),
    changes=changed_verdicts,
)
