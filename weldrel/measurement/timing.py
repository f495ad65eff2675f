"""A time base made ready for streaming: its interval, and what counts as a gap."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from math import floor

import numpy as np

from weldrel.base.arrays import Column, Floats
from weldrel.base.errors import InputError
from weldrel.base.findings import Finding
from weldrel.io.record import Record
from weldrel.io.text.dates import SERIAL_OF_1970, SERIALS
from weldrel.measurement.clocks import TimeBase, is_text
from weldrel.measurement.timebase import HEAD, Sampling, even_interval, sampling_of
from weldrel.stress.history import History

TAIL = 8
_AGREEMENT = 0.02
# 1990 to 2100.
_UNIX_TIMES = (6.3e8, 4.1e9)


@dataclass
class Timing:
    """A row's time is `start_s` plus its stamp, or plus its number of intervals. With no `sampling`, rows stand in.

    Rows up to `after_s` are passed over: `passed` keeps the last of them, and `first_row` is the one after. `slack_s`
    is the rounding of the stamps.
    """

    base: TimeBase
    sampling: Sampling | None
    channel: int | None = None
    scale: float = 1.0
    start_s: float = 0.0
    slack_s: float = 0.0
    findings: list[Finding] = field(default_factory=list)
    after_s: float | None = None
    passed: dict[int, Floats] = field(default_factory=dict)
    first_row: int = 0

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

    def time_of(self, history: History[int], row: int) -> float:
        if self.channel is None:
            return self.offset_s + row / (self.rate_hz or 1.0)
        return self.offset_s + float(history.get(self.channel, row, row + 1)[0]) * self.scale

    def chunks(self, record: Record, channels: Sequence[int | None], threads: int) -> Iterator[dict[int, Column]]:
        """The channels and the stamps, by channel."""
        wanted = sorted({channel for channel in (*channels, self.channel) if channel is not None})
        done = 0
        for values in record.columns(wanted, threads):
            chunk = dict(zip(wanted, values, strict=True))
            rows = len(values[0])
            early = self._rows_passed - done
            if self.after_s is not None and self.channel is not None:
                border = self.after_s - self.start_s + 0.25 / (self.rate_hz or 1)
                early = int(np.searchsorted(chunk[self.channel][:] * self.scale, border))
            if early > 0:
                self.first_row = done + min(early, rows)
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
        for columns in self.chunks(record, channels, threads):
            chunk = {channel: column[:] for channel, column in columns.items()}
            rows = len(chunk[channels[0]])
            if self.channel is None:
                yield self.offset_s + np.arange(done, done + rows) / (self.rate_hz or 1.0), chunk
            else:
                yield self.offset_s + chunk[self.channel] * self.scale, chunk
            done += rows


def _disputed(used_hz: float, other_hz: float | None) -> list[Finding]:
    """Too slow a rate adds km, so that a pass proves nothing."""
    if other_hz is None or abs(used_hz / other_hz - 1) < _AGREEMENT:
        return []
    return [Finding("rate_in_doubt" if used_hz < other_hz else "rate_overruled", {"used": used_hz, "other": other_hz})]


def _by_rate(record: Record, base: TimeBase, after_s: float | None) -> Timing:
    """A column of time beside the rate checks it, and in a text file tells when the file starts."""
    even = Sampling(1 / base.rate_hz, np.inf) if base.rate_hz else None
    findings = list(base.findings)
    start_s = base.start_s
    slack_s = 0.0
    if base.rate_hz and (column := base.witness) and column.channel is not None:
        with suppress(InputError):
            head = record.first_values(column.channel, HEAD)[:HEAD] * column.scale
            sampling = sampling_of(head)
            if sampling.interval_s > 0 and np.isfinite(head[0]):
                slack = sampling.gap_s * sampling.rounded
                agrees = abs((len(head) - 1) * (sampling.interval_s - 1 / base.rate_hz)) <= 2 * slack
                disputed = [] if agrees else _disputed(base.rate_hz, 1 / sampling.interval_s)
                # With no unit it may as well be milliseconds, or a count of rows.
                findings += [] if column.unit_assumed and sampling.interval_s >= 0.199 else disputed
                if is_text(record) and not disputed:
                    base = column
                    start_s = float(head[0])
                    slack_s = slack
    return Timing(base, even, start_s=start_s, slack_s=slack_s, findings=findings, after_s=after_s)


def _recognised(base: TimeBase, head: Floats, of_stress: bool) -> tuple[TimeBase, list[Finding]]:
    """Stamps with no unit that make no sense as seconds, but are dates of our time in another unit."""
    first = head[np.isfinite(head)][0]
    if base.unit_assumed and base.scale == 1:
        for unit, size in (("ms", 1e-3), ("µs", 1e-6), ("ns", 1e-9)):
            if _UNIX_TIMES[0] < first * size < _UNIX_TIMES[1]:
                return replace(base, scale=size, unit_assumed=False, epoch_s=0.0), [
                    Finding("time_dated", {"unit": unit})
                ]
        if SERIALS[0] < first < SERIALS[1] and sampling_of(head).interval_s < (2e-6 if of_stress else 2e-4):
            dated = replace(base, scale=86_400.0, unit_assumed=False, start_s=-86_400.0 * SERIAL_OF_1970, epoch_s=0.0)
            return dated, [Finding("time_dated", {"unit": "days"})]
    return base, []


def timing_of(record: Record, base: TimeBase, key: str, after_s: float | None = None, of_stress: bool = True) -> Timing:
    """Work out the sample interval from the first stamps, and whether they were rounded."""
    if base.channel is None:
        return _by_rate(record, base, after_s)

    def stamps() -> Iterator[Floats]:
        return (chunk[0] * base.scale for chunk in record.chunks([base.channel or 0]))

    head = record.first_values(base.channel, HEAD)
    name = record.channels[base.channel].name
    if np.isfinite(head).sum() < 2:
        raise InputError("it has fewer than two rows with a time.")
    base, findings = _recognised(base, head, of_stress)
    sampling = sampling_of(head := head * base.scale)
    channel: int | None = base.channel
    start_s = base.start_s
    slack_s = 0.0
    if sampling.rounded and (interval := even_interval(stamps(), sampling)):
        start_s = start_s + float(head[0])
        slack_s = sampling.gap_s
        sampling = Sampling(interval, np.inf)
        channel = None
        findings.append(Finding("time_rounded", {"rate": 1 / interval}))
    if not sampling.interval_s > 0:
        raise InputError("the time stands still at the start, or runs backward. Set sample_rate_hz in place of time.")
    # Milliseconds or a row counter taken for seconds would stretch the distance a thousandfold.
    if base.unit_assumed and sampling.interval_s > (1.001 if of_stress else 10.01):
        raise InputError(
            f'the time "{name}" steps by {sampling.interval_s:g} and has no unit; as seconds that is too slow for '
            f"a record of {'stress' if of_stress else 'motion'}. "
            f"Give its unit, as in {key}.time: {{channel: {name}, unit: ms}}."
        )
    if base.unit_assumed and sampling.interval_s >= 0.199 and of_stress:
        findings.append(Finding("time_unit_assumed", {"interval": sampling.interval_s}))
    findings += [*base.findings, *_disputed(1 / sampling.interval_s, base.rival_hz)]
    return Timing(base, sampling, channel, base.scale, start_s, slack_s, findings, after_s)
