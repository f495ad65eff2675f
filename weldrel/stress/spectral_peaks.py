"""Finding the peaks in the spectra of some stretches, and telling a fixed frequency from a fixed wavelength.

The bands are even in ln(frequency). So a peak at `f = v / λ` moves by the same number of bands for any wavelength `λ`,
and the spectra can be averaged twice: as they are, and each moved back by its own speed `v`.
"""

from dataclasses import dataclass
from math import log

import numpy as np

from weldrel.base.arrays import Floats, Integers
from weldrel.stress.bands import BANDS_PER_OCTAVE, band_hz

FREQUENCY = "frequency"
WAVELENGTH = "wavelength"
EITHER = "either"
# A peak has this many times the density of the lowest point within half an octave, on both sides. A mode with 20% of
# critical damping just does, and motion that is an octave wide does not.
_PROMINENCE = 4.0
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
    """It lies at `hz` at the speed where it is strongest. `bands` is its band in each stretch."""

    kind: str
    hz: float
    speed_kmh: float
    bands: Floats


@dataclass(frozen=True)
class _Candidate:
    """`bands` are as in `SpectralPeak`. `height` is its share of the variance."""

    kind: str
    bands: Floats
    height: float


def spectral_peaks(variances: Floats, weights: Floats, speeds_kmh: Floats, seconds: Floats) -> list[SpectralPeak]:
    """`variances` has a row for each stretch and a column for each band; the others have a value for each stretch.

    A band that a stretch lacks is NaN, and so is a speed that is unknown. The strongest peak comes first.
    """
    density = variances / band_hz(np.arange(variances.shape[1], dtype=np.float64))
    moves = BANDS_PER_OCTAVE * np.log2(speeds_kmh)
    peaks: list[SpectralPeak] = []
    while len(peaks) < _MOST_PEAKS:
        found = (
            _strongest(density, seconds, weights, *axis)
            for axis in ((FREQUENCY, np.zeros(len(moves))), (WAVELENGTH, moves))
        )
        if not (candidate := max(filter(None, found), key=lambda each: each.height, default=None)):
            break
        peaks.append(_judged(candidate, density, weights, moves))
        density = _without(density, peaks[-1].bands)
    return peaks


def _at(values: Floats, bands: Integers) -> Floats:
    """`bands` has a row for each stretch. NaN beyond the ends."""
    is_inside = (bands >= 0) & (bands < values.shape[1])
    return np.where(is_inside, np.take_along_axis(values, np.where(is_inside, bands, 0), axis=1), np.nan)


def _around(values: Floats, bands: Floats, reach: int) -> Floats:
    return _at(
        values, np.round(np.nan_to_num(bands, nan=-1e6)).astype(np.int64)[:, None] + np.arange(-reach, reach + 1)
    )


def _strongest(density: Floats, seconds: Floats, weights: Floats, kind: str, moves: Floats) -> _Candidate | None:
    """In the average of the spectra, each moved down by its number of bands."""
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
    is_peak = is_highest & (smooth > _PROMINENCE * np.maximum(below, above)) & (count >= _LEAST_TERMS)
    if not is_peak.any():
        return None
    heights = np.convolve(variance.sum(axis=0), np.ones(3), "same") * is_peak
    near = slice(max((top := int(heights.argmax())) - 2, 0), top + 3)
    # Each stretch's own place, which the rounding of its move has blurred.
    places = axis[near] + (shifts - moves[used])[:, None]
    return _Candidate(kind, np.sum(places * variance[:, near]) / variance[:, near].sum() + moves, float(heights[top]))


def _judged(candidate: _Candidate, density: Floats, weights: Floats, moves: Floats) -> SpectralPeak:
    """The stretches at other speeds decide: do they show it at the same frequency, or at the same wavelength?"""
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
    """Of each stretch at its band, over its median within an octave on either side."""
    ordered = np.sort(_around(density, bands, BANDS_PER_OCTAVE), axis=1)
    median = np.take_along_axis(ordered, np.isfinite(ordered).sum(axis=1, keepdims=True) // 2, axis=1)[:, 0]
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.asarray(np.log(_around(density, bands, 1).mean(axis=1) / median))


def _without(density: Floats, bands: Floats) -> Floats:
    """With the peak cut down to the level just beside it, so that the next one can be found."""
    beside = _around(density, bands, HALF_WIDTH + 4)
    level = np.fmin.reduce(np.column_stack([beside[:, :4].mean(axis=1), beside[:, -4:].mean(axis=1)]), axis=1)
    is_within = np.abs(np.arange(density.shape[1]) - bands[:, None]) <= HALF_WIDTH
    return np.where(is_within & np.isfinite(density), np.fmin(density, level[:, None]), density)
