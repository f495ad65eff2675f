"""A joint's sample of stretches → its damage by frequency, its spectral peaks and its spectrum against speed."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from weldrel.base.arrays import Floats
from weldrel.stress.bands import BANDS_PER_OCTAVE, CUTOFFS_PER_OCTAVE, LOW_PASSED, cutoffs_hz
from weldrel.stress.sample import SampledStretch
from weldrel.stress.spectral_peaks import HALF_WIDTH, WAVELENGTH, spectral_peaks
from weldrel.stress.stretches import CLASSES_PER_OCTAVE, SLOWEST_KMH, speed_classes
from weldrel.tables.signal import Frequency, Peak, SpeedSpectrum
from weldrel.tables.table import each

# A peak is listed from this share of the damage on.
_LISTED_SHARE = 0.05


def mixed(samples: Sequence[tuple[float, Sequence[SampledStretch]]]) -> list[SampledStretch]:
    """The samples of several signals as one, each by its damage."""
    total = sum(damage for damage, _ in samples) or 1.0
    return [replace(own, weight=own.weight * damage / total) for damage, sample in samples for own in sample]


def _padded(rows: Sequence[Floats], fill: float) -> Floats:
    matrix = np.full((len(rows), max(map(len, rows))), fill)
    for line, row in zip(matrix, rows, strict=True):
        line[: len(row)] = row
    return matrix


class JointFrequencies:
    """Of one joint on one route. Every stretch of `sample` must have a spectrum."""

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
        """From the first cut-off of which a stretch holds two cycles."""
        cutoffs = np.append(cutoffs_hz(self._below.shape[1] - 1), self._highest_hz)
        lowest_hz = 2 / float(np.median(self._seconds))
        for hz, share in zip(cutoffs.tolist(), (self._weights @ self._below).tolist(), strict=True):
            if hz >= lowest_hz:
                yield Frequency(route=self._route, joint=self._joint, hz=hz, damage_share_below=share)

    def peaks(self) -> list[Peak]:
        """A peak's damage is what low-passing takes away between the cut-offs on its two sides, in each stretch."""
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
            if share >= _LISTED_SHARE:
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
