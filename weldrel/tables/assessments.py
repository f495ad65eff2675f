"""The tables that `assess` writes: verdicts, lives, and what would change them."""

from collections.abc import Collection
from typing import Annotated, Protocol

from weldrel.base.wording import Wording
from weldrel.tables.row import DAMAGE, FITTED, PROBABILITY, JointName, RouteName, Row, Unit

AssessmentName = Annotated[str, "The assessment."]
AllowableKm = Annotated[float, Unit("km"), "Distance from new at which the failure probability reaches the target."]
GuardKm = Annotated[float | None, Unit("km"), "The same by the guard. Null if all routes are statistics."]
SafeRemainingKm = Annotated[
    float, Unit("km"), "The answer: the remaining distance by the chosen bound, with every correction and check."
]
SafeAllowableKm = Annotated[float, Unit("km"), "The same, from new."]
LimitedBy = Annotated[str, "What sets it: `combined`, the paper's `method`, its `guard`, or a fitted `slope`."]
CombinedKm = Annotated[float, Unit("km"), "Distance from new by the combined bound."]
CombinedProbability = Annotated[float, PROBABILITY, "The failure probability by the combined bound."]
WorstJoint = Annotated[float, PROBABILITY, "The worst joint's, by the paper's method: the frame's lower bound."]
AllJoints = Annotated[float, PROBABILITY, "The sum over the joints, at most 1: the frame's upper bound."]


class JointVerdict(Row, table="assessments"):
    """The verdict and the life of each joint."""

    assessment: AssessmentName
    joint: JointName
    method: Annotated[str, "The method that gave `failure_probability`."]
    km: Annotated[float, Unit("km"), "The planned distance; with an open last leg, that of the earlier legs."]
    failure_probability: Annotated[float, PROBABILITY, "The failure probability after `km`, at the paper's bounds."]
    standard_error: Annotated[float | None, PROBABILITY, "Its standard error, if it is a Monte Carlo estimate."] = None
    failure_probability_check: Annotated[
        float, PROBABILITY, "The same probability by convolution, which resolves 1e-10."
    ]
    expected_damage: Annotated[float, DAMAGE, "The mean of the summed damage, E[DL], after `km`."]
    psf: Annotated[float, "Partial safety factor on strength."]
    psf_load: Annotated[float | None, "Partial safety factor on load, with `psf` and `form`."] = None
    margin: Annotated[
        float | None, "Factored strength less factored damage, with `psf` and `form`. Positive passes."
    ] = None
    design_damage: Annotated[float | None, DAMAGE, "The design point, with `form`."] = None
    remaining_km: Annotated[
        float, Unit("km"), "The distance left on the last leg's route after the earlier legs, by the paper's method."
    ]
    allowable_km: AllowableKm
    allowable_km_distribution_free: GuardKm = None
    safe_remaining_km: SafeRemainingKm
    safe_allowable_km: SafeAllowableKm
    limited_by: LimitedBy
    allowable_km_lower_slope: Annotated[
        float | None, Unit("km"), "`allowable_km` at a fitted slope's lower confidence limit."
    ] = None
    required_stress_factor: Annotated[float | None, "The factor on all stresses that puts the plan on the target."] = (
        None
    )
    required_stress_factor_distribution_free: Annotated[float | None, "The same by the guard."] = None
    verdict: Annotated[str | None, "`pass`, `fail` or `inconclusive`. Null with no planned km."] = None
    reason_code: Annotated[str, "The kind of reason, such as `within`, `exceeds`, `guard` or `understated`."]
    reason: Annotated[str, "The reason in one sentence."]
    bound: Annotated[str, "`paper` or `combined`: what the verdict and the `safe_` columns follow."]
    allowable_km_combined: CombinedKm
    failure_probability_combined: CombinedProbability
    allowable_km_slope_3: Annotated[
        float | None, Unit("km"), "With a fitted slope, `safe_allowable_km` on the line refitted at slope 3."
    ] = None
    safe_stress_factor: Annotated[
        float | None, "The factor on all stresses that makes the plan `safe_allowable_km`."
    ] = None
    equivalent_range_mpa: Annotated[
        float | None, Unit("MPa"), "The constant range that does the measured mean damage of `km` in 2×10⁶ cycles."
    ] = None
    allowable_km_unrepaired: Annotated[
        float | None,
        Unit("km"),
        "`safe_allowable_km` at the mean damage without the routes' repairs, if there are any.",
    ] = None
    unproven: Annotated[
        str | None,
        "Why the distances may be too long, even in a `fail`: `cracks`, `understated` or `unchecked` (a flat slope).",
    ] = None
    allowable_km_with_losses: Annotated[
        float | None,
        Unit("km"),
        FITTED,
        "The same as `safe_allowable_km`, which includes every correction.",
    ] = None


class Mending(Row, table="mending"):
    """The gain from track maintenance that brings a route's worst places down to its median, by its mean damage."""

    assessment: AssessmentName
    joint: JointName
    route: RouteName
    km: Annotated[float, Unit("km"), "The length of track that is maintained."]
    places: Annotated[str, "The places' kilometre posts, or their km from the start of the longest trip."]
    damage_share: Annotated[float, "The share of the route's damage that is saved."]
    safe_allowable_km: Annotated[
        float, Unit("km"), "The safe distance from new, had those places always been at the median."
    ]


class UncertaintyCost(Row, table="doubts"):
    """What each uncertainty costs in the combined bound. The costs do not add up, as uncertainties partly cancel."""

    assessment: AssessmentName
    joint: JointName
    source: Annotated[str, "`strength`, `slope`, `places`, `trips`, `miner` or `stress`."]
    allowable_km: Annotated[float, Unit("km"), "`allowable_km_combined` if this source alone were known exactly."]
    cost_km: Annotated[float, Unit("km"), "How much longer that is than `allowable_km_combined`."]


class CombinedBound(Row, table="combined_bounds"):
    """The life of each joint on each route alone, in the closed form."""

    route: RouteName
    joint: JointName
    best_km: Annotated[float, Unit("km"), "The distance at the target, with the samples' statistics taken as exact."]
    strength_factor: Annotated[float, "The factor on `best_km` from the uncertainty of the strength alone."]
    slope_factor: Annotated[float, "The same for a fitted slope."]
    places_factor: Annotated[float, "The same for the places."]
    trips_factor: Annotated[float, "The same for the trips."]
    life_km: Annotated[float, Unit("km"), "The distance with all four uncertainties together."]
    components_factor: Annotated[
        float | None,
        "The factor on the damage, as the strengths of its `components` scatter more or less than the joint's own.",
    ] = None
    components_factor_paper: Annotated[float | None, "The same under the paper's bounds."] = None


class FrameVerdict(Row, table="frames"):
    """Each assessment for the whole frame."""

    assessment: AssessmentName
    governing_joint: Annotated[str, "The joint with the shortest safe distance."]
    route: Annotated[str, "The last leg's route."]
    km: Annotated[float, Unit("km"), "As in `assessments`."]
    failure_probability: WorstJoint
    failure_probability_upper: AllJoints
    safe_remaining_km: SafeRemainingKm
    safe_allowable_km: SafeAllowableKm
    limited_by: LimitedBy
    verdict: Annotated[str | None, "The worst verdict among the joints."] = None
    bound: Annotated[str, "`paper` or `combined`: which pair of probabilities the verdict goes with."]
    failure_probability_combined: Annotated[
        float, PROBABILITY, "The worst joint's failure probability by the combined bound."
    ]
    failure_probability_upper_combined: Annotated[
        float, PROBABILITY, "The sum over the joints by the combined bound, at most 1."
    ]


class CurvePoint(Row, table="curves", for_people=False):
    """Failure probability against distance, going on along the last route."""

    assessment: AssessmentName
    joint: JointName
    km: Annotated[float, Unit("km"), "The distance from new."]
    failure_probability: Annotated[
        float, PROBABILITY, "At the paper's bounds: by the closed form where it holds, or else by convolution."
    ]
    failure_probability_combined: CombinedProbability


class ConvergenceStep(Row, table="convergence", for_people=False):
    """The Monte Carlo estimate as it settled."""

    assessment: AssessmentName
    joint: JointName
    trials: Annotated[int, "The number of trials so far."]
    failure_probability: Annotated[float, PROBABILITY, "The estimate."]
    standard_error: Annotated[float, PROBABILITY, "Its standard error."]


class PlanningOption(Row, table="planning"):
    """The gain from more testing, at today's sample statistics. The row with nothing added is today."""

    assessment: AssessmentName
    joint: JointName
    more_specimens: Annotated[int, "Further failures in fatigue tests."]
    more_km: Annotated[float, Unit("km"), "Further measured distance on each route of the service."]
    allowable_km: AllowableKm
    allowable_km_distribution_free: GuardKm = None
    safe_allowable_km: Annotated[float, Unit("km"), "The distance from new by the chosen bound."]
    more_trips: Annotated[int, "Further trips over the same places, on each route. Only the combined bound gains."]
    allowable_km_combined: CombinedKm
    next_route: Annotated[str | None, "With a further trip: the route that needs it most."] = None
    next_trip: Annotated[str | None, "The conditions in which that trip would be most useful."] = None
    next_direction: Annotated[int | None, "The direction that is lacking there, as in `places`."] = None


class Sensitivity(Row, table="sensitivity"):
    """The answer under a [cited figure](service.md#stricter-assumptions) for each assumption left at its default."""

    assessment: AssessmentName
    joint: JointName
    assumption: Annotated[str, "`miner`, `stress`, `trips`, or `all` of those that were left."]
    allowable_km: Annotated[float, Unit("km"), "`safe_allowable_km` under that assumption."]


class LifeStep(Row, table="life_steps"):
    """From the conventional Miner life to the answer. Each step keeps the changes of those before it."""

    assessment: AssessmentName
    joint: JointName
    step: Annotated[
        str,
        "`conventional` and `no_knee`, with a `design_curve`; `median`, with spectra; `service`, `probability` and "
        "`confidence`.",
    ]
    allowable_km: Annotated[
        float | None, Unit("km"), "The life from new after this step. Null if no damage is done."
    ] = None


class MinerSum(Row, table="miner"):
    """The conventional Miner sum, where a strength has a `design_curve` and every route a spectrum."""

    assessment: AssessmentName
    joint: JointName
    km: Annotated[float, Unit("km"), "As in `assessments`."]
    miner_sum: Annotated[float, DAMAGE, "The sum after `km`."]
    allowable_sum: Annotated[float, "The sum that the config allows."]
    allowable_km: Annotated[
        float | None, Unit("km"), "The distance at which the allowable sum is reached. Null if it never is."
    ] = None
    within: Annotated[bool | None, "True if the sum is within the allowable one. Null with no planned km."] = None


class OfJoint(Protocol):
    """Any row that concerns one joint in one assessment."""

    @property
    def assessment(self) -> str: ...

    @property
    def joint(self) -> str: ...


def in_assessment(row: OfJoint) -> tuple[str, str]:
    """The key by which `Table.where` finds the rows of one joint in one assessment."""
    return row.assessment, row.joint


def worst_verdict(verdicts: Collection[str | None]) -> str | None:
    return next((verdict for verdict in ("fail", "inconclusive", "pass") if verdict in verdicts), None)


def gravest_cause(causes: Collection[str | None]) -> str | None:
    """Return the gravest of the causes for which distances are `unproven`."""
    return next((cause for cause in ("cracks", "understated", "unchecked") if cause in causes), None)


def shown_probability(row: JointVerdict) -> float:
    """Return the failure probability by the bound that gave the verdict."""
    return row.failure_probability_combined if row.bound == "combined" else row.failure_probability


def worded_reason(say: Wording, row: JointVerdict, target: float) -> str:
    """Say the reason for a verdict in one sentence, with the figures of the bound that gave it."""
    reached = row.allowable_km_combined if row.bound == "combined" else row.allowable_km
    fields = vars(row) | {"failure_probability": shown_probability(row), "allowable_km": reached}
    return say(f"reason.{row.reason_code}", target=target, **fields)
