"""Every table → the findings, the report and the workbook."""

from weldrel.store.folder import REPORTS
from weldrel.tables.report import FindingRow, ListedSetting
from weldrel.workflow.stage import Stage

STAGE = Stage(
    name="report",
    whole_study=True,
    files=lambda config: [
        ("gauge_list", config.gauge_list.file if config.gauge_list else None),
        ("drawing", config.drawing),
    ],
    writes=(FindingRow, ListedSetting),
    documents=REPORTS,
)
