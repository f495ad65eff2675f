"""Counting one stretch of a signal as it is, with its peaks restored, and low-passed at each cut-off.

All forms come from its cosine transform, which mirrors the stretch at its ends, so that they make no jump. Term `k` of
`n` lies at `k / n` of half the sample rate. The inverse of fewer terms decimates, and that of more interpolates.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from math import ceil, floor, log2

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from weldrel.base.arrays import Floats, shortened
from weldrel.stress.interpolation import find_upsampling, restored
from weldrel.stress.rainflow import count_rows
from weldrel.stress.repairs import Repairer, Repairs
from weldrel.stress.stretches import (
    BANDS_PER_OCTAVE,
    CUTOFFS_PER_OCTAVE,
    LOWEST_HZ,
    RESTORED,
    StretchAnalysis,
    band_hz,
    cutoffs_hz,
)
from weldrel.stress.thresholds import TURNING_POINTS_SHARE

# A low-passed form is decimated while this many samples remain to a cycle at its cut-off.
_SAMPLES_PER_CYCLE = 16
# The spacings of a form's points, in samples. The finer ones are for routes that restore their peaks.
_COARSEST = 16
# Fewer samples may all be turning points by chance.
_FEWEST_TURNS = 30
_DECIMATIONS = (_COARSEST, 4, 2, 1)
_INTERPOLATIONS = (1 / 2, 1 / 4, 1 / 8)


@dataclass(frozen=True)
class _FilterBank:
    """Filters for so many terms at one rate. `gains` has, for each spacing, a row for each cut-off.

    `edges` are those of the bands.
    """

    gains: dict[float, NDArray[np.float32]]
    edges: Floats


@lru_cache(16)
def _filter_bank(terms: int, rate_hz: float, restores: bool) -> _FilterBank:
    """Make ideal low-pass filters. The term at a cut-off keeps the share of its variance that lies below."""
    cutoffs = cutoffs_hz(ceil(CUTOFFS_PER_OCTAVE * log2(rate_hz / 2 / LOWEST_HZ) - 1e-6))
    spacings = (*_DECIMATIONS, *_INTERPOLATIONS) if restores else _DECIMATIONS
    gains = {}
    for spacing in spacings:
        fits = (cutoffs * _SAMPLES_PER_CYCLE * spacing <= rate_hz) | (spacing == spacings[-1])
        own = cutoffs[fits]
        cutoffs = cutoffs[~fits]
        below = 2 * own[:, None] / rate_hz * terms + 0.5 - np.arange(round(terms / max(spacing, 1)))
        gains[spacing] = np.sqrt(np.clip(below, 0, 1), dtype=np.float32)
        gains[spacing][:, 0] = 1
    bands = floor(BANDS_PER_OCTAVE * log2(rate_hz / 2 / LOWEST_HZ) + 0.5)
    return _FilterBank(gains, 2 * band_hz(np.arange(bands + 1, dtype=np.float64) - 0.5) / rate_hz * terms)


def analyse_recorded(
    values: Floats, early: int, rate_hz: float | None, slope: float, repairs: Repairs
) -> StretchAnalysis | None:
    """Analyse a stretch after the route's repairs. Its first `early` rows only let those settle."""
    is_finite = np.isfinite(values)
    forms = [values[is_finite]]
    # Sought before the repairs, since a filter would blur the pattern.
    upsampling = find_upsampling(forms[0])
    if upsampling:
        forms.append(upsampling.band_limited(forms[0]))
    if repairs.change_samples:
        early = int(is_finite[:early].sum())
        forms = [Repairer(replace(repairs, restore_peaks=False), rate_hz, 1.0).whole(form)[early:] for form in forms]
    analysis = analyse(forms[0], rate_hz, slope, repairs.restore_peaks)
    if analysis and upsampling:
        return with_originals(analysis, forms[1], upsampling.ratio, slope)
    return analysis


def analyse(samples: Floats, rate_hz: float | None, slope: float, restores: bool) -> StretchAnalysis | None:
    """Count a stretch of finite samples in each form, unless it is flat. With `restores`, all have their peaks."""
    rows = len(samples)
    span = float(np.ptp(samples)) if rows > 1 else 0.0
    if not span:
        return None
    samples = (samples - samples.mean()) / span
    length = _COARSEST * fft.next_fast_len(ceil(rows / _COARSEST), real=True)
    mirrored = np.resize(np.concatenate([samples, samples[::-1]]), length)
    terms = fft.dct(mirrored, norm="forward").astype(np.float32)

    def points(kept: NDArray[np.float32], spacing: float) -> NDArray[np.float32]:
        forms: NDArray[np.float32] = fft.idct(kept, n=round(length / spacing), norm="forward")
        return forms[:, : ceil(rows / spacing)]

    if restores:
        counts = [count_rows(restored(samples)[None], slope)] * 2
    elif _has_only_turning_points(samples):
        counts = [count_rows(samples[None], slope)] * 2
    else:
        # What the points miss falls with the square of their spacing, so two spacings tell the limit.
        fine = points(terms[None], 1 / 4)
        halves, quarters = (count_rows(own, slope) for own in (fine.reshape(-1, 2).T, fine))
        counts = [count_rows(samples[None], slope), quarters + (quarters - halves.mean(axis=0)) / 3]
    variances = np.empty(0)
    if rate_hz and rate_hz > 4 * LOWEST_HZ:
        bank = _filter_bank(length, rate_hz, restores)
        for spacing, gains in bank.gains.items():
            counts.append(count_rows(points(gains * terms[: gains.shape[1]], spacing), slope))
        below = np.append(0, np.cumsum(np.square(terms[1:], dtype=np.float64)))
        variances = np.diff(np.interp(bank.edges - 0.5, np.arange(length), below)) / below[-1]
    ranges, powers = shortened(np.concatenate(counts).T)
    return StretchAnalysis(span, rows, rate_hz, ranges, powers, shortened(variances))


def _has_only_turning_points(samples: Floats) -> bool:
    """Tell a series of peaks and valleys, which misses no peak, from a sampled signal."""
    signs = np.sign(np.diff(samples))
    signs = signs[signs != 0]
    return len(signs) >= _FEWEST_TURNS and bool(np.mean(signs[1:] != signs[:-1]) >= TURNING_POINTS_SHARE)


def with_originals(analysis: StretchAnalysis, band_limited: Floats, ratio: float, slope: float) -> StretchAnalysis:
    """For an upsampled stretch, replace the restored form by the signal through its original samples."""
    largest, power = shortened(count_rows(restored(band_limited / analysis.span)[None], slope)[0])
    ranges = analysis.ranges.copy()
    powers = analysis.powers.copy()
    ranges[RESTORED] = largest
    powers[RESTORED] = power
    return replace(analysis, ranges=ranges, powers=powers, upsampled_by=round(ratio, 2))
