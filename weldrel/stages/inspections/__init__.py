"""The verdicts and the log → inspection schedules, and each frame's next inspection."""

from weldrel.stages.cracks import EVIDENCE_SETTINGS, EVIDENCE_TABLES, fleet_files
from weldrel.tables.assessments import JointVerdict
from weldrel.tables.service import CrackCheck, FrameInspection, InspectionDue, InspectionPlan
from weldrel.workflow.stage import Stage

STAGE = Stage(
    name="inspections",
    settings=(*EVIDENCE_SETTINGS, "assessments", "fleet", "inspection"),
    files=fleet_files,
    reads=(*EVIDENCE_TABLES, CrackCheck, JointVerdict),
    writes=(
        InspectionPlan,
        InspectionDue,
        FrameInspection,
    ),
)
