"""The tables that `cracks`, `fleet` and `inspections` write about the frames in service."""

from collections.abc import Sequence
from datetime import date
from typing import Annotated

from weldrel.tables.assessments import AllJoints, AssessmentName, WorstJoint
from weldrel.tables.row import FITTED, PROBABILITY, JointName, Row, Unit


class CrackCheck(Row, table="crack_checks"):
    """The cracks that the logged inspections should have found by the chosen bound, against those that they did."""

    joint: JointName
    frames: Annotated[int, "The number of frames that were inspected."]
    expected: Annotated[float, "The expected number of frames with a crack found."]
    found: Annotated[int, "The number of frames in which a crack was found."]
    p_value: Annotated[
        float, PROBABILITY, "The chance of so many or more. Below 0.05 the joint's passes are inconclusive."
    ]
    stress_factor: Annotated[
        float | None, "The factor on all stresses that would explain the cracks, if they are too many."
    ] = None


class FleetFrame(Row, table="fleet"):
    """Each frame in service on each route, with no credit for inspections. The most urgent frame comes first."""

    rank: Annotated[int, "Cracked frames first, then by the remaining distance on the frame's own route."]
    frame: Annotated[str, "The frame."]
    km: Annotated[float, Unit("km"), "Run so far: by the ledger, or by the inspection log if that says more."]
    failure_probability: WorstJoint
    failure_probability_upper: AllJoints
    governing_joint: Annotated[str, "The joint most likely to have failed by now, by the chosen bound."]
    verdict: Annotated[str, "The verdict on the distance run so far. A cracked frame fails."]
    route: Annotated[str, "The route on which it would go on."]
    current: Annotated[bool, "True for the route of the frame's latest row."]
    remaining_km: Annotated[float, Unit("km"), "The least `safe_remaining_km` of the joints; 0 once cracked."]
    limiting_joint: Annotated[str, "The joint that sets it."]
    limited_by: Annotated[str, "As in `assessments`, or `crack`."]
    remaining_years: Annotated[
        float | None, Unit("years"), "`remaining_km` in years, where a yearly distance is given."
    ] = None
    due_date: Annotated[
        date | None, "The date on which it is used up, where a date is given as well. Null beyond the year 9999."
    ] = None
    failure_probability_combined: Annotated[
        float | None, PROBABILITY, "The worst joint's failure probability, under `bound: combined`."
    ] = None
    failure_probability_upper_combined: Annotated[
        float | None, PROBABILITY, "The sum over the joints, at most 1, under `bound: combined`."
    ] = None
    cracked: Annotated[bool, "True if an inspection found a crack in it."]
    unproven: Annotated[
        str | None,
        "Why the row's distance and date may be too long: as in `assessments`, on this route or one run before.",
    ] = None
    remaining_km_with_losses: Annotated[
        float | None,
        Unit("km"),
        FITTED,
        "The same as `remaining_km`, which includes every correction.",
    ] = None
    due_date_with_losses: Annotated[date | None, "The same as `due_date`."] = None


def unproven_elsewhere(rows: Sequence[FleetFrame]) -> list[str]:
    """List the routes on which a frame's distance is unproven, though that on its own route is not."""
    marked = {row.frame for row in rows if row.current and row.unproven}
    return list(dict.fromkeys(row.route for row in rows if row.unproven and row.frame not in marked))


Doubtful = Annotated[bool, "True if a finding, or the cracks found, make the damage itself unproven."]


class InspectionDue(Row, table="inspections"):
    """The schedule: at `every_km`, or else with the fewest inspections. The last row is the end of the service."""

    assessment: AssessmentName
    joint: JointName
    number: Annotated[int, "The inspection, numbered from 1."]
    km: Annotated[float, Unit("km"), "The distance from new."]
    failure_probability: Annotated[
        float, PROBABILITY, "The failure probability from new up to there, by the chosen bound."
    ]
    safe_failure_probability: Annotated[
        float, PROBABILITY, "The same by the guard or a check of the slope, where that is more."
    ]


class InspectionPlan(Row, table="inspection_plans"):
    """Whether inspections keep the target over the planned service. The verdict stays that of the uninspected joint."""

    assessment: AssessmentName
    joint: JointName
    outcome: Annotated[
        str, "`not_needed`, `met`, `not_met` at `every_km`, or why no schedule can: `undetectable` or `too_many`."
    ]
    inspections: Annotated[int, "The number of inspections in the schedule."]
    failure_probability: Annotated[float, PROBABILITY, "`safe_failure_probability` at the end of the service."]
    least_probability: Annotated[float, PROBABILITY, "The failure probability with an inspection every `step_km`."]
    step_km: Annotated[float, Unit("km"), "Schedules are sought among the multiples of this."]
    even_km: Annotated[float | None, Unit("km"), "The longest even interval that keeps the target."] = None
    even_from_km: Annotated[
        float | None, Unit("km"), "The distance from new of the first inspection that this interval needs."
    ] = None
    even_km_half_initial: Annotated[float | None, Unit("km"), "`even_km` with half the `initial_mm`, if any."] = None
    even_km_half_final: Annotated[float | None, Unit("km"), "The same with half the `final_mm`."] = None
    even_km_double_median: Annotated[float | None, Unit("km"), "The same with twice the `median_mm`."] = None
    doubtful: Doubtful


class FrameInspection(Row, table="depot"):
    """Each inspected joint of each frame, given what was found. The most urgent comes first."""

    frame: Annotated[str, "The frame."]
    joint: JointName
    status: Annotated[
        str,
        "`cracked`, `withdrawn` for a crack elsewhere, `spent` at `end_km`, `overdue`, `sound` or `not_inspected`.",
    ]
    km: Annotated[float, Unit("km"), "Run so far, as in `fleet`."]
    last_km: Annotated[
        float | None, Unit("km"), "The frame's km at the last inspection, or at the one that found the crack."
    ] = None
    last_date: Annotated[date | None, "The date of that inspection."] = None
    failure_probability: Annotated[
        float | None,
        PROBABILITY,
        "The failure probability by now, given that it was sound then. Null once the frame has cracked.",
    ] = None
    next_km: Annotated[float | None, Unit("km"), "The next inspection, from new. Null if the frame may not go on."] = (
        None
    )
    remaining_km: Annotated[float | None, Unit("km"), "The distance until the next inspection."] = None
    next_date: Annotated[
        date | None, "The date of the next inspection, where a date and a yearly distance are given."
    ] = None
    doubtful: Doubtful
    next_km_any_route: Annotated[
        float | None, Unit("km"), "`next_km` if the frame moves to the study's harshest route now."
    ] = None
    end_km: Annotated[
        float | None,
        Unit("km"),
        "The distance from new at which the target is used up despite inspections. Null if it never is.",
    ] = None
