"""The frequencies at which a signal is low-passed, the bands of its spectrum, and what is noted of one stretch."""

from dataclasses import dataclass

import numpy as np

from weldrel.base.arrays import Floats

LOWEST_HZ = 0.25
CUTOFFS_PER_OCTAVE = 3
BANDS_PER_OCTAVE = 24
# The forms of a stretch. The low-passed ones follow, by rising cut-off.
AS_COUNTED, RESTORED, LOW_PASSED = range(3)


def cutoffs_hz(count: int) -> Floats:
    return LOWEST_HZ * 2 ** (np.arange(count) / CUTOFFS_PER_OCTAVE)


def band_hz(band: Floats | float) -> Floats:
    """Band `k` reaches from `band_hz(k - 0.5)` to `band_hz(k + 0.5)`."""
    return np.asarray(LOWEST_HZ * 2 ** (np.asarray(band) / BANDS_PER_OCTAVE))


@dataclass(frozen=True)
class StretchAnalysis:
    """One stretch, counted by itself in each form.

    `ranges` are each form's largest, and `powers` its `Σ count·range^slope`, both with `span` as the unit of stress.
    `variances` are each band's share of the whole. With no `rate_hz` there are no low-passed forms and no bands.
    `upsampled_by` is over 1 if the restored form comes from the original samples of an upsampled record.
    """

    span: float
    rows: int
    rate_hz: float | None
    ranges: Floats
    powers: Floats
    variances: Floats
    upsampled_by: float = 1.0

    def damage_ratios(self, power: float, slope: float) -> Floats:
        """Each form's damage over that as counted. `power` is what the stretch adds to its trip, in units of `span`.

        What it adds beyond its own cycles belongs to slower ones. That is taken as the growth of one half cycle, whose
        range changes by as much as the stretch's own largest range does.
        """
        own = self.powers[AS_COUNTED]
        if power <= own:
            return self.powers / own
        outer = (2 * (power - own) + 1) ** (1 / slope)
        return np.asarray((self.powers + ((outer - 1 + self.ranges) ** slope - self.ranges**slope) / 2) / power)
