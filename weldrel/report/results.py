"""One run's tables, as the report and `explain` look them up."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

from weldrel.study.config.schema import Config
from weldrel.study.tables import Row, grouped
from weldrel.wording import Wording

_URGENCY = {"exceeds": 0, "spent": 1, "understated": 2, "guard": 2, "disagreement": 2, "open_understated": 3}


class Results:
    """`read` gives a table by name, or None where the study has no such table."""

    def __init__(
        self, config: Config, read: Callable[[str], Any], inputs: Mapping[str, str], language: str = "en"
    ) -> None:
        self.config, self.inputs, self.say = config, inputs, Wording(language)
        self.table = cache(read)
        self.rows = cache(self._rows)
        self._groups = cache(lambda name, keys: grouped(self.rows(name), *keys))
        self._spans = cache(self._route_spans)

    def _rows(self, name: str) -> list[Row]:
        table = self.table(name)
        return [] if table is None else list(table.to_pylist())

    def where(self, name: str, **wanted: Any) -> list[Row]:
        values = tuple(wanted.values())
        return list(self._groups(name, tuple(wanted)).get(values if len(values) > 1 else values[0], ()))

    def one(self, name: str, **wanted: Any) -> Row:
        return self.where(name, **wanted)[0]

    def _route_spans(self, name: str) -> dict[tuple[str, str], tuple[int, int]]:
        runs = self.table(name).group_by(["route", "joint"], use_threads=False).aggregate([([], "count_all")])
        counts = {(row["route"], row["joint"]): row["count_all"] for row in runs.to_pylist()}
        spans, start = {}, 0
        for place in ((route, joint) for route in self.config.cases for joint in self.config.joints):
            spans[place] = start, counts.get(place, 0)
            start += spans[place][1]
        return spans

    def columns(self, name: str, route: str, joint: str) -> dict[str, Any]:
        """Arrays from `segments` or `spectra`, which are in the config's order and too long to hold as rows."""
        part = self.table(name).slice(*self._spans(name)[route, joint])
        return {column: part[column].to_numpy() for column in part.column_names if column not in ("route", "joint")}

    def by_risk(self, rows: list[Row]) -> list[Row]:
        """Rows of `assessments`: what needs action first, then the shortest safe distance."""
        return sorted(rows, key=lambda row: (_URGENCY.get(row["reason_code"], 4), row["safe_allowable_km"]))

    def needs_action(self, row: Row) -> bool:
        return row["reason_code"] in _URGENCY

    def stress_factor(self, row: Row) -> float | None:
        """The smaller of the method's and the guard's."""
        factors = row["required_stress_factor"], row["required_stress_factor_distribution_free"]
        return min(filter(None, factors), default=None)

    def reason(self, row: Row) -> str:
        target = self.config.reliability.target_failure_probability
        return self.say(f"reason.{row['reason_code']}", target=target, **row)
