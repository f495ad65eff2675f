"""The sections that describe welded joints: strengths, joints, assessments and the fleet."""

from datetime import date
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from weldrel.config.base import (
    TABLE_KEYS,
    ChannelName,
    FilePath,
    Gauged,
    Name,
    NonNegative,
    Positive,
    ReadsTable,
    Scatter,
    Section,
    SegmentKm,
    Slope,
    SnLine,
    Statistics,
    TestTable,
)
from weldrel.config.codes import DEFAULT_SURVIVAL, SLOPE, class_range

Point = Annotated[list[Annotated[float, Field(ge=-1e6, le=1e6)]], Field(min_length=2, max_length=2)]


def _rises(points: list[list[float]]) -> bool:
    return all(before[0] < after[0] for before, after in pairwise(points))


class Reliability(Section):
    """The reliability that must be shown, and the method."""

    confidence: Annotated[float, Field(ge=0.5, le=0.9999)] = 0.875
    """One-sided confidence of the bounds on load and strength."""
    target_failure_probability: Annotated[float, Field(ge=1e-8, le=0.5)] = 0.001
    """The failure probability that a joint must stay below."""
    bound: Literal["paper", "combined"] = "paper"
    """Which distance is the answer. `combined` puts the confidence on the distance itself, and is advised."""
    trip_sd_log: Annotated[float, Field(ge=0, le=3)] = 0.25
    """For the combined bound: the assumed scatter of ln(damage per km) between trips, until they show their own."""
    segment_km: SegmentKm = 1.0
    """The length whose damage is taken as lognormal. A multiple of `step_km` for records."""
    step_km: Annotated[float, Field(ge=1e-6, le=100)] = 0.05
    """Records are counted into steps this long. Changing it counts them again."""
    method: Literal["auto", "psf", "form", "monte_carlo", "plain_monte_carlo", "convolution"] = "auto"
    """`auto` takes `psf` where its closed form holds, else `monte_carlo`."""
    seed: Annotated[int, Field(ge=0)] = 1
    """The seed of every Monte Carlo run."""
    relative_error: Annotated[float, Field(ge=1e-4, le=0.5)] = 0.005
    """Monte Carlo runs until its standard error is this share of the probability."""


class Detail(Section):
    """A design code's detail class. Its curve is a lower bound, so the scatter above it must be assumed."""

    code: Annotated[
        Literal["IIW", "EN 1993-1-9", "JSSC"],
        BeforeValidator(lambda code: "EN 1993-1-9" if str(code).upper().startswith("EN") else str(code).upper()),
    ]
    """The design code."""
    detail_class: Name = Field(alias="class")
    """Such as `71`, `FAT 90` or `E`."""
    sd_log: Scatter
    """The assumed standard deviation of ln(life). A code's 0.2 in log10 is 0.46."""
    survival: Annotated[float, Field(ge=0.5, le=0.9999)] = DEFAULT_SURVIVAL
    """The share of joints assumed to outlive the code's curve."""

    @model_validator(mode="after")
    def _known(self) -> Self:
        class_range(self.code, self.detail_class)
        return self


class DesignCurveSettings(SnLine):
    """The curve for the conventional Miner sum."""

    knee_cycles: Positive | None = None
    """The life at which the slope changes. With no `second_slope` it is a fatigue limit."""
    second_slope: Slope | None = None
    """The slope below the knee."""
    cutoff_cycles: Positive | None = None
    """Ranges with a longer life do no damage."""
    allowable_sum: Positive = 1.0
    """The Miner sum that is allowed."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.only_with("knee_cycles", "second_slope")
        return self


class Miner(Section):
    """The damage sum at failure under service loads, which is lognormal."""

    median: Annotated[float, Field(ge=0.001, le=100)] = 1.0
    """The median sum at failure. It is below 1 where service loads harm more than constant ones."""
    sd_log: Annotated[float, Field(ge=0, le=3)] = 0.0
    """The standard deviation of its logarithm."""


class Strength(TestTable):
    """A fatigue strength: from `tests`, from a `curve` with `statistics`, or from a `detail` class."""

    tests: FilePath | None = None
    """A table of fatigue tests."""
    slope: Slope | Literal["fit"] = 3.0
    """The slope of the line that is fitted to the tests."""
    runouts: Literal["censored", "exclude"] = "censored"
    """Whether run-outs enter the fit."""
    curve: SnLine | None = None
    """The line on which the critical damage is 1."""
    statistics: Statistics | None = None
    """The statistics of the critical damage on that line."""
    detail: Detail | None = None
    """A design code's class."""
    design_curve: DesignCurveSettings | None = None
    """Adds the conventional Miner sum beside the assessment."""
    stress_limit: Annotated[list[Point], Field(min_length=2, max_length=100)] | None = None
    """Your stress-limit diagram, as points of `[mean, allowable amplitude]` in MPa, by rising mean."""
    miner: Miner | None = None
    """The uncertainty of Miner's rule. Without it the sum at failure is exactly 1."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        self.one_of("tests", "curve", "detail")
        self.only_with("tests", "slope", "runouts", "runout_cycles", "unit", "format", *TABLE_KEYS)
        if self.stress_limit and not (_rises(self.stress_limit) and min(limit for _, limit in self.stress_limit) >= 0):
            raise ValueError("the means in stress_limit must rise, and its amplitudes cannot be negative.")
        if (self.curve is None) != (self.statistics is None):
            raise ValueError(
                "curve and statistics go together: the statistics are of the critical damage on the curve."
            )
        return self

    @property
    def fixed_slope(self) -> float | None:
        """The slope of its S-N line, or None if that is to be fitted."""
        if self.curve:
            return self.curve.slope
        if self.detail:
            return SLOPE
        return None if self.slope == "fit" else self.slope


class Rosette(Section):
    """Three strain gauges at one point."""

    channels: Annotated[list[ChannelName], Field(min_length=3, max_length=3)]
    """The gauges."""
    angles_deg: Annotated[list[float], Field(min_length=3, max_length=3)]
    """Their directions, such as `[0, 45, 90]`."""
    normal_deg: float
    """The direction normal to the weld, on the same scale."""
    poisson: Annotated[float, Field(ge=0, le=0.5)] = 0.3
    """Poisson's ratio."""


class ComponentStrength(Section):
    """What a rosette's shear, or its stress along the weld, is judged against."""

    strength: Name
    """One of `strengths`, with a fixed slope. In shear a `detail` class has the slope 5."""


class Term(Section):
    """One gauge of a linear combination."""

    channel: ChannelName
    """The gauge."""
    weight: float
    """Its weight."""


def _terms(gauges: Any) -> Any:
    """Expand `{SG01: 1.67}` into a list of channels with their weights."""
    if not isinstance(gauges, dict):
        return gauges
    return [{"channel": name, "weight": weight} for name, weight in gauges.items()]


_Depth = Annotated[float, Field(ge=1e-4, le=1e4)]


class Crack(Section):
    """The depths between which a crack grows in the joint's S-N life."""

    initial_mm: _Depth
    """The depth when the joint is new."""
    final_mm: _Depth
    """The depth at failure, as the fatigue tests defined it."""
    geometry: Annotated[list[Point], Field(min_length=1, max_length=1000)] | None = None
    """Points of `[depth in mm, Y]`, by rising depth, where Y is not constant. Beyond its ends Y is held."""

    @model_validator(mode="after")
    def _grows(self) -> Self:
        if self.final_mm <= self.initial_mm:
            raise ValueError("final_mm must exceed initial_mm.")
        if self.geometry and not (_rises(self.geometry) and min(y for _, y in self.geometry) > 0):
            raise ValueError("the depths in geometry must rise, and each Y must be positive.")
        return self


class Joint(Gauged):
    """A welded joint. It needs gauges only where a route has records."""

    strength: Name
    """One of `strengths`."""
    gauges: Annotated[Annotated[list[Term], Field(min_length=1)] | None, BeforeValidator(_terms)] = None
    """A weighted sum in place of `channel`, such as `{SG01: 1.67, SG02: -0.67}` for a hot-spot stress."""
    rosette: Rosette | None = None
    """In place of `channel`. It gives the stress across the weld, the shear, and the stress along the weld."""
    shear: ComponentStrength | None = None
    """Adds the damage of the rosette's shear."""
    along: ComponentStrength | None = None
    """Adds the damage of the rosette's stress along the weld."""
    crack: Crack | None = None
    """How a crack grows here, which inspections need."""
    static_mpa: Annotated[float, Field(ge=-1e6, le=1e6)] | None = None
    """The stress when the gauge read zero, from the static test. The stress-limit diagram needs it."""
    stress_cov: Annotated[float, Field(ge=0, le=1)] | None = None
    """The coefficient of variation of the stress: gauge position, calibration and `factor`. Without it, 0."""
    at: Annotated[list[Annotated[float, Field(ge=0, le=1)]], Field(min_length=2, max_length=2)] | None = None
    """Its place on the `drawing`: `[x, y]`, as shares of the width from the left and of the height from the top."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        self.one_of("channel", "gauges", "rosette", required=False)
        if self.given("shear", "along"):
            self.only_with("rosette", "shear", "along")
        return self

    def channels(self, renamed: str | int | None) -> set[str | int]:
        """Return all of the joint's gauges. `renamed` is what a route calls its one `channel`."""
        if self.rosette:
            return set(self.rosette.channels)
        if self.gauges:
            return {term.channel for term in self.gauges}
        channel = self.channel if renamed is None else renamed
        return set() if channel is None else {channel}


class ServiceLeg(Section):
    """A distance on one route."""

    route: Name
    """One of `routes`."""
    km: NonNegative | None = None
    """Leave it out on the last leg to ask how far the frame may go."""


class AssessmentSettings(Section):
    """A life to assess."""

    service: Annotated[list[ServiceLeg], Field(min_length=1, max_length=1000)]
    """The legs, in the order of travel."""

    @property
    def history(self) -> list[tuple[str, float]]:
        """Each leg's route and km. A last leg with no km counts as 0."""
        return [(leg.route, leg.km or 0.0) for leg in self.service]

    @model_validator(mode="after")
    def _open_at_the_end_only(self) -> Self:
        if any(leg.km is None for leg in self.service[:-1]):
            raise ValueError("only the last leg of a service may leave out km.")
        return self


class Fleet(ReadsTable):
    """Frames in service. `fleet: data/fleet.csv` is short for the ledger alone."""

    TABLES = ("ledger",)

    ledger: FilePath
    """A table of `frame`, `route` and `km`, optionally with `date` and `km_per_year`."""
    km_per_year: Positive | None = None
    """The yearly distance of frames that have no figure of their own."""
    as_of: date | None = None
    """The date of the ledger, for frames with no date of their own."""


class Detection(Section):
    """The smallest depth that an inspection finds, which is lognormal."""

    median_mm: Positive
    """The depth at which half the cracks are found."""
    sd_log: Scatter
    """The standard deviation of its logarithm."""


class InspectionSettings(ReadsTable):
    """Inspections of the joints that have a `crack`."""

    TABLES = ("log",)

    detection: Detection
    """What the method and the depot achieve."""
    every_km: Positive | None = None
    """An interval to assess. Leave it out to have the schedule worked out."""
    log: FilePath | None = None
    """A table of `frame`, `km` from new and `result`, optionally with `joint` and `date`."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.only_with("log", *TABLE_KEYS)
        return self
