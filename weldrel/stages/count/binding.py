"""Matching a recipe to a record's channels, units and time bases. It reads the head only."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import isclose
from typing import Literal

from weldrel.base.errors import InputError, Problems, about
from weldrel.engine.plan import MotionRecipe, ReadingRecipe, Recipe, SignalRecipe
from weldrel.readers.record import CLOCK, Channel, NoSuchChannel, Record, find_channel, folded, stated_unit
from weldrel.signals.coverage import TIME_KMH
from weldrel.signals.units import RAW, Unit, agreed_unit, find_unit, is_stated

_STEEL_MPA = 206_000.0
_TIME_NAMES = {"t", "time", "zeit", "時間", "時刻", "timestamp", "time_s", "time_ms", "t_s", "t_ms", "datetime", "日時"}


@dataclass(frozen=True)
class TimeBase:
    """A channel of stamps with its scale to seconds, or a rate, or neither."""

    channel: int | None = None
    scale: float = 1.0
    rate_hz: float | None = None
    start_s: float = 0.0
    unit_assumed: bool = False
    epoch_s: float | None = None

    @property
    def known(self) -> bool:
        return self.channel is not None or self.rate_hz is not None


@dataclass(frozen=True)
class Mover:
    """A channel of speed or position, with its scale to km/h or km. With no channel, `scale` is a constant speed."""

    channel: int | None
    scale: float
    by_position: bool
    time: TimeBase


@dataclass(frozen=True)
class Group:
    """Signals whose gauges share a clock: by their number in the recipe, the channels and the weights to count with."""

    time: TimeBase
    mover: Mover
    in_step: bool
    signals: dict[int, tuple[list[int], list[float]]]

    @property
    def channels(self) -> list[int]:
        return sorted({channel for channels, _ in self.signals.values() for channel in channels})


def bind(record: Record, recipe: Recipe, numbers: Iterable[int], absent: dict[int, str]) -> list[Group]:
    """`absent` is told, by a signal's number, which gauge the record lacks."""
    problems, key, signals = Problems(), recipe["key"], {}
    for number in numbers:
        with problems.about():
            try:
                signals[number] = _gauges(record, recipe["signals"][number], bool(recipe["despike_mpa"]))
            except NoSuchChannel as error:
                absent[number] = str(error)
    mover = None
    with problems.about():
        if recipe["speed"] or recipe["distance"]:
            mover = mover_of(record, recipe, "speed" if recipe["speed"] else "distance")
    with problems.about():
        if recipe["time"]:
            find_channel(record.channels, recipe["time"]["channel"], f"{key}.time")
    problems.raise_any()

    groups: dict[object, Group] = {}
    for number, (channels, weights) in signals.items():
        gauge = record.channels[channels[0]]
        if gauge.clock not in groups:
            rate, time = recipe["sample_rate_hz"], time_base(record, gauge, recipe)
            if rate and gauge.rate_hz and not isclose(rate, gauge.rate_hz, rel_tol=1e-3):
                raise InputError(
                    f"the file is sampled at {gauge.rate_hz:g} Hz, but {key}.sample_rate_hz says {rate:g}."
                )
            moving = mover or Mover(None, recipe["speed_kmh"] or TIME_KMH, False, time)
            in_step = moving.channel is None or record.channels[moving.channel].clock == gauge.clock
            if not (time.known and moving.time.known) and not (in_step and moving.by_position):
                raise unsampled(key)
            groups[gauge.clock] = Group(time, moving, in_step, {})
        groups[gauge.clock].signals[number] = channels, weights
    return list(groups.values())


def unsampled(key: str) -> InputError:
    return InputError(f"it does not say how it was sampled. Set {key}.time or sample_rate_hz.")


def mover_of(record: Record, recipe: MotionRecipe, quantity: Literal["speed", "distance", "pulses"]) -> Mover:
    reading = recipe[quantity]
    assert reading is not None
    index = find_channel(record.channels, reading["channel"], f"{recipe['key']}.{quantity}")
    scale = _scale(record.channels[index], reading, quantity, recipe["key"])
    return Mover(index, scale, quantity != "speed", time_base(record, record.channels[index], recipe))


def stress_scale(unit: Unit, modulus_mpa: float) -> float:
    return unit.size * (modulus_mpa if unit.quantity == "strain" else 1.0)


def _gauges(record: Record, signal: SignalRecipe, in_mpa: bool) -> tuple[list[int], list[float]]:
    """The weights depend on nothing that the signal's key omits."""
    indices = [find_channel(record.channels, wanted, f"{signal['key']}.channel") for wanted, _ in signal["gauges"]]
    channels = [record.channels[index] for index in indices]
    if len({channel.clock for channel in channels}) > 1:
        raise InputError(f"the gauges of {signal['key']} are not sampled together, so they cannot be combined.")
    weights = weights_of(channels, signal if in_mpa else signal | {"factor": 1.0})
    if not any(sum(weight for other, weight in zip(indices, weights, strict=True) if other == i) for i in indices):
        raise InputError(f"the weights of {signal['key']} are all zero.")
    if len(indices) == 1 and not in_mpa:
        unit = find_unit(stated_unit(channels[0], "strain", "stress"))
        weights = [stress_scale(unit, _STEEL_MPA) if unit and unit.quantity in ("strain", "stress") else 1.0]
    return indices, weights


def weights_of(channels: Sequence[Channel], signal: SignalRecipe) -> list[float]:
    """What turns each of a signal's gauges into its share of the stress in MPa."""
    weights = []
    for channel, (_, weight) in zip(channels, signal["gauges"], strict=True):
        scale = 1.0
        if signal["unit"] != RAW:
            try:
                unit = agreed_unit(signal["unit"], stated_unit(channel, "strain", "stress"), "strain", "stress")
            except InputError as error:
                cure = (
                    ""
                    if find_unit(channel.unit) or not channel.unit
                    else " To scale it yourself, use unit: raw with a factor."
                )
                raise InputError(f'channel "{channel.name}" ({signal["key"]}.unit): {error}{cure}') from error
            if signal["needs_strain"] and unit.quantity != "strain":
                raise InputError(
                    f'channel "{channel.name}" ({signal["key"]}.rosette): a rosette needs strains, not stresses.'
                )
            scale = stress_scale(unit, signal["modulus_mpa"])
        weights.append(weight * signal["factor"] * scale)
    return weights


def _scale(channel: Channel, reading: ReadingRecipe, quantity: str, key: str) -> float:
    if reading["unit"] == RAW:
        return reading["factor"]
    with about(f'channel "{channel.name}" ({key}.{quantity}.unit)'):
        return reading["factor"] * agreed_unit(reading["unit"], stated_unit(channel, quantity), quantity).size


def time_columns(record: Record) -> list[int]:
    """Channels that are time by their type or their name."""
    return [
        index
        for index, channel in enumerate(record.channels)
        if channel.unit == CLOCK or folded(channel.name.rpartition("/")[2]) in _TIME_NAMES
    ]


def time_base(record: Record, timed: Channel, recipe: MotionRecipe) -> TimeBase:
    key = recipe["key"]
    if reading := recipe["time"]:
        index = find_channel(record.channels, reading["channel"], f"{key}.time")
        if record.channels[index].clock == timed.clock and index != timed.stamps:
            return _stamps(record, index, reading, key)
        if timed.stamps is None and timed.rate_hz is None:
            raise InputError(f'the time channel ({key}.time) does not have one value for each of "{timed.name}".')
    if timed.stamps is not None:
        return TimeBase(timed.stamps, start_s=timed.start_s, epoch_s=record.epoch_s)
    if rate_hz := timed.rate_hz or recipe["sample_rate_hz"]:
        return TimeBase(rate_hz=rate_hz, start_s=timed.start_s, epoch_s=record.epoch_s)
    candidates = [index for index in time_columns(record) if record.channels[index].clock == timed.clock]
    if len(candidates) == 1:
        return _stamps(record, candidates[0], ReadingRecipe(channel=candidates[0] + 1, unit=None, factor=1.0), key)
    return TimeBase()


def _stamps(record: Record, index: int, reading: ReadingRecipe, key: str) -> TimeBase:
    channel = record.channels[index]
    if channel.unit == CLOCK:
        return TimeBase(index, epoch_s=channel.epoch_s)
    if reading["unit"] is None and not is_stated(stated_unit(channel, "time")):
        return TimeBase(index, reading["factor"], unit_assumed=True)
    return TimeBase(index, _scale(channel, reading, "time", key))
