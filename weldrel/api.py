"""The functions for notebooks. They run the same code as a study, without its guard and its checks of the data."""

import os
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from weldrel.base.arrays import Floats
from weldrel.reliability import life
from weldrel.reliability.bounds import load_bounds, strength_bounds
from weldrel.reliability.life import Life, RouteLoad
from weldrel.reliability.lognormal import Leg, Lognormal, exposure_of

if TYPE_CHECKING:
    import pandas

__all__ = ["assess", "count", "load_bounds", "read_table", "remaining_km", "strength_bounds"]


@dataclass(frozen=True)
class Cycles:
    """What `count` gives: the exact `power_sum`, `Σ count·range^slope`, and a spectrum in 32 classes per octave."""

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
    """Compute the probability that the damage summed over `service` exceeds `strength`."""
    result = life.assess(exposure_of(service), Life(strength, target), method, seed, relative_error=0.005)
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
    """Return how far a joint may run under `load` per `segment_km`, after the legs that it has already run."""
    earlier = [(RouteLoad.known(leg.load, leg.segment_km), leg.km) for leg in after]
    return Life(strength, target).distances(earlier, RouteLoad.known(load, segment_km)).remaining_km


def read_table(study: str | os.PathLike[str], name: str) -> "pandas.DataFrame":
    """Read a result table of the study in that folder. Warn if the study has changed since its last whole run."""
    from weldrel.workflow.pipeline import is_current, read_result

    table = read_result(Path(study), name)
    if not is_current(Path(study)):
        warnings.warn(f"The results in {study} are out of date; `weldrel run` updates them.", stacklevel=2)
    return table.to_pandas()
