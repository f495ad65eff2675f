"""Figures of how one joint's damage changes from trip to trip: with the date, and with each condition."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from weldrel.base.rounding import number
from weldrel.config.service import Range
from weldrel.report.figures.load import bound_of
from weldrel.report.page.axis import Axis, DateAxis
from weldrel.report.page.blocks import Figure, Paragraph, numeral, table_of, text
from weldrel.report.page.chart import SERIES, Chart, series
from weldrel.report.page.results import Results
from weldrel.service.trips import RISE
from weldrel.tables.line import SheetRow
from weldrel.tables.loads import ConditionEffect, TripLevel, at_place
from weldrel.tables.table import grouped

_MOST_VALUES = 12
_SHAPES = ("dot", "ring", "cross")


def _service_level(results: Results, route: str, joint: str) -> float:
    """What the answer rests on, over the mean trip."""
    load = bound_of(results, route, joint)
    return (load.damage_per_km or 1) / (load.measured_per_km or 1)


def _sheet(results: Results, route: str, condition: str) -> dict[str, SheetRow]:
    rows = results[SheetRow].where(lambda row: (row.route, row.condition or ""), (route, condition))
    return {row.trip: row for row in rows}


def levels_by_date(results: Results, route: str, joint: str) -> Iterator[Figure]:
    """Trips are told apart by the first condition that has few values, which could otherwise pass for a trend."""
    say = results.say
    service = _service_level(results, route, joint)
    trips = [row for row in results[TripLevel].where(at_place, (route, joint)) if row.date]
    if len({row.date for row in trips}) < 2:
        return
    days = {row.trip: date.toordinal(row.date) for row in trips if row.date}
    chart = Chart(
        say("service.by_date", joint=joint, route=route),
        DateAxis.of_days(say("column.date"), days.values()),
        Axis.linear(say("service.level"), [0, service, *(row.level for row in trips)], margin=0.1),
    )
    chart.level(service, "ink thin dashed", say("service.assessed"))
    groups = {say("service.trip"): trips}
    for name in reversed(results.config.cases[route].conditions):
        sheet = _sheet(results, route, name)
        if len({row.value for row in sheet.values()}) <= SERIES and all(row.number is None for row in sheet.values()):
            groups = grouped(trips, lambda row: f"{name} {sheet[row.trip].value}")  # noqa: B023
    for index, (label, own) in enumerate(groups.items()):
        shape = _SHAPES[index % len(_SHAPES)]
        chart.marks([days[row.trip] for row in own], [row.level for row in own], shape, series(index), label)
    yield chart.figure()


def levels_by_condition(results: Results, route: str, joint: str) -> Iterator[Figure]:
    """A figure for each stated condition: the trips' levels against its values."""
    say = results.say
    service = _service_level(results, route, joint)
    trips = results[TripLevel].where(at_place, (route, joint))
    levels = [row.level for row in trips]
    for name, spread in results.config.cases[route].conditions.items():
        sheet = _sheet(results, route, name)
        caption = say("service.by_condition", joint=joint, route=route, name=name)
        level_axis = Axis.linear(say("service.level"), [0, service, *levels], margin=0.1)
        if isinstance(spread, Range):
            values = [sheet[row.trip].number or 0 for row in trips]
            chart = Chart(caption, Axis.linear(name, [spread.low, spread.high, *values]), level_axis)
            chart.band([spread.low, spread.high], [0, 0], [level_axis.high] * 2, say("service.in_service"))
            chart.level(service, "ink thin dashed", say("service.assessed"))
            chart.marks(values, levels, "dot", series(0), say("service.trip"))
        else:
            labels = [sheet[row.trip].value or "" for row in trips]
            names = list(dict.fromkeys(labels))[:_MOST_VALUES]
            shown = [(level, names.index(label)) for level, label in zip(levels, labels, strict=True) if label in names]
            chart = Chart.of_rows(caption, level_axis, names)
            chart.upright(service, "ink thin dashed", say("service.assessed"))
            chart.marks([x for x, _ in shown], [y for _, y in shown], "dot", series(0), say("service.trip"))
        yield chart.figure()


def conditions_table(results: Results, joint: str) -> Iterator[Any]:
    say = results.say
    if effects := results[ConditionEffect].where(lambda row: row.joint, joint):
        yield Paragraph(say("service.effects", confidence=results.config.reliability.confidence), "note lead")
        yield table_of(
            say,
            ConditionEffect.TABLE,
            effects,
            lambda row: {
                "route": text(row.route),
                "condition": text(say("column.date") if row.condition == RISE else row.condition),
                "value": text(say(f"service.{row.value}") if row.condition == RISE else row.value),
                "factor": numeral(row.factor, _three_digits),
                "lower": numeral(row.factor_lower, _three_digits),
                "upper": numeral(row.factor_upper, _three_digits),
            },
        )


def _three_digits(value: float) -> str:
    return number(value, 3)
