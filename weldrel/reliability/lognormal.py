"""Lognormal damage per segment, and the exposure to it that a service of several legs gives."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import exp, expm1, fsum, inf, isfinite

from weldrel.base.errors import InputError

MAX_SIGMA = 12.0
MIN_STRENGTH_SIGMA = 0.001


@dataclass(frozen=True)
class Lognormal:
    """A lognormal distribution. `mu` and `sigma` are the mean and standard deviation of the natural logarithm."""

    mu: float
    sigma: float

    def __post_init__(self) -> None:
        if not (abs(self.mu) < 300 and 0 < self.sigma <= MAX_SIGMA):
            raise InputError(
                f"the logarithms have mean {self.mu:.4g} and scatter {self.sigma:.4g}; a mean within ±300 and a "
                f"scatter between 0 and {MAX_SIGMA:g} can be assessed. Check the values, or add more of them."
            )

    @property
    def mean(self) -> float:
        return exp(self.mu + self.sigma**2 / 2)

    @property
    def variance(self) -> float:
        return self.mean**2 * expm1(self.sigma**2)


@dataclass(frozen=True)
class Leg:
    """A distance of `km` on a route whose damage per `segment_km` has the distribution `load`."""

    load: Lognormal
    km: float
    segment_km: float = 1.0

    def __post_init__(self) -> None:
        if not (isfinite(self.km) and self.km >= 0 and 0 < self.segment_km < inf):
            raise InputError(f"a leg of {self.km:g} km in segments of {self.segment_km:g} km is not a distance.")


# How many segments are run under each load. A fraction is one more segment, run with that probability.
Exposure = Sequence[tuple[Lognormal, float]]


def exposure_of(legs: Iterable[Leg]) -> Exposure:
    """Count the segments that the legs run under each load.

    Equal loads are merged and the result is sorted, so that splitting or reordering legs changes nothing.
    """
    segments: dict[Lognormal, list[float]] = defaultdict(list)
    for leg in legs:
        if leg.km > 0:
            segments[leg.load].append(leg.km / leg.segment_km)
    loads = sorted(segments, key=lambda load: (load.mu, load.sigma))
    return [(load, fsum(segments[load])) for load in loads]


def expected_damage(exposure: Exposure) -> float:
    """Return the mean of the summed damage, E[DL]."""
    return sum(segments * load.mean for load, segments in exposure)


def damage_variance(exposure: Exposure) -> float:
    """Return the variance of the summed damage, for independent segments."""
    return sum(segments * load.variance for load, segments in exposure)
