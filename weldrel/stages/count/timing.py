"""A time base made ready for streaming: its interval, and what counts as a gap."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from math import floor

import numpy as np

from weldrel.base.arrays import Floats
from weldrel.base.errors import InputError
from weldrel.base.findings import Finding
from weldrel.readers.record import Record
from weldrel.signals.timebase import HEAD, Sampling, even_interval, sampling_of
from weldrel.stages.count.binding import TimeBase

TAIL = 8


@dataclass(frozen=True)
class Timing:
    """A row's time is `start_s` plus its stamp, or plus its number of intervals. With no `sampling`, rows stand in.

    Rows up to `after_s` are passed over, and `passed` keeps the last of them. `slack_s` is the rounding of the stamps.
    """

    sampling: Sampling | None
    channel: int | None = None
    scale: float = 1.0
    start_s: float = 0.0
    slack_s: float = 0.0
    findings: list[Finding] = field(default_factory=list)
    after_s: float | None = None
    passed: dict[int, Floats] = field(default_factory=dict)

    @property
    def rate_hz(self) -> float | None:
        return 1 / self.sampling.interval_s if self.sampling else None

    @property
    def _rows_passed(self) -> int:
        """Where there are no stamps."""
        return 0 if self.after_s is None else max(0, floor((self.after_s - self.start_s) * (self.rate_hz or 1) + 1.25))

    @property
    def offset_s(self) -> float:
        """What to add to a stamp, or to the intervals since the first row that is read."""
        return self.start_s + (self._rows_passed / (self.rate_hz or 1) if self.channel is None else 0.0)

    def chunks(self, record: Record, channels: Sequence[int | None], threads: int) -> Iterator[dict[int, Floats]]:
        """The channels and the stamps, by channel."""
        wanted, done = sorted({channel for channel in (*channels, self.channel) if channel is not None}), 0
        for values in record.chunks(wanted, threads):
            chunk, rows = dict(zip(wanted, values, strict=True)), len(values[0])
            early = self._rows_passed - done
            if self.after_s is not None and self.channel is not None:
                border = self.after_s - self.start_s + 0.25 / (self.rate_hz or 1)
                early = int(np.searchsorted(chunk[self.channel] * self.scale, border))
            if early > 0:
                for channel, column in chunk.items():
                    self.passed[channel] = np.append(self.passed.get(channel, ()), column[:early])[-TAIL:]
                chunk = {channel: column[early:] for channel, column in chunk.items()}
            if early < rows:
                yield chunk
            done += rows

    def timed_chunks(
        self, record: Record, channels: Sequence[int], threads: int
    ) -> Iterator[tuple[Floats, dict[int, Floats]]]:
        done = 0
        for chunk in self.chunks(record, channels, threads):
            rows = len(chunk[channels[0]])
            if self.channel is None:
                yield self.offset_s + np.arange(done, done + rows) / (self.rate_hz or 1.0), chunk
            else:
                yield self.offset_s + chunk[self.channel] * self.scale, chunk
            done += rows


def timing_of(record: Record, base: TimeBase, key: str, after_s: float | None = None, of_stress: bool = True) -> Timing:
    if base.channel is None:
        even = Sampling(1 / base.rate_hz, np.inf) if base.rate_hz else None
        return Timing(even, start_s=base.start_s, after_s=after_s)

    def stamps() -> Iterator[Floats]:
        return (chunk[0] * base.scale for chunk in record.chunks([base.channel or 0]))

    head = record.first_values(base.channel, HEAD) * base.scale
    if np.isfinite(head).sum() < 2:
        raise InputError("it has fewer than two rows with a time.")
    sampling, findings = sampling_of(head), []
    channel: int | None = base.channel
    start_s, slack_s = base.start_s, 0.0
    if sampling.rounded and (interval := even_interval(stamps(), sampling)):
        start_s, slack_s = start_s + float(head[0]), sampling.gap_s
        sampling, channel = Sampling(interval, np.inf), None
        findings.append(Finding("time_rounded", {"rate": 1 / interval}))
    if not sampling.interval_s > 0:
        raise InputError("the time stands still at the start, or runs backward. Set sample_rate_hz in place of time.")
    # Milliseconds or a row counter taken for seconds would stretch the distance a thousandfold.
    if base.unit_assumed and sampling.interval_s > (1.001 if of_stress else 10.01):
        name = record.channels[base.channel].name
        raise InputError(
            f'the time "{name}" steps by {sampling.interval_s:g} and has no unit; as seconds that is too slow for '
            f"a record of {'stress' if of_stress else 'motion'}. "
            f"Give its unit, as in {key}.time: {{channel: {name}, unit: ms}}."
        )
    if base.unit_assumed and sampling.interval_s >= 0.199 and of_stress:
        findings.append(Finding("time_unit_assumed", {"interval": sampling.interval_s}))
    return Timing(sampling, channel, base.scale, start_s, slack_s, findings, after_s)
