"""Repairs that the config may ask for. Each keeps its state from one chunk to the next."""

from collections.abc import Sequence
from math import cos, pi, tan

import numpy as np

from weldrel.base.arrays import Floats, Integers
from weldrel.base.errors import InputError
from weldrel.stress import events
from weldrel.stress.blocks_kernel import BLOCK
from weldrel.stress.disturbances import CONTEXT, apparent_hz, bridge, disturbances_in
from weldrel.stress.history import History

_FRAME = 1 << 16
# Of its frequency. The mains wander by less than a tenth of that.
_NOTCH_WIDTH = 0.04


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
        rise = window[1:-1] - window[:-2]
        fall = window[1:-1] - window[2:]
        spikes = (np.minimum(rise, fall) > self._threshold) | (np.maximum(rise, fall) < -self._threshold)
        self.removed += int(spikes.sum())
        cuts = np.concatenate([np.ones(self._late_cuts, np.int64), cuts + len(self._tail) - 1])
        due = cuts <= len(spikes)
        self._tail = window[-2:]
        self._late_cuts = int((~due).sum())
        return np.where(spikes, (window[:-2] + window[2:]) / 2, window[1:-1]), cuts[due]

    def flush(self) -> tuple[Floats, Integers]:
        return self._tail[1:], np.full(self._late_cuts, len(self._tail) - 1, np.int64)


class Mender:
    """Bridges bursts and takes out jumps of the zero. Its output lags by up to a frame, and the cuts move with it."""

    def __init__(self, bursts: bool, jumps: bool) -> None:
        self._kinds = {*[events.BURST, events.SPIKE] * bursts, *[events.JUMP] * jumps}
        self._history = History[int]()
        self._done = 0
        self._level = 0.0
        self._cuts = np.empty(0, np.int64)

    def __call__(self, samples: Floats, cuts: Integers, is_last: bool = False) -> tuple[Floats, Integers]:
        self._cuts = np.append(self._cuts, cuts + self._history.rows)
        self._history.add({0: samples}, len(samples))
        start = self._done
        frames = [np.empty(0)]
        while self._done < self._history.rows - (0 if is_last else _FRAME + 2 * CONTEXT):
            frames.append(self._frame())
        due = len(self._cuts) if is_last else np.searchsorted(self._cuts, self._done)
        cuts = self._cuts[:due] - start
        self._cuts = self._cuts[due:]
        return np.concatenate(frames), cuts

    def _frame(self) -> Floats:
        first = max(self._done - 2 * CONTEXT, 0)
        samples = self._history.get(0, first, self._done + _FRAME + 2 * CONTEXT)
        start = self._done - first
        mended = samples - self._level
        end = min(start + _FRAME, len(samples))
        # One at the frame's border is mended from both sides of it, and moves the level once.
        for found in disturbances_in(samples, start - 2 * BLOCK, end + 2 * BLOCK):
            if found.kind == events.JUMP and found.kind in self._kinds and found.after > start:
                mended[found.after :] -= found.size
                self._level += found.size * (found.after <= end)
            if found.kind in self._kinds:
                bridge(mended, found)
        self._done += end - start
        self._history.forget(self._done - 2 * CONTEXT)
        return mended[start:end]


def _required_rate(key: str, hz: float, rate_hz: float | None, most: float = 0.5) -> float:
    if rate_hz is None or hz >= rate_hz * most:
        rate = "unknown" if rate_hz is None else f"{rate_hz:g} Hz"
        raise InputError(f"{key} ({hz:g}) must be below half the sample rate, which is {rate}.")
    return rate_hz


def butterworth(key: str, cutoff_hz: float, rate_hz: float | None) -> Floats:
    """Of the fourth order for `lowpass_hz`, and of the second for `highpass_hz`."""
    from scipy import signal

    order, kind = (4, "lowpass") if key == "lowpass_hz" else (2, "highpass")
    return np.asarray(signal.butter(order, cutoff_hz, kind, fs=_required_rate(key, cutoff_hz, rate_hz), output="sos"))


def notch(frequencies_hz: Sequence[float], rate_hz: float | None) -> Floats:
    """A frequency above half the rate is taken out where it shows."""
    rate_hz = _required_rate("notch_hz", frequencies_hz[0], rate_hz, np.inf)
    sections = []
    for hz in frequencies_hz:
        if (shows_hz := float(apparent_hz(np.array(hz), rate_hz))) < 2 * _NOTCH_WIDTH * hz:
            raise InputError(f"at {rate_hz:g} Hz, notch_hz ({hz:g}) would take out the slow part of the stress.")
        gain = 1 / (1 + tan(pi * min(_NOTCH_WIDTH * hz / rate_hz, 0.25)))
        middle = -2 * gain * cos(2 * pi * min(shows_hz / rate_hz, 0.4999))
        sections.append([gain, middle, gain, 1, middle, 2 * gain - 1])
    return np.array(sections)


class Filter:
    """Causal, and started at rest on the first sample."""

    def __init__(self, sections: Floats) -> None:
        from scipy import signal

        self._sections = sections
        self._at_rest = signal.sosfilt_zi(sections)
        self._filter = signal.sosfilt
        self._state: Floats | None = None

    def __call__(self, samples: Floats) -> Floats:
        if not len(samples):
            return samples
        state = self._at_rest * samples[0] if self._state is None else self._state
        filtered, self._state = self._filter(self._sections, samples, zi=state)
        return filtered
