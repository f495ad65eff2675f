"""Figures of the signal: the waveform of an event, and the extremes in the stress-limit diagram."""

from collections.abc import Iterator

import numpy as np

from weldrel.base.arrays import Floats
from weldrel.base.rounding import number
from weldrel.report.page.axis import Axis
from weldrel.report.page.blocks import Figure
from weldrel.report.page.chart import Chart, series
from weldrel.report.page.results import Results
from weldrel.tables.signal import Event, Extremes, Waveform
from weldrel.tables.table import grouped

_MOST_FINDINGS = 3


def place_of_event(results: Results, event: Event) -> str:
    if event.line_km is None:
        return results.say("signal.from_start", km=round(event.km, 2))
    return ", ".join(filter(None, (f"km {event.line_km:.2f}", event.landmark)))


def waveforms(results: Results, joint: str) -> list[Figure]:
    """The joint's largest swing of all, and the largest event of each kind of finding."""
    kinds = grouped(results[Event].where(lambda row: row.joint, joint), lambda row: row.kind)
    worst = [max(events, key=lambda event: event.range_mpa) for events in kinds.values()]
    worst.sort(key=lambda event: (event.kind != "largest", -event.damage_share))
    return [figure for event in worst[: 1 + _MOST_FINDINGS] for figure in _waveform(results, event)]


def _waveform(results: Results, event: Event) -> Iterator[Figure]:
    """The stress around one event, if its stretch was fetched."""
    say = results.say
    key = (event.route, event.joint, event.event)
    traces = results[Waveform].where(lambda row: (row.route, row.joint, row.event), key)
    if not traces:
        return
    own = traces[0]
    values = [np.array(trace.stress_mpa) for trace in traces]
    time: Floats = (np.arange(len(values[0]), dtype=np.float64) - own.rows_before) * (own.interval_s or 1)
    fields = {"joint": event.joint, "route": event.route, "place": place_of_event(results, event)}
    fields |= {"record": event.record.rpartition("/")[2], "speed": number(event.speed_kmh, 3)}
    kind = say("signal.largest") if event.kind == "largest" else event.kind
    time_s = number(None if event.time_s is None else round(event.time_s, 2), 12)
    chart = Chart(
        say("signal.waveform", kind=kind, time=time_s, **fields),
        Axis.linear(say("signal.seconds" if own.interval_s else "signal.rows"), time, margin=0),
        Axis.linear(say("signal.stress"), np.concatenate(values), margin=0.06),
    )
    for index in reversed(range(len(traces))):
        style = f"{series(index)} solid" + " faint" * bool(index)
        chart.trace(time, values[index], style, traces[index].gauge)
    yield chart.figure()


def stress_limits(results: Results) -> Iterator[Figure]:
    say = results.say
    config = results.config
    rows = [row for row in results[Extremes] if row.limit_mpa is not None]
    for name, own in grouped(rows, lambda row: config.joints[row.joint].strength).items():
        limit = np.array(config.strengths[name].stress_limit)
        chart = Chart(
            say("signal.limit", strength=name),
            Axis.linear(say("signal.mean"), [*limit[:, 0], *(row.mean_mpa or 0 for row in own)]),
            Axis.linear(say("signal.amplitude"), [0, *limit[:, 1], *(row.amplitude_mpa for row in own)]),
        )
        chart.line(limit[:, 0], limit[:, 1], "alert", say("signal.your_limit"))
        joints = grouped(own, lambda row: row.joint)
        for index, (joint, points) in enumerate(joints.items()):
            x = [row.mean_mpa or 0 for row in points]
            y = [row.amplitude_mpa for row in points]
            chart.marks(x, y, ("ring", "cross", "dot")[index % 3], series(index), joint if len(joints) <= 6 else "")
        yield chart.figure()
