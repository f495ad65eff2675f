"""How a route's service differs from its test: the conditions that it runs in, and allowances for the rest."""

from math import isclose
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, model_validator

from weldrel.config.base import Name, Section

_Bounded = Annotated[float, Field(ge=-1e15, le=1e15)]


class Range(Section):
    """A condition that service runs through evenly, in the unit of the run sheet's column."""

    low: _Bounded = Field(alias="from")
    """The range's lower end, such as 0 km since reprofiling."""
    high: _Bounded = Field(alias="to")
    """Its upper end, such as the km between reprofilings."""

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if self.high <= self.low:
            raise ValueError("to must lie above from. For one value alone, write it as a share: {250000: 1}.")
        return self


def _adding_up(shares: dict[str, float]) -> dict[str, float]:
    """Refuse shares that do not add up to about 1, and scale them so that they do exactly."""
    total = sum(shares.values())
    if not isclose(total, 1, abs_tol=1e-3):
        raise ValueError(f"the shares add up to {total:g}, not to 1.")
    return {value: share / total for value, share in shares.items()}


def _kind(given: Any) -> str:
    """Tell pydantic whether a condition is given as a range or as shares."""
    is_range = isinstance(given, Range) or (isinstance(given, dict) and bool({"from", "to"} & given.keys()))
    return "range" if is_range else "shares"


_Shares = Annotated[
    dict[Name, Annotated[float, Field(ge=0, le=1)]], Field(min_length=1, max_length=100), AfterValidator(_adding_up)
]
Spread = Annotated[Annotated[Range, Tag("range")] | Annotated[_Shares, Tag("shares")], Discriminator(_kind)]


class Allowance(Section):
    """A lognormal factor on the damage of the trips as they were run. A bare number is short for `median`."""

    median: Annotated[float, Field(ge=0.01, le=1000)] = 1.0
    """The factor's median. It is above 1 where service is harsher."""
    sd_log: Annotated[float, Field(ge=0, le=3)] = 0.0
    """The standard deviation of its logarithm, which adds to the strength's scatter."""


AllowanceEntry = Annotated[
    Allowance, BeforeValidator(lambda given: {"median": given} if isinstance(given, int | float | str) else given)
]


class Payload(Section):
    """A load that comes and goes in service, which a test with fixed ballast never sees."""

    every_km: Annotated[float, Field(ge=0.01, le=1e7)]
    """The vehicle is loaded and unloaded once in this distance."""
    range_mpa: Annotated[dict[Name, Annotated[float, Field(ge=0, le=2000)]], Field(min_length=1)]
    """By joint, the static stress when laden less that when light, without its sign.
    A joint's `factor` is not applied."""
