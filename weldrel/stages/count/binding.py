"""Matching a recipe to a record's channels, units and time bases. It reads the head only."""

from dataclasses import dataclass
from math import isclose

from weldrel.base.errors import InputError, Problems, about
from weldrel.engine.plan import ReadingRecipe, Recipe, SignalRecipe
from weldrel.readers.record import CLOCK, Channel, Record, find_channel, folded, stated_unit
from weldrel.signals.units import RAW, Unit, agreed_unit, find_unit, is_stated

_TIME_NAMES = {"t", "time", "zeit", "時間", "時刻", "timestamp", "time_s", "time_ms", "t_s", "t_ms", "datetime", "日時"}


@dataclass(frozen=True)
class TimeBase:
    """A channel of stamps with its scale to seconds, or a rate, or neither."""

    channel: int | None = None
    scale: float = 1.0
    rate_hz: float | None = None
    start_s: float = 0.0
    unit_assumed: bool = False

    @property
    def known(self) -> bool:
        return self.channel is not None or self.rate_hz is not None


@dataclass(frozen=True)
class Group:
    """Signals whose gauges share a clock: by their number in the recipe, the weights that give MPa."""

    time: TimeBase
    signals: dict[int, dict[int, float]]

    @property
    def channels(self) -> list[int]:
        return sorted({channel for weights in self.signals.values() for channel in weights})


@dataclass(frozen=True)
class Binding:
    """With no `motion` channel, `motion_scale` is the constant speed."""

    groups: list[Group]
    motion: int | None
    motion_scale: float
    by_position: bool
    motion_time: TimeBase
    in_step: bool


def bind(record: Record, recipe: Recipe) -> Binding:
    problems = Problems()
    weights, motion, scale = [], None, recipe["speed_kmh"] or 1.0
    reading, quantity = (recipe["distance"], "distance") if recipe["distance"] else (recipe["speed"], "speed")
    for signal in recipe["signals"]:
        with problems.about():
            weights.append(_weights(record, signal))
    with problems.about():
        if reading:
            motion = find_channel(record.channels, reading["channel"], f"{recipe['key']}.{quantity}")
            scale = _scale(record.channels[motion], reading, quantity, recipe["key"])
    with problems.about():
        if recipe["time"]:
            find_channel(record.channels, recipe["time"]["channel"], f"{recipe['key']}.time")
    problems.raise_any()

    groups: dict[object, Group] = {}
    for number, signal_weights in enumerate(weights):
        gauge = record.channels[next(iter(signal_weights))]
        rate = recipe["sample_rate_hz"]
        if rate and gauge.rate_hz and not isclose(rate, gauge.rate_hz, rel_tol=1e-3):
            raise InputError(
                f"the file is sampled at {gauge.rate_hz:g} Hz, but {recipe['key']}.sample_rate_hz says {rate:g}."
            )
        groups.setdefault(gauge.clock, Group(_time_base(record, gauge, recipe), {})).signals[number] = signal_weights
    first = next(iter(groups.values()))
    moving = record.channels[first.channels[0] if motion is None else motion]
    in_step = list(groups) == [moving.clock]
    motion_time = _time_base(record, moving, recipe)
    needed = [] if in_step and quantity == "distance" else [motion_time, *(group.time for group in groups.values())]
    if not all(time.known for time in needed):
        raise InputError(f"it does not say how it was sampled. Set {recipe['key']}.time or sample_rate_hz.")
    return Binding(list(groups.values()), motion, scale, quantity == "distance", motion_time, in_step)


def stress_scale(unit: Unit, modulus_mpa: float) -> float:
    return unit.size * (modulus_mpa if unit.quantity == "strain" else 1.0)


def _weights(record: Record, signal: SignalRecipe) -> dict[int, float]:
    weights: dict[int, float] = {}
    for wanted, weight in signal["gauges"]:
        index = find_channel(record.channels, wanted, f"{signal['key']}.channel")
        scale, channel = 1.0, record.channels[index]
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
        weights[index] = weights.get(index, 0.0) + weight * scale
    if len({record.channels[index].clock for index in weights}) > 1:
        raise InputError(f"the gauges of {signal['key']} are not sampled together, so they cannot be combined.")
    if not any(weights.values()):
        raise InputError(f"the weights of {signal['key']} are all zero.")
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


def _time_base(record: Record, timed: Channel, recipe: Recipe) -> TimeBase:
    key = recipe["key"]
    if reading := recipe["time"]:
        index = find_channel(record.channels, reading["channel"], f"{key}.time")
        if record.channels[index].clock == timed.clock:
            return _stamps(record, index, reading, key)
        if timed.stamps is None and timed.rate_hz is None:
            raise InputError(f'the time channel ({key}.time) does not have one value for each of "{timed.name}".')
    if timed.stamps is not None:
        return TimeBase(timed.stamps)
    if rate_hz := timed.rate_hz or recipe["sample_rate_hz"]:
        # From the earliest channel, since a double holds a date to less than a fast sample interval.
        origin = min(channel.start_s for channel in record.channels)
        return TimeBase(rate_hz=rate_hz, start_s=timed.start_s - origin)
    candidates = [index for index in time_columns(record) if record.channels[index].clock == timed.clock]
    if len(candidates) == 1:
        return _stamps(record, candidates[0], ReadingRecipe(channel=candidates[0] + 1, unit=None, factor=1.0), key)
    return TimeBase()


def _stamps(record: Record, index: int, reading: ReadingRecipe, key: str) -> TimeBase:
    channel = record.channels[index]
    if channel.unit == CLOCK:
        return TimeBase(index)
    if reading["unit"] is None and not is_stated(stated_unit(channel, "time")):
        return TimeBase(index, reading["factor"], unit_assumed=True)
    return TimeBase(index, _scale(channel, reading, "time", key))
