"""The tables that `signal` writes."""

from typing import Annotated

from weldrel.tables.row import FITTED, JointName, RouteName, Row, TripName, Unit


class Event(Row, table="events"):
    """Each joint's three largest swings on each route, and the places of its findings."""

    route: RouteName
    record: Annotated[str, "The file."]
    joint: JointName
    event: Annotated[int, "Counted from 1 for each joint on each route."]
    kind: Annotated[str, "`largest`, or a finding's code."]
    km: Annotated[float, Unit("km"), "The distance from the trip's start."]
    time_s: Annotated[float | None, Unit("s"), "The time on the record's own clock."] = None
    range_mpa: Annotated[
        float, Unit("MPa"), "The stress range within about two seconds, before any repair; or a disturbance's height."
    ]
    damage_share: Annotated[float, "The share of the route's damage that is done there, or that the disturbance adds."]
    trip: TripName
    line_km: Annotated[float | None, Unit("km"), "The kilometre post."] = None
    landmark: Annotated[str | None, "The nearest landmark, within 0.5 km."] = None
    speed_kmh: Annotated[float | None, Unit("km/h"), "The mean speed over the 50 m around it."] = None


class Waveform(Row, table="waveforms", for_people=False):
    """The samples around an event, before any repair."""

    route: RouteName
    joint: JointName
    event: Annotated[int, "As in `events`."]
    gauge: Annotated[str, "The joint whose stress this is: the event's own, or a neighbour in the config."]
    rows_before: Annotated[int, "How many of the samples lie before the event."]
    interval_s: Annotated[float | None, Unit("s"), "The time between samples."] = None
    stress_mpa: Annotated[list[float], Unit("MPa"), "NaN is a missing sample, and infinity an overflow."]


class Extremes(Row, table="extremes"):
    """The extreme stresses of each joint on each route that has records, after any repairs."""

    route: RouteName
    joint: JointName
    max_mpa: Annotated[float, Unit("MPa"), "The highest stress, from the gauge's zero."]
    min_mpa: Annotated[float, Unit("MPa"), "The lowest stress, from the gauge's zero."]
    largest_range_mpa: Annotated[float, Unit("MPa"), "The largest range of one counted cycle."]
    mean_mpa: Annotated[
        float | None, Unit("MPa"), "`static_mpa` plus the middle of the highest and the lowest stress."
    ] = None
    amplitude_mpa: Annotated[float, Unit("MPa"), "Half the difference between the highest and the lowest stress."]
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
    hz: Annotated[float, Unit("Hz"), "The frequency at `speed_kmh`."]
    wavelength_m: Annotated[float | None, Unit("m"), "Null unless the frequency follows the speed."] = None
    damage_share: Annotated[float, "By how much `damage_share_below` rises across it."]
    fixed: Annotated[
        str, "What stays fixed as the speed changes: `frequency`, `wavelength`, or `either` if the data cannot tell."
    ]
    speed_kmh: Annotated[float | None, Unit("km/h"), "The speed at which it is strongest."] = None


class SpeedSpectrum(Row, table="speed_spectra", for_people=False, within=FITTED):
    """The spectrum of the stress in classes of speed, six an octave."""

    route: RouteName
    joint: JointName
    speed_kmh: Annotated[float, Unit("km/h"), "The middle of the class."]
    variance_shares: Annotated[
        list[float], "The share of the variance in each band about 0.25 Hz × 2^(k/24), from k = 0."
    ]


def on_route(row: Frequency | Peak | SpeedSpectrum | Waveform) -> tuple[str, str]:
    return row.route, row.joint
