"""Spectra of stress ranges, and Miner sums over them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from weldrel.base.arrays import Floats


@dataclass(frozen=True)
class Spectrum:
    """Cycles by rising class. A class stands at the range that does its damage at the slope it was counted with."""

    range_mpa: Floats
    cycles: Floats

    def power_sum(self, slope: float) -> float:
        return float(np.sum(self.cycles * self.range_mpa**slope))

    def damage_quantile(self, slope: float, share: float) -> float:
        """Return the range up to which `share` of the damage is done."""
        cumulative = np.cumsum(self.cycles * self.range_mpa**slope)
        return float(self.range_mpa[np.searchsorted(cumulative, share * cumulative[-1])])


def merge_spectra(spectra: Sequence[Spectrum], slope: float) -> Spectrum:
    """Merge spectra into one of 32 classes per octave, which keeps the cycles and the damage at `slope`."""
    ranges = np.concatenate([spectrum.range_mpa for spectrum in spectra])
    cycles = np.concatenate([spectrum.cycles for spectrum in spectra])
    damaging = cycles * ranges**slope > 0
    ranges = ranges[damaging]
    cycles = cycles[damaging]
    mantissa, exponent = np.frexp(ranges)
    _, classes = np.unique(exponent * 64 + np.floor(mantissa * 64), return_inverse=True)
    counts = np.bincount(classes, cycles).astype(float)
    return Spectrum((np.bincount(classes, cycles * ranges**slope) / counts) ** (1 / slope), counts)


@dataclass(frozen=True)
class DesignCurve:
    """A code's S-N line through (`stress_range`, `cycles`). Below a knee with no second slope there is no damage."""

    stress_range: float
    cycles: float
    slope: float
    knee_cycles: float | None = None
    second_slope: float | None = None
    cutoff_cycles: float | None = None

    def life(self, range_mpa: Floats) -> Floats:
        life = self.cycles * (self.stress_range / range_mpa) ** self.slope
        if self.knee_cycles is not None:
            below = np.full_like(life, np.inf)
            if self.second_slope is not None:
                below = self.knee_cycles * (life / self.knee_cycles) ** (self.second_slope / self.slope)
            life = np.where(life > self.knee_cycles, below, life)
        return life if self.cutoff_cycles is None else np.where(life > self.cutoff_cycles, np.inf, life)

    def miner_sum(self, spectrum: Spectrum) -> float:
        return float(np.sum(spectrum.cycles / self.life(spectrum.range_mpa)))
