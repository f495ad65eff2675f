"""The tables that `loads` writes: the bounds of each load, and its corrections, places, trips and conditions."""

import datetime
from typing import Annotated

from weldrel.tables.row import (
    DAMAGE,
    FITTED,
    PROBABILITY,
    JointName,
    MeanLog,
    MuBound,
    RouteName,
    Row,
    SdLog,
    SegmentKm,
    SigmaBound,
    TripName,
    Unit,
)


class LognormalityTest(Row, table="lognormality"):
    """Tests of the logarithms of segment damage at each candidate length. Null below three segments."""

    route: RouteName
    joint: JointName
    segment_km: SegmentKm
    n: Annotated[int, "The number of used segments."]
    shapiro_p: Annotated[float | None, PROBABILITY, "Shapiro-Wilk p-value; below 0.05 rejects the lognormal."] = None
    anderson_statistic: Annotated[float | None, "Anderson-Darling A²."] = None
    plot_correlation: Annotated[float | None, "Correlation of the normal plot."] = None
    autocorrelation: Annotated[float | None, "The correlation between neighbouring segments (lag 1)."] = None
    chosen: Annotated[bool, "True for the length in use."]


class LoadBound(Row, table="load_bounds"):
    """Statistics and confidence bounds of damage per segment."""

    route: RouteName
    joint: JointName
    segment_km: SegmentKm
    n: Annotated[int, "The number of used segments."]
    mean_log: MeanLog
    sd_log: SdLog
    mu_bound: MuBound
    sigma_bound: SigmaBound
    mean: Annotated[
        float | None,
        DAMAGE,
        "The guard's mean damage per segment: of the used segments, of all that was counted, or of the service, "
        "whichever is highest. Null for statistics, like the next four.",
    ] = None
    sd: Annotated[float | None, DAMAGE, "The standard deviation that goes with that mean."] = None
    correlation: Annotated[float | None, "Lag-1 correlation where it is significantly positive, else 0."] = None
    n_effective: Annotated[float | None, "The number of independent segments that the sample is worth."] = None
    mean_bound: Annotated[float | None, DAMAGE, "The guard's upper bound of the mean."] = None
    damage_per_km: Annotated[
        float | None,
        DAMAGE,
        Unit("1/km"),
        "The service's mean: over its places, with every factor of `corrections`. "
        "Null for statistics, like the next seven.",
    ] = None
    places: Annotated[int | None, "The number of places that were measured, however often."] = None
    covered_km: Annotated[
        float | None, Unit("km"), "The least length that they cover, in both directions together."
    ] = None
    trips: Annotated[float | None, "The number of equal trips that would weigh as the separate ones do."] = None
    trip_squares: Annotated[
        float | None, "Sum of squares of their ln(damage per km) over the same places, after the conditions."
    ] = None
    trip_freedom: Annotated[float | None, "Its degrees of freedom."] = None
    trip_offset: Annotated[float | None, "The mean of those logarithms, less the logarithm of the mean."] = None
    measured_per_km: Annotated[float | None, DAMAGE, Unit("1/km"), "The mean over the places, as the trips ran."] = None
    covered_share: Annotated[
        float | None,
        "The measured share of the line in both directions, or in one with `one_way`. Null with no `length_km`.",
    ] = None
    trip_extra: Annotated[
        float | None, "The variance that estimated conditions and unrun directions add, over that of one trip."
    ] = None
    trip_extra_next: Annotated[float | None, "The same after `next_trip`."] = None
    next_trip: Annotated[str | None, "The conditions in which one more trip would be most useful."] = None
    next_direction: Annotated[int | None, "The direction that is lacking, as in `places`."] = None
    allowance_median: Annotated[float, "The product of the allowances that apply."] = 1.0
    allowance_sd_log: Annotated[float, "The standard deviation of its logarithm."] = 0.0
    correction: Annotated[
        float,
        FITTED,
        "The factor on the paper's bounds: all `corrections` but gaps, weak gauges, conditions and allowances.",
    ] = 1.0


class Correction(Row, table="corrections", within=FITTED):
    """Each factor on the counted damage per km that is in the answer."""

    route: RouteName
    joint: JointName
    cause: Annotated[
        str,
        "`gaps`, `weak_gauge`, `slow_trips`, `absent_gauge`, `stretch_missed`, `distance`, `missed_peaks`, "
        "`unassessed_shear`, `unassessed_along`, `payload`, `conditions`, or `allowance: NAME`.",
    ]
    factor: Annotated[float, "It is at least 1, but for conditions and allowances."]
    estimated: Annotated[bool, "True if it bounds a doubt about the measurement, and false if the config states it."]


class Place(Row, table="places", for_people=False):
    """The trips laid over one another: one segment length of one track, in one direction, to a row."""

    route: RouteName
    joint: JointName
    line_km: Annotated[float | None, Unit("km"), "The kilometre post of its middle. Null where unknown."] = None
    damage: Annotated[float, DAMAGE, "The damage that a mean trip does there."]
    share: Annotated[float, "How much of a whole segment was measured there."]
    track: Annotated[int | None, "The track, numbered from 1. Null where unknown, like the next."] = None
    direction: Annotated[int | None, "1 where the posts rise, −1 where they fall."] = None
    weight: Annotated[float, "How often it enters the mean: 2 where it also stands for a direction that was not run."]


class TripLevel(Row, table="trip_levels", within=FITTED):
    """Each trip's damage beside the others', on the places that they share."""

    route: RouteName
    joint: JointName
    trip: TripName
    date: Annotated[datetime.date | None, "The date of its start."] = None
    level: Annotated[float, "Its damage over that of the mean trip."]
    weight: Annotated[float, "Its share in the mean over the places."]


class ConditionEffect(Row, table="conditions", within=FITTED):
    """What each condition that the trips can tell does to the damage. A rise over time has the name `date`."""

    route: RouteName
    joint: JointName
    condition: Annotated[str, "The condition's name in the config."]
    value: Annotated[str, "Each stated value, or five over a range."]
    factor: Annotated[float, "The damage at this value over that at the first."]
    factor_lower: Annotated[float, "Its one-sided lower limit at the confidence."]
    factor_upper: Annotated[float, "Its one-sided upper limit."]


def at_place(row: Place | LoadBound | Correction | TripLevel | ConditionEffect) -> tuple[str, str]:
    return row.route, row.joint
