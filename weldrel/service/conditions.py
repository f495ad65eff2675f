"""What conditions and time do to a trip's damage, and what that makes of the service.

The trips' levels are fitted by `y = a + b·x + τ·ε`, by weighted least squares with an intercept for each group of
trips. Each trip is then converted to the service's mix of conditions. Different conditions are taken to occur
independently.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice, product
from math import pi, sqrt

import numpy as np
from scipy.special import stdtr

from weldrel.base.arrays import Floats, sums_by
from weldrel.reliability.uncertainty import ASSUMED_FREEDOM, TripScatter
from weldrel.service.overlay import TripLevels
from weldrel.service.thresholds import CONDITION_REACH_SHARE, RISE_SIGNIFICANCE, VAGUE_VARIANCE_RATIO

# A trip gentler than this share of the others counts as that gentle, so that slow running cannot widen the scatter.
_GENTLEST = 0.37
# Keeps the fit defined where two conditions go together. Their large variance then shows it.
_RIDGE = 1e-9
# A step in the level is tested at no more dates than this.
_MOST_STEPS = 12
# A condition with a range is listed at this many values.
_RANGE_LISTED = 5
# The best next trip is sought among this many combinations of conditions.
_MOST_CANDIDATES = 500


@dataclass(frozen=True)
class Condition:
    """One condition as columns `x` of the regression.

    `measured` has a row for each trip, and `service` one for each value that the service has, with these `shares`.
    `listed` gives, by label, the rows of `service` that are worth showing. `unreached` is the label of a value that the
    service has and the trips do not.
    """

    name: str
    measured: Floats
    service: Floats
    shares: Floats
    listed: dict[str, int]
    unreached: str | None = None

    @classmethod
    def of_shares(cls, name: str, values: Sequence[str], shares: dict[str, float]) -> "Condition":
        """Build a condition with named values. It has an indicator column for each value but the first."""
        stated = [value for value, share in shares.items() if share]
        levels = list(dict.fromkeys([*stated, *values]))

        def indicators(rows: Sequence[str]) -> Floats:
            return np.array([[value == level for level in levels[1:]] for value in rows], float)

        measured = indicators(values)
        service = indicators(stated)
        unreached = next((value for value in stated if value not in values), None)
        listed = {value: row for row, value in enumerate(stated)}
        return cls(name, measured, service, np.array([shares[value] for value in stated]), listed, unreached)

    @classmethod
    def of_range(cls, name: str, values: Floats, low: float, high: float) -> "Condition":
        """Build a numerical condition, which the service has evenly from `low` to `high`.

        The shares are those of the trapezoid rule over the trips' values, so damage is taken as linear between them.
        The fitted exponential would sag below that line, where nothing shows that it should.
        """
        listed = np.linspace(low, high, _RANGE_LISTED)
        knots = np.unique([low, *np.clip(values, low, high), high])
        widths = np.diff(knots) / (high - low)
        shares = np.concatenate([0 * listed, (np.append(widths, 0) + np.append(0, widths)) / 2])
        slack = CONDITION_REACH_SHARE * (high - low)
        scale = max(high - low, float(np.ptp(values))) or 1.0
        label = None
        if values.max() < high - slack:
            label = f"{high:.10g}"
        elif values.min() > low + slack:
            label = f"{low:.10g}"
        measured = (values[:, None] - low) / scale
        service = (np.concatenate([listed, knots])[:, None] - low) / scale
        return cls(name, measured, service, shares, {f"{value:.10g}": row for row, value in enumerate(listed)}, label)


class LevelFit:
    """The regression of the trips' levels on some conditions. With no conditions it gives their plain scatter."""

    def __init__(self, levels: TripLevels, conditions: Sequence[Condition] = ()) -> None:
        self.levels = levels
        self.conditions = list(conditions)
        self._x = np.hstack([np.empty((len(levels.weight), 0)), *(each.measured for each in conditions)])
        ends = np.cumsum([0, *(each.measured.shape[1] for each in conditions)])
        self._columns = {each.name: slice(a, b) for each, a, b in zip(conditions, ends, ends[1:], strict=False)}
        x = self._centred_columns(self._x)
        self._information = np.einsum("t,ti,tj->ij", levels.evidence, x, x) + _RIDGE * np.eye(x.shape[1])
        self._covariance = np.linalg.inv(self._information)
        self.slopes = self._covariance @ np.einsum("t,ti,t->i", levels.evidence, x, self._centred(levels.log_level))
        self._mean_x = levels.weight @ self._x

    def _centred(self, values: Floats) -> Floats:
        """Subtract from each trip's value the weighted mean of its group."""
        evidence = self.levels.evidence
        group = self.levels.group
        return values - (sums_by(group, evidence * values) / np.maximum(sums_by(group, evidence), 1e-300))[group]

    def _centred_columns(self, columns: Floats) -> Floats:
        return np.column_stack([np.empty((len(columns), 0)), *(self._centred(column) for column in columns.T)])

    def correlations(self, columns: Floats) -> Floats:
        """Return the correlations between the effects of these columns, if each were added to the fit alone."""
        evidence = self.levels.evidence[:, None]
        x = self._centred_columns(self._x)
        new = self._centred_columns(columns)
        rest = new - x @ self._covariance @ (x.T @ (evidence * new))
        products = rest.T @ (evidence * rest)
        sizes = np.sqrt(np.maximum(np.diag(products), _RIDGE))
        return np.asarray(np.clip(products / np.outer(sizes, sizes), -1, 1))

    def _service(self, condition: Condition) -> tuple[float, Floats]:
        """Return the mean of `exp(b·x)` over the service, and the derivative of its logarithm by `b`."""
        terms = condition.shares * np.exp(
            np.clip(condition.service @ self.slopes[self._columns[condition.name]], -50, 50)
        )
        return float(terms.sum()), terms @ condition.service / terms.sum()

    @property
    def _gradient(self) -> Floats:
        return np.concatenate([np.empty(0), *(self._service(each)[1] for each in self.conditions)])

    @property
    def service_factor(self) -> float:
        """The service's mean damage over the measured mean."""
        converted = self.levels.weight @ np.exp(self.levels.log_level - self._x @ self.slopes)
        return float(converted * np.prod([self._service(each)[0] for each in self.conditions]))

    def scatter(self) -> TripScatter:
        """Return what is left of the levels after the fit: `SS`, `ȳ`, `K` and `e` of equation 8 in docs/methods.md."""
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
            count=1 / float(levels.weight @ levels.weight),
            squares=squares,
            freedom=freedom,
            offset=float(levels.weight @ np.log(rest)),
            extra=extra,
            extra_next=extra,
        )

    def is_vague(self, condition: Condition) -> bool:
        """Return whether the trips cannot tell the condition's effect.

        That happens where it always changes together with another condition, or with the direction.
        """
        columns = self._columns[condition.name]
        away = condition.service - self._mean_x[columns]
        return bool(
            np.einsum("vi,ij,vj->v", away, self._covariance[columns, columns], away).max() > VAGUE_VARIANCE_RATIO
        )

    def effects(self, condition: Condition) -> Iterator[tuple[str, float, float]]:
        """Yield each listed value, with ln(its damage over that at the first) and the standard error in units of τ."""
        columns = self._columns[condition.name]
        for label, row in condition.listed.items():
            away = condition.service[row] - condition.service[0]
            yield label, float(away @ self.slopes[columns]), sqrt(away @ self._covariance[columns, columns] @ away)

    def best_next_trip(self, names: Collection[str]) -> tuple[dict[str, str], float]:
        """Choose values of the named conditions for one more trip, so that it narrows the service's mean most.

        Return them with the `extra` of the scatter after that trip. Any other condition is held at its last value.
        """
        count = self.scatter().count
        gradient = self._gradient
        best_labels: dict[str, str] = {}
        best_extra = np.inf
        choices = []
        for each in self.conditions:
            last_first = list(reversed(each.listed))
            choices.append(last_first if each.name in names else last_first[:1])
        for labels in islice(product(*choices), _MOST_CANDIDATES):
            rows = [each.service[each.listed[label]] for each, label in zip(self.conditions, labels, strict=True)]
            new = np.concatenate([np.empty(0), *rows]) - self._mean_x
            away = gradient - self._mean_x - new / (count + 1)
            extra = float(away @ np.linalg.inv(self._information + np.outer(new, new) * count / (count + 1)) @ away)
            if extra < best_extra - 1e-12:
                best_labels = {each.name: label for each, label in zip(self.conditions, labels, strict=True)}
                best_extra = extra
        return {name: label for name, label in best_labels.items() if name in names}, best_extra


def with_rise(fit: LevelFit, days: Floats, trip_sd_log: float, name: str) -> LevelFit | None:
    """Test whether the level has risen with the date. If so, return the fit with the date as one more condition.

    The service then runs at the level of the latest day.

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


def can_test_a_rise(levels: TripLevels, days: Floats) -> bool:
    """Return whether the trips that can be compared have two dates, and at least half of them are dated."""
    dated = np.isfinite(days) & (levels.evidence > 0)
    return len(np.unique(days[dated])) >= 2 and 2 * dated.sum() >= np.count_nonzero(levels.evidence)


def conditions_hide_the_date(fit: LevelFit, days: Floats) -> bool:
    """Return whether the conditions change together with the date, so that a rise would pass for their effect."""
    dated = np.isfinite(days)
    x = (np.where(dated, days, days[dated].mean()) - days[dated].min()) / np.ptp(days[dated])
    rise = _over_time("", x)
    is_hidden = LevelFit(fit.levels, [*fit.conditions, rise]).is_vague(rise)
    return is_hidden and not LevelFit(fit.levels, [rise]).is_vague(rise)


def _over_time(name: str, x: Floats) -> Condition:
    """Make a condition of time. `x` is 0 for the first trips and 1 for the latest, whose level the service has."""
    return Condition(name, x[:, None], np.array([[0.0], [1.0]]), np.array([0.0, 1.0]), {"first": 0, "latest": 1})


def _significant_rises(fit: LevelFit, days: Floats, trip_sd_log: float, name: str) -> list[LevelFit]:
    """Test a steady rise, and a step at each date, one-sidedly. Return the fit of each that is significant."""
    dated = np.isfinite(days) & (fit.levels.evidence > 0)
    dates = np.unique(days[dated])
    if not can_test_a_rise(fit.levels, days):
        return []
    steps = np.unique(np.quantile(dates[1:], np.linspace(0, 1, _MOST_STEPS), method="nearest"))
    shapes = [(days - dates[0]) / np.ptp(dates), *((days >= step).astype(float) for step in steps)]
    columns = np.column_stack([np.where(dated, shape, shape[dated].mean()) for shape in shapes])
    between_steps = np.arccos(np.diag(fit.correlations(columns[:, 1:]), 1))
    risen = []
    for number, x in enumerate(columns.T):
        # The first column is the steady rise, which is one test. The steps are a family of correlated tests.
        angles = between_steps if number else np.empty(0)
        rise = _over_time(name, x)
        trial = LevelFit(fit.levels, [*fit.conditions, rise])
        scatter = trial.scatter()
        _, slope, error = list(trial.effects(rise))[1]
        # An assumed scatter that is too small must not make a rise out of noise.
        variance = max(scatter.variance(trip_sd_log), scatter.squares / max(scatter.freedom, 1))
        t = slope / error / sqrt(variance) if variance else 0.0
        if _chance_of_any(t, scatter.freedom + ASSUMED_FREEDOM, angles) < RISE_SIGNIFICANCE:
            risen.append(trial)
    return risen


def _chance_of_any(t: float, freedom: float, angles: Floats) -> float:
    """Bound the chance that any of several correlated t statistics exceeds `t`, by Hunter's inequality.

    `angles` are the arc cosines of the correlations between each and the next. Each adds `θ/2π·(1 + t²/ν)^(−ν/2)`, as
    in Hotelling's tube formula, and at most the `P(T > t)` that Bonferroni would add.
    """
    one = float(stdtr(freedom, -t))
    return one + float(np.minimum(angles / (2 * pi) * (1 + t**2 / freedom) ** (-freedom / 2), one).sum())
