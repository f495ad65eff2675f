"""CTOD and Charpy tests → design CTOD, and the scatter of Charpy energy."""

from weldrel.engine.stage import OwnSection, Stage
from weldrel.stages.toughness.config import Toughness
from weldrel.stages.toughness.tables import CharpySpecimen, DesignCtod, ScatterMode, TransitionCurve, TransitionSpecimen
from weldrel.tables.changes import changed_figures

SECTION = OwnSection("toughness", Toughness, "Fracture toughness, by name.")
STAGE = Stage(
    name="toughness",
    section=SECTION,
    files=lambda config: [
        (f"toughness.{name}.{key}", table.tests)
        for name, item in SECTION.of(config).items()
        for key, table in (("scatter", item.scatter), ("transition", item.transition))
        if table
    ],
    writes=(DesignCtod, ScatterMode, CharpySpecimen, TransitionCurve, TransitionSpecimen),
    changes=lambda old, new: [
        *changed_figures(
            "design CTOD in mm",
            old[DesignCtod],
            new[DesignCtod],
            lambda row: (f"{row.study}, {row.method}", row.design_ctod_mm, None),
        ),
        *changed_figures(
            "°C at 27 J", old[TransitionCurve], new[TransitionCurve], lambda row: (row.study, row.t27j_c, None)
        ),
    ],
)
