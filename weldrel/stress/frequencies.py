"""A joint's damage by frequency, and its spectral peaks, each at a fixed frequency or at a fixed wavelength.

The bands are even in ln(frequency). So a peak at `f = v / λ` moves by the same number of bands for any wavelength `λ`,
and the spectra can be averaged twice: as they are, and each moved back by its own speed `v`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from math import log

import numpy as np

from weldrel.base.arrays import Floats, Integers
from weldrel.stress.sample import SampledStretch
from weldrel.stress.stretches import (
    BANDS_PER_OCTAVE,
    CLASSES_PER_OCTAVE,
    CUTOFFS_PER_OCTAVE,
    LOW_PASSED,
    SLOWEST_KMH,
    band_hz,
    cutoffs_hz,
    speed_classes,
)
from weldrel.stress.thresholds import LISTED_PEAK_SHARE, PEAK_PROMINENCE
from weldrel.tables.signal import Frequency, Peak, SpeedSpectrum
from weldrel.tables.table import each

FREQUENCY = "frequency"
WAVELENGTH = "wavelength"
EITHER = "either"
# A peak is compared with the bands within half an octave.
_REACH = BANDS_PER_OCTAVE // 2
# With fewer terms in its average, noise alone could make such a peak.
_LEAST_TERMS = 60
# The bands on either side that belong to a peak: a sixth of an octave.
HALF_WIDTH = 4
# To tell the two kinds apart, so many stretches must have run far enough from the usual speed to move the peak
# by its half width, and must show it at this many times their density around it.
_LEAST_STRETCHES = 3
_SHOWN = 2.0
_MOST_PEAKS = 6


@dataclass(frozen=True)
class SpectralPeak:
    """A peak that lies at `hz` at the speed where it is strongest. `bands` is its band in each stretch."""

    kind: str
    hz: float
    speed_kmh: float
    bands: Floats


@dataclass(frozen=True)
class _PeakCandidate:
    """A peak whose kind is not yet checked. `height` is its share of the variance."""

    kind: str
    bands: Floats
    height: float


def spectral_peaks(variances: Floats, weights: Floats, speeds_kmh: Floats, seconds: Floats) -> list[SpectralPeak]:
    """Find the peaks, the strongest first. `variances` has a row for each stretch and a column for each band.

    The other arrays have a value for each stretch. A band that a stretch lacks is NaN, and so is an unknown speed.
    """
    density = variances / band_hz(np.arange(variances.shape[1], dtype=np.float64))
    moves = BANDS_PER_OCTAVE * np.log2(speeds_kmh)
    peaks: list[SpectralPeak] = []
    while len(peaks) < _MOST_PEAKS:
        found = (
            _strongest(density, seconds, weights, *axis)
            for axis in ((FREQUENCY, np.zeros(len(moves))), (WAVELENGTH, moves))
        )
        candidate = max(filter(None, found), key=lambda each: each.height, default=None)
        if not candidate:
            break
        peaks.append(_judged(candidate, density, weights, moves))
        density = _without(density, peaks[-1].bands)
    return peaks


def _at(values: Floats, bands: Integers) -> Floats:
    """Look up each stretch's row of `bands` in its values. Beyond the ends the result is NaN."""
    is_inside = (bands >= 0) & (bands < values.shape[1])
    return np.where(is_inside, np.take_along_axis(values, np.where(is_inside, bands, 0), axis=1), np.nan)


def _around(values: Floats, bands: Floats, reach: int) -> Floats:
    return _at(
        values, np.round(np.nan_to_num(bands, nan=-1e6)).astype(np.int64)[:, None] + np.arange(-reach, reach + 1)
    )


def _strongest(density: Floats, seconds: Floats, weights: Floats, kind: str, moves: Floats) -> _PeakCandidate | None:
    """Find the highest peak in the average of the spectra, each moved down by its number of bands."""
    used = np.isfinite(moves) & (weights > 0)
    if not used.any():
        return None
    shifts = np.round(moves[used]).astype(np.int64)
    axis = np.arange(-shifts.max(), density.shape[1] - shifts.min())
    moved = _at(density[used], axis + shifts[:, None])
    weight = weights[used, None] * np.isfinite(moved)
    hz = np.outer(2 ** (shifts / BANDS_PER_OCTAVE), band_hz(axis.astype(np.float64)))
    variance = np.where(weight > 0, weight * moved * hz, 0)
    with np.errstate(invalid="ignore", divide="ignore"):
        # Where most of the stretches have ended, the average would be that of other speeds.
        share = weight.sum(axis=0) / weights[used].sum()
        mean = np.where(share > 0.5, variance.sum(axis=0) / share / band_hz(axis.astype(np.float64)), np.nan)
        terms = 2 * seconds[used, None] * hz * log(2) / BANDS_PER_OCTAVE
        count = 3 * weight.sum(axis=0) ** 2 / np.sum(weight**2 / terms, axis=0)
    smooth = np.convolve(mean, np.ones(3) / 3, "same")
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(smooth, _REACH, constant_values=np.nan), 2 * _REACH + 1)
    below = np.fmin.reduce(windows[:, :_REACH], axis=1)
    above = np.fmin.reduce(windows[:, _REACH + 1 :], axis=1)
    is_highest = smooth >= np.fmax.reduce(windows[:, _REACH - HALF_WIDTH : _REACH + HALF_WIDTH + 1], axis=1)
    is_peak = is_highest & (smooth > PEAK_PROMINENCE * np.maximum(below, above)) & (count >= _LEAST_TERMS)
    if not is_peak.any():
        return None
    heights = np.convolve(variance.sum(axis=0), np.ones(3), "same") * is_peak
    top = int(heights.argmax())
    near = slice(max(top - 2, 0), top + 3)
    # Each stretch's own place, which the rounding of its move has blurred.
    places = axis[near] + (shifts - moves[used])[:, None]
    return _PeakCandidate(
        kind, np.sum(places * variance[:, near]) / variance[:, near].sum() + moves, float(heights[top])
    )


def _judged(candidate: _PeakCandidate, density: Floats, weights: Floats, moves: Floats) -> SpectralPeak:
    """Let the stretches at other speeds decide whether a peak keeps its frequency or its wavelength."""
    near = np.nansum(_around(density, candidate.bands, 1), axis=1)
    strength = np.where(np.isfinite(moves), weights * near * band_hz(candidate.bands), 0)
    if not strength.any():
        return SpectralPeak(EITHER, float(band_hz(candidate.bands[0])), np.nan, candidate.bands)
    order = np.argsort(moves, kind="stable")
    usual = order[np.searchsorted(np.cumsum(strength[order]), strength.sum() / 2)]
    places = {FREQUENCY: np.full(len(moves), candidate.bands[usual])}
    places[WAVELENGTH] = places[FREQUENCY] + moves - moves[usual]
    levels = {kind: _log_prominence(density, bands) for kind, bands in places.items()}
    telling = (np.abs(moves - moves[usual]) >= HALF_WIDTH) & np.isfinite(levels[FREQUENCY] + levels[WAVELENGTH])
    kind = EITHER
    if telling.sum() >= _LEAST_STRETCHES:
        other = WAVELENGTH if candidate.kind == FREQUENCY else FREQUENCY
        own_level, other_level = (float(levels[name][telling].mean()) for name in (candidate.kind, other))
        if other_level > max(own_level, 0) + log(_SHOWN):
            kind = other
        elif own_level > log(_SHOWN):
            kind = candidate.kind
    speed_kmh = float(2 ** (moves[usual] / BANDS_PER_OCTAVE))
    return SpectralPeak(kind, float(band_hz(candidate.bands[usual])), speed_kmh, places.get(kind, candidate.bands))


def _log_prominence(density: Floats, bands: Floats) -> Floats:
    """Return ln of each stretch's density at its band, over its median within an octave on either side."""
    ordered = np.sort(_around(density, bands, BANDS_PER_OCTAVE), axis=1)
    median = np.take_along_axis(ordered, np.isfinite(ordered).sum(axis=1, keepdims=True) // 2, axis=1)[:, 0]
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.asarray(np.log(_around(density, bands, 1).mean(axis=1) / median))


def _without(density: Floats, bands: Floats) -> Floats:
    """Cut a peak down to the level just beside it, so that the next one can be found."""
    beside = _around(density, bands, HALF_WIDTH + 4)
    level = np.fmin.reduce(np.column_stack([beside[:, :4].mean(axis=1), beside[:, -4:].mean(axis=1)]), axis=1)
    is_within = np.abs(np.arange(density.shape[1]) - bands[:, None]) <= HALF_WIDTH
    return np.where(is_within & np.isfinite(density), np.fmin(density, level[:, None]), density)


def mixed(samples: Sequence[tuple[float, Sequence[SampledStretch]]]) -> list[SampledStretch]:
    """Mix the samples of several signals into one, each by its damage."""
    total = sum(damage for damage, _ in samples) or 1.0
    return [replace(own, weight=own.weight * damage / total) for damage, sample in samples for own in sample]


def _padded(rows: Sequence[Floats], fill: float) -> Floats:
    matrix = np.full((len(rows), max(map(len, rows))), fill)
    for line, row in zip(matrix, rows, strict=True):
        line[: len(row)] = row
    return matrix


class JointFrequencies:
    """The tables of frequencies for one joint on one route. Every stretch of `sample` must have a spectrum."""

    def __init__(self, route: str, joint: str, sample: Sequence[SampledStretch]) -> None:
        self._route = route
        self._joint = joint
        self._weights = np.array([own.weight for own in sample]) / sum(own.weight for own in sample)
        self._speeds = np.array([own.speed_kmh if own.speed_kmh >= SLOWEST_KMH else np.nan for own in sample])
        rates = np.array([own.analysis.rate_hz for own in sample])
        self._seconds = np.array([own.analysis.rows for own in sample]) / rates
        self._highest_hz = rates.max() / 2
        # At half its sample rate a stretch keeps all its damage.
        self._below = _padded([np.append(own.ratios[LOW_PASSED:], 1.0) for own in sample], 1.0)
        self._variances = _padded([own.analysis.variances for own in sample], np.nan)

    def frequencies(self) -> Iterator[Frequency]:
        """List the share of the damage below each cut-off, from the first of which a stretch holds two cycles."""
        cutoffs = np.append(cutoffs_hz(self._below.shape[1] - 1), self._highest_hz)
        lowest_hz = 2 / float(np.median(self._seconds))
        for hz, share in zip(cutoffs.tolist(), (self._weights @ self._below).tolist(), strict=True):
            if hz >= lowest_hz:
                yield Frequency(route=self._route, joint=self._joint, hz=hz, damage_share_below=share)

    def peaks(self) -> list[Peak]:
        """List the peaks. A peak's damage is what low-passing takes away between the cut-offs on its two sides."""
        rises = np.diff(self._below, axis=1)
        peaks = []
        bands_per_rise = BANDS_PER_OCTAVE / CUTOFFS_PER_OCTAVE
        middles = (np.arange(rises.shape[1]) + 0.5) * bands_per_rise
        for peak in spectral_peaks(self._variances, self._weights, self._speeds, self._seconds):
            is_own = np.abs(middles - peak.bands[:, None]) < HALF_WIDTH + bands_per_rise / 2
            share = float(self._weights @ np.sum(rises * is_own, axis=1))
            rises = rises * ~is_own
            row = Peak(
                route=self._route,
                joint=self._joint,
                hz=peak.hz,
                wavelength_m=peak.speed_kmh / 3.6 / peak.hz if peak.kind == WAVELENGTH else None,
                damage_share=min(share, 1.0),
                fixed=peak.kind,
                speed_kmh=peak.speed_kmh if np.isfinite(peak.speed_kmh) else None,
            )
            if share >= LISTED_PEAK_SHARE:
                peaks.append(row)
        return sorted(peaks, key=lambda row: -row.damage_share)

    def by_speed(self) -> Iterator[SpeedSpectrum]:
        classes = speed_classes(self._speeds)
        for number in np.unique(classes[classes > 0]).tolist():
            yield SpeedSpectrum(
                route=self._route,
                joint=self._joint,
                speed_kmh=2 ** (number / CLASSES_PER_OCTAVE),
                variance_shares=each(np.nan_to_num(self._variances[classes == number]).mean(axis=0)),
            )
