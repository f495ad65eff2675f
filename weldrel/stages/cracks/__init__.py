"""The inspection log → the cracks that were found, against those that the bounds expect."""

from weldrel.config.schema import Config
from weldrel.config.views import all_but
from weldrel.config.welds import Fleet, InspectionSettings, Joint
from weldrel.tables.loads import LoadBound, Place
from weldrel.tables.segments import ComponentDamage, SpectrumClass, TripDamage
from weldrel.tables.service import CrackCheck
from weldrel.tables.signal import MissedPeaks
from weldrel.tables.strength import StrengthBound
from weldrel.workflow.stage import NamedFile, Stage

# What `Evidence` reads, for each of the stages that make one.
EVIDENCE_SETTINGS = ("strengths", *all_but("joints.*", Joint, "at"), "routes", "reliability")
EVIDENCE_TABLES = (StrengthBound, SpectrumClass, TripDamage, ComponentDamage, MissedPeaks, LoadBound, Place)


def fleet_files(config: Config) -> list[NamedFile]:
    return [
        ("fleet", config.fleet.ledger if config.fleet else None),
        ("inspection.log", config.inspection.log if config.inspection else None),
    ]


STAGE = Stage(
    name="cracks",
    settings=(
        *EVIDENCE_SETTINGS,
        *all_but("fleet", Fleet, "km_per_year", "as_of"),
        *all_but("inspection", InspectionSettings, "every_km"),
    ),
    files=lambda config: fleet_files(config) if config.inspection and config.inspection.log else [],
    reads=EVIDENCE_TABLES,
    writes=(CrackCheck,),
)
