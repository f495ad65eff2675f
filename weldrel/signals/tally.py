"""Counting and watching the gauges that share one clock, a chunk at a time."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from weldrel.base.arrays import Flags, Floats, Integers, with_rows
from weldrel.base.findings import Finding
from weldrel.fatigue.rainflow import Count, Counter
from weldrel.signals.coverage import excluded_steps
from weldrel.signals.gauges import combine
from weldrel.signals.quality import Monitor
from weldrel.signals.repair import Despiker, LowPass

Mapper = Callable[[Callable[[Any], None], Sequence[Any]], Iterable[Any]]


@dataclass(frozen=True)
class StressSignal:
    """MPa as a weighted sum of channels, and the slope to count it with."""

    weights: Mapping[int, float]
    slope: float


@dataclass(frozen=True)
class Repairs:
    despike_mpa: float | None = None
    lowpass_hz: float | None = None
    exclude_km: Sequence[Sequence[float]] = ()


@dataclass(frozen=True)
class Tallied:
    """One signal's count, the samples that each step had and lacked, and what is wrong with its channels."""

    count: Count
    present: Floats
    missing: Floats
    findings: list[tuple[int | None, Finding]]


def _keep(samples: Floats, cuts: Integers, kept: Flags) -> tuple[Floats, Integers]:
    return samples[kept], np.append(0, np.cumsum(kept))[cuts]


def _add_piece_sizes(per_step: Floats, step: int, cuts: Integers, rows: int) -> Floats:
    per_step = with_rows(per_step, step + len(cuts) + 1)
    per_step[step : step + len(cuts) + 1] += np.diff(cuts, prepend=0, append=rows)
    return per_step


def _in_mpa(finding: Finding, weight: float) -> Finding:
    """A gauge is watched in its own unit. Findings give what it adds to the joint's stress."""
    sizes = {key: finding.details[key] * abs(weight) for key in ("level", "size") if key in finding.details}
    return finding.at(details=finding.details | sizes)


class _Stress:
    def __init__(self, signal: StressSignal, repairs: Repairs, rate_hz: float | None) -> None:
        self.channels, self.weights = list(signal.weights), list(signal.weights.values())
        # One gauge is counted as it is and its ranges are scaled, which saves a copy of every sample.
        scale = abs(self.weights[0]) if len(self.channels) == 1 else 1.0
        self.counter = Counter(signal.slope, scale)
        self.despiker = Despiker(repairs.despike_mpa / scale) if repairs.despike_mpa else None
        self.lowpass = LowPass(repairs.lowpass_hz, rate_hz) if repairs.lowpass_hz else None
        self.missing = np.zeros(0)

    def feed(self, columns: Mapping[int, Floats], cuts: Integers, step: int, complete: bool) -> None:
        gauges = [columns[channel] for channel in self.channels]
        samples = gauges[0] if len(gauges) == 1 else combine(gauges, self.weights)
        if not complete:
            kept, kept_cuts = _keep(samples, cuts, np.isfinite(samples))
            self.missing = _add_piece_sizes(self.missing, step, cuts - kept_cuts, len(samples) - len(kept))
            samples, cuts = kept, kept_cuts
        self._count(*(self.despiker(samples, cuts) if self.despiker else (samples, cuts)))

    def finish(self) -> Count:
        if self.despiker:
            self._count(*self.despiker.flush())
        return self.counter.finish()

    def _count(self, samples: Floats, cuts: Integers) -> None:
        self.counter.feed(self.lowpass(samples) if self.lowpass else samples, cuts)


class Tally:
    def __init__(
        self, signals: Sequence[StressSignal], step_km: float, repairs: Repairs, rate_hz: float | None
    ) -> None:
        self._step_km, self._repairs, self._rate_hz = step_km, repairs, rate_hz
        self._stresses = [_Stress(signal, repairs, rate_hz) for signal in signals]
        self._monitors = {channel: Monitor() for stress in self._stresses for channel in stress.channels}
        # Signals that share a gauge stay on one thread, so that each gauge is watched once, just before it is counted.
        self._families: list[list[_Stress]] = []
        for stress in self._stresses:
            related = [kin for kin in self._families if any(set(k.channels) & set(stress.channels) for k in kin)]
            self._families = [kin for kin in self._families if kin not in related]
            self._families.append([*(member for kin in related for member in kin), stress])
        self._step = 0
        self._samples = np.zeros(1)

    def feed(self, columns: Mapping[int, Floats], cuts: Integers, each: Mapper = map) -> None:
        """`each` maps work over independent gauges; a thread pool's `map` counts them in parallel."""
        rows = len(columns[next(iter(self._monitors))])
        excluded = excluded_steps(self._repairs.exclude_km, self._step, len(cuts) + 1, self._step_km)
        if excluded.any():
            kept = np.repeat(~excluded, np.diff(cuts, prepend=0, append=rows))
            columns = {channel: columns[channel][kept] for channel in self._monitors}
            rows, cuts = int(kept.sum()), np.append(0, np.cumsum(kept))[cuts]

        def feed_family(family: Sequence[_Stress]) -> None:
            complete: dict[int, bool] = {}
            for stress in family:
                for channel in stress.channels:
                    if channel not in complete:
                        complete[channel] = self._monitors[channel].watch(columns[channel], cuts)
                stress.feed(columns, cuts, self._step, all(complete[channel] for channel in stress.channels))

        list(each(feed_family, self._families))
        self._samples = _add_piece_sizes(self._samples, self._step, cuts, rows)
        self._step += len(cuts)

    def finish(self, gaps: Sequence[tuple[int, int, float]]) -> list[Tallied]:
        """`gaps` are (first step, last step, seconds) of time that the record skips."""
        samples = self._samples[: self._step + 1]
        skipped = np.zeros(len(samples))
        for first, last, seconds in gaps:
            lost = max(1.0, round(seconds * (self._rate_hz or 0)) - 1)
            if first == last:
                skipped[first] += lost
            else:
                # Within a gap nothing tells how the lost samples were spread, so they go by the step.
                skipped[first : last + 1] += lost / (last - first + 1)
        by_channel = {
            channel: list(watch.findings(samples, self._step_km)) for channel, watch in self._monitors.items()
        }
        results = []
        for stress in self._stresses:
            count, missing = stress.finish(), with_rows(stress.missing, len(samples))[: len(samples)]
            found: list[tuple[int | None, Finding]] = [
                (channel, _in_mpa(finding, weight))
                for channel, weight in zip(stress.channels, stress.weights, strict=True)
                for finding in by_channel[channel]
            ]
            if stress.despiker:
                details = {"count": stress.despiker.removed, "threshold": self._repairs.despike_mpa}
                found.append((None, Finding("despiked", details)))
            results.append(Tallied(count, samples - missing, missing + skipped, found))
        return results
