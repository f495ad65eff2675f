"""The section `axles` of the config."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from weldrel.config.base import (
    LISTED,
    REPAIRS,
    TABLE_KEYS,
    FilePath,
    Gauged,
    Name,
    NonNegative,
    Positive,
    ReadsTable,
    Recorded,
    Section,
)

# The S-N slope, by steel and part (Kozuka et al.).
SLOPES = {
    ("SFA640", "fitted"): 5.0,
    ("SFA640", "non_fitted"): 9.0,
    ("S38C-QA", "fitted"): 6.0,
    ("S38C-QA", "non_fitted"): 9.0,
}


Part = Literal["fitted", "non_fitted"]


class AxleSection(Section):
    """A cross-section of the axle whose safety factor is checked."""

    position_mm: Positive
    """The distance from the centre of one journal."""
    diameter_mm: Positive
    """Outside diameter."""
    bore_mm: NonNegative = 0.0
    """The inside diameter of a hollow axle."""
    part: Part
    """Whether a wheel, gear or disc is fitted here."""
    allowable_bending_mpa: Positive
    """The allowable bending stress, from your standard."""
    allowable_torsion_mpa: Positive
    """The allowable torsional stress, from your standard."""
    stress_concentration: Annotated[float, Field(ge=1, le=10)] = 1.0
    """A factor on both stresses."""


class AxleForce(Section):
    """A vertical force between the wheels, from a gear or a brake disc."""

    position_mm: Positive
    """The distance from the centre of the same journal as for the sections."""
    force_kn: Positive
    """The force, which is taken in whichever direction is worse."""


class AxleDesign(Section):
    """Strength design of an axle with outside journals."""

    system: Annotated[int, Field(ge=1, le=2)]
    """1 for high-speed lines, 2 for conventional ones."""
    division: Literal["SA", "A"]
    """The speed class within the system."""
    service: Literal["express", "commuter"] | None = None
    """The kind of service, which is needed in system 2."""
    speed_kmh: Positive
    """The design speed."""
    load_kn: Positive
    """The static load on both journals together."""
    journal_span_mm: Positive
    """The distance between the journals' centres."""
    contact_span_mm: Positive
    """The distance between the wheels' contact points."""
    wheel_diameter_mm: Positive
    """The wheel's diameter at the tread."""
    centre_of_gravity_mm: NonNegative
    """Height of the sprung mass above the axle's centre."""
    friction: Annotated[float, Field(ge=0, le=1)]
    """The coefficient of friction between wheel and rail."""
    torque_share: Annotated[float, Field(ge=0, le=1)] = 0.5
    """The share of the whole tractive or braking torque that passes between the wheels."""
    forces: list[AxleForce] = Field(default_factory=list)
    """Further vertical forces between the wheels."""
    required_conventional: Positive | None = None
    """The conventional method's required safety factor, which system 1 leaves to agreement."""
    sections: Annotated[dict[Name, AxleSection], Field(min_length=1)]
    """The cross-sections to check, by name."""


class Curve(Section):
    """A curve, as it was run."""

    radius_m: Positive
    """The curve's radius."""
    cant_mm: float
    """The curve's cant."""
    speed_kmh: Positive
    """The speed at which it was run."""


class AxleMeasurement(Recorded, Gauged, ReadsTable):
    """Bending stress on one stretch: from `records`, from a `histogram`, or as `mean_mpa` and `sd_mpa`."""

    TABLES = ("histogram",)

    axle: Annotated[int, Field(ge=1, le=4)] = 1
    """1 for the leading axle, 4 for the trailing one."""
    histogram: FilePath | None = None
    """A table of `stress_amplitude` (or `stress_range`) and `count`."""
    mean_mpa: Positive | None = None
    """The mean of the stress amplitudes."""
    sd_mpa: NonNegative | None = None
    """The standard deviation of the stress amplitudes."""
    km: Positive | None = None
    """The stretch's length. Records give their own."""
    curve: Curve | None = None
    """Where the stretch is one curve, it enters the fit of the curve model."""
    static_stress_mpa: Positive | None = None
    """The bending stress at rest in this measurement, where it differs from the axle's."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        self.one_of("records", "histogram", "mean_mpa")
        self.one_of("records", "km")
        self.only_with("records", "channel", "unit", "factor", *REPAIRS)
        self.only_with("histogram", *TABLE_KEYS)
        self.check_recording()
        if self.axle not in (1, 4):
            raise ValueError("axle is 1 or 4.")
        if (self.mean_mpa is None) != (self.sd_mpa is None):
            raise ValueError("mean_mpa and sd_mpa go together.")
        if self.records and self.channel is None:
            raise ValueError("records need a channel.")
        return self


class AxleDamage(ReadsTable):
    """Equivalent stress at one place on an axle, over a round trip."""

    TABLES = ("line",)

    steel: Literal["SFA640", "S38C-QA"]
    """The steel, which with `part` fixes the S-N slope."""
    part: Part
    """Whether something is fitted at this place. If not, the stresses must include their concentration."""
    static_stress_mpa: Positive
    """The bending stress at rest."""
    measured: Annotated[dict[Name, AxleMeasurement], Field(min_length=1)]
    """The measured stretches, by name."""
    line: FilePath | None = None
    """A [table of curves](axles.md#the-line) to assess in place of the measured stretches."""
    gauge_mm: Positive | None = None
    """The track gauge over which cant is taken. Needed with `line`."""
    wheel_diameter_mm: Positive | None = None
    """Needed with records: an axle bends once a revolution."""
    diameter_mm: Positive | None = None
    """The diameter of the measured axle."""
    new_diameter_mm: Positive | None = None
    """The diameter of a new axle, to which the spectra are rescaled."""
    bore_mm: NonNegative = 0.0
    """The inside diameter of both axles, if they are hollow."""
    reference_mpa: Annotated[list[Positive], LISTED] = Field(default_factory=list)
    """Equivalent stresses of proven vehicles. The largest is the reference."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        self.only_with("diameter_mm", "new_diameter_mm")
        self.only_with("line", *TABLE_KEYS)
        if self.line and self.gauge_mm is None:
            raise ValueError("line needs gauge_mm, to turn cant into an acceleration.")
        if self.wheel_diameter_mm is None and any(stretch.records for stretch in self.measured.values()):
            raise ValueError("records need wheel_diameter_mm, to count revolutions.")
        if all(stretch.axle != 1 for stretch in self.measured.values()):
            raise ValueError("axle 1 must be measured.")
        return self


class Axle(Section):
    """An axle, with a `design` check, a `damage` assessment, or both."""

    design: AxleDesign | None = None
    """The strength design to check."""
    damage: AxleDamage | None = None
    """The fatigue damage to assess."""

    @model_validator(mode="after")
    def _not_empty(self) -> Self:
        if not self.given("design", "damage"):
            raise ValueError("one of design, damage is needed.")
        return self


def stretch_key(axle: str, stretch: str) -> str:
    """Return the config key of one of an axle's measured stretches."""
    return f"axles.{axle}.damage.measured.{stretch}"
