"""The tables that `psn` writes."""

from typing import Annotated

from weldrel.tables.row import (
    FITTED,
    PROBABILITY,
    Row,
    Runout,
    SdLog,
    StressRange,
    StudyName,
    TestCycles,
    TestLine,
    Unit,
)


class PsnPoint(Row, table="psn", within=FITTED):
    """Points of the P-S-N curves."""

    study: StudyName
    method: Annotated[str, "See the page on P-S-N curves."]
    probability: Annotated[float | None, "The failure probability."] = None
    stress_range_mpa: StressRange
    cycles: Annotated[float, "The life."]


class PsnStrength(Row, table="psn_strengths", within=FITTED):
    """Strength at the reference life; for probit and staircase, at the run-out life."""

    study: StudyName
    method: Annotated[str, "As in `psn`, or `probit` or `staircase`."]
    probability: Annotated[float | None, "The failure probability."] = None
    cycles: Annotated[float, "The life."]
    stress_range_mpa: Annotated[float, Unit("MPa"), "The strength."]


class PsnGroup(Row, table="psn_groups"):
    """The sample at each stress level, and in each half decade of life."""

    study: StudyName
    distribution: Annotated[str, "`life` at a stress level, or `strength` at a life."]
    level: Annotated[float, "The stress range in MPa, or the life in cycles."]
    failures: Annotated[int, "The number of failures in the group."]
    runouts: Annotated[int, "The number of run-outs in the group."]
    mean_log: Annotated[float, "The mean of the failures' natural logarithms."]
    sd_log: SdLog
    skewness: Annotated[float, "0 for a lognormal."]
    kurtosis: Annotated[float, "3 for a lognormal."]
    shapiro_p: Annotated[float, PROBABILITY, "Shapiro-Wilk p-value; below 0.05 rejects the lognormal."]


class PsnFit(Row, table="psn_fits", within=FITTED):
    """Censored regression with lognormal and with Weibull lives."""

    study: StudyName
    distribution: Annotated[str, "`lognormal` or `weibull`."]
    slope: Annotated[float, "The S-N slope m."]
    log_c: Annotated[float, "ln C of the median (lognormal) or the characteristic life (Weibull)."]
    scale: Annotated[float, "Maximum-likelihood σ of ln N, or 1 / Weibull shape."]
    log_likelihood: Annotated[float, "The log-likelihood of ln N. Both fits have the same number of parameters."]
    preferred: Annotated[bool, "True for the more likely one."]
    design_probability: Annotated[
        float | None, PROBABILITY, "The failure probability that the design line represents at its own point."
    ] = None
    design_probability_worst: Annotated[
        float | None, PROBABILITY, "The highest such probability over the tested stresses."
    ] = None


class PsnSpecimen(Row, table="psn_specimens"):
    """The tests behind the P-S-N curves."""

    study: StudyName
    line: TestLine
    stress_range_mpa: StressRange
    cycles: TestCycles
    runout: Runout
