"""CTOD and Charpy tests → design CTOD, and the scatter of Charpy energy."""

from weldrel.tables.toughness import CharpySpecimen, DesignCtod, ScatterMode, TransitionCurve, TransitionSpecimen
from weldrel.workflow.stage import Stage

STAGE = Stage(
    name="toughness",
    section="toughness",
    files=lambda config: [
        (f"toughness.{name}.{key}", table.tests)
        for name, item in config.toughness.items()
        for key, table in (("scatter", item.scatter), ("transition", item.transition))
        if table
    ],
    writes=(DesignCtod, ScatterMode, CharpySpecimen, TransitionCurve, TransitionSpecimen),
)
