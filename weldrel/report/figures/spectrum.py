"""Figures of a joint's frequencies: its spectrum against speed, and its damage below each frequency."""

from collections.abc import Iterator

import numpy as np

from weldrel.base.arrays import runs_of
from weldrel.base.rounding import exact
from weldrel.report.page.axis import Axis
from weldrel.report.page.blocks import Figure
from weldrel.report.page.chart import Chart
from weldrel.report.page.results import Results
from weldrel.stress.bands import band_hz
from weldrel.stress.stretches import CLASSES_PER_OCTAVE
from weldrel.tables.signal import Frequency, Peak, SpeedSpectrum, on_route

# The shades begin this far below the highest band of their speed.
_SHADES_DB = (-20, -15, -10, -6, -3)


class _FrequencyAxis(Axis):
    """Logarithmic, with three ticks to a decade."""

    def ticks(self) -> list[tuple[float, str]]:
        marks = (lead * 10.0**exponent for exponent in range(-1, 6) for lead in (1, 2, 5))
        return [(hz, exact(hz)) for hz in marks if self.low <= np.log10(hz) <= self.high + 1e-9]


def spectrum_figures(results: Results, route: str, joint: str) -> Iterator[Figure]:
    """The figures of one joint's damage by frequency."""
    say = results.say
    below = results[Frequency].where(on_route, (route, joint))
    if len(below) < 2:
        return
    hz = _FrequencyAxis(say("signal.hz"), float(np.log10(below[0].hz)), float(np.log10(below[-1].hz)), True)
    if spectra := results[SpeedSpectrum].where(on_route, (route, joint)):
        spectra = [row for row in spectra if row.speed_kmh > spectra[-1].speed_kmh / 4]
        half = 2 ** (0.5 / CLASSES_PER_OCTAVE)
        speeds = Axis.linear(say("signal.speed"), [spectra[0].speed_kmh / half, spectra[-1].speed_kmh * half], 0.02)
        chart = Chart(say("signal.spectrum", joint=joint, route=route), hz, speeds)
        boxes: list[list[tuple[float, float, float, float]]] = [[] for _ in _SHADES_DB]
        for row in spectra:
            shares = np.convolve(row.variance_shares, [0.25, 0.5, 0.25], "same")
            shares[band_hz(np.arange(len(shares), dtype=np.float64)) < below[0].hz] = 0
            for own, level in zip(boxes, _SHADES_DB, strict=True):
                for start, end in runs_of(shares > shares.max() * 10 ** (level / 10)):
                    edges = float(band_hz(start - 0.5)), float(band_hz(end - 0.5))
                    own.append((*edges, row.speed_kmh / half, row.speed_kmh * half))
        for shade, (own, level) in enumerate(zip(boxes, _SHADES_DB, strict=True)):
            chart.boxes(own, f"shade{shade}", say("signal.level", db=-level))
        for peak in results[Peak].where(on_route, (route, joint)):
            if peak.wavelength_m:
                along = np.linspace(speeds.low, speeds.high, 25)
                chart.line(along / 3.6 / peak.wavelength_m, along, "s0 thin dashed", say("signal.fixed_wavelength"))
        yield chart.figure()
    shares = 100 * np.array([row.damage_share_below for row in below])
    chart = Chart(say("signal.below", joint=joint, route=route), hz, Axis.linear(say("signal.share"), [0, *shares]))
    chart.line([row.hz for row in below], shares, "s0")
    yield chart.figure()
