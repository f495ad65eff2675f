"""Counting one signal, a chunk at a time. A signal is a weighted sum of gauges, such as the stress at a joint."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from weldrel.base.arrays import Floats
from weldrel.base.findings import Finding
from weldrel.measurement.odometer import TimeGap
from weldrel.measurement.steps import PIECES, Cuts, RowBorders, Stretches
from weldrel.stress.rainflow import Count, Counter
from weldrel.stress.repairs import Repairer, Repairs


@dataclass(frozen=True)
class Signal:
    """A row of weights over a record's channels, the slope to count it with, and the stretches to leave out."""

    channels: Sequence[int]
    weights: Sequence[float]
    slope: float = 1.0
    exclude_km: Stretches = ()

    @property
    def scale(self) -> float:
        """The factor on `combined`. A single gauge is counted as it is and its ranges are scaled, to save a copy."""
        return self.weights[0] if len(self.channels) == 1 else 1.0

    def combined(self, gauges: Sequence[Floats]) -> Floats:
        """Add up the samples of its gauges, with their weights."""
        if len(gauges) == 1:
            return gauges[0]
        with np.errstate(invalid="ignore"):
            stress = gauges[0] * self.weights[0]
            for gauge, weight in zip(gauges[1:], self.weights[1:], strict=True):
                stress += gauge * weight
        return stress


@dataclass(frozen=True)
class CountedSignal:
    """What counting one signal in one record gives. The fields are those of `SignalCount`."""

    count: Count
    samples: Floats
    excluded_sum: float
    unrepaired: Count | None
    findings: list[Finding]


class SignalCounter:
    """Repairs one signal if the config asks for that, and counts its cycles by piece."""

    def __init__(self, signal: Signal, step_km: float, repairs: Repairs, rate_hz: float | None) -> None:
        self.signal = signal
        self._step_km = step_km
        self._repairs = repairs
        self._rate_hz = rate_hz
        self._counter = Counter(signal.slope, signal.scale)
        self._excluded = Counter(signal.slope, signal.scale) if signal.exclude_km else None
        self._repairer = None if repairs == Repairs() else Repairer(repairs, rate_hz, signal.scale)
        self._unrepaired = Counter(signal.slope, signal.scale) if self._repairer else None
        self._read = RowBorders()
        self._present = RowBorders()

    def feed(self, samples: Floats, cuts: Cuts, is_complete: bool) -> None:
        """Count one chunk. If it `is_complete`, every sample outside the excluded stretches is a number."""
        kept = cuts.kept_rows(self.signal.exclude_km, self._step_km)
        if self._excluded and kept is not None:
            self._excluded.feed(samples[~kept & np.isfinite(samples)])
            samples = samples[kept]
            cuts = cuts.among(kept)
        self._read.add(cuts.steps, cuts.rows)
        if not is_complete:
            is_number = np.isfinite(samples)
            samples = samples[is_number]
            cuts = cuts.among(is_number)
        self._present.add(cuts.steps, cuts.rows)
        if self._repairer and self._unrepaired:
            self._unrepaired.feed(samples)
            for repaired, repaired_cuts in self._repairer.feed(samples, cuts.pieces):
                self._counter.feed(repaired, repaired_cuts)
        else:
            self._counter.feed(samples, cuts.pieces)

    def finish(self, gaps: Sequence[TimeGap]) -> CountedSignal:
        """Count what the repairs held back, and add the samples that were lost in gaps."""
        findings = []
        if self._repairer:
            for repaired, cuts in self._repairer.flush():
                self._counter.feed(repaired, cuts)
            if self._repairer.despiker:
                details = {"count": self._repairer.despiker.removed, "threshold": self._repairs.despike_mpa}
                findings.append(Finding("despiked", details))
        read = self._read.counts()
        lost = np.zeros(len(read))
        for gap in gaps:
            # Nothing tells how the lost samples were spread within a gap, so its steps share them evenly.
            steps = lost[gap.first_piece // PIECES : gap.last_piece // PIECES + 1]
            steps += max(1.0, round(gap.seconds * (self._rate_hz or 0)) - 1) / len(steps)
        return CountedSignal(
            count=self._counter.finish(closed_only=True),
            samples=np.array([read, read - self._present.counts(), lost]),
            excluded_sum=self._excluded.finish().power_sum if self._excluded else 0.0,
            unrepaired=self._unrepaired.finish() if self._unrepaired else None,
            findings=findings,
        )
