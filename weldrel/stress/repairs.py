"""Repairs that the config may ask for. Each keeps its state from one chunk to the next."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from math import cos, pi, tan

import numpy as np

from weldrel.base.arrays import Floats, Integers
from weldrel.base.errors import InputError
from weldrel.base.history import History
from weldrel.stress import events
from weldrel.stress.blocks_kernel import BLOCK
from weldrel.stress.disturbances import CONTEXT, apparent_hz, bridge, disturbances_in
from weldrel.stress.interpolation import PeakRestorer

_FRAME = 1 << 16
# A notch's width, as a share of its frequency. The mains wander by less than a tenth of that.
_NOTCH_WIDTH = 0.04


class Despiker:
    """Replaces each sample that leaves both its neighbours, one way, by more than `threshold`. It gets their mean.

    A sample is judged when the next one arrives, so the output lags by one and the cuts move with it.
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
        ready = cuts <= len(spikes)
        self._tail = window[-2:]
        self._late_cuts = int((~ready).sum())
        return np.where(spikes, (window[:-2] + window[2:]) / 2, window[1:-1]), cuts[ready]

    def flush(self) -> tuple[Floats, Integers]:
        return self._tail[1:], np.full(self._late_cuts, len(self._tail) - 1, np.int64)


class DisturbanceRemover:
    """Bridges bursts and takes out jumps of the zero. Its output lags by up to a frame, and the cuts move with it."""

    def __init__(self, bursts: bool, jumps: bool) -> None:
        self._kinds: set[int] = set()
        if bursts:
            self._kinds |= {events.BURST, events.SPIKE, events.JOLT}
        if jumps:
            self._kinds.add(events.JUMP)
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
        ready = len(self._cuts) if is_last else np.searchsorted(self._cuts, self._done)
        cuts = self._cuts[:ready] - start
        self._cuts = self._cuts[ready:]
        return np.concatenate(frames), cuts

    def _frame(self) -> Floats:
        first = max(self._done - 2 * CONTEXT, 0)
        samples = self._history.get(0, first, self._done + _FRAME + 2 * CONTEXT)
        start = self._done - first
        repaired = samples - self._level
        end = min(start + _FRAME, len(samples))
        # One at the frame's border is repaired from both sides of it, and moves the level once.
        for found in disturbances_in(samples, start - 2 * BLOCK, end + 2 * BLOCK):
            if found.kind == events.JUMP and found.kind in self._kinds and found.after > start:
                repaired[found.after :] -= found.size
                self._level += found.size * (found.after <= end)
            if found.kind in self._kinds:
                bridge(repaired, found)
        self._done += end - start
        self._history.forget(self._done - 2 * CONTEXT)
        return repaired[start:end]


def _required_rate(key: str, hz: float, rate_hz: float | None, most: float = 0.5) -> float:
    if rate_hz is None or hz >= rate_hz * most:
        rate = "unknown" if rate_hz is None else f"{rate_hz:g} Hz"
        raise InputError(f"{key} ({hz:g}) must be below half the sample rate, which is {rate}.")
    return rate_hz


def butterworth(key: str, cutoff_hz: float, rate_hz: float | None) -> Floats:
    """Design a Butterworth filter: of the fourth order for `lowpass_hz`, and of the second for `highpass_hz`."""
    from scipy import signal

    order, kind = (4, "lowpass") if key == "lowpass_hz" else (2, "highpass")
    return np.asarray(signal.butter(order, cutoff_hz, kind, fs=_required_rate(key, cutoff_hz, rate_hz), output="sos"))


def notch(frequencies_hz: Sequence[float], rate_hz: float | None) -> Floats:
    """Design notch filters. A frequency above half the rate is taken out at the frequency where it shows."""
    rate_hz = _required_rate("notch_hz", frequencies_hz[0], rate_hz, np.inf)
    sections = []
    for hz in frequencies_hz:
        shows_hz = float(apparent_hz(np.array(hz), rate_hz))
        if shows_hz < 2 * _NOTCH_WIDTH * hz:
            raise InputError(f"at {rate_hz:g} Hz, notch_hz ({hz:g}) would take out the slow part of the stress.")
        gain = 1 / (1 + tan(pi * min(_NOTCH_WIDTH * hz / rate_hz, 0.25)))
        middle = -2 * gain * cos(2 * pi * min(shows_hz / rate_hz, 0.4999))
        sections.append([gain, middle, gain, 1, middle, 2 * gain - 1])
    return np.array(sections)


class Filter:
    """A causal filter that starts at rest on the first sample."""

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

    @property
    def change_samples(self) -> bool:
        """False if at most the peaks between the samples are restored."""
        return replace(self, restore_peaks=False) != Repairs()

    def filter(self, rate_hz: float | None) -> Filter | None:
        cutoffs = {"lowpass_hz": self.lowpass_hz, "highpass_hz": self.highpass_hz}
        sections = [butterworth(key, hz, rate_hz) for key, hz in cutoffs.items() if hz]
        sections += [notch(self.notch_hz, rate_hz)] if self.notch_hz else []
        return Filter(np.concatenate(sections)) if sections else None


class Repairer:
    """Applies a route's repairs in their order, to chunks of finite samples. `scale` turns their unit into MPa."""

    def __init__(self, repairs: Repairs, rate_hz: float | None, scale: float) -> None:
        # A high-pass filter alone would turn a jump into a swing of the same height.
        jumps = repairs.remove_zero_steps or bool(repairs.highpass_hz)
        self._remover = DisturbanceRemover(repairs.remove_bursts, jumps) if repairs.remove_bursts or jumps else None
        self.despiker = Despiker(repairs.despike_mpa / abs(scale)) if repairs.despike_mpa else None
        self._filter = repairs.filter(rate_hz)
        self._restorer = PeakRestorer() if repairs.restore_peaks else None

    def feed(self, samples: Floats, cuts: Integers = NO_CUTS) -> Iterator[tuple[Floats, Integers]]:
        """Return the repaired signal so far, in parts. It may lag behind the samples, and the cuts move with it."""
        if self._remover:
            samples, cuts = self._remover(samples, cuts)
        return self._from_despiker(samples, cuts)

    def flush(self) -> Iterator[tuple[Floats, Integers]]:
        """Return what was held back."""
        if self._remover:
            yield from self._from_despiker(*self._remover(np.empty(0), NO_CUTS, is_last=True))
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
