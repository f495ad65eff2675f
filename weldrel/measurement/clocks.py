"""The time of each row of a record.

`time_base` picks a channel's clock from the file's head and the config. Where both name one, neither is overruled in
silence. `timing_of` then reads the first stamps, to learn the sample interval and what counts as a gap.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from math import floor

import numpy as np

from weldrel.base.arrays import Column, Floats
from weldrel.base.errors import InputError, about
from weldrel.base.findings import Finding
from weldrel.base.history import History
from weldrel.base.units import RAW, agreed_unit, is_stated
from weldrel.io.record import (
    CLOCK,
    Channel,
    Record,
    find_channel,
    matching_channels,
    seconds_in,
    stated_unit,
    time_channels,
)
from weldrel.io.text.dates import SERIAL_OF_1970, SERIALS
from weldrel.measurement import thresholds
from weldrel.store.plan import MotionRecipe, ReadingRecipe

# So many rows at a record's start tell how it was sampled, and so many at its end whether the next file repeats it.
HEAD = 4096
TAIL = 8
_TEXT_FORMATS = ("text", "xlsx")
# The years 1990 to 2100.
_UNIX_TIMES = (6.3e8, 4.1e9)


class NothingToCount(InputError):
    """A record is too short to hold a cycle, as after a false start."""

    REASON = "it has fewer than two rows."

    def __init__(self) -> None:
        super().__init__(self.REASON)


@dataclass(frozen=True)
class TimeBase:
    """A channel of time stamps with its scale to seconds, or a sample rate, or neither."""

    channel: int | None = None
    scale: float = 1.0
    rate_hz: float | None = None
    start_s: float = 0.0
    unit_assumed: bool = False
    epoch_s: float | None = None
    rival_hz: float | None = field(default=None, compare=False)
    """A rate that is stated beside the stamps."""
    rival_column: "TimeBase | None" = field(default=None, compare=False)
    """A column of time that stands beside the rate."""
    findings: tuple[Finding, ...] = field(default=(), compare=False)

    @property
    def known(self) -> bool:
        return self.channel is not None or self.rate_hz is not None


def is_text(record: Record) -> bool:
    return record.format in _TEXT_FORMATS


def shows_clock_times(record: Record, base: TimeBase) -> bool:
    """Tell whether the stamps are dates or times of day, and not plain numbers."""
    return base.channel is not None and record.channels[base.channel].unit == CLOCK


def is_local(record: Record, base: TimeBase) -> bool:
    """Tell whether the clock shows dates or times of day with no zone. Unix time is in UTC."""
    if shows_clock_times(record, base):
        return not record.has_zone
    is_unix_time = base.epoch_s == 0 and base.start_s == 0
    return base.epoch_s is not None and not record.has_zone and not is_unix_time


def scale_of(channel: Channel, reading: ReadingRecipe, quantity: str, key: str) -> float:
    """Return the factor that turns a channel of time, speed or distance into s, km/h or km."""
    if reading["unit"] == RAW:
        return reading["factor"]
    with about(f'channel "{channel.name}" ({key}.{quantity}.unit)'):
        return reading["factor"] * agreed_unit(reading["unit"], stated_unit(channel, quantity), quantity).size


def time_base(record: Record, timed: Channel, recipe: MotionRecipe) -> TimeBase:
    """Pick the clock of the channel `timed`: the config's time channel if it goes with it, and else its own."""
    key = recipe["key"]
    reading = recipe["time"]
    own = _own_time(record, timed, recipe)
    if reading is None:
        return own
    wanted = reading["channel"]
    named = _beside(record, timed, matching_channels(record.channels, wanted)) if isinstance(wanted, str) else []
    index = named[0] if len(named) == 1 else find_channel(record.channels, wanted, f"{key}.time")
    channel = record.channels[index]
    # Groups of equal length may still have clocks of their own.
    has_own = (
        channel.group != timed.group and own.channel is not None and record.channels[own.channel].group == timed.group
    )
    if channel.samples != timed.samples or has_own or (channel.stamps not in (None, timed.stamps)):
        if timed.stamps is None and timed.rate_hz is None and not has_own:
            raise InputError(f'the time channel ({key}.time) does not have one value for each of "{timed.name}".')
        return replace(own, findings=(Finding("time_not_used", {"time": channel.name, "channel": timed.name}),))
    stamps = _stamps(record, index, reading, key)
    if index == timed.stamps:
        return replace(stamps, start_s=own.start_s, epoch_s=own.epoch_s, unit_assumed=False)
    return replace(stamps, rival_hz=timed.rate_hz)


def _beside(record: Record, timed: Channel, indices: list[int]) -> list[int]:
    """Keep the channels whose rows line up with those of `timed`. Of several, prefer those in its group."""
    lined_up = [index for index in indices if record.channels[index].samples == timed.samples]
    return [index for index in lined_up if record.channels[index].group == timed.group] or lined_up


def _own_time(record: Record, timed: Channel, recipe: MotionRecipe) -> TimeBase:
    """Find the clock that a channel has with no `time` in the config: its stamps, a rate, or a column of time."""
    if timed.stamps is not None:
        return TimeBase(timed.stamps, start_s=timed.start_s, epoch_s=record.epoch_s, rival_hz=recipe["sample_rate_hz"])
    column = TimeBase()
    found = _beside(record, timed, time_channels(record.channels))
    if len(found) == 1:
        channel = record.channels[found[0]]
        if channel.unit == CLOCK or seconds_in(stated_unit(channel, "time")) or not is_stated(channel.unit):
            column = _stamps(record, found[0], ReadingRecipe(channel=found[0] + 1, unit=None, factor=1.0), "")
    rate_hz = timed.rate_hz or recipe["sample_rate_hz"]
    if not rate_hz:
        return column
    rival = column if column.known else None
    return TimeBase(rate_hz=rate_hz, start_s=timed.start_s, epoch_s=record.epoch_s, rival_column=rival)


def _stamps(record: Record, index: int, reading: ReadingRecipe, key: str) -> TimeBase:
    channel = record.channels[index]
    if channel.unit == CLOCK:
        has_other_unit = reading["unit"] not in (None, RAW) and seconds_in(reading["unit"]) != 1
        findings: tuple[Finding, ...] = ()
        if has_other_unit or reading["factor"] != 1:
            findings = (Finding("time_is_clock", {"time": channel.name}),)
        epoch_s = channel.epoch_s if record.epoch_s is None else record.epoch_s
        return TimeBase(index, start_s=channel.start_s, epoch_s=epoch_s, findings=findings)
    if reading["unit"] is None and not is_stated(stated_unit(channel, "time")):
        return TimeBase(index, reading["factor"], unit_assumed=True)
    return TimeBase(index, scale_of(channel, reading, "time", key))


@dataclass(frozen=True)
class Sampling:
    """How a record was sampled."""

    interval_s: float
    gap_s: float
    """A longer step between two stamps means that samples were lost."""
    rounded: bool = False
    """The stamps have too few digits, so that they repeat."""


def sampling_of(head: Floats) -> Sampling:
    """Work out the sampling from a record's first stamps, in seconds."""
    steps = np.diff(head[np.isfinite(head)][:HEAD])
    forward = steps[steps > 0]
    if not len(forward):
        return Sampling(np.nan, np.inf, rounded=True)
    usual = float(np.median(forward))
    if np.count_nonzero(steps == 0) > max(1, len(steps) // 200):
        return Sampling(usual * len(forward) / len(steps), 1.5 * usual, rounded=True)
    # 800 Hz printed to the millisecond doubles every fourth step. Lost samples are not so regular.
    doubled = np.flatnonzero(steps > thresholds.TIME_GAP_INTERVALS * usual)
    is_regular = len(doubled) > max(len(steps) / 20, 3) and np.ptp(np.diff(doubled)) <= 1
    gap_s = (2.5 if is_regular else thresholds.TIME_GAP_INTERVALS) * usual
    return Sampling(float(forward[forward <= gap_s].mean()), gap_s)


def _even_interval(stamps: Iterable[Floats]) -> float | None:
    """Find the interval behind rounded stamps, from their first and last tick. None if they have gaps or run back."""
    first = last = None
    rows = 0
    previous = np.nan
    longest = 0.0
    shortest = np.inf
    for chunk in stamps:
        steps = np.diff(chunk, prepend=previous)
        ticks = np.flatnonzero(steps > 0)
        if np.any(steps < 0):
            return None
        if len(ticks):
            first = first or (rows + ticks[0], chunk[ticks[0]])
            last = (rows + ticks[-1], chunk[ticks[-1]])
            longest = max(longest, steps[ticks].max())
            shortest = min(shortest, steps[ticks].min())
        rows += len(chunk)
        previous = chunk[-1]
    if first is None or last is None or first == last:
        raise InputError("the time hardly advances, so it gives no sample rate. Set sample_rate_hz instead.")
    if longest > 1.5 * shortest:
        return None
    return float((last[1] - first[1]) / (last[0] - first[0]))


@dataclass
class Timing:
    """Reads a record's chunks with their times. A row's time is `start_s` plus its stamp, or plus its intervals."""

    base: TimeBase
    sampling: Sampling | None
    """None if the record has no time at all. Row numbers then stand in for seconds."""
    channel: int | None = None
    scale: float = 1.0
    start_s: float = 0.0
    slack_s: float = 0.0
    """How coarsely the stamps were rounded."""
    findings: list[Finding] = field(default_factory=list)
    after_s: float | None = None
    """Rows up to this time are passed over."""
    passed: dict[int, Floats] = field(default_factory=dict)
    """The last of those rows, by channel."""
    first_row: int = 0
    """The row after them."""

    @property
    def rate_hz(self) -> float | None:
        return 1 / self.sampling.interval_s if self.sampling else None

    @property
    def _rows_passed(self) -> int:
        """The number of rows up to `after_s`, in a record with no stamps."""
        if self.after_s is None:
            return 0
        return max(0, floor((self.after_s - self.start_s) * (self.rate_hz or 1) + 1.25))

    @property
    def offset_s(self) -> float:
        """What to add to a stamp, or to the intervals since the first row that is read."""
        if self.channel is not None:
            return self.start_s
        return self.start_s + self._rows_passed / (self.rate_hz or 1)

    def time_of(self, history: History[int], row: int) -> float:
        if self.channel is None:
            return self.offset_s + row / (self.rate_hz or 1.0)
        return self.offset_s + float(history.get(self.channel, row, row + 1)[0]) * self.scale

    def chunks(self, record: Record, channels: Sequence[int | None], threads: int) -> Iterator[dict[int, Column]]:
        """Read these channels and the stamps, from `after_s` on. Each chunk is keyed by channel."""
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
        """Read these channels as arrays, each chunk with the time of its rows."""
        done = 0
        for columns in self.chunks(record, channels, threads):
            chunk = {channel: column[:] for channel, column in columns.items()}
            rows = len(chunk[channels[0]])
            if self.channel is None:
                yield self.offset_s + np.arange(done, done + rows) / (self.rate_hz or 1.0), chunk
            else:
                yield self.offset_s + chunk[self.channel] * self.scale, chunk
            done += rows


def timing_of(record: Record, base: TimeBase, key: str, after_s: float | None = None, of_stress: bool = True) -> Timing:
    """Work out the sample interval from the first stamps, and whether they were rounded."""
    channel = base.channel
    if channel is None:
        return _timing_by_rate(record, base, after_s)
    head = record.first_values(channel, HEAD)
    if len(head) < 2:
        raise NothingToCount
    if np.isfinite(head).sum() < 2:
        raise InputError("it has fewer than two rows with a time.")
    base, findings = _recognise_dates(base, head, of_stress)
    head = head * base.scale
    sampling = sampling_of(head)
    timing = Timing(base, sampling, channel, base.scale, base.start_s, findings=findings, after_s=after_s)
    interval_s = sampling.interval_s
    if sampling.rounded:
        even_s = _even_interval(stamps * base.scale for (stamps,) in record.chunks([channel]))
        if even_s:
            interval_s = even_s
            start_s = base.start_s + float(head[0])
            even = Sampling(even_s, np.inf)
            timing = replace(timing, sampling=even, channel=None, start_s=start_s, slack_s=sampling.gap_s)
            timing.findings.append(Finding("time_rounded", {"rate": 1 / even_s}))
    if not interval_s > 0:
        raise InputError("the time stands still at the start, or runs backward. Set sample_rate_hz in place of time.")
    if base.unit_assumed:
        timing.findings += _check_assumed_seconds(record.channels[channel].name, interval_s, key, of_stress)
    timing.findings += [*base.findings, *_disputed_rate(1 / interval_s, base.rival_hz)]
    return timing


def _check_assumed_seconds(name: str, interval_s: float, key: str, of_stress: bool) -> list[Finding]:
    """Milliseconds or a row counter, taken for seconds, would stretch the distance a thousandfold."""
    kind = "stress" if of_stress else "motion"
    if interval_s > thresholds.SLOWEST_UNITLESS_INTERVAL_S[kind]:
        raise InputError(
            f'the time "{name}" steps by {interval_s:g} and has no unit; as seconds that is too slow for '
            f"a record of {kind}. Give its unit, as in {key}.time: {{channel: {name}, unit: ms}}."
        )
    if of_stress and interval_s >= thresholds.SLOW_UNITLESS_INTERVAL_S:
        return [Finding("time_unit_assumed", {"interval": interval_s})]
    return []


def _disputed_rate(used_hz: float, other_hz: float | None) -> list[Finding]:
    """Report a second stated rate. Using the slower of the two adds km, so that a pass proves nothing."""
    if other_hz is None or abs(used_hz / other_hz - 1) < thresholds.RATE_AGREEMENT:
        return []
    return [Finding("rate_in_doubt" if used_hz < other_hz else "rate_overruled", {"used": used_hz, "other": other_hz})]


def _timing_by_rate(record: Record, base: TimeBase, after_s: float | None) -> Timing:
    """Time a record by its rate. A column of time checks the rate, and in a text file also gives the start."""
    even = Sampling(1 / base.rate_hz, np.inf) if base.rate_hz else None
    timing = Timing(base, even, start_s=base.start_s, findings=list(base.findings), after_s=after_s)
    column = base.rival_column
    if not base.rate_hz or column is None or column.channel is None:
        return timing
    head = np.empty(0)
    with suppress(InputError):
        head = record.first_values(column.channel, HEAD)[:HEAD] * column.scale
    sampling = sampling_of(head)
    if not (sampling.interval_s > 0 and np.isfinite(head[0])):
        return timing
    slack_s = sampling.gap_s if sampling.rounded else 0.0
    agrees = abs((len(head) - 1) * (sampling.interval_s - 1 / base.rate_hz)) <= 2 * slack_s
    disputed = [] if agrees else _disputed_rate(base.rate_hz, 1 / sampling.interval_s)
    # A slow column with no unit may as well be milliseconds, or a count of rows.
    if not (column.unit_assumed and sampling.interval_s >= thresholds.SLOW_UNITLESS_INTERVAL_S):
        timing.findings += disputed
    if is_text(record) and not disputed:
        return replace(timing, base=column, start_s=float(head[0]), slack_s=slack_s)
    return timing


def _recognise_dates(base: TimeBase, head: Floats, of_stress: bool) -> tuple[TimeBase, list[Finding]]:
    """Find the unit of stamps that state none and make no sense as seconds, but are dates of our time."""
    if not base.unit_assumed or base.scale != 1:
        return base, []
    first = head[np.isfinite(head)][0]
    dated = replace(base, unit_assumed=False, epoch_s=0.0)
    for unit, size in (("ms", 1e-3), ("µs", 1e-6), ("ns", 1e-9)):
        if _UNIX_TIMES[0] < first * size < _UNIX_TIMES[1]:
            return replace(dated, scale=size), [Finding("time_dated", {"unit": unit})]
    # A spreadsheet counts days. The limits are 0.17 s and 17 s.
    if SERIALS[0] < first < SERIALS[1] and sampling_of(head).interval_s < (2e-6 if of_stress else 2e-4):
        dated = replace(dated, scale=86_400.0, start_s=-86_400.0 * SERIAL_OF_1970)
        return dated, [Finding("time_dated", {"unit": "days"})]
    return base, []
