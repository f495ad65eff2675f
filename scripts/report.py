"""Merge the findings of all stages by their cause, and write the report and the workbook."""

import json

from weldrel.base.errors import Problems
from weldrel.base.findings import new_findings
from weldrel.config.gauge_list import overruled, read_settings
from weldrel.report.document import render
from weldrel.report.drawing import as_data_url
from weldrel.report.findings import causes_of
from weldrel.report.results import Results
from weldrel.report.workbook import workbook
from weldrel.store.folder import REPORTS
from weldrel.tables.report import FindingRow, ListedSetting
from weldrel.workflow.job import Given, Job


def run(job: Job) -> None:
    job.write(ListedSetting, _gauge_list(job))
    results = Results(job.config, job.tables)

    findings = new_findings([*job.findings, *job.earlier_findings()], set())
    causes = causes_of(results, findings)
    job.write(FindingRow, [cause.row() for cause in causes])

    fingerprint, software = job.identity()
    report_path, workbook_path = REPORTS
    job.write_document(report_path, render(results, causes, _drawing(job), software, fingerprint))
    about = {"title": job.config.title, "fingerprint": fingerprint} | software
    job.write_document(workbook_path, workbook(results, about))


def check(given: Given, problems: Problems) -> None:
    """Read the drawing of the frame."""
    with problems.about():
        _drawing(given)


def _drawing(given: Given) -> str | None:
    if given.config.drawing is None:
        return None
    with given.input_file(given.config.drawing) as path:
        return as_data_url(path)


def _gauge_list(job: Job) -> list[ListedSetting]:
    """Keep the gauge list as a table, from which `diff` and `explain` know it for an archived run."""
    entry = job.config.gauge_list
    if not entry:
        return []
    with job.input_file(entry.file) as path:
        settings, findings = read_settings(path, entry)
    job.note(entry.file, [*findings, *overruled(job.config, settings)])
    rows = []
    for setting in settings:
        value = json.dumps(setting["value"], ensure_ascii=False)
        rows.append(ListedSetting(joint=setting["joint"], line=setting["line"], key=setting["key"], value=value))
    return rows
