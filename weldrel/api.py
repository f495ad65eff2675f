"""The functions for notebooks. They run the same code as a study, without its guard and its checks of the data."""

import os
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from weldrel.base.arrays import Floats
from weldrel.reliability import assessment
from weldrel.reliability.bounds import load_bounds, strength_bounds
from weldrel.reliability.life import Life
from weldrel.reliability.lognormal import Leg, Lognormal, exposure_of
from weldrel.reliability.route import RouteLoad

if TYPE_CHECKING:
    import pandas

__all__ = ["assess", "count", "load_bounds", "read_table", "remaining_km", "strength_bounds"]


@dataclass(frozen=True)
class Cycles:
    """`power_sum` is `Σ count·range^slope`, exact. The spectrum has 32 classes per octave."""

    power_sum: float
    range_mpa: Floats
    cycles: Floats


@dataclass(frozen=True)
class Probability:
    """What `assess` gives: the failure probability by the chosen method, and by the convolution as a check."""

    method: str
    failure_probability: float
    standard_error: float | None
    failure_probability_check: float
    meets_target: bool


def count(stress_mpa: ArrayLike, *, slope: float = 3.0) -> Cycles:
    """Rainflow-count a signal (ASTM E1049, the residue as half cycles)."""
    from weldrel.stress import rainflow

    counted = rainflow.count(stress_mpa, slope)
    return Cycles(counted.power_sum, counted.spectrum.range_mpa, counted.spectrum.cycles)


def assess(
    service: Sequence[Leg], strength: Lognormal, *, target: float = 0.001, method: str = "auto", seed: int = 1
) -> Probability:
    """The probability that the damage summed over `service` exceeds `strength`."""
    result = assessment.assess(exposure_of(service), Life(strength, target), method, seed, relative_error=0.005)
    return Probability(
        result.method,
        result.failure_probability,
        result.standard_error,
        result.failure_probability_check,
        result.meets_target,
    )


def remaining_km(
    load: Lognormal, strength: Lognormal, *, after: Sequence[Leg] = (), segment_km: float = 1.0, target: float = 0.001
) -> float:
    """How far a joint may run under `load` per `segment_km`, after the legs already run."""
    earlier = [(RouteLoad.known(leg.load, leg.segment_km), leg.km) for leg in after]
    return Life(strength, target).distances(earlier, RouteLoad.known(load, segment_km)).remaining_km


def read_table(study: str | os.PathLike[str], name: str) -> "pandas.DataFrame":
    """A result table of the study in that folder. Warns if the study has changed since its last whole run."""
    from weldrel.workflow.pipeline import is_current, read_result

    table = read_result(Path(study), name)
    if not is_current(Path(study)):
        warnings.warn(f"The results in {study} are out of date; `weldrel run` updates them.", stacklevel=2)
    return table.to_pandas()
