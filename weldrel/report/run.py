"""The job that gathers the findings, and writes the report and the workbook."""

import json
from typing import Any

from weldrel.report.page import render
from weldrel.report.results import Results
from weldrel.report.workbook import workbook
from weldrel.stages.job import Job
from weldrel.study.folder import REPORTS, table_path
from weldrel.study.stamps import stamped_outputs
from weldrel.study.tables import from_rows
from weldrel.wording import Wording


def run(job: Job) -> None:
    plan = job.plan
    stages = {stage: key for stage, key in plan.stage_keys.items() if stage != "report"}
    written = {path for stage, key in stages.items() for path in stamped_outputs(job.root, stage, key) or ()}
    findings = [finding for stage in stages for finding in job.findings_of(stage)]
    findings.sort(key=lambda finding: finding.severity != "warning")
    rows = [
        {"severity": found.severity, "code": found.code, "route": found.route, "record": found.record}
        | {"joint": found.joint, "message": Wording()(f"finding.{found.code}", **found.details)}
        | {"details": json.dumps(found.details, ensure_ascii=False)}
        for found in findings
    ]
    job.write_table("findings", gathered := from_rows("findings", rows))

    def read(name: str) -> Any:
        return gathered if name == "findings" else job.table(name) if table_path(name) in written else None

    results = Results(plan.config, read, plan.input_hashes(job.root), plan.config.language)
    fingerprint = plan.fingerprint(job.root)
    job.write(REPORTS[0], render(results, findings, plan.software, fingerprint))
    job.write(REPORTS[1], workbook(results, {"title": plan.config.title, "fingerprint": fingerprint} | plan.software))
