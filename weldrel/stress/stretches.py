"""Drawing a few stretches of a signal in proportion to their damage, by priority sampling.

A record is cut into stretches of a few seconds. Each has the priority `power / u`, with `u` even between 0 and 1. The
sample is the `DRAWN` of highest priority, and each stands for `max(power, τ)`, where `τ` is the next priority. Sums
over it are unbiased. A route's sample lies within those of its trips, and one more trip changes little of it.
"""

from dataclasses import dataclass

import numpy as np

from weldrel.base.arrays import Flags, Floats, Integers, shortened
from weldrel.measurement.counts import RecordMotion
from weldrel.store.entries import storable

# The standard error of a share is its scatter between stretches over the root of this.
DRAWN = 96
# Columns. RECORD counts within the trip, and the rows from START to END are those of the file.
PRIORITY, POWER, SPEED_KMH, RECORD, START, END, COLUMNS = range(7)
# A stretch lasts 8 s. At high rates it is cut to 4,096 rows, but never to less than 4 s.
_SECONDS = 8.0
_LEAST_SECONDS = 4.0
_ENOUGH_ROWS = 4096
_FEWEST_ROWS = 512
_MOST_ROWS = 16384
# Damage seldom lies at low speeds, and yet they tell a frequency from a wavelength. So each class of speed adds a few.
CLASSES_PER_OCTAVE = 6
_EACH_CLASS = 2
_CLASSES = 10
SLOWEST_KMH = 5.0
_GOLDEN = (5**0.5 - 1) / 2


def usual_rows(interval_s: float | None) -> int:
    """Return the number of rows of a stretch."""
    rows = max(min(_SECONDS / interval_s, _ENOUGH_ROWS), _LEAST_SECONDS / interval_s) if interval_s else _ENOUGH_ROWS
    return min(max(round(rows), _FEWEST_ROWS), _MOST_ROWS)


class StretchCutter:
    """Cuts the trip's record of that number into stretches of whole pieces.

    The pieces have these borders in `km`, and some may be `excluded`. `seed` has 32 bits.
    """

    def __init__(self, record: int, motion: RecordMotion, km: Floats, seed: int, excluded: Flags | None = None) -> None:
        rows = motion.rows
        count = max(round(rows[-1] / usual_rows(motion.interval_s)), 1)
        starts = np.searchsorted(rows[:-2], np.arange(count) * (rows[-1] / count))
        if excluded is not None:
            starts = np.append(starts, 1 + np.flatnonzero(np.diff(excluded)))
        borders = np.unique(np.append(starts, len(rows) - 1))
        self._starts = borders[:-1]
        self._stretches = np.zeros((len(borders) - 1, COLUMNS))
        self._stretches[:, RECORD] = record
        self._stretches[:, START] = rows[borders[:-1]] + motion.first_row
        self._stretches[:, END] = rows[borders[1:]] + motion.first_row
        seconds = np.diff(motion.times[borders]) if motion.interval_s else np.nan
        self._stretches[:, SPEED_KMH] = shortened(3600 * np.diff(km[borders]) / np.maximum(seconds, 1e-9))
        # The gauges of a record share `u`, so that they tend to draw the same rows. It spreads evenly along the record.
        self._u = 1 - (seed / 2**32 + _GOLDEN * np.arange(len(self._starts))) % 1

    def stretches(self, power: Floats) -> Floats:
        """Return a row for each stretch, given the power of each piece."""
        stretches = self._stretches.copy()
        stretches[:, POWER] = np.add.reduceat(power, self._starts)
        stretches[:, PRIORITY] = stretches[:, POWER] / self._u
        return stretches


def speed_classes(speeds_kmh: Floats) -> Integers:
    """Class each speed. Class `k` lies about `2^(k / CLASSES_PER_OCTAVE)` km/h, and 0 is slow or unknown."""
    is_running = speeds_kmh >= SLOWEST_KMH
    return np.round(CLASSES_PER_OCTAVE * np.log2(np.where(is_running, speeds_kmh, 1))).astype(np.int64)


def sampled(stretches: Floats) -> Floats:
    """Keep, by falling priority: the sample, the stretch that sets `τ`, and a few for each class of speed."""
    stretches = stretches[(stretches[:, POWER] > 0) & (stretches[:, END] > stretches[:, START])]
    stretches = stretches[np.argsort(-stretches[:, PRIORITY], kind="stable")]
    if len(stretches) <= DRAWN + 1:
        return stretches
    classes = speed_classes(stretches[:, SPEED_KMH])
    order = np.argsort(classes, kind="stable")
    rank_in_class = np.empty(len(order), np.int64)
    rank_in_class[order] = np.arange(len(order)) - np.searchsorted(classes[order], classes[order])
    kept = (rank_in_class < _EACH_CLASS) & (classes > max(classes[:DRAWN].max() - _CLASSES, 0))
    kept[: DRAWN + 1] = True
    return np.asarray(stretches[kept])


def powers_stood_for(sample: Floats) -> Floats:
    """Return the power that each row of a sample stands for. Those that only serve a class of speed stand for none."""
    threshold = sample[DRAWN, PRIORITY] if len(sample) > DRAWN else 0.0
    return np.maximum(sample[:, POWER], threshold) * (np.arange(len(sample)) < DRAWN)


LOWEST_HZ = 0.25
CUTOFFS_PER_OCTAVE = 3
BANDS_PER_OCTAVE = 24
# A stretch is counted in these forms. LOW_PASSED is the first of many, by rising cut-off.
AS_COUNTED, RESTORED, LOW_PASSED = range(3)


def cutoffs_hz(count: int) -> Floats:
    return LOWEST_HZ * 2 ** (np.arange(count) / CUTOFFS_PER_OCTAVE)


def band_hz(band: Floats | float) -> Floats:
    """Return a band's middle frequency. Band `k` reaches from `band_hz(k - 0.5)` to `band_hz(k + 0.5)`."""
    return np.asarray(LOWEST_HZ * 2 ** (np.asarray(band) / BANDS_PER_OCTAVE))


@storable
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
        """Return each form's damage over that as counted.

        `power` is what the stretch adds to its trip, in units of `span`. What it adds beyond its own cycles belongs to
        slower ones. That is taken as the growth of one half cycle, whose range changes by as much as the stretch's own
        largest range does.
        """
        own = self.powers[AS_COUNTED]
        if power <= own:
            return self.powers / own
        outer = (2 * (power - own) + 1) ** (1 / slope)
        return np.asarray((self.powers + ((outer - 1 + self.ranges) ** slope - self.ranges**slope) / 2) / power)
