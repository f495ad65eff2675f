"""Every table → the findings, the report and the workbook."""

from weldrel.engine.folder import REPORTS
from weldrel.engine.stage import Stage
from weldrel.stages.report.tables import FindingRow

STAGE = Stage(name="report", whole_study=True, writes=(FindingRow,), documents=REPORTS)
