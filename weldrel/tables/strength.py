"""The tables that `sn_curves` and `strengths` write."""

from collections.abc import Iterable
from typing import Annotated

from weldrel.tables.row import MeanLog, MuBound, Row, Runout, SdLog, SigmaBound, StressRange, TestCycles, TestLine, Unit


class SnCurve(Row, table="sn_curves", for_people=False):
    """The S-N line on which damage is counted. `strength_bounds` repeats it, with its bounds."""

    strength: Annotated[str, "The strength."]
    slope: Annotated[float, "m in N = C / S^m, S a range in MPa."]
    log_c: Annotated[float, "Natural logarithm of C."]


class Specimen(Row, table="specimens"):
    """The fatigue tests as they were read."""

    strength: Annotated[str, "The strength."]
    line: TestLine
    stress_range_mpa: StressRange
    cycles: TestCycles
    runout: Runout


class StrengthBound(Row, table="strength_bounds"):
    """The S-N line and the confidence bounds of the critical damage."""

    strength: Annotated[str, "The strength."]
    source: Annotated[str, "`tests`, `statistics` or `detail`."]
    slope: Annotated[float, "m in N = C / S^m, S a range in MPa."]
    log_c: Annotated[float, "Natural logarithm of C."]
    n: Annotated[int | None, "The number of failures. Null for a detail class, whose scatter is assumed."] = None
    runouts: Annotated[int | None, "Run-outs among the tests."] = None
    degrees_of_freedom: Annotated[int | None, "n − 1, or n − 2 with a fitted slope."] = None
    mean_log: MeanLog
    sd_log: SdLog
    mu_bound: MuBound
    sigma_bound: SigmaBound
    sd_log_ml: Annotated[float | None, "The maximum-likelihood scatter, before its correction for bias."] = None
    slope_lower: Annotated[float | None, "Lower confidence limit of a fitted slope."] = None
    log_c_lower: Annotated[float | None, "ln C refitted at that slope."] = None
    slope_error: Annotated[float | None, "Standard error of a fitted slope. The next four go with it."] = None
    pivot_mpa: Annotated[float | None, Unit("MPa"), "The range about which the line turns with its slope."] = None
    lowest_mpa: Annotated[float | None, Unit("MPa"), "The lowest range at which a specimen failed."] = None
    log_c_slope_3: Annotated[float | None, "ln C refitted at slope 3."] = None
    sd_log_slope_3: Annotated[float | None, "`sd_log` at slope 3."] = None


def line_of(lines: Iterable[StrengthBound], strength: str) -> StrengthBound:
    return next(line for line in lines if line.strength == strength)
