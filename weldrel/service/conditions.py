"""What conditions and time do to a trip's damage, and what that makes of the service.

The trips' levels are fitted by `y = a + b·x + τ·ε`, by weighted least squares with an intercept for each group of
trips. Each trip is then converted to the service's mix of conditions. Different conditions are taken to occur
independently.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice, product
from math import pi, sqrt

import numpy as np
from scipy.special import stdtr

from weldrel.base.arrays import Floats, sums_by
from weldrel.service.overlay import TripLevels

# The assumed scatter between trips weighs as much as this many degrees of freedom.
ASSUMED_FREEDOM = 3
# A trip gentler than this share of the others counts as that gentle, so that slow running cannot widen the scatter.
_GENTLEST = 0.37
# The trips must come within this share of a stated range of either of its ends.
REACH = 0.25
# An effect is not known if its variance is this many times that of one trip.
_VAGUE = 4.0
# Keeps the fit defined where two conditions go together. Their variance then tells.
_RIDGE = 1e-9
# The level of the test for a steady rise, and of that for a step. They mostly err together, so about 1% in all.
_RISE_SIGNIFICANCE = 0.0075
_MOST_STEPS = 12
_RANGE_LISTED = 5
_MOST_CANDIDATES = 500


@dataclass(frozen=True)
class Condition:
    """One condition as columns `x`: a row for each trip in `measured`, and one for each value in `service`.

    Service has those values with these `shares`. `listed` are the rows that are worth showing, by their labels.
    `unreached` is a label of what the service has and the trips do not.
    """

    name: str
    measured: Floats
    service: Floats
    shares: Floats
    listed: dict[str, int]
    unreached: str | None = None

    @classmethod
    def of_shares(cls, name: str, values: Sequence[str], shares: dict[str, float]) -> "Condition":
        """A column for each value but the first."""
        stated = [value for value, share in shares.items() if share]
        levels = list(dict.fromkeys([*stated, *values]))
        measured, service = (
            np.array([[v == level for level in levels[1:]] for v in own], float) for own in (values, stated)
        )
        unreached = next((value for value in stated if value not in values), None)
        listed = {value: row for row, value in enumerate(stated)}
        return cls(name, measured, service, np.array([shares[value] for value in stated]), listed, unreached)

    @classmethod
    def of_range(cls, name: str, values: Floats, low: float, high: float) -> "Condition":
        """One column, spread evenly over the range. The shares are those of the trapezoid rule over the trips' values.

        So damage is linear between them. The fitted exponential sags below that, where nothing shows that it should.
        """
        listed = np.linspace(low, high, _RANGE_LISTED)
        knots = np.unique([low, *np.clip(values, low, high), high])
        widths = np.diff(knots) / (high - low)
        shares = np.concatenate([0 * listed, (np.append(widths, 0) + np.append(0, widths)) / 2])
        slack = REACH * (high - low)
        scale = max(high - low, float(np.ptp(values))) or 1.0
        unreached = high if values.max() < high - slack else low if values.min() > low + slack else None
        label = None if unreached is None else f"{unreached:.10g}"
        measured, service = ((own[:, None] - low) / scale for own in (values, np.concatenate([listed, knots])))
        return cls(name, measured, service, shares, {f"{value:.10g}": row for row, value in enumerate(listed)}, label)


@dataclass(frozen=True)
class TripScatter:
    """What the trips leave uncertain of the mean: `ln d = ln(mean) + offset + τ·Z·√(1/count + extra) + τ²/2`.

    `squares` is the sum of squares of their levels about the fit, with `freedom`. `extra` is for conditions that were
    estimated and directions that were not run. After the most useful further trip it would be `extra_next`.
    """

    count: float = 1.0
    squares: float = 0.0
    freedom: float = 0.0
    offset: float = 0.0
    extra: float = 0.0
    extra_next: float = 0.0

    def variance(self, trip_sd_log: float) -> float:
        """The estimate of τ², in which the assumed scatter stands in until the trips show their own."""
        return (self.squares + ASSUMED_FREEDOM * trip_sd_log**2) / (self.freedom + ASSUMED_FREEDOM)


class LevelFit:
    """The regression of the trips' levels on some conditions. With none, it gives their plain scatter."""

    def __init__(self, levels: TripLevels, conditions: Sequence[Condition] = ()) -> None:
        self.levels = levels
        self.conditions = list(conditions)
        self._x = np.hstack([np.empty((len(levels.weight), 0)), *(each.measured for each in conditions)])
        ends = np.cumsum([0, *(each.measured.shape[1] for each in conditions)])
        self._columns = {each.name: slice(a, b) for each, a, b in zip(conditions, ends, ends[1:], strict=False)}
        x = np.column_stack([np.empty((len(self._x), 0)), *(self._centred(column) for column in self._x.T)])
        self._information = np.einsum("t,ti,tj->ij", levels.evidence, x, x) + _RIDGE * np.eye(x.shape[1])
        self._covariance = np.linalg.inv(self._information)
        self.slopes = self._covariance @ np.einsum("t,ti,t->i", levels.evidence, x, self._centred(levels.log_level))
        self._mean_x = levels.weight @ self._x

    def _centred(self, values: Floats) -> Floats:
        evidence = self.levels.evidence
        group = self.levels.group
        return values - (sums_by(group, evidence * values) / np.maximum(sums_by(group, evidence), 1e-300))[group]

    def correlations(self, columns: Floats) -> Floats:
        """Between the effects that these columns would be found to have, if each were added to the fit alone."""
        evidence = self.levels.evidence[:, None]
        x, new = (
            np.column_stack([np.empty((len(own), 0)), *(self._centred(column) for column in own.T)])
            for own in (self._x, columns)
        )
        rest = new - x @ self._covariance @ (x.T @ (evidence * new))
        products = rest.T @ (evidence * rest)
        sizes = np.sqrt(np.maximum(np.diag(products), _RIDGE))
        return np.asarray(np.clip(products / np.outer(sizes, sizes), -1, 1))

    def _service(self, condition: Condition) -> tuple[float, Floats]:
        """The mean of `exp(b·x)` in service, and the derivative of its logarithm by `b`."""
        terms = condition.shares * np.exp(
            np.clip(condition.service @ self.slopes[self._columns[condition.name]], -50, 50)
        )
        return float(terms.sum()), terms @ condition.service / terms.sum()

    @property
    def _gradient(self) -> Floats:
        return np.concatenate([np.empty(0), *(self._service(each)[1] for each in self.conditions)])

    @property
    def service_factor(self) -> float:
        """The service's damage over the measured mean."""
        converted = self.levels.weight @ np.exp(self.levels.log_level - self._x @ self.slopes)
        return float(converted * np.prod([self._service(each)[0] for each in self.conditions]))

    def scatter(self) -> TripScatter:
        """What is left of the levels after the fit: `SS`, `ȳ`, `K` and `e` of equation 8 in docs/methods.md."""
        levels = self.levels
        group = self.levels.group

        def relative(values: Floats) -> Floats:
            return values * (sums_by(group, levels.weight) / sums_by(group, levels.weight * values))[group]

        rest = np.maximum(relative(np.exp(levels.log_level - self._x @ self.slopes)), _GENTLEST)
        # A trip that is no evidence of the scatter must not lower the mean logarithm either.
        rest = relative(np.where(levels.evidence > 0, rest, 1.0))
        squares = float(levels.evidence @ self._centred(np.log(rest)) ** 2)
        intercepts = sums_by(group, levels.evidence**2) / np.maximum(sums_by(group, levels.evidence), 1e-300)
        freedom = max(float(levels.evidence.sum() - intercepts.sum()) - len(self.slopes), 0.0)
        away = self._gradient - self._mean_x
        extra = float(away @ self._covariance @ away)
        return TripScatter(
            1 / float(levels.weight @ levels.weight),
            squares,
            freedom,
            float(levels.weight @ np.log(rest)),
            extra,
            extra,
        )

    def is_vague(self, condition: Condition) -> bool:
        """True if the trips cannot tell its effect, as where it always changes together with another or with the
        direction."""
        columns = self._columns[condition.name]
        away = condition.service - self._mean_x[columns]
        return bool(np.einsum("vi,ij,vj->v", away, self._covariance[columns, columns], away).max() > _VAGUE)

    def effects(self, condition: Condition) -> Iterator[tuple[str, float, float]]:
        """For each listed value: ln(damage over that at the first), and its standard error in units of τ."""
        columns = self._columns[condition.name]
        for label, row in condition.listed.items():
            away = condition.service[row] - condition.service[0]
            yield label, float(away @ self.slopes[columns]), sqrt(away @ self._covariance[columns, columns] @ away)

    def best_next_trip(self, names: Sequence[str]) -> tuple[dict[str, str], float]:
        """The values of these conditions that would narrow the service's mean most, and the `extra` after that trip."""
        count = self.scatter().count
        gradient = self._gradient
        best: tuple[dict[str, str], float] = {}, np.inf
        choices = [list(each.listed)[::-1][: None if each.name in names else 1] for each in self.conditions]
        for labels in islice(product(*choices), _MOST_CANDIDATES):
            rows = [each.service[each.listed[label]] for each, label in zip(self.conditions, labels, strict=True)]
            new = np.concatenate([np.empty(0), *rows]) - self._mean_x
            away = gradient - self._mean_x - new / (count + 1)
            extra = float(away @ np.linalg.inv(self._information + np.outer(new, new) * count / (count + 1)) @ away)
            if extra < best[1] - 1e-12:
                best = {each.name: label for each, label in zip(self.conditions, labels, strict=True)}, extra
        return {name: label for name, label in best[0].items() if name in names}, best[1]


def with_rise(fit: LevelFit, days: Floats, trip_sd_log: float, name: str) -> LevelFit | None:
    """The fit with one more condition, whose service is the latest day, if the level has risen with the date.

    Short checks over a few places tell little of the line's mean, but much of its level. So where there are such trips
    the test is made again, with a trip over `k` shared places counted as `k/(k + 1)` of a whole one.
    """
    places = fit.levels.evidence * fit.levels.usual_places
    evidence = np.maximum(fit.levels.evidence, places / (places + 1))
    fits = [fit]
    if np.any(evidence > 2 * fit.levels.evidence):
        fits.append(LevelFit(replace(fit.levels, evidence=evidence), fit.conditions))
    risen = [trial for each in fits for trial in _significant_rises(each, days, trip_sd_log, name)]
    return max(risen, key=lambda trial: trial.service_factor, default=None)


def _over_time(name: str, x: Floats) -> Condition:
    """`x` is 0 for the first trips and 1 for the latest, whose level is that of the service."""
    return Condition(name, x[:, None], np.array([[0.0], [1.0]]), np.array([0.0, 1.0]), {"first": 0, "latest": 1})


def can_test_a_rise(levels: TripLevels, days: Floats) -> bool:
    """That takes two dates among the trips that can be compared, of which at least half are dated."""
    dated = np.isfinite(days) & (levels.evidence > 0)
    return len(np.unique(days[dated])) >= 2 and 2 * dated.sum() >= np.count_nonzero(levels.evidence)


def conditions_hide_the_date(fit: LevelFit, days: Floats) -> bool:
    """True if the fitted conditions change together with the date, so that a rise would be taken for their effect."""
    dated = np.isfinite(days)
    x = (np.where(dated, days, days[dated].mean()) - days[dated].min()) / np.ptp(days[dated])
    rise = _over_time("", x)
    return LevelFit(fit.levels, [*fit.conditions, rise]).is_vague(rise) and not LevelFit(fit.levels, [rise]).is_vague(
        rise
    )


def _significant_rises(fit: LevelFit, days: Floats, trip_sd_log: float, name: str) -> list[LevelFit]:
    """A steady rise and a step at each date are tested one-sidedly."""
    dated = np.isfinite(days) & (fit.levels.evidence > 0)
    dates = np.unique(days[dated])
    if not can_test_a_rise(fit.levels, days):
        return []
    steps = np.unique(np.quantile(dates[1:], np.linspace(0, 1, _MOST_STEPS), method="nearest"))
    shapes = [(days - dates[0]) / np.ptp(dates), *((days >= step).astype(float) for step in steps)]
    columns = np.column_stack([np.where(dated, shape, shape[dated].mean()) for shape in shapes])
    between_steps = np.arccos(np.diag(fit.correlations(columns[:, 1:]), 1))
    risen = []
    for x, angles in zip(columns.T, [np.empty(0), *[between_steps] * len(steps)], strict=True):
        rise = _over_time(name, x)
        trial = LevelFit(fit.levels, [*fit.conditions, rise])
        scatter = trial.scatter()
        (_, slope, error) = list(trial.effects(rise))[1]
        # An assumed scatter that is too small must not make a rise out of noise.
        variance = max(scatter.variance(trip_sd_log), scatter.squares / max(scatter.freedom, 1))
        t = slope / error / sqrt(variance) if variance else 0.0
        if _chance_of_any(t, scatter.freedom + ASSUMED_FREEDOM, angles) < _RISE_SIGNIFICANCE:
            risen.append(trial)
    return risen


def _chance_of_any(t: float, freedom: float, angles: Floats) -> float:
    """A bound on the chance that any of several correlated t statistics exceeds `t`, by Hunter's inequality.

    `angles` are the arc cosines of the correlations between each and the next. Each adds
    `θ/2π·(1 + t²/ν)^(−ν/2)`, as in Hotelling's tube formula, and at most the `P(T > t)` that Bonferroni would add.
    """
    one = float(stdtr(freedom, -t))
    return one + float(np.minimum(angles / (2 * pi) * (1 + t**2 / freedom) ** (-freedom / 2), one).sum())
