"""One confidence statement on the distance itself, over strength, slope, places and trips."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from math import exp, hypot, log, log1p, sqrt

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from weldrel.base.arrays import Floats
from weldrel.reliability.bounds import Sample
from weldrel.reliability.draws import Stream, count_for, lattice, scatter_ratios, shuffled
from weldrel.reliability.places import line_mean_uncertainty
from weldrel.service.conditions import ASSUMED_FREEDOM, TripScatter

SOURCES = ("strength", "slope", "places", "trips")
# Keeps the absurd bounds of two or three values within what a float can hold.
_LOG_LIMIT = 120.0


@dataclass(frozen=True)
class StrengthUncertainty:
    """Of ln(critical damage). With no `specimens` it is assumed. `common_sd` is what no test shows."""

    mean_log: float
    sd_log: float
    specimens: Sample | None = None
    common_sd: float = 0.0
    slope_error: float = 0.0

    def with_more(self, count: int) -> "StrengthUncertainty":
        if self.specimens is None:
            return self
        n = self.specimens.n + count
        error = self.slope_error * sqrt(self.specimens.n / n)
        return replace(self, specimens=replace(self.specimens, n=n), slope_error=error)


@dataclass(frozen=True)
class LoadUncertainty:
    """Of one load case's mean damage per km, whose logarithm is estimated at `log_per_km`.

    `places` are draws of ln(true over measured), before the `covered` share of the line. `by_slope` gives the change in
    ln(damage) for changes of a fitted slope. `sd_log` is the scatter of one segment, and `allowance_sd` that of the
    allowances. `service_km` is the length of all the line's places, where it is known.
    """

    log_per_km: float
    sd_log: float
    places: Floats
    measured_km: float
    covered: float = 0.0
    service_km: float | None = None
    trips: TripScatter = TripScatter()  # noqa: RUF009
    trip_sd_log: float = 0.0
    allowance_sd: float = 0.0
    by_slope: Callable[[Floats], Floats] | None = None
    sample: Sample | None = None

    @classmethod
    def of_places(cls, damage: Floats, share: Floats, per_km: float, km: float, confidence: float) -> "LoadUncertainty":
        """`damage` is that of each stretch of the line, of which `share` of a segment was measured; `km` in all."""
        mean = damage.sum() / share.sum()
        sd_log = sqrt(log1p(float(np.sum((damage / mean - share) ** 2) / share.sum())))
        return cls(log(per_km), max(sd_log, 1e-9), line_mean_uncertainty(damage, share, count_for(confidence)), km)

    @classmethod
    def of_statistics(
        cls, sample: Sample, sd_log: float, segment_km: float, trip_sd_log: float, confidence: float
    ) -> "LoadUncertainty":
        count = count_for(confidence)
        sd = sample.sd_log * scatter_ratios(shuffled(count, Stream.STATISTICS_SCATTER), sample.n - 1)
        draws = sd * ndtri(shuffled(count, Stream.STATISTICS_MEAN)) / sqrt(sample.n) + (sd**2 - sample.sd_log**2) / 2
        log_per_km = sample.mean_log + sample.sd_log**2 / 2 - log(segment_km)
        return cls(log_per_km, sd_log, draws, sample.n * segment_km, trip_sd_log=trip_sd_log, sample=sample)

    @property
    def trip_variance(self) -> float:
        return self.trips.variance(self.trip_sd_log)

    def with_more_km(self, km: float, confidence: float) -> "LoadUncertainty":
        grown = 1 + km / self.measured_km
        if self.sample is None:
            covered = min(self.covered + km / self.service_km, 1.0) if self.service_km else 0.0
            return replace(self, places=self.places / sqrt(grown), measured_km=self.measured_km + km, covered=covered)
        sample = replace(self.sample, n=self.sample.n * grown)
        return replace(self, places=self.of_statistics(sample, self.sd_log, 1, 0, confidence).places)

    def with_one_more_trip(self) -> "LoadUncertainty":
        """That scatters as those so far are thought to, which lowers their mean logarithm by its share."""
        old = self.trips
        variance = self.trip_variance
        offset = old.offset - variance / (2 * old.count * (old.count + 1))
        return replace(
            self, trips=TripScatter(old.count + 1, old.squares + variance, old.freedom + 1, offset, old.extra_next)
        )

    def draws(self, sources: Collection[str]) -> Floats:
        """Of ln(damage per km), sorted."""
        count = len(self.places)
        trips = self.trips
        logs = self.log_per_km + self.places * sqrt(1 - self.covered) * ("places" in sources)
        if "trips" in sources and self.trip_variance:
            # Rounded, so that few tables of χ² are needed.
            ratios = scatter_ratios(shuffled(count, Stream.TRIP_SCATTER), round(trips.freedom + ASSUMED_FREEDOM, 1))
            tau = sqrt(self.trip_variance) * ratios
            logs = (
                logs
                + trips.offset
                + tau * ndtri(shuffled(count, Stream.TRIP_MEAN)) * sqrt(1 / trips.count + trips.extra)
                + tau**2 / 2
            )
        return np.sort(logs)


class ParameterDraws:
    """Draws of the true parameters. The error of the strength's mean is normal, and is integrated instead."""

    def __init__(
        self, strength: StrengthUncertainty, load: LoadUncertainty, sources: Collection[str] = SOURCES
    ) -> None:
        logs = load.draws(sources)
        specimens = strength.specimens
        count = len(logs)
        ratios = np.ones(len(logs))
        if specimens and {"strength", "slope"} & set(sources):
            ratios = scatter_ratios(lattice(count, 0), specimens.n - specimens.fitted)
        if "slope" in sources and load.by_slope and strength.slope_error:
            logs = logs + load.by_slope(strength.slope_error * ratios * ndtri(lattice(count, 1)))
        sampled = specimens if "strength" in sources else None
        sd = strength.sd_log * (ratios if sampled else np.ones(count))
        self._centre = strength.mean_log - logs
        self._sd = np.hypot(sd, hypot(strength.common_sd, load.allowance_sd))
        self._error = sd / sqrt(sampled.n) if sampled else None

    def life_km(self, beta: float, confidence: float) -> float:
        """The distance that has a reliability index of at least `beta`, at this confidence."""
        logs = self._centre - beta * self._sd
        error = self._error
        found = float(np.quantile(logs, 1 - confidence))
        if error is not None:

            def excess(log_km: float) -> float:
                return float(ndtr((log_km - logs) / error).mean()) - (1 - confidence)

            reach = 2 * float(np.mean(error))
            while excess(found - reach) > 0 or excess(found + reach) < 0:
                reach *= 4
            found = brentq(excess, found - reach, found + reach, xtol=1e-11)
        return exp(min(max(found, -_LOG_LIMIT), _LOG_LIMIT))
