"""The tables that `signal` writes."""

from typing import Annotated

from weldrel.tables.columns import JointName, RouteName, TripName
from weldrel.tables.row import FITTED, Row, Unit


class Event(Row, table="events"):
    """Each joint's three largest swings on each route, and the places of its findings."""

    route: RouteName
    record: Annotated[str, "The file."]
    joint: JointName
    event: Annotated[int, "Counted from 1 for each joint on each route."]
    kind: Annotated[str, "`largest`, or a finding's code."]
    km: Annotated[float, Unit("km"), "From the trip's start."]
    time_s: Annotated[float | None, Unit("s"), "On the record's own clock."] = None
    range_mpa: Annotated[float, Unit("MPa"), "Within about two seconds, before any repair; or a disturbance's height."]
    damage_share: Annotated[float, "Of the route's damage: what is done there, or what the disturbance adds."]
    trip: TripName
    line_km: Annotated[float | None, Unit("km"), "The kilometre post."] = None
    landmark: Annotated[str | None, "The nearest one, within 0.5 km."] = None
    speed_kmh: Annotated[float | None, Unit("km/h"), "Over the 50 m around it."] = None


class Waveform(Row, table="waveforms", for_people=False):
    """The samples around an event, before any repair."""

    route: RouteName
    joint: JointName
    event: Annotated[int, "As in `events`."]
    gauge: Annotated[str, "The joint whose stress this is: the event's own, or a neighbour in the config."]
    rows_before: Annotated[int, "How many of the samples lie before the event."]
    interval_s: Annotated[float | None, Unit("s"), "Between samples."] = None
    stress_mpa: Annotated[list[float], Unit("MPa"), "NaN is a missing sample, and infinity an overflow."]


class Extremes(Row, table="extremes"):
    """The extreme stresses of each joint on each route that has records, after any repairs."""

    route: RouteName
    joint: JointName
    max_mpa: Annotated[float, Unit("MPa"), "From the gauge's zero."]
    min_mpa: Annotated[float, Unit("MPa"), "From the gauge's zero."]
    largest_range_mpa: Annotated[float, Unit("MPa"), "Of one counted cycle."]
    mean_mpa: Annotated[float | None, Unit("MPa"), "`static_mpa` plus the middle of the two."] = None
    amplitude_mpa: Annotated[float, Unit("MPa"), "Half their difference."]
    limit_mpa: Annotated[
        float | None, Unit("MPa"), "The amplitude that `stress_limit` allows at that mean; 0 beyond it."
    ] = None


class MissedPeaks(Row, table="missed_peaks", within=FITTED):
    """The damage that lies between the samples, on each route that has records and does not restore its peaks.

    Upsampled records have a row in either case.
    """

    route: RouteName
    joint: JointName
    component: Annotated[str, "`across` the weld; at a rosette also `shear` and `along`."]
    loss: Annotated[float, "The share of the band-limited signal's damage that is not counted. An estimate."]
    upsampled_by: Annotated[
        float | None, "The records' rate over the logger's, where most of the loss lies in upsampled records."
    ] = None


class Frequency(Row, table="frequencies", within=FITTED):
    """Each joint's damage by frequency, three rows an octave, on each route whose records have a time base."""

    route: RouteName
    joint: JointName
    hz: Annotated[float, Unit("Hz"), "The cut-off. The last is half the sample rate."]
    damage_share_below: Annotated[float, "The damage of the signal low-passed there, over the whole signal's."]


class Peak(Row, table="peaks", within=FITTED):
    """The peaks of each joint's spectrum that do at least 5% of its damage."""

    route: RouteName
    joint: JointName
    hz: Annotated[float, Unit("Hz"), "At `speed_kmh`."]
    wavelength_m: Annotated[float | None, Unit("m"), "Null unless the frequency follows the speed."] = None
    damage_share: Annotated[float, "By how much `damage_share_below` rises across it."]
    fixed: Annotated[str, "What stays as the speed changes: `frequency`, `wavelength`, or `either` if nothing tells."]
    speed_kmh: Annotated[float | None, Unit("km/h"), "Where it is strongest."] = None


class SpeedSpectrum(Row, table="speed_spectra", for_people=False, within=FITTED):
    """The spectrum of the stress in classes of speed, six an octave."""

    route: RouteName
    joint: JointName
    speed_kmh: Annotated[float, Unit("km/h"), "The middle of the class."]
    variance_shares: Annotated[list[float], "Of the bands about 0.25 Hz × 2^(k/24), from k = 0."]


def on_route(row: Frequency | Peak | SpeedSpectrum) -> tuple[str, str]:
    return row.route, row.joint
