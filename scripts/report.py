"""Makes the table of findings, the report and the workbook."""

from weldrel.base.errors import Problems
from weldrel.base.findings import new_findings
from weldrel.config.gauge_list import overruled, read_settings
from weldrel.io.spreadsheets.settings import Setting
from weldrel.report.document import render
from weldrel.report.drawing import as_data_url
from weldrel.report.findings import causes_of
from weldrel.report.gauge_list import row_of
from weldrel.report.page.results import Results
from weldrel.report.workbook import workbook
from weldrel.store.folder import REPORTS
from weldrel.tables.report import FindingRow, ListedSetting
from weldrel.workflow.job import Given, Job


def run(job: Job) -> None:
    job.write(ListedSetting, map(row_of, _gauge_list(job)))
    results = Results(job.config, job.tables)
    (fingerprint, software) = job.identity()
    causes = causes_of(results, new_findings([*job.findings, *job.earlier_findings()], set()))
    job.write(FindingRow, [cause.row() for cause in causes])
    job.write_document(REPORTS[0], render(results, causes, _drawing(job), software, fingerprint))
    job.write_document(
        REPORTS[1], workbook(results, {"title": job.config.title, "fingerprint": fingerprint} | software)
    )


def check(given: Given, problems: Problems) -> None:
    with problems.about():
        _drawing(given)


def _drawing(given: Given) -> str | None:
    if given.config.drawing is None:
        return None
    with given.input_file(given.config.drawing) as path:
        return as_data_url(path)


def _gauge_list(job: Job) -> list[Setting]:
    if not (entry := job.config.gauge_list):
        return []
    with job.input_file(entry.file) as path:
        settings, findings = read_settings(path, entry)
    job.note(entry.file, [*findings, *overruled(job.config, settings)])
    return settings
