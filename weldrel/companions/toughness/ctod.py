"""Design CTOD from `n` tests of a Weibull variable of known shape. The reliability `R` is itself uncertain."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

SHAPES = {"weld": 2.0, "base": 3.0}


@dataclass(frozen=True)
class DesignValue:
    """A representative CTOD, the factor that it is divided by, and the reliability that this gives."""

    representative_mm: float
    scatter_factor: float
    reliability: float
    reliability_variance: float

    @property
    def design_ctod_mm(self) -> float:
        return self.representative_mm / self.scatter_factor


def reliability_moments(n: int, shape: float, scatter_factor: float, by_minimum: bool) -> tuple[float, float]:
    """`E[R]` and `Var[R]` (eqs. 12, 13 for the minimum; 18, 19 for maximum likelihood)."""
    q = n * scatter_factor**shape
    power = 1 if by_minimum else n
    mean = (q / (1 + q)) ** power
    return mean, (q / (2 + q)) ** power - mean**2


def scatter_factor(n: int, shape: float, reliability: float, by_minimum: bool) -> float:
    each = reliability ** (1 if by_minimum else 1 / n)
    return float((each / (1 - each) / n) ** (1 / shape))


def design_value(ctod_mm: Sequence[float], shape: float, reliability: float, by_minimum: bool) -> DesignValue:
    values = np.array(ctod_mm)
    representative = values.min() if by_minimum else np.mean(values**shape) ** (1 / shape)
    factor = scatter_factor(len(values), shape, reliability, by_minimum)
    return DesignValue(float(representative), factor, *reliability_moments(len(values), shape, factor, by_minimum))
