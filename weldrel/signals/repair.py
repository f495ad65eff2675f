"""Repairs that the config may ask for. Each keeps its state from one chunk to the next."""

import numpy as np

from weldrel.base.arrays import Floats, Integers
from weldrel.base.errors import InputError


class Despiker:
    """Puts the mean of its neighbours for each sample that departs from both, one way, by more than `threshold`.

    A sample is judged when its successor arrives, so the output lags by one and the cuts move with it.
    """

    def __init__(self, threshold: float) -> None:
        self._threshold = threshold
        self._tail = np.full(1, np.nan)
        self._late_cuts = 0
        self.removed = 0

    def __call__(self, samples: Floats, cuts: Integers) -> tuple[Floats, Integers]:
        window = np.concatenate([self._tail, samples])
        rise, fall = window[1:-1] - window[:-2], window[1:-1] - window[2:]
        spikes = (np.minimum(rise, fall) > self._threshold) | (np.maximum(rise, fall) < -self._threshold)
        self.removed += int(spikes.sum())
        cuts = np.concatenate([np.ones(self._late_cuts, np.int64), cuts + len(self._tail) - 1])
        due = cuts <= len(spikes)
        self._tail, self._late_cuts = window[-2:], int((~due).sum())
        return np.where(spikes, (window[:-2] + window[2:]) / 2, window[1:-1]), cuts[due]

    def flush(self) -> tuple[Floats, Integers]:
        return self._tail[1:], np.full(self._late_cuts, len(self._tail) - 1, np.int64)


class LowPass:
    """A causal fourth-order Butterworth filter, started at rest on the first sample."""

    def __init__(self, cutoff_hz: float, rate_hz: float | None) -> None:
        from scipy import signal

        if rate_hz is None or cutoff_hz >= rate_hz / 2:
            rate = "unknown" if rate_hz is None else f"{rate_hz:g} Hz"
            raise InputError(f"lowpass_hz ({cutoff_hz:g}) must be below half the sample rate, which is {rate}.")
        self._sections = signal.butter(4, cutoff_hz, fs=rate_hz, output="sos")
        self._at_rest, self._filter = signal.sosfilt_zi(self._sections), signal.sosfilt
        self._state: Floats | None = None

    def __call__(self, samples: Floats) -> Floats:
        if not len(samples):
            return samples
        state = self._at_rest * samples[0] if self._state is None else self._state
        filtered, self._state = self._filter(self._sections, samples, zi=state)
        return filtered
