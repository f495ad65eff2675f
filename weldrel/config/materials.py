"""The sections on tests of materials: `psn` for fatigue, and `toughness` for fracture."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from weldrel.config.base import (
    FilePath,
    Positive,
    ReadsTable,
    Section,
    Slope,
    SnLine,
    TestTable,
)

Probability = Annotated[float, Field(gt=0, lt=1)]

EnergyUnit = Literal["J", "kgf·m", "kgf m", "kgfm"]


class PSN(TestTable):
    """P-S-N curves from one table of fatigue tests."""

    tests: FilePath
    """The table of fatigue tests."""
    slope: Slope | Literal["fit"] = "fit"
    """The slope of the regression and of the characteristic curve."""
    probabilities: Annotated[list[Probability], Field(min_length=1, max_length=20)] = Field([0.01, 0.1, 0.5, 0.9])
    """The failure probabilities to draw."""
    reference_cycles: Positive = 2e6
    """The life at which strengths are stated."""
    survival: Probability = 0.95
    """The share of specimens that outlive the characteristic curve."""
    confidence: Probability = 0.75
    """The one-sided confidence of the characteristic curve."""
    design_line: SnLine | None = None
    """A line to lay over the data."""


# The section `toughness`


class Charpy(Section):
    """A design CTOD from Charpy tests."""

    energies: Annotated[list[Positive], Field(min_length=3)] | None = None
    """At least three energies, from one temperature. Leave them out to take the energy from the `transition` curve."""
    unit: EnergyUnit | None = None
    """The unit of the energies."""
    temperature_c: Annotated[float, Field(gt=-273.15)]
    """The temperature of the Charpy tests. The CTOD holds at this temperature less the shift."""
    yield_strength: Positive
    """The yield strength at room temperature."""
    yield_unit: Literal["MPa", "N/mm2", "kgf/mm2"] = "MPa"
    """The unit of `yield_strength`."""
    thickness_mm: Positive
    """The plate's thickness."""
    shift: Literal["wes", "regression"] = "wes"
    """The formula for the temperature shift: `wes` is `112 − σY − 5√t`, and `regression` is `133 − 1.23σY − 6√t`."""


class CharpyScatter(ReadsTable):
    """Many Charpy tests at each of several temperatures."""

    TABLES = ("tests",)

    tests: FilePath
    """A table of `temperature` in °C and `energy`. `>300` marks an energy beyond the machine."""
    unit: EnergyUnit | None = None
    """The unit of the energies, where the file names none."""
    capacity: Positive | None = None
    """The machine's capacity, in the same unit. Energies this high or higher are censored."""


class CharpyTransition(CharpyScatter):
    """One to three Charpy tests at each of many temperatures."""

    lower_shelf_j: Annotated[float, Field(ge=0, le=1e4)] | None = None
    """The lower shelf's energy, which the fit then holds. Needed where fewer than two tests lie on that shelf."""
    upper_shelf_j: Annotated[float, Field(gt=0, le=1e4)] | None = None
    """The upper shelf's energy, in the same way."""


class Toughness(Section):
    """Design CTOD of one material."""

    material: Literal["weld", "base"] | None = None
    """Fixes the Weibull shape of critical CTOD: 2 or 3."""
    shape: Annotated[float, Field(ge=0.5, le=20)] | None = None
    """The shape itself, in place of `material`."""
    reliability: Annotated[float, Field(ge=0.05, le=0.999)] = 0.9
    """The expected probability that the true CTOD exceeds the design value."""
    ctod_mm: Annotated[list[Positive], Field(min_length=3)] | None = None
    """At least three critical CTODs."""
    charpy: Charpy | None = None
    """Charpy tests."""
    scatter: CharpyScatter | None = None
    """Charpy scatter and the transition temperature."""
    transition: CharpyTransition | None = None
    """The Charpy transition curve."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if not self.given("ctod_mm", "charpy", "scatter", "transition"):
            raise ValueError("one of ctod_mm, charpy, scatter, transition is needed.")
        if self.charpy:
            has_energy = self.charpy.unit if self.charpy.energies else self.transition
            if not has_energy:
                raise ValueError(
                    "charpy needs energies with their unit, or a transition curve to read the energy from."
                )
        self.one_of("material", "shape", required=bool(self.given("ctod_mm", "charpy")))
        return self
