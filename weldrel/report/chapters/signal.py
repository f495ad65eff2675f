"""What the signal shows: where the damage comes from, the extreme stresses, and the waveforms of events."""

from collections.abc import Iterator, Sequence
from math import inf

import numpy as np

from weldrel.base.arrays import Floats, runs_of
from weldrel.base.rounding import exact, number, percent
from weldrel.base.wording import Wording
from weldrel.report.page.blocks import (
    Block,
    Cell,
    Figure,
    Figures,
    Paragraph,
    SectionBlock,
    decimals,
    numeral,
    table_of,
    text,
    yes_or_no,
)
from weldrel.report.page.chart import Axis, Chart, series
from weldrel.report.results import Results, by_risk, needs_action
from weldrel.stress.frequencies import FREQUENCY
from weldrel.stress.stretches import CLASSES_PER_OCTAVE, band_hz
from weldrel.tables.assessments import FrameVerdict, JointVerdict
from weldrel.tables.segments import ComponentDamage
from weldrel.tables.signal import Event, Extremes, Frequency, Peak, SpeedSpectrum, Waveform, on_route
from weldrel.tables.table import grouped

# Frequencies are explained for at most this many joints.
_MOST_EXPLAINED = 12
# No frame has a mode below this.
_SUSPENSION_HZ = 3.0
# The shades begin this far below the highest band of their speed.
_SHADES_DB = (-20, -15, -10, -6, -3)
# A joint gets the waveforms of at most this many kinds of finding.
_MOST_FINDINGS = 3


def chapters(results: Results) -> Iterator[SectionBlock]:
    """Yield the chapters on the sources of the damage and on the extreme stresses, if the study has records."""
    sources = [*_frequencies(results), *_components(results)]
    if sources:
        yield SectionBlock(results.say("signal.sources"), sources, "sources")
    extremes = results[Extremes].rows
    if extremes:
        yield SectionBlock(results.say("signal.extremes"), list(_extremes(results, extremes)), "extremes")


# Where the damage comes from


def _frequencies(results: Results) -> Iterator[Block]:
    """Yield a sentence on each peak of the spectrum, and the figures, for the joints that matter most."""
    say = results.say
    explained = _explained(results)
    if explained:
        yield Paragraph(say("signal.sources_intro"), "lead")
    for route, joint in explained[:_MOST_EXPLAINED]:
        sentences = [_peak_sentence(say, peak) for peak in results[Peak].where(on_route, (route, joint))]
        lead = say("signal.joint_on_route", joint=joint, route=route)
        yield Paragraph(" ".join([lead, *(sentences or [say("signal.no_peak")])]), "lead")
        yield Figures(list(spectrum_figures(results, route, joint)))
    if len(explained) > _MOST_EXPLAINED:
        yield Paragraph(say("signal.more_joints"), "note")


def _explained(results: Results) -> list[tuple[str, str]]:
    """List the joints that need action or govern, most urgent first, each with the load case to show it on.

    That is the one of the longest leg in its worst assessment that has a spectrum.
    """
    governing = {(row.assessment, row.governing_joint) for row in results[FrameVerdict]}
    routes: dict[str, str] = {}
    for row in by_risk(results[JointVerdict]):
        if needs_action(row) or (row.assessment, row.joint) in governing:
            legs = sorted(results.config.assessments[row.assessment].service, key=lambda leg: -(leg.km or inf))
            for label in results.load_cases(leg.route for leg in legs):
                if results[Frequency].where(on_route, (label, row.joint)):
                    routes.setdefault(row.joint, label)
    return [(label, joint) for joint, label in routes.items()]


def _peak_sentence(say: Wording, peak: Peak) -> str:
    """Say what one peak of the spectrum probably is."""
    fields = {"share": round(peak.damage_share, 2), "hz": peak.hz, "kmh": peak.speed_kmh}
    if peak.speed_kmh is None:
        return say("signal.peak_no_speed", **fields)
    if peak.fixed == FREQUENCY and peak.hz < _SUSPENSION_HZ:
        return say("signal.peak_suspension", **fields)
    return say(f"signal.peak_{peak.fixed}", metres=peak.speed_kmh / 3.6 / peak.hz, **fields)


class _FrequencyAxis(Axis):
    """A logarithmic axis with three ticks to a decade."""

    def ticks(self) -> list[tuple[float, str]]:
        marks = (lead * 10.0**exponent for exponent in range(-1, 6) for lead in (1, 2, 5))
        return [(hz, exact(hz)) for hz in marks if self.low <= np.log10(hz) <= self.high + 1e-9]


def spectrum_figures(results: Results, route: str, joint: str) -> Iterator[Figure]:
    """Yield a joint's spectrum against speed, where there are speeds, and its damage below each frequency."""
    say = results.say
    below = results[Frequency].where(on_route, (route, joint))
    if len(below) < 2:
        return
    hz = _FrequencyAxis(say("signal.hz"), float(np.log10(below[0].hz)), float(np.log10(below[-1].hz)), True)
    if results[SpeedSpectrum].part(on_route, (route, joint)):
        yield _spectrum_against_speed(results, route, joint, hz, below[0].hz)
    shares = 100 * np.array([row.damage_share_below for row in below])
    chart = Chart(say("signal.below", joint=joint, route=route), hz, Axis.linear(say("signal.share"), [0, *shares]))
    chart.line([row.hz for row in below], shares, "s0")
    yield chart.figure()


def _spectrum_against_speed(results: Results, route: str, joint: str, hz: Axis, lowest_hz: float) -> Figure:
    """Shade the spectrum at each speed above a quarter of the highest, and draw each fixed wavelength through it."""
    say = results.say
    spectra = results[SpeedSpectrum].part(on_route, (route, joint)).rows
    spectra = [row for row in spectra if row.speed_kmh > spectra[-1].speed_kmh / 4]
    half_class = 2 ** (0.5 / CLASSES_PER_OCTAVE)
    ends = [spectra[0].speed_kmh / half_class, spectra[-1].speed_kmh * half_class]
    speeds = Axis.linear(say("signal.speed"), ends, 0.02)
    chart = Chart(say("signal.spectrum", joint=joint, route=route), hz, speeds)
    boxes: dict[int, list[tuple[float, float, float, float]]] = {level: [] for level in _SHADES_DB}
    for row in spectra:
        shares = np.convolve(row.variance_shares, [0.25, 0.5, 0.25], "same")
        shares[band_hz(np.arange(len(shares), dtype=np.float64)) < lowest_hz] = 0
        for level in _SHADES_DB:
            for start, end in runs_of(shares > shares.max() * 10 ** (level / 10)):
                edges = float(band_hz(start - 0.5)), float(band_hz(end - 0.5))
                boxes[level].append((*edges, row.speed_kmh / half_class, row.speed_kmh * half_class))
    for shade, level in enumerate(_SHADES_DB):
        chart.boxes(boxes[level], f"shade{shade}", say("signal.level", db=-level))
    for peak in results[Peak].where(on_route, (route, joint)):
        if peak.wavelength_m:
            along = np.linspace(speeds.low, speeds.high, 25)
            chart.line(along / 3.6 / peak.wavelength_m, along, "s0 thin dashed", say("signal.fixed_wavelength"))
    return chart.figure()


def _components(results: Results) -> Iterator[Block]:
    """Yield the table of the three stresses at each rosette, if there is one."""
    say = results.say
    rows = results[ComponentDamage].rows
    if rows:
        yield Paragraph(say("signal.components_intro"), "lead")
        yield table_of(
            say,
            ComponentDamage.TABLE,
            rows,
            lambda row: {
                "joint": text(row.joint),
                "route": text(row.route),
                "component": text(say(f"signal.{row.component}")),
                "component_strength": text(row.strength or say("signal.assumed_shear")),
                "assessed": yes_or_no(say, row.assessed),
                "damage_share": numeral(round(row.share, 3), percent),
            },
        )


# Extreme stresses


def _extremes(results: Results, rows: Sequence[Extremes]) -> Iterator[Block]:
    """Yield the table of extreme stresses, and the stress-limit diagrams where the config gives limits."""
    has_limits = any(row.limit_mpa is not None for row in rows)
    # One row for each joint: the route that comes nearest to its limit, or that has the largest range.
    worst = [
        max(own, key=lambda row: row.amplitude_mpa - (row.limit_mpa or 0))
        for own in grouped(rows, lambda row: row.joint).values()
    ]

    def cells(row: Extremes) -> dict[str, Cell]:
        mpa = decimals(1)
        own = {
            "joint": text(row.joint),
            "route": text(row.route),
            "max_mpa": numeral(row.max_mpa, mpa),
            "min_mpa": numeral(row.min_mpa, mpa),
            "largest_range_mpa": numeral(row.largest_range_mpa, mpa),
        }
        if has_limits:
            own["mean_mpa"] = numeral(row.mean_mpa, mpa)
            own["amplitude_mpa"] = numeral(row.amplitude_mpa, mpa)
            own["limit_mpa"] = numeral(row.limit_mpa, mpa)
            own["within"] = text(None)
            if row.limit_mpa is not None:
                own["within"] = yes_or_no(results.say, row.amplitude_mpa <= row.limit_mpa)
        return own

    yield Paragraph(results.say("signal.limit_intro" if has_limits else "signal.extremes_intro"), "lead")
    yield table_of(results.say, Extremes.TABLE, worst, cells)
    yield Figures(list(_stress_limits(results)))


def _stress_limits(results: Results) -> Iterator[Figure]:
    """Plot the joints' extreme stresses against the limit of each strength that has one."""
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


# Waveforms, for the evidence of each joint


def waveforms(results: Results, joint: str) -> list[Figure]:
    """Plot the joint's largest swing of all, and the largest event of each kind of finding."""
    kinds = grouped(results[Event].where(lambda row: row.joint, joint), lambda row: row.kind)
    worst = [max(events, key=lambda event: event.range_mpa) for events in kinds.values()]
    worst.sort(key=lambda event: (event.kind != "largest", -event.damage_share))
    return [figure for event in worst[: 1 + _MOST_FINDINGS] for figure in _waveform(results, event)]


def _waveform(results: Results, event: Event) -> Iterator[Figure]:
    """Plot the stress around one event, if its stretch of signal was fetched."""
    say = results.say
    of_joint = results[Waveform].part(on_route, (event.route, event.joint))
    traces = of_joint.take(np.flatnonzero(of_joint.array(lambda row: row.event) == event.event).tolist())
    if not traces:
        return
    own = traces[0]
    values = [np.array(trace.stress_mpa) for trace in traces]
    time: Floats = (np.arange(len(values[0]), dtype=np.float64) - own.rows_before) * (own.interval_s or 1)
    fields = {"joint": event.joint, "route": event.route, "place": _place_of_event(results, event)}
    fields |= {"record": event.record.rpartition("/")[2], "speed": number(event.speed_kmh, 3)}
    kind = say("signal.largest") if event.kind == "largest" else event.kind
    time_s = number(None if event.time_s is None else round(event.time_s, 2), 12)
    chart = Chart(
        say("signal.waveform", kind=kind, time=time_s, **fields),
        Axis.linear(say("signal.seconds" if own.interval_s else "signal.rows"), time, margin=0),
        Axis.linear(say("signal.stress"), np.concatenate(values), margin=0.06),
    )
    for index in reversed(range(len(traces))):
        style = f"{series(index)} solid faint" if index else f"{series(index)} solid"
        chart.trace(time, values[index], style, traces[index].gauge)
    yield chart.figure()


def _place_of_event(results: Results, event: Event) -> str:
    if event.line_km is None:
        return results.say("signal.from_start", km=round(event.km, 2))
    return ", ".join(filter(None, (f"km {event.line_km:.2f}", event.landmark)))
