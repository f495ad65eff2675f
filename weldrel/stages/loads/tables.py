"""The tables that `loads` writes."""

from typing import Annotated

from weldrel.tables.columns import (
    JointName,
    MeanLog,
    MuBound,
    RouteName,
    SdLog,
    SegmentKm,
    SigmaBound,
)
from weldrel.tables.row import DAMAGE, PROBABILITY, Row, Unit


class LognormalityTest(Row, table="lognormality"):
    """Tests of the logarithms of segment damage at each candidate length. Null below three segments."""

    route: RouteName
    joint: JointName
    segment_km: SegmentKm
    n: Annotated[int, "Used segments."]
    shapiro_p: Annotated[float | None, PROBABILITY, "Shapiro-Wilk p-value; below 0.05 rejects the lognormal."] = None
    anderson_statistic: Annotated[float | None, "Anderson-Darling A²."] = None
    plot_correlation: Annotated[float | None, "Correlation of the normal plot."] = None
    autocorrelation: Annotated[float | None, "At lag 1."] = None
    chosen: Annotated[bool, "True for the length in use."]


class LoadBound(Row, table="load_bounds"):
    """Statistics and confidence bounds of damage per segment."""

    route: RouteName
    joint: JointName
    segment_km: SegmentKm
    n: Annotated[int, "Used segments."]
    mean_log: MeanLog
    sd_log: SdLog
    mu_bound: MuBound
    sigma_bound: SigmaBound
    mean: Annotated[
        float | None,
        DAMAGE,
        "Of the used segments, or of all that was counted if that is more. Null for statistics, like the next four.",
    ] = None
    sd: Annotated[float | None, DAMAGE, "Their standard deviation."] = None
    correlation: Annotated[float | None, "Lag-1 correlation where it is significantly positive, else 0."] = None
    n_effective: Annotated[float | None, "Independent segments that the sample is worth."] = None
    mean_bound: Annotated[float | None, DAMAGE, "The guard's upper bound of the mean."] = None
    damage_per_km: Annotated[
        float | None,
        DAMAGE,
        Unit("1/km"),
        "Of all that was counted, or the mean of the places if that is more. Null for statistics, like the rest.",
    ] = None
    places: Annotated[int | None, "Segments of the line that were measured, however often."] = None
    covered_km: Annotated[float | None, Unit("km"), "The least length of line that they cover."] = None
    trips: Annotated[float | None, "The trips that are known to be separate; a shorter one counts for less."] = None
    trip_squares: Annotated[float | None, "Sum of squares of their ln(damage per km) over the same places."] = None
    trip_freedom: Annotated[float | None, "Its degrees of freedom."] = None
    trip_offset: Annotated[float | None, "The mean of those logarithms, less the logarithm of the mean."] = None


class Place(Row, table="places", for_people=False):
    """The trips laid over one another, one segment of the line to a row."""

    route: RouteName
    joint: JointName
    line_km: Annotated[float | None, Unit("km"), "The kilometre post of its middle. Null where unknown."] = None
    damage: Annotated[float, DAMAGE, "In a mean trip."]
    share: Annotated[float, "How much of a whole segment was measured there."]


def at_place(row: Place | LoadBound) -> tuple[str, str]:
    return row.route, row.joint
