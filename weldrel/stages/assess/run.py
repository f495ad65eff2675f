"""The job that assesses every joint in every assessment."""

from functools import partial

from weldrel.ahead import map_ahead
from weldrel.errors import about
from weldrel.findings import Finding
from weldrel.reliability.fleet import frame_bounds
from weldrel.stages.assess.evidence import Evidence
from weldrel.stages.assess.fleet import fleet_rows
from weldrel.stages.assess.joint import JointAssessment
from weldrel.stages.job import Job
from weldrel.study.tables import Row

_TABLES = ("assessments", "frames", "curves", "convergence", "planning", "miner")


def run(job: Job, threads: int = 1) -> None:
    config, evidence = job.plan.config, Evidence(job)
    tables: dict[str, list[Row]] = {name: [] for name in _TABLES}
    for name, assessment in config.assessments.items():
        for rows, findings in map_ahead(partial(_joint, evidence, name), config.joints, threads):
            job.findings += findings
            for table, entries in rows.items():
                tables[table] += entries
        frame = _frame(tables["assessments"][-len(config.joints) :])
        tables["frames"].append({"assessment": name, "route": assessment.service[-1].route} | frame)
    tables["fleet"] = fleet_rows(job, evidence, config.fleet) if config.fleet else []
    for table, entries in tables.items():
        job.write_rows(table, entries)


def _joint(evidence: Evidence, assessment: str, joint: str) -> tuple[dict[str, list[Row]], list[Finding]]:
    with about(f'assessments.{assessment}, joint "{joint}"'):
        result = JointAssessment(evidence, evidence.config.assessments[assessment].service, joint)
        rows = {"assessments": [result.row()], "curves": result.curve(), "convergence": result.convergence()}
        rows |= {"planning": result.planning(), "miner": result.miner()}
    place = {"assessment": assessment, "joint": joint}
    findings = [
        found.at(joint=joint, details=found.details | {"assessment": assessment}) for found in result.findings()
    ]
    return {table: [place | row for row in entries] for table, entries in rows.items()}, findings


def _frame(joints: list[Row]) -> Row:
    governing = min(joints, key=lambda row: row["safe_allowable_km"])
    lower, upper = frame_bounds(row["failure_probability"] for row in joints)
    verdicts = {row["verdict"] for row in joints}
    return {key: governing[key] for key in ("km", "safe_remaining_km", "safe_allowable_km", "limited_by")} | {
        "governing_joint": governing["joint"],
        "failure_probability": lower,
        "failure_probability_upper": upper,
        "verdict": next((verdict for verdict in ("fail", "inconclusive", "pass") if verdict in verdicts), None),
    }
