"""A time base made ready for streaming: its interval, and what counts as a gap."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from weldrel.base.arrays import Floats
from weldrel.base.errors import InputError
from weldrel.base.findings import Finding
from weldrel.readers.record import Record
from weldrel.signals.timebase import HEAD, Sampling, even_interval, sampling_of
from weldrel.stages.count.binding import TimeBase


@dataclass(frozen=True)
class Timing:
    """With no `sampling` the record has no time at all, and rows stand in for it."""

    sampling: Sampling | None
    channel: int | None = None
    scale: float = 1.0
    start_s: float = 0.0
    findings: list[Finding] = field(default_factory=list)

    @property
    def rate_hz(self) -> float | None:
        return 1 / self.sampling.interval_s if self.sampling else None

    def chunks(self, record: Record, channels: Sequence[int | None], threads: int) -> Iterator[dict[int, Floats]]:
        """The channels and the stamps, by channel."""
        wanted = sorted({channel for channel in (*channels, self.channel) if channel is not None})
        return (dict(zip(wanted, chunk, strict=True)) for chunk in record.chunks(wanted, threads))

    def timed_chunks(
        self, record: Record, channels: Sequence[int], threads: int
    ) -> Iterator[tuple[Floats, dict[int, Floats]]]:
        done = 0
        for chunk in self.chunks(record, channels, threads):
            rows = len(chunk[channels[0]])
            if self.channel is None:
                yield self.start_s + np.arange(done, done + rows) / (self.rate_hz or 1.0), chunk
            else:
                yield chunk[self.channel] * self.scale, chunk
            done += rows


def timing_of(record: Record, base: TimeBase, key: str) -> Timing:
    if base.channel is None:
        return Timing(Sampling(1 / base.rate_hz, np.inf) if base.rate_hz else None, start_s=base.start_s)

    def stamps() -> Iterator[Floats]:
        return (chunk[0] * base.scale for chunk in record.chunks([base.channel or 0]))

    head = np.empty(0)
    for chunk in stamps():
        head = np.append(head, chunk)
        if len(head) >= HEAD:
            break
    if np.isfinite(head).sum() < 2:
        raise InputError("it has fewer than two rows with a time.")
    sampling, findings = sampling_of(head), []
    channel: int | None = base.channel
    if sampling.rounded and (interval := even_interval(stamps(), sampling)):
        sampling, channel = Sampling(interval, np.inf), None
        findings.append(Finding("time_rounded", {"rate": 1 / interval}))
    if not sampling.interval_s > 0:
        raise InputError("the time stands still at the start, or runs backward. Set sample_rate_hz in place of time.")
    # Milliseconds or a row counter taken for seconds would stretch the distance a thousandfold.
    if base.unit_assumed and sampling.interval_s > 1.001:
        name = record.channels[base.channel].name
        raise InputError(
            f'the time "{name}" steps by {sampling.interval_s:g} and has no unit; as seconds that is too slow for '
            f"a stress record. Give its unit, as in {key}.time: {{channel: {name}, unit: ms}}."
        )
    if base.unit_assumed and sampling.interval_s >= 0.199:
        findings.append(Finding("time_unit_assumed", {"interval": sampling.interval_s}))
    return Timing(sampling, channel, base.scale, float(head[0]), findings)
