"""The tables that `segments` writes."""

from typing import Annotated

from weldrel.tables.columns import (
    JointName,
    RouteName,
    SegmentKm,
)
from weldrel.tables.row import Row, Unit


class Segment(Row, table="segments"):
    """Damage of each segment of each record, in the order of travel."""

    route: RouteName
    record: Annotated[str, "The file."]
    joint: JointName
    segment: Annotated[int, "Counted from 1 in each record."]
    start_km: Annotated[float, Unit("km"), "From the record's start."]
    end_km: Annotated[float, Unit("km"), "From the record's start."]
    damage: Annotated[float, "Miner sum on the joint's S-N line."]
    used: Annotated[bool, "True if it enters the statistics."]
    reason: Annotated[str | None, "Why not: `partial`, `incomplete`, `excluded`, `duplicate` or `zero`."] = None


class Candidate(Row, table="candidates", for_people=False):
    """The used segments at each length that is tested for lognormality."""

    route: RouteName
    joint: JointName
    segment_km: SegmentKm
    chosen: Annotated[bool, "True for the length of `segments`."]
    damages: Annotated[list[float], "In the order of travel."]


class SpectrumClass(Row, table="spectra", for_people=False):
    """Counted cycles in 32 classes per octave, for routes with records or histograms."""

    route: RouteName
    joint: JointName
    stress_range_mpa: Annotated[float, Unit("MPa"), "The range that does the class's damage."]
    cycles: Annotated[float, "Over all that was counted, used or not."]
    cycles_per_km: Annotated[float, Unit("1/km"), "The same per counted km."]


def at_joint(row: Segment | SpectrumClass) -> tuple[str, str]:
    return row.route, row.joint
