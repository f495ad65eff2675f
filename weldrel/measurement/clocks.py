"""Which clock times a channel. Where config and file each name one, neither is overruled in silence."""

from dataclasses import dataclass, field, replace

from weldrel.base.errors import InputError, about
from weldrel.base.findings import Finding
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
from weldrel.store.plan import MotionRecipe, ReadingRecipe

_TEXT_FORMATS = ("text", "xlsx")


@dataclass(frozen=True)
class TimeBase:
    """A channel of stamps with its scale to seconds, or a rate, or neither.

    `rival_hz` is a rate that is stated beside the stamps, and `witness` a column of time beside the rate.
    """

    channel: int | None = None
    scale: float = 1.0
    rate_hz: float | None = None
    start_s: float = 0.0
    unit_assumed: bool = False
    epoch_s: float | None = None
    rival_hz: float | None = field(default=None, compare=False)
    witness: "TimeBase | None" = field(default=None, compare=False)
    findings: tuple[Finding, ...] = field(default=(), compare=False)

    @property
    def known(self) -> bool:
        return self.channel is not None or self.rate_hz is not None


def is_text(record: Record) -> bool:
    return record.format in _TEXT_FORMATS


def is_local(record: Record, base: TimeBase) -> bool:
    """True if the clock shows dates or times of day with no zone. Unix time, which counts from 0, is in UTC."""
    if base.channel is not None and record.channels[base.channel].unit == CLOCK:
        return not record.has_zone
    is_unix_time = base.epoch_s == 0 and base.start_s == 0
    return base.epoch_s is not None and not record.has_zone and not is_unix_time


def scale_of(channel: Channel, reading: ReadingRecipe, quantity: str, key: str) -> float:
    if reading["unit"] == RAW:
        return reading["factor"]
    with about(f'channel "{channel.name}" ({key}.{quantity}.unit)'):
        return reading["factor"] * agreed_unit(reading["unit"], stated_unit(channel, quantity), quantity).size


def time_columns(record: Record) -> list[int]:
    """Channels that are time by their type or their name."""
    return time_channels(record.channels)


def _beside(record: Record, timed: Channel, indices: list[int]) -> list[int]:
    """Those whose rows line up with the channel's; of several, those in its group."""
    lined_up = [index for index in indices if record.channels[index].samples == timed.samples]
    return [index for index in lined_up if record.channels[index].group == timed.group] or lined_up


def time_base(record: Record, timed: Channel, recipe: MotionRecipe) -> TimeBase:
    """The time channel or the sample rate by which `timed` is timed."""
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


def _own_time(record: Record, timed: Channel, recipe: MotionRecipe) -> TimeBase:
    if timed.stamps is not None:
        return TimeBase(timed.stamps, start_s=timed.start_s, epoch_s=record.epoch_s, rival_hz=recipe["sample_rate_hz"])
    column = TimeBase()
    if len(found := _beside(record, timed, time_columns(record))) == 1:
        channel = record.channels[found[0]]
        if channel.unit == CLOCK or seconds_in(stated_unit(channel, "time")) or not is_stated(channel.unit):
            column = _stamps(record, found[0], ReadingRecipe(channel=found[0] + 1, unit=None, factor=1.0), "")
    if rate_hz := timed.rate_hz or recipe["sample_rate_hz"]:
        witness = column if column.known else None
        return TimeBase(rate_hz=rate_hz, start_s=timed.start_s, epoch_s=record.epoch_s, witness=witness)
    return column


def _stamps(record: Record, index: int, reading: ReadingRecipe, key: str) -> TimeBase:
    channel = record.channels[index]
    if channel.unit == CLOCK:
        is_overruled = reading["factor"] != 1 or (
            reading["unit"] not in (None, RAW) and seconds_in(reading["unit"]) != 1
        )
        findings = (Finding("time_is_clock", {"time": channel.name}),) * is_overruled
        epoch_s = channel.epoch_s if record.epoch_s is None else record.epoch_s
        return TimeBase(index, start_s=channel.start_s, epoch_s=epoch_s, findings=findings)
    if reading["unit"] is None and not is_stated(stated_unit(channel, "time")):
        return TimeBase(index, reading["factor"], unit_assumed=True)
    return TimeBase(index, scale_of(channel, reading, "time", key))
