"""The job that assesses every joint in every assessment."""

from weldrel.errors import about
from weldrel.reliability.fleet import frame_bounds
from weldrel.stages.assess.evidence import Evidence
from weldrel.stages.assess.fleet import fleet_rows
from weldrel.stages.assess.joint import JointAssessment
from weldrel.stages.job import Job
from weldrel.study.tables import Row


def run(job: Job) -> None:
    config, evidence = job.plan.config, Evidence(job)
    tables: dict[str, list[Row]] = {
        name: [] for name in ("assessments", "frames", "curves", "convergence", "planning", "miner")
    }
    for name, assessment in config.assessments.items():
        rows = []
        for joint in config.joints:
            place = {"assessment": name, "joint": joint}
            with about(f'assessments.{name}, joint "{joint}"'):
                result = JointAssessment(evidence, assessment.service, joint)
                rows.append(place | result.row())
                details = {"curves": result.curve(), "convergence": result.convergence(), "planning": result.planning()}
            for table, entries in (details | {"miner": result.miner()}).items():
                tables[table] += [place | entry for entry in entries]
            job.findings += [
                found.at(joint=joint, details=found.details | {"assessment": name}) for found in result.findings()
            ]
        tables["assessments"] += rows
        tables["frames"].append({"assessment": name, "route": assessment.service[-1].route} | _frame(rows))
    tables["fleet"] = fleet_rows(job, evidence, config.fleet) if config.fleet else []
    for table, entries in tables.items():
        job.write_rows(table, entries)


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
