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
from weldrel.tables.row import Row


class LognormalityTest(Row, table="lognormality"):
    """Tests of the logarithms of segment damage at each candidate length. Null below three segments."""

    route: RouteName
    joint: JointName
    segment_km: SegmentKm
    n: Annotated[int, "Used segments."]
    shapiro_p: Annotated[float | None, "Shapiro-Wilk p-value; below 0.05 rejects the lognormal."] = None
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
        "Of the used segments, or of all that was counted if that is more. Null for statistics, like the next four.",
    ] = None
    sd: Annotated[float | None, "Their standard deviation."] = None
    correlation: Annotated[float | None, "Lag-1 correlation where it is significantly positive, else 0."] = None
    n_effective: Annotated[float | None, "Independent segments that the sample is worth."] = None
    mean_bound: Annotated[float | None, "The guard's upper bound of the mean."] = None
