"""The tables that `line` writes."""

import datetime
from typing import Annotated

from weldrel.tables.row import RouteName, Row, TripName, Unit


class RecordRow(Row, table="records"):
    """The files of each trip, in the order of travel."""

    route: RouteName
    trip: TripName
    record: Annotated[str, "The file."]
    role: Annotated[str, "`gauges`, `motion` or `duplicate`."]
    start_km: Annotated[float | None, Unit("km"), "Where it starts in the trip."] = None
    km: Annotated[float | None, Unit("km"), "The distance that it covers, without any overlap."] = None


class Position(Row, table="positions", for_people=False):
    """Where each trip ran. The lists have a value for every 50 m from its start, and one for its end."""

    route: RouteName
    trip: TripName
    km: Annotated[float, Unit("km"), "Its length."]
    date: Annotated[datetime.date | None, "The date of its start, by the run sheet or else by its clock."] = None
    distinct: Annotated[bool, "True if something shows that it does not just continue the previous trip."]
    overstated_by: Annotated[float, "`km` over the shortest distance that another source gives it, or 1."] = 1.0
    fits_length: Annotated[bool, "False if the route's posts cover more than its `length_km`."]
    track: Annotated[list[float], "The track, numbered from 1. NaN where unknown."]
    line_km: Annotated[list[float], Unit("km"), "The kilometre post. NaN where unknown."]
    moving_s: Annotated[list[float], Unit("s"), "The time so far, in which a stop counts as running at 5 km/h."]


class TrackPoint(Row, table="tracks", for_people=False):
    """The tracks as GPS shows them: a point for every 100 m that has a fix."""

    route: RouteName
    track: Annotated[int, "The track, numbered from 1."]
    line_km: Annotated[float, Unit("km"), "The kilometre post."]
    latitude: Annotated[float, Unit("°"), "North."]
    longitude: Annotated[float, Unit("°"), "East."]


class SheetRow(Row, table="run_sheet"):
    """The run sheet as it was read: a row for each trip and stated condition."""

    route: RouteName
    trip: TripName
    line: Annotated[int, "The line in the sheet."]
    date: Annotated[datetime.date | None, "The trip's date, where the sheet gives one."] = None
    condition: Annotated[str | None, "The condition's name. Null where the route states none."] = None
    value: Annotated[str | None, "Its value, as written."] = None
    number: Annotated[float | None, "The value as a number, for a condition that is a range."] = None


class Landmark(Row, table="landmarks", for_people=False):
    """The landmarks as they were read, by rising post."""

    route: RouteName
    km: Annotated[float, Unit("km"), "The kilometre post."]
    name: Annotated[str, "A station, points or a bridge."]
