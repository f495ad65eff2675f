"""From the trips as they were run to the service: its conditions, a rise over the years, and the allowances."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from math import exp, prod, sqrt

import numpy as np

from weldrel.base.arrays import Floats
from weldrel.base.errors import InputError
from weldrel.base.findings import Finding
from weldrel.config.routes import Case
from weldrel.config.service import Allowance, Range
from weldrel.io.record import folded
from weldrel.reliability.bounds import quantiles
from weldrel.reliability.uncertainty import ASSUMED_FREEDOM
from weldrel.service.conditions import Condition, LevelFit, can_test_a_rise, conditions_hide_the_date, with_rise
from weldrel.service.overlay import TripLevels
from weldrel.service.places import MeasuredLine
from weldrel.service.thresholds import AGEING_DAYS, CONDITION_REACH_SHARE
from weldrel.tables.line import SheetRow

# The name under which a rise over time stands among the conditions.
RISE = "date"


# A run sheet's cell for each condition, on each of the trips in turn.
_Cells = Mapping[str, Sequence[SheetRow]]


@dataclass(frozen=True)
class ServiceFit:
    """The fit of one joint's trips on one route to the service.

    `allowances` are those that apply. `next_trip` has the conditions that are most worth running next, and `extra_next`
    is the `extra` of the trips' scatter after such a trip.
    """

    fit: LevelFit
    allowances: dict[str, Allowance]
    next_trip: dict[str, str]
    extra_next: float
    findings: list[Finding]


def fit_service(
    label: str,
    case: Case,
    line: MeasuredLine,
    trips: Sequence[str],
    days: Sequence[date | None],
    sheet: Sequence[SheetRow],
    trip_sd_log: float,
) -> ServiceFit:
    """Fit the trips' levels to the service's conditions, and test them for a rise over time.

    `trips` and `days` go with the line's levels. A condition whose effect the trips cannot tell is left out of the fit.
    An allowance of its name stands in for it, and also for one that they can tell, unless they show it to be harsher
    than that. Where they reach a part of a condition and show that part to be harsher than the test, the part counts,
    and the allowance is for the rest.
    """
    cells = _cells_by_condition(label, case, trips, sheet)
    stated = [_whole_condition(name, spread, cells[name]) for name, spread in case.conditions.items()]
    reached = LevelFit(line.levels, [each for each in stated if each.unreached is None])
    measured = [each for each in reached.conditions if not reached.is_vague(each)]

    fitted, allowances, findings = _weigh_allowances(line.levels, measured, case.allowances)
    for each in stated:
        if each.unreached:
            part = _reached_part(each.name, case.conditions[each.name], cells[each.name])
            if part and _raises_the_damage(line.levels, fitted, part):
                fitted.append(part)
    fit = LevelFit(line.levels, fitted)

    fitted_names = [each.name for each in fitted]
    next_trip, extra_next = fit.best_next_trip(fitted_names)
    measured_names = {each.name for each in measured}
    for each in stated:
        if each.name not in measured_names:
            next_trip[each.name] = each.unreached or list(each.listed)[-1]
            if each.name not in allowances:
                findings.append(_not_covered(each))

    ordinals = np.array([day.toordinal() if day else np.nan for day in days], float)
    findings += _check_rise_is_testable(fit, days, ordinals)
    risen = with_rise(fit, ordinals, trip_sd_log, RISE)
    if risen:
        effect = {"over_mean": risen.service_factor / fit.service_factor, "factor": exp(risen.slopes[-1])}
        findings.append(Finding("damage_rising", _span(days) | effect))
        fit = risen
        extra_next = risen.best_next_trip(fitted_names)[1]
    findings += _check_harsh_trips(case, fit, trips, sheet)
    return ServiceFit(fit, allowances, next_trip, extra_next, findings)


# Conditions and allowances


def _cells_by_condition(label: str, case: Case, trips: Sequence[str], sheet: Sequence[SheetRow]) -> _Cells:
    """Look up each stated condition of each trip in the run sheet."""
    rows = {(row.trip, row.condition): row for row in sheet}
    cells = {}
    for name in case.conditions:
        missing = [trip for trip in trips if (trip, name) not in rows]
        if missing:
            raise InputError(f'routes.{label}.run_sheet has no row for "{missing[0]}", and the conditions need one.')
        cells[name] = [rows[trip, name] for trip in trips]
    return cells


def _whole_condition(name: str, spread: Range | dict[str, float], cells: Sequence[SheetRow]) -> Condition:
    """Build a condition as the config states it: a range, or a share for each value."""
    if isinstance(spread, Range):
        return Condition.of_range(name, np.array([cell.number for cell in cells]), spread.low, spread.high)
    return Condition.of_shares(name, _values(spread, cells), spread)


def _reached_part(name: str, spread: Range | dict[str, float], cells: Sequence[SheetRow]) -> Condition | None:
    """Build the part of a condition that the trips reach. None if they hardly vary within it."""
    if isinstance(spread, Range):
        numbers = np.array([cell.number for cell in cells])
        low = max(spread.low, numbers.min())
        high = min(spread.high, numbers.max())
        if high - low >= CONDITION_REACH_SHARE * (spread.high - spread.low):
            return Condition.of_range(name, numbers, low, high)
        return None
    values = _values(spread, cells)
    run = {value: share for value, share in spread.items() if share and value in values}
    if run and len(set(values)) > 1:
        return Condition.of_shares(name, values, {value: share / sum(run.values()) for value, share in run.items()})
    return None


def _values(shares: Mapping[str, float], cells: Sequence[SheetRow]) -> list[str]:
    """Return each trip's value, spelt as in the config where it is one of the stated ones."""
    stated = {_normalised(value): value for value in shares}
    return [stated.get(_normalised(cell.value or ""), folded(cell.value or "")) for cell in cells]


def _normalised(text: str) -> str:
    """Spell a value so that equal numbers, and words that differ only in case or width, compare equal."""
    try:
        return f"{float(text):.10g}"
    except ValueError:
        return folded(text)


def _weigh_allowances(
    levels: TripLevels, measured: Sequence[Condition], given: Mapping[str, Allowance]
) -> tuple[list[Condition], dict[str, Allowance], list[Finding]]:
    """Where a measured condition also has an allowance, keep the harsher of the two.

    Return the conditions that stay in the fit, the allowances that stay, and a finding for each one that is exceeded.
    """
    fitted = list(measured)
    allowances = dict(given)
    findings = []
    for each in measured:
        if each.name not in allowances:
            continue
        others = [other for other in fitted if other is not each]
        factor = LevelFit(levels, fitted).service_factor / LevelFit(levels, others).service_factor
        if factor > allowances[each.name].median:
            findings.append(Finding("allowance_exceeded", {"condition": each.name, "factor": factor}))
            del allowances[each.name]
        else:
            fitted = others
    return fitted, allowances, findings


def _raises_the_damage(levels: TripLevels, fitted: Sequence[Condition], condition: Condition) -> bool:
    """Return whether the trips can tell this condition's effect, and it makes the service harsher."""
    trial = LevelFit(levels, [*fitted, condition])
    return not trial.is_vague(condition) and trial.service_factor > LevelFit(levels, fitted).service_factor


def combined_allowance(allowances: Mapping[str, Allowance]) -> tuple[float, float]:
    """Return the median of the allowances' product, and the standard deviation of its logarithm."""
    median = prod(each.median for each in allowances.values())
    return median, sqrt(sum(each.sd_log**2 for each in allowances.values()))


def confidence_margin(fit: LevelFit, trip_sd_log: float, confidence: float) -> float:
    """Return `t·τ`. A standard error in units of τ, times this, reaches the one-sided confidence limit."""
    scatter = fit.scatter()
    return quantiles(scatter.freedom + ASSUMED_FREEDOM, confidence)[0] * sqrt(scatter.variance(trip_sd_log))


# Findings


def _not_covered(condition: Condition) -> Finding:
    """Report a condition of the service that the trips do not reach, or cannot tell from another."""
    cure = f"allowances: {{{json.dumps(condition.name, ensure_ascii=False)}: {{median: …, sd_log: …}}}}"
    details = {"condition": condition.name, "value": condition.unreached, "config": cure}
    if not condition.unreached:
        details["wording"] = "confounded"
    return Finding("condition_not_covered", details)


def _span(days: Sequence[date | None]) -> dict[str, str]:
    dates = [day for day in days if day]
    return {"first": str(min(dates)), "latest": str(max(dates))}


def _check_rise_is_testable(fit: LevelFit, days: Sequence[date | None], ordinals: Floats) -> Iterator[Finding]:
    """Report trips that span a year or more, but could not have shown a rise over that time."""
    dates = sorted(filter(None, days))
    if not dates or (dates[-1] - dates[0]).days < AGEING_DAYS:
        return
    span = _span(days)
    if not can_test_a_rise(fit.levels, ordinals):
        yield Finding("rise_untested", span)
    elif fit.conditions and conditions_hide_the_date(fit, ordinals):
        names = ", ".join(each.name for each in fit.conditions)
        yield Finding("rise_untested", span | {"wording": "confounded", "conditions": names})


def _check_harsh_trips(case: Case, fit: LevelFit, trips: Sequence[str], sheet: Sequence[SheetRow]) -> Iterator[Finding]:
    """Report harsh trips that were run in a condition which the service does not have.

    The fit takes such trips out of the mean, and a slip in the run sheet would do the same.
    """
    harsh = {trip for trip, level in zip(trips, fit.levels.log_level, strict=True) if exp(level) > fit.service_factor}
    for condition in fit.conditions:
        spread = case.conditions.get(condition.name)
        rows = [row for row in sheet if row.condition == condition.name and row.trip in harsh]
        if isinstance(spread, Range):
            slack = CONDITION_REACH_SHARE * (spread.high - spread.low)
            outside = [row for row in rows if not spread.low - slack <= (row.number or 0) <= spread.high + slack]
            if outside:
                details = {"condition": condition.name, "value": outside[-1].number, "wording": "range"}
                yield Finding("condition_not_in_service", details | {"low": spread.low, "high": spread.high})
        elif spread:
            stated = {_normalised(value) for value in spread}
            unstated = [row.value for row in rows if _normalised(row.value or "") not in stated]
            for value in dict.fromkeys(unstated):
                yield Finding("condition_not_in_service", {"condition": condition.name, "value": value})
