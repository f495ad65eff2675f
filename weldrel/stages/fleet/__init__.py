"""The ledger and the log → each frame's failure probability so far, and the distance that it has left."""

from weldrel.stages.cracks import EVIDENCE_SETTINGS, EVIDENCE_TABLES, fleet_files
from weldrel.tables.service import CrackCheck, FleetFrame
from weldrel.workflow.stage import Stage

STAGE = Stage(
    name="fleet",
    settings=(*EVIDENCE_SETTINGS, "fleet", "inspection"),
    files=fleet_files,
    reads=(*EVIDENCE_TABLES, CrackCheck),
    writes=(FleetFrame,),
)
