"""Faults of one gauge: clipping, overflow, flat lines, spikes, drift, dropouts and too low a sample rate."""

from collections.abc import Iterator
from math import acos, pi

import numpy as np

from weldrel.base.arrays import Flags, Floats, Integers, with_rows
from weldrel.base.findings import Finding
from weldrel.signals import quality_kernel as compiled
from weldrel.signals.coverage import MAX_MISSING_SHARE

MIN_SAMPLES_PER_CYCLE = 6
_MIN_FLAT_SAMPLES = 16


class Monitor:
    def __init__(self) -> None:
        self._step = 0
        self._steps = np.empty((0, 4))
        self._totals = np.array([np.nan, np.nan, np.nan, np.inf, 0.0, 0.0, 0.0])
        self._rails = np.zeros((2, compiled.RAIL_SIZE))
        self._rails[:, compiled.LEVEL] = np.inf, -np.inf
        self._window = np.zeros(compiled.WINDOW_SIZE)
        self._overflows, self._first_overflow = 0, 0

    def watch(self, samples: Floats, cuts: Integers) -> bool:
        """True if every sample is a number. NaN is a missing sample, infinity one beyond the logger's range."""
        self._steps = with_rows(self._steps, self._step + len(cuts) + 1, compiled.EMPTY_STEP)
        missing = compiled.watch_chunk(samples, cuts, self._steps, self._totals, self._rails, self._window, self._step)
        if missing and len(beyond := np.flatnonzero(np.isinf(samples))):
            if not self._overflows:
                self._first_overflow = self._step + int(np.searchsorted(cuts, beyond[0], side="right"))
            self._overflows += len(beyond)
        self._step += len(cuts)
        return not missing

    def findings(self, samples: Floats, step_km: float) -> Iterator[Finding]:
        """`samples` is the number fed in each step."""
        low, high, spike, missing = self._steps[: len(samples)].T
        present = samples - missing
        if self._overflows:
            yield Finding("overflow", {"count": self._overflows, "km": self._first_overflow * step_km})
        if missing.sum() > self._overflows:
            first = int(np.argmax(missing > 0))
            yield Finding("dropout", {"count": int(missing.sum()) - self._overflows, "km": first * step_km})
        seen = present > 0
        if not seen.any():
            yield Finding("dead_channel", {"length": len(samples) * step_km, "km": 0.0})
            return
        spans = np.where(seen, high - low, 0.0)
        flat = seen & (spans == 0)
        yield from _flat_lines(flat, seen, present, step_km)
        live = seen & ~flat
        if not live.any():
            return
        typical = float(np.median(spans[live]))
        yield from self._clipping(float(present.sum()), step_km)
        spikes = np.flatnonzero((spike > 4 * typical) & (spike > 0.75 * spans))
        if len(spikes):
            worst = spikes[np.argmax(spike[spikes])]
            yield Finding("spike", {"count": len(spikes), "km": int(worst) * step_km, "size": float(spike[worst])})
        yield from _drift((low[live] + high[live]) / 2, typical, len(samples) * step_km)
        # For a sine, the second differences are 2·sin(π / samples per cycle) times the first.
        slopes, bends = self._totals[compiled.SLOPES], self._totals[compiled.BENDS]
        if slopes > 0 and bends > 0 and not len(spikes):
            per_cycle = 2 * pi / max(acos(max(-1.0, 1 - bends / slopes / 2)), 1e-9)
            # White noise looks the same, but does not matter while it is small beside the signal.
            if per_cycle < MIN_SAMPLES_PER_CYCLE and np.sqrt(slopes / present.sum()) > 0.08 * typical:
                yield Finding("low_sample_rate", {"per_cycle": round(per_cycle, 1)})

    def _clipping(self, samples: float, step_km: float) -> Iterator[Finding]:
        quantum = self._totals[compiled.QUANTUM]
        levels = np.ptp(self._rails[:, compiled.LEVEL]) / quantum
        held = self._totals[compiled.REPEATS] > samples / 2
        for level, step, hits, plateaus, plateau_drop, least_drop, greatest_drop in self._rails:
            # A smooth, coarsely quantised peak is flat too, but it is approached one count at a time.
            cut_off = plateaus >= (3 if held else 1) and plateau_drop > 4.5 * quantum and levels > 32
            # A periodic signal also returns to its extreme, but always from the same value.
            piled_up = hits >= 10 and least_drop < greatest_drop / 4 and greatest_drop > 100 * quantum
            if cut_off or piled_up:
                yield Finding("clipping", {"count": int(hits), "level": float(level), "km": step * step_km})
                return


def _flat_lines(flat: Flags, seen: Flags, present: Floats, step_km: float) -> Iterator[Finding]:
    edges = np.flatnonzero(np.diff(flat | ~seen, prepend=False, append=False)).reshape(-1, 2)
    runs = [(start, end) for start, end in edges if present[start:end].sum() >= _MIN_FLAT_SAMPLES]
    runs = [(start, end) for start, end in runs if present[start:end].max() > 1]
    if runs:
        steps = sum(int(flat[start:end].sum()) for start, end in runs)
        code = "dead_channel" if steps > MAX_MISSING_SHARE * len(flat) else "short_flat"
        yield Finding(code, {"length": steps * step_km, "km": int(runs[0][0]) * step_km})


def _drift(middles: Floats, typical_span: float, km: float) -> Iterator[Finding]:
    if len(middles) < 20:
        return
    levels = np.array([np.median(part) for part in np.array_split(middles, 5)])
    shift = float(levels[-1] - levels[0])
    # Curves move the level too, but not one way all along the record.
    if abs(shift) > typical_span / 2 and np.all(np.diff(levels) * shift > 0):
        yield Finding("drift", {"size": shift, "km": km})
