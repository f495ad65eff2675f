"""The repairs that a route asks for, applied in their order to one signal."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from weldrel.base.arrays import Floats, Integers
from weldrel.stress.interpolation import PeakRestorer
from weldrel.stress.repair import Despiker, Filter, Mender, butterworth, notch

NO_CUTS = np.empty(0, np.int64)
# Samples are restored this many at a time, so that their points stay in the processor's cache.
_RESTORED_ROWS = 4096


@dataclass(frozen=True)
class Repairs:
    """The keys of the config that change a signal."""

    despike_mpa: float | None = None
    lowpass_hz: float | None = None
    highpass_hz: float | None = None
    notch_hz: Sequence[float] | None = None
    remove_bursts: bool = False
    remove_zero_steps: bool = False
    restore_peaks: bool = False

    def filter(self, rate_hz: float | None) -> Filter | None:
        cutoffs = {"lowpass_hz": self.lowpass_hz, "highpass_hz": self.highpass_hz}
        sections = [butterworth(key, hz, rate_hz) for key, hz in cutoffs.items() if hz]
        sections += [notch(self.notch_hz, rate_hz)] if self.notch_hz else []
        return Filter(np.concatenate(sections)) if sections else None


class Repairer:
    """Takes finite samples a chunk at a time. `scale` turns their unit into MPa."""

    def __init__(self, repairs: Repairs, rate_hz: float | None, scale: float) -> None:
        # A high-pass filter alone would turn a jump into a swing of the same height.
        mends = repairs.remove_bursts, repairs.remove_zero_steps or bool(repairs.highpass_hz)
        self._mender = Mender(*mends) if any(mends) else None
        self.despiker = Despiker(repairs.despike_mpa / abs(scale)) if repairs.despike_mpa else None
        self._filter = repairs.filter(rate_hz)
        self._restorer = PeakRestorer() if repairs.restore_peaks else None

    def feed(self, samples: Floats, cuts: Integers = NO_CUTS) -> Iterator[tuple[Floats, Integers]]:
        """The repaired signal so far, in parts. It may lag behind the samples, and the cuts move with it."""
        if self._mender:
            samples, cuts = self._mender(samples, cuts)
        return self._from_despiker(samples, cuts)

    def flush(self) -> Iterator[tuple[Floats, Integers]]:
        """What was held back."""
        if self._mender:
            yield from self._from_despiker(*self._mender(np.empty(0), NO_CUTS, is_last=True))
        if self.despiker:
            yield from self._from_filter(*self.despiker.flush())
        if self._restorer:
            yield self._restorer(np.empty(0), NO_CUTS, is_last=True)

    def whole(self, samples: Floats) -> Floats:
        return np.concatenate([part for parts in (self.feed(samples), self.flush()) for part, _ in parts])

    def _from_despiker(self, samples: Floats, cuts: Integers) -> Iterator[tuple[Floats, Integers]]:
        if self.despiker:
            samples, cuts = self.despiker(samples, cuts)
        return self._from_filter(samples, cuts)

    def _from_filter(self, samples: Floats, cuts: Integers) -> Iterator[tuple[Floats, Integers]]:
        if self._filter:
            samples = self._filter(samples)
        if not self._restorer:
            yield samples, cuts
            return
        for start in range(0, len(samples) + 1, _RESTORED_ROWS):
            first, last = np.searchsorted(cuts, [start, start + _RESTORED_ROWS])
            yield self._restorer(samples[start : start + _RESTORED_ROWS], cuts[first:last] - start)
