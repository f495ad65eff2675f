"""The section `toughness` of the config."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from weldrel.config.base import (
    FilePath,
    Positive,
    ReadsTable,
    Section,
)

EnergyUnit = Literal["J", "kgf·m", "kgf m", "kgfm"]


class Charpy(Section):
    """A design CTOD from Charpy tests."""

    energies: Annotated[list[Positive], Field(min_length=3)] | None = None
    """At least three, from one temperature. Leave them out to take the energy from the `transition` curve."""
    unit: EnergyUnit | None = None
    """Of the energies."""
    temperature_c: Annotated[float, Field(gt=-273.15)]
    """Of the Charpy tests. The CTOD holds at this less the shift."""
    yield_strength: Positive
    """At room temperature."""
    yield_unit: Literal["MPa", "N/mm2", "kgf/mm2"] = "MPa"
    """Of `yield_strength`."""
    thickness_mm: Positive
    """Of the plate."""
    shift: Literal["wes", "regression"] = "wes"
    """`112 − σY − 5√t`, or `133 − 1.23σY − 6√t`."""


class CharpyScatter(ReadsTable):
    """Many Charpy tests at each of several temperatures."""

    TABLES = ("tests",)

    tests: FilePath
    """A table of `temperature` in °C and `energy`. `>300` marks an energy beyond the machine."""
    unit: EnergyUnit | None = None
    """Of the energies, where the file names none."""
    capacity: Positive | None = None
    """Energies this high or higher are censored. In the same unit."""


class CharpyTransition(CharpyScatter):
    """One to three Charpy tests at each of many temperatures."""

    lower_shelf_j: Annotated[float, Field(ge=0, le=1e4)] | None = None
    """Held in the fit. Needed where fewer than two tests lie on that shelf."""
    upper_shelf_j: Annotated[float, Field(gt=0, le=1e4)] | None = None
    """The same."""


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
        if self.charpy and not (self.charpy.unit if self.charpy.energies else self.transition):
            raise ValueError("charpy needs energies with their unit, or a transition curve to read the energy from.")
        self.one_of("material", "shape", required=bool(self.given("ctod_mm", "charpy")))
        return self
