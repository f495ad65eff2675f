"""The ledger → `fleet`."""

from datetime import date, timedelta

from weldrel.readers.ledger import Frame, read_ledger
from weldrel.reliability.fleet import Fleet, JointModel, frame_bounds
from weldrel.stages.assess.evidence import Evidence
from weldrel.stages.job import Job
from weldrel.study.config import welds
from weldrel.study.tables import Row

_DAYS_PER_YEAR = 365.25


def fleet_rows(job: Job, evidence: Evidence, settings: welds.Fleet) -> list[Row]:
    config = job.plan.config
    with job.input_file(settings.ledger) as path:
        frames, findings = read_ledger(path, settings.format.options(), config.routes)
    job.findings += [finding.at(record=job.plan.tables[settings.ledger]) for finding in findings]
    joints = [
        JointModel(joint, evidence.life(joint), {route: evidence.load(route, joint) for route in config.routes})
        for joint in config.joints
    ]
    understated = {
        route for route in config.routes if any(evidence.is_understated([route], joint) for joint in config.joints)
    }
    fleet, ranked = Fleet(joints), []
    for name, frame in frames.items():
        probabilities = fleet.probabilities(frame.km)
        outlooks = {route: fleet.outlook(frame.km, route, probabilities) for route in config.routes}
        lower, upper = frame_bounds(probabilities.values())
        doubtful = outlooks[frame.route].remaining_km == 0 or understated & set(frame.km)
        state = {
            "frame": name,
            "km": sum(frame.km.values()),
            "failure_probability": lower,
            "failure_probability_upper": upper,
            "governing_joint": max(probabilities, key=probabilities.__getitem__),
            "verdict": "fail"
            if lower > evidence.settings.target_failure_probability
            else "inconclusive"
            if doubtful
            else "pass",
        }
        rows = [
            state
            | {"route": route, "current": route == frame.route, "remaining_km": outlook.remaining_km}
            | {"limiting_joint": outlook.joint, "limited_by": "guard" if outlook.by_guard else "method"}
            | _due(outlook.remaining_km, frame, settings)
            for route, outlook in outlooks.items()
        ]
        ranked.append(((outlooks[frame.route].remaining_km, -lower, name), rows))
    ranked.sort(key=lambda entry: entry[0])
    return [{"rank": rank} | row for rank, (_, rows) in enumerate(ranked, 1) for row in rows]


def _due(remaining_km: float, frame: Frame, settings: welds.Fleet) -> Row:
    """From the ledger's date, never from today's: equal inputs must give equal tables."""
    yearly, as_of = frame.km_per_year or settings.km_per_year, frame.as_of or settings.as_of
    if not yearly:
        return {}
    days = remaining_km / yearly * _DAYS_PER_YEAR
    due = as_of + timedelta(int(days)) if as_of and days < (date.max - as_of).days else None
    return {"remaining_years": remaining_km / yearly, "due_date": due}
