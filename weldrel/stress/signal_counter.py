"""Counting and watching one signal, a chunk at a time."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from weldrel.base.arrays import Flags, Floats, Integers
from weldrel.base.findings import Finding
from weldrel.measurement.coverage import PIECES, excluded_steps
from weldrel.measurement.gauge_statistics import GaugeStatistics
from weldrel.measurement.monitor import GaugeMonitor
from weldrel.stress.gauges import combine
from weldrel.stress.rainflow import Count, Counter
from weldrel.stress.repairer import Repairer, Repairs


@dataclass(frozen=True)
class StressSignal:
    """A weighted sum of channels, the slope to count it with, and the stretches to leave out."""

    channels: Sequence[int]
    weights: Sequence[float]
    slope: float
    exclude_km: Sequence[Sequence[float]] = ()

    @property
    def scale(self) -> float:
        """One gauge is counted as it is and its ranges are scaled, which saves a copy of every sample."""
        return self.weights[0] if len(self.channels) == 1 else 1.0

    def combined(self, gauges: Sequence[Floats]) -> Floats:
        return gauges[0] if len(gauges) == 1 else combine(gauges, self.weights)


@dataclass(frozen=True)
class CountedSignal:
    """`count` is by piece. By step: the samples fed, those of them that were not numbers, and those skipped."""

    count: Count
    samples: Floats
    missing: Floats
    skipped: Floats
    excluded_sum: float
    statistics: list[GaugeStatistics]
    findings: list[Finding]
    unrepaired: Count | None


def _cuts_among(kept: Flags, cuts: Integers) -> Integers:
    return np.append(0, np.cumsum(kept))[cuts]


class _RowsByStep:
    """Counts rows by the step that they lie in."""

    def __init__(self) -> None:
        self._borders = [np.zeros(1, np.int64)]
        self._rows = 0

    def add(self, cuts: Integers, rows: int) -> None:
        self._borders.append(cuts + self._rows)
        self._rows += rows

    def counts(self) -> Floats:
        borders = np.concatenate([*self._borders, [self._rows]], dtype=np.float64)
        return borders[1:] - borders[:-1]


class SignalCounter:
    """Repairs one signal, counts its cycles by step, and watches its gauges."""

    def __init__(self, signal: StressSignal, step_km: float, repairs: Repairs, rate_hz: float | None) -> None:
        self.signal = signal
        self._step_km = step_km
        self._repairs = repairs
        self._rate_hz = rate_hz
        self.scale = signal.scale
        self._counter = Counter(signal.slope, self.scale)
        self._left_out = Counter(signal.slope, self.scale) if signal.exclude_km else None
        self._repairer = None if repairs == Repairs() else Repairer(repairs, rate_hz, self.scale)
        self._unrepaired = Counter(signal.slope, self.scale) if self._repairer else None
        self._monitors = [GaugeMonitor() for _ in signal.channels]
        self._piece = 0
        self._fed = _RowsByStep()
        self._present = _RowsByStep()

    def feed(self, gauges: list[Floats], samples: Floats, cuts: Integers) -> None:
        """`samples` are the `gauges` combined, and `cuts` the rows at which pieces begin."""
        step = self._piece // PIECES
        whole = slice((PIECES - 1 - self._piece) % PIECES, None, PIECES)
        if self._left_out:
            gauges, cuts = self._without_excluded(self._left_out, gauges, cuts, step, whole)
            samples = self.signal.combined(gauges)
        step_cuts = np.ascontiguousarray(cuts[whole])
        complete = [monitor.watch(gauge, step_cuts) for monitor, gauge in zip(self._monitors, gauges, strict=True)]
        self._fed.add(step_cuts, len(samples))
        self._piece += len(cuts)
        if not all(complete):
            kept = np.isfinite(samples)
            samples = samples[kept]
            cuts = _cuts_among(kept, cuts)
        self._present.add(cuts[whole], len(samples))
        if self._unrepaired:
            self._unrepaired.feed(samples)
        for part in self._repairer.feed(samples, cuts) if self._repairer else [(samples, cuts)]:
            self._counter.feed(*part)

    def _without_excluded(
        self, left_out: Counter, gauges: list[Floats], cuts: Integers, step: int, whole: slice
    ) -> tuple[list[Floats], Integers]:
        excluded = excluded_steps(self.signal.exclude_km, step, len(cuts[whole]) + 1, self._step_km)
        if not excluded.any():
            return gauges, cuts
        kept = np.repeat(~excluded, np.diff(cuts[whole], prepend=0, append=len(gauges[0])))
        dropped = self.signal.combined([gauge[~kept] for gauge in gauges])
        left_out.feed(dropped[np.isfinite(dropped)])
        return [gauge[kept] for gauge in gauges], _cuts_among(kept, cuts)

    def finish(self, gaps: Sequence[tuple[int, int, float]]) -> CountedSignal:
        """`gaps` are (first piece, last piece, seconds) of time that the record skips."""
        steps = self._piece // PIECES + 1
        findings = []
        skipped = np.zeros(steps)
        for first, last, seconds in gaps:
            # Within a gap nothing tells how the lost samples were spread, so they go by the step.
            spanned = skipped[first // PIECES : last // PIECES + 1]
            spanned += max(1.0, round(seconds * (self._rate_hz or 0)) - 1) / len(spanned)
        for part in self._repairer.flush() if self._repairer else ():
            self._counter.feed(*part)
        if self._repairer and (despiker := self._repairer.despiker):
            findings.append(Finding("despiked", {"count": despiker.removed, "threshold": self._repairs.despike_mpa}))
        return CountedSignal(
            count=self._counter.finish(closed_only=True),
            samples=(fed := self._fed.counts()),
            missing=fed - self._present.counts(),
            skipped=skipped,
            excluded_sum=self._left_out.finish().power_sum if self._left_out else 0.0,
            statistics=[monitor.finish() for monitor in self._monitors],
            findings=findings,
            unrepaired=self._unrepaired.finish() if self._unrepaired else None,
        )
