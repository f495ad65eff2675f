"""CTOD and Charpy tests → design CTOD, and the scatter of Charpy energy."""

from weldrel.engine.stage import OwnSection, Stage
from weldrel.stages.toughness.config import Toughness
from weldrel.stages.toughness.tables import CharpySpecimen, DesignCtod, ScatterMode
from weldrel.tables.changes import changed_figures

SECTION = OwnSection("toughness", Toughness, "Fracture toughness, by name.")
STAGE = Stage(
    name="toughness",
    section=SECTION,
    files=lambda config: [
        (f"toughness.{name}.scatter", item.scatter.tests) for name, item in SECTION.of(config).items() if item.scatter
    ],
    writes=(DesignCtod, ScatterMode, CharpySpecimen),
    changes=lambda old, new: changed_figures(
        "design CTOD in mm",
        old[DesignCtod],
        new[DesignCtod],
        lambda row: (f"{row.study}, {row.method}", row.design_ctod_mm, None),
    ),
)
