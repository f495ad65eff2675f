"""The section `psn` of the config."""

from typing import Annotated, Literal

from pydantic import Field

from weldrel.config.base import (
    FilePath,
    Positive,
    Slope,
    SnLine,
    TestTable,
)

Probability = Annotated[float, Field(gt=0, lt=1)]


class PSN(TestTable):
    """P-S-N curves from one table of fatigue tests."""

    tests: FilePath
    """The table."""
    slope: Slope | Literal["fit"] = "fit"
    """Of the regression and the characteristic curve."""
    probabilities: Annotated[list[Probability], Field(min_length=1, max_length=20)] = Field([0.01, 0.1, 0.5, 0.9])
    """The failure probabilities to draw."""
    reference_cycles: Positive = 2e6
    """The life at which strengths are stated."""
    survival: Probability = 0.95
    """Of the characteristic curve."""
    confidence: Probability = 0.75
    """One-sided, of the characteristic curve."""
    design_line: SnLine | None = None
    """A line to lay over the data."""
