"""How the measurements of each route differ between two runs."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from weldrel.base.rounding import exact
from weldrel.stages.segments.tables import Segment
from weldrel.tables.changes import changes, kind_of_change

if TYPE_CHECKING:
    from weldrel.tables.table import Tables


def _records(tables: "Tables") -> dict[str, dict[str, tuple[str, float]]]:
    routes: dict[str, dict[str, tuple[str, float]]] = {}
    for (route, record), part in tables[Segment].parts(lambda row: (row.route, row.record)).items():
        routes.setdefault(route, {})[record] = tables.inputs.get(record, ""), part.array(lambda row: row.end_km).max()
    return routes


def changed_routes(old: "Tables", new: "Tables") -> Iterator[str]:
    for route, was, now in changes(_records(old), _records(new)):
        kinds = [kind_of_change(before, after) for _, before, after in changes(was or {}, now or {})]
        counts = [
            f"{n} record{'s' * (n > 1)} {kind}" for kind in ("added", "removed", "changed") if (n := kinds.count(kind))
        ]
        before, after = (exact(round(sum(km for _, km in (records or {}).values()), 1)) for records in (was, now))
        yield f"{route}: {', '.join(counts)}, {before} → {after} km"
