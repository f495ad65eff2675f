"""The tables that `segments` writes."""

import datetime
from typing import Annotated

from weldrel.tables.row import DAMAGE, FITTED, JointName, RouteName, Row, SegmentKm, TripName, Unit

# Damage that the count leaves out is stated, and shortens the answer, from this share on.
STATED_LOSS = 0.02

CountedKm = Annotated[float, Unit("km"), "The part of it that has samples and a known speed, and is not excluded."]


class Segment(Row, table="segments"):
    """Damage of each segment of each trip, in the order of travel."""

    route: RouteName
    record: Annotated[str, "The file that holds its middle."]
    joint: JointName
    segment: Annotated[int, "Counted from 1 in each trip. 0 is a trip's time with no speed, which has no length."]
    start_km: Annotated[float, Unit("km"), "Where it starts, from the trip's start."]
    end_km: Annotated[float, Unit("km"), "Where it ends, from the trip's start."]
    damage: Annotated[float, DAMAGE, "Miner sum on the joint's S-N line, with its assessed `components`."]
    used: Annotated[bool, "True if it enters the lognormal fit. All but duplicates enter the mean."]
    reason: Annotated[
        str | None, "Why it is not used: `partial`, `incomplete`, `no_speed`, `excluded`, `duplicate` or `zero`."
    ] = None
    trip: TripName
    counted_km: CountedKm
    line_km: Annotated[float | None, Unit("km"), "The kilometre post of its middle. Null where unknown."] = None
    direction: Annotated[int | None, "1 where the posts rise, −1 where they fall."] = None
    speed_kmh: Annotated[float | None, Unit("km/h"), "The mean speed, in which a stop counts as running at 5 km/h."] = (
        None
    )
    landmark: Annotated[
        str | None, "The nearest landmark, if it lies in the segment or within 0.5 km of its middle."
    ] = None


class TripDamage(Row, table="trips"):
    """Each joint on each trip that has its gauge."""

    route: RouteName
    trip: TripName
    joint: JointName
    files: Annotated[int, "The number of records that were used."]
    km: Annotated[float, Unit("km"), "The distance that they cover."]
    counted_km: CountedKm
    damage: Annotated[float, DAMAGE, "All the damage that was counted, with the cycles that span the borders of files."]
    from_km: Annotated[float | None, Unit("km"), "The first known kilometre post."] = None
    to_km: Annotated[float | None, Unit("km"), "The last one."] = None
    distinct: Annotated[
        bool, "True if a clock, folder or run sheet shows that it does not just continue the previous trip."
    ]
    damage_unrepaired: Annotated[float | None, DAMAGE, "`damage` without the route's repairs, if it has any."] = None
    date: Annotated[datetime.date | None, "The date of its start, where the run sheet or the records give it."] = None


class ComponentDamage(Row, table="components"):
    """The three stresses at each joint that has a rosette, on each route that has records."""

    route: RouteName
    joint: JointName
    component: Annotated[str, "`across` the weld, `shear`, or `along` the weld."]
    assessed: Annotated[bool, "True if the config gives it a strength. It is then part of the joint's damage."]
    strength: Annotated[str | None, "The strength that is given or assumed. Null stands for class 80 in shear."] = None
    slope: Annotated[float, "The slope of its S-N line."]
    damage: Annotated[float, DAMAGE, "Miner sum on that line, over all trips."]
    equivalent_damage: Annotated[
        float, DAMAGE, "The damage on the joint's own line that uses as much of the median life."
    ]
    share: Annotated[float, "Its share of the three equivalent damages together."]


class Visit(Row, table="visits", for_people=False):
    """Each trip's damage at each place, in the order of travel. With no posts a visit is a segment."""

    route: RouteName
    joint: JointName
    trip: TripName
    track: Annotated[int, "The track, numbered from 1; 0 where the position is unknown."]
    direction: Annotated[int, "1 where the posts rise, −1 where they fall, 0 where unknown."]
    from_km: Annotated[float, Unit("km"), "The lowest post; on the track 0, km from the trip's start."]
    to_km: Annotated[float, Unit("km"), "The highest post."]
    damage: Annotated[float, DAMAGE, "Miner sum on the joint's S-N line."]
    counted_km: CountedKm
    km: Annotated[float, Unit("km"), "`counted_km` with the km whose samples were lost."]
    speed_kmh: Annotated[float | None, Unit("km/h"), "The mean speed, as in `segments`."] = None
    weak_damage: Annotated[float, DAMAGE, FITTED, "What a weak gauge is expected to have missed."] = 0.0
    missing_km: Annotated[float, Unit("km"), "The km with no count on which other gauges tell what to expect."] = 0.0
    missing_damage: Annotated[float, DAMAGE, FITTED, "The damage that is expected on those km."] = 0.0


class GaugeLevel(Row, table="gauges", within=FITTED):
    """Each gauge on each trip, against what the other gauges and its other trips predict."""

    route: RouteName
    channel: Annotated[str, "The gauge's channel in these records."]
    trip: TripName
    level: Annotated[
        float | None, Unit("MPa"), "The range that does its damage in 1,000 cycles a km. Null where it is absent."
    ] = None
    expected_level: Annotated[float | None, Unit("MPa"), "The same as predicted, where anything predicts it."] = None


class Candidate(Row, table="candidates", for_people=False):
    """The used segments at each length that is tested for lognormality."""

    route: RouteName
    joint: JointName
    segment_km: SegmentKm
    chosen: Annotated[bool, "True for the length of `segments`."]
    damages: Annotated[
        list[float], DAMAGE, "Each one's damage in the order of travel, with gaps and weak gauges made up."
    ]


class SpectrumClass(Row, table="spectra", for_people=False):
    """Counted cycles in 32 classes per octave, for routes with records or histograms."""

    route: RouteName
    joint: JointName
    stress_range_mpa: Annotated[float, Unit("MPa"), "The range that does the class's damage."]
    cycles: Annotated[float, "The cycles in all that was counted, whether its segments are used or not."]
    cycles_per_km: Annotated[float, Unit("1/km"), "The same per counted km."]


def at_joint(row: Candidate | ComponentDamage | Segment | SpectrumClass | TripDamage | Visit) -> tuple[str, str]:
    return row.route, row.joint


def place_of_segment(row: Segment, name_trip: bool) -> str:
    """Name a segment's place, as in "km 23.4, entering the yard", or from the trip's start if no post is known."""
    if row.line_km is not None:
        return ", ".join(filter(None, (f"km {row.line_km:.1f}", row.landmark)))
    place = f"{round(row.start_km, 2):g}–{round(row.end_km, 2):g} km"
    return f"{place} ({row.trip.rpartition('/')[2]})" if name_trip else place
