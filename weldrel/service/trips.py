"""From the trips as they were run to the service: its conditions, a rise over the years, and the allowances."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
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
from weldrel.service.conditions import (
    ASSUMED_FREEDOM,
    REACH,
    Condition,
    LevelFit,
    can_test_a_rise,
    conditions_hide_the_date,
    with_rise,
)
from weldrel.service.places import MeasuredLine
from weldrel.tables.line import SheetRow
from weldrel.tables.loads import ConditionEffect, TripLevel

# The name under which a rise over time stands among the conditions.
RISE = "date"
# Over less than this, track and vehicle are not expected to age.
_AGEING_DAYS = 365


@dataclass
class ServiceFit:
    """One joint on one route. `allowances` are those that apply, and `next_trip` the conditions worth running next."""

    fit: LevelFit
    allowances: dict[str, Allowance]
    next_trip: dict[str, str]
    extra_next: float
    findings: list[Finding] = field(default_factory=list)


def combined_allowance(allowances: Mapping[str, Allowance]) -> tuple[float, float]:
    """The median and the logarithmic scatter of their product."""
    return prod(each.median for each in allowances.values()), sqrt(sum(each.sd_log**2 for each in allowances.values()))


def _same_value(text: str) -> str:
    try:
        return f"{float(text):.10g}"
    except ValueError:
        return folded(text)


def _conditions(
    label: str, case: Case, trips: Sequence[str], sheet: Sequence[SheetRow], within_reach: bool = False
) -> Iterator[Condition]:
    """With `within_reach`, of that part of the service alone which the trips reach, where they vary within it."""
    rows = {(row.trip, row.condition): row for row in sheet}
    for name, spread in case.conditions.items():
        if missing := [trip for trip in trips if (trip, name) not in rows]:
            raise InputError(f'routes.{label}.run_sheet has no row for "{missing[0]}", and the conditions need one.')
        own = [rows[trip, name] for trip in trips]
        if isinstance(spread, Range):
            numbers = np.array([row.number for row in own])
            low = max(spread.low, numbers.min())
            high = min(spread.high, numbers.max())
            if not within_reach:
                yield Condition.of_range(name, numbers, spread.low, spread.high)
            elif high - low >= REACH * (spread.high - spread.low):
                yield Condition.of_range(name, numbers, low, high)
        else:
            stated = {_same_value(value): value for value in spread}
            values = [stated.get(_same_value(row.value or ""), folded(row.value or "")) for row in own]
            run = {value: share for value, share in spread.items() if share and value in values}
            if not within_reach:
                yield Condition.of_shares(name, values, spread)
            elif run and len(set(values)) > 1:
                yield Condition.of_shares(name, values, {value: run[value] / sum(run.values()) for value in run})


def _raises_the_damage(line: MeasuredLine, known: Sequence[Condition], condition: Condition) -> bool:
    trial = LevelFit(line.levels, [*known, condition])
    return not trial.is_vague(condition) and trial.service_factor > LevelFit(line.levels, known).service_factor


def fit_service(
    label: str,
    case: Case,
    line: MeasuredLine,
    trips: Sequence[str],
    days: Sequence[date | None],
    sheet: Sequence[SheetRow],
    trip_sd_log: float,
) -> ServiceFit:
    """`trips` and `days` go with the line's levels.

    A condition that the trips cannot tell is left out of the fit. An allowance of its name stands in for it, and also
    for one that they can tell, unless they show it to be harsher than that. Where they reach a part of a condition and
    show that part to be harsher than the test, it counts, and the allowance is for the rest.
    """
    stated = list(_conditions(label, case, trips, sheet))
    reached = LevelFit(line.levels, [each for each in stated if each.unreached is None])
    known = [each for each in reached.conditions if not reached.is_vague(each)]
    allowances = dict(case.allowances)
    findings = []
    names = {each.name for each in known}
    for each in [each for each in known if each.name in allowances]:
        others = [other for other in known if other is not each]
        factor = LevelFit(line.levels, known).service_factor / LevelFit(line.levels, others).service_factor
        if factor > allowances[each.name].median:
            findings.append(Finding("allowance_exceeded", {"condition": each.name, "factor": factor}))
            del allowances[each.name]
        else:
            known = others
    unreached = {each.name for each in stated if each.unreached}
    for each in _conditions(label, case, trips, sheet, within_reach=True) if unreached else ():
        if each.name in unreached and _raises_the_damage(line, known, each):
            known.append(each)
    fit = LevelFit(line.levels, known)
    next_trip, extra_next = fit.best_next_trip([each.name for each in known])
    for each in (each for each in stated if each.name not in names):
        next_trip[each.name] = each.unreached or list(each.listed)[-1]
        if each.name not in allowances:
            findings.append(_not_covered(each))
    ordinals = np.array([day.toordinal() if day else np.nan for day in days], float)
    findings += _doubts_about_a_rise(fit, days, ordinals)
    if risen := with_rise(fit, ordinals, trip_sd_log, RISE):
        dates = sorted(filter(None, days))
        details = {
            "first": str(dates[0]),
            "latest": str(dates[-1]),
            "over_mean": risen.service_factor / fit.service_factor,
        }
        findings.append(Finding("damage_rising", details | {"factor": exp(risen.slopes[-1])}))
        fit = risen
        extra_next = risen.best_next_trip([each.name for each in known])[1]
    findings += _harsh_and_not_in_service(case, fit, trips, sheet)
    return ServiceFit(fit, allowances, next_trip, extra_next, findings)


def _doubts_about_a_rise(fit: LevelFit, days: Sequence[date | None], ordinals: Floats) -> Iterator[Finding]:
    """Of trips that span years: whether a rise over them could have been seen."""
    dates = sorted(filter(None, days))
    if not dates or (dates[-1] - dates[0]).days < _AGEING_DAYS:
        return
    span = {"first": str(dates[0]), "latest": str(dates[-1])}
    if not can_test_a_rise(fit.levels, ordinals):
        yield Finding("rise_untested", span)
    elif fit.conditions and conditions_hide_the_date(fit, ordinals):
        names = ", ".join(each.name for each in fit.conditions)
        yield Finding("rise_untested", span | {"wording": "confounded", "conditions": names})


def _harsh_and_not_in_service(
    case: Case, fit: LevelFit, trips: Sequence[str], sheet: Sequence[SheetRow]
) -> Iterator[Finding]:
    """A value that the service lacks takes its trips out of the mean. A slip in the sheet would do that too."""
    harsh = {trip for trip, level in zip(trips, fit.levels.log_level, strict=True) if exp(level) > fit.service_factor}
    for condition in fit.conditions:
        spread = case.conditions.get(condition.name)
        rows = [row for row in sheet if row.condition == condition.name and row.trip in harsh]
        if isinstance(spread, Range):
            slack = REACH * (spread.high - spread.low)
            if outside := [row for row in rows if not spread.low - slack <= (row.number or 0) <= spread.high + slack]:
                details = {"condition": condition.name, "value": outside[-1].number, "wording": "range"}
                yield Finding("condition_not_in_service", details | {"low": spread.low, "high": spread.high})
        elif spread:
            stated = {_same_value(value) for value in spread}
            for value in dict.fromkeys(row.value for row in rows if _same_value(row.value or "") not in stated):
                yield Finding("condition_not_in_service", {"condition": condition.name, "value": value})


def _not_covered(condition: Condition) -> Finding:
    cure = f"allowances: {{{json.dumps(condition.name, ensure_ascii=False)}: {{median: …, sd_log: …}}}}"
    details = {"condition": condition.name, "value": condition.unreached, "config": cure}
    return Finding("condition_not_covered", details | ({} if condition.unreached else {"wording": "confounded"}))


def margin_of(fit: LevelFit, trip_sd_log: float, confidence: float) -> float:
    """`t·τ`: times a standard error in units of τ, it reaches the one-sided confidence limit."""
    scatter = fit.scatter()
    return quantiles(scatter.freedom + ASSUMED_FREEDOM, confidence)[0] * sqrt(scatter.variance(trip_sd_log))


def effect_rows(label: str, joint: str, fit: LevelFit, margin: float) -> Iterator[ConditionEffect]:
    for condition in fit.conditions:
        for value, effect, error in fit.effects(condition):
            limits = {"factor_lower": exp(effect - margin * error), "factor_upper": exp(effect + margin * error)}
            yield ConditionEffect(
                route=label, joint=joint, condition=condition.name, value=value, factor=exp(effect), **limits
            )


def level_rows(
    label: str, joint: str, line: MeasuredLine, trips: Sequence[str], days: Sequence[date | None]
) -> Iterator[TripLevel]:
    levels = line.levels
    for trip, day, level, weight in zip(trips, days, levels.log_level.tolist(), levels.weight.tolist(), strict=True):
        yield TripLevel(route=label, joint=joint, trip=trip, date=day, level=exp(level), weight=weight)
