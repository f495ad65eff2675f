"""Every result table by its name, in the order in which a run makes them."""

from weldrel.tables import assessments, axles, line, loads, psn, report, segments, service, signal, strength, toughness
from weldrel.tables.row import Row

_MODULES = (strength, line, segments, signal, loads, assessments, service, psn, axles, toughness, report)

TABLES: dict[str, type[Row]] = {
    kind.TABLE: kind for module in _MODULES for kind in Row.__subclasses__() if kind.__module__ == module.__name__
}
