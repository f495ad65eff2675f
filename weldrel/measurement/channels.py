"""Matching a recipe to a record's channels, units and clocks. Only the record's head is read."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import isclose
from typing import Any, Literal, cast

from weldrel.base.errors import InputError, Problems
from weldrel.base.units import RAW, PhysicalUnit, agreed_unit, find_unit
from weldrel.io.record import Channel, NoSuchChannel, Record, find_channel, matching_channels, stated_unit
from weldrel.measurement.clocks import TimeBase, scale_of, time_base
from weldrel.measurement.steps import TIME_KMH
from weldrel.store.plan import MotionRecipe, Recipe, SignalRecipe

_STEEL_MPA = 206_000.0


@dataclass(frozen=True)
class DistanceSource:
    """A channel of speed or position, with its scale to km/h or km. With no channel, `scale` is a constant speed."""

    channel: int | None
    scale: float
    by_position: bool
    time: TimeBase


@dataclass(frozen=True)
class WeightedGauges:
    """One signal in one record: the indices of its channels, and the weights to count it with."""

    channels: list[int]
    weights: list[float]


@dataclass(frozen=True)
class ClockGroup:
    """The signals whose gauges share a clock."""

    name: str
    time: TimeBase
    distance: DistanceSource
    in_step: bool
    """The distance source shares that clock too, so that one pass can read both."""
    signals: dict[int, WeightedGauges]
    """By their numbers in the recipe."""

    @property
    def channels(self) -> list[int]:
        return sorted({channel for signal in self.signals.values() for channel in signal.channels})


def recipe_for(record: Record, recipe: Recipe) -> tuple[Recipe, str | None]:
    """Drop the channels of motion that a second logger lacks. It takes its motion from the first logger.

    Also returns the message about the first channel that was dropped. Only a record that lacks some gauge too can be
    a second logger's.
    """
    settings = cast(dict[str, Any], recipe)
    wanted = {key: settings[key]["channel"] for key in ("speed", "distance", "pulses") if settings[key]}
    if recipe["latitude"] is not None:
        wanted |= {"latitude": recipe["latitude"], "longitude": recipe["longitude"]}
    reasons = {key: _why_absent(record, name, f"{recipe['key']}.{key}") for key, name in wanted.items()}
    lacking = [key for key in reasons if reasons[key]]
    gauges = (channel for signal in recipe["signals"] for channel, _ in signal["gauges"])
    if not lacking or not any(_why_absent(record, channel, "") for channel in gauges):
        return recipe, None
    return cast(Recipe, settings | dict.fromkeys(lacking)), reasons[lacking[0]]


def _why_absent(record: Record, channel: str | int, key: str) -> str | None:
    try:
        find_channel(record.channels, channel, key)
    except NoSuchChannel as error:
        return str(error)
    except InputError:
        return None
    return None


def bind(record: Record, recipe: Recipe, numbers: Iterable[int], absent: dict[int, str]) -> list[ClockGroup]:
    """Find the channels of these signals, and group the signals by their clocks.

    For each signal of which the record lacks a gauge, `absent` gains a message, even if something else is an error.
    """
    problems = Problems()
    signals = {}
    for number in numbers:
        with problems.about():
            try:
                signals[number] = _gauges(record, recipe["signals"][number], in_mpa="despike_mpa" in recipe["repairs"])
            except NoSuchChannel as error:
                absent[number] = str(error)
    distance = None
    with problems.about():
        if recipe["speed"] or recipe["distance"]:
            distance = distance_source(record, recipe, "speed" if recipe["speed"] else "distance")
    with problems.about():
        time = recipe["time"]
        if time and not matching_channels(record.channels, str(time["channel"])):
            find_channel(record.channels, time["channel"], f"{recipe['key']}.time")
    problems.raise_any()

    groups: dict[str, ClockGroup] = {}
    bases: dict[object, TimeBase] = {}
    for number, signal in signals.items():
        gauge = record.channels[signal.channels[0]]
        if (gauge.clock, gauge.group) not in bases:
            bases[gauge.clock, gauge.group] = time_base(record, gauge, recipe)
        base = bases[gauge.clock, gauge.group]
        name = f"clock {gauge.clock} {base.channel}"
        if name not in groups:
            groups[name] = _new_group(record, recipe, name, gauge, base, distance)
        groups[name].signals[number] = signal
    return list(groups.values())


def _new_group(
    record: Record, recipe: Recipe, name: str, gauge: Channel, time: TimeBase, distance: DistanceSource | None
) -> ClockGroup:
    """Start the group of a gauge's clock, after checking that its rows can be given a distance."""
    key = recipe["key"]
    rate_hz = recipe["sample_rate_hz"]
    if rate_hz and gauge.rate_hz and not isclose(rate_hz, gauge.rate_hz, rel_tol=1e-3):
        raise InputError(f"the file is sampled at {gauge.rate_hz:g} Hz, but {key}.sample_rate_hz says {rate_hz:g}.")
    if distance is None:
        distance = DistanceSource(None, recipe["speed_kmh"] or TIME_KMH, False, time)
    in_step = distance.channel is None
    if distance.channel is not None:
        in_step = record.channels[distance.channel].clock == gauge.clock and distance.time == time
    # Only a position in the gauges' own rows needs no time.
    if not (time.known and distance.time.known) and not (in_step and distance.by_position):
        raise unknown_sampling(key, record.rival_rates_hz)
    return ClockGroup(name, time, distance, in_step, {})


def unknown_sampling(key: str, stated_hz: Sequence[float] = ()) -> InputError:
    if stated_hz:
        rates = " and ".join(f"{hz:g}" for hz in stated_hz)
        return InputError(f"its head states several rates, {rates} Hz. Say which holds, with {key}.sample_rate_hz.")
    return InputError(f"it does not say how it was sampled. Set {key}.time or sample_rate_hz.")


def distance_source(
    record: Record, recipe: MotionRecipe, quantity: Literal["speed", "distance", "pulses"]
) -> DistanceSource:
    reading = recipe[quantity]
    assert reading is not None
    index = find_channel(record.channels, reading["channel"], f"{recipe['key']}.{quantity}")
    scale = scale_of(record.channels[index], reading, quantity, recipe["key"])
    return DistanceSource(index, scale, quantity != "speed", time_base(record, record.channels[index], recipe))


def stress_scale(unit: PhysicalUnit, modulus_mpa: float) -> float:
    """Return the MPa of one unit of strain or stress."""
    return unit.size * (modulus_mpa if unit.quantity == "strain" else 1.0)


def _gauges(record: Record, signal: SignalRecipe, in_mpa: bool) -> WeightedGauges:
    """Find a signal's channels, and weights that depend only on what the key of its count holds.

    That key leaves out whatever only scales the signal, unless it must be counted `in_mpa`.
    """
    indices = [find_channel(record.channels, wanted, f"{signal['key']}.channel") for wanted, _ in signal["gauges"]]
    channels = [record.channels[index] for index in indices]
    if len({channel.clock for channel in channels}) > 1:
        raise InputError(f"the gauges of {signal['key']} are not sampled together, so they cannot be combined.")
    counted = signal if in_mpa else signal | {"factor": 1.0}
    weights = [weight_of(channel, counted, gauge) for gauge, channel in enumerate(channels)]
    net_weights = dict.fromkeys(indices, 0.0)
    for index, weight in zip(indices, weights, strict=True):
        net_weights[index] += weight
    if not any(net_weights.values()):
        raise InputError(f"the weights of {signal['key']} are all zero.")
    if len(indices) == 1 and not in_mpa:
        unit = find_unit(stated_unit(channels[0], "strain", "stress"))
        weights = [stress_scale(unit, _STEEL_MPA) if unit and unit.quantity in ("strain", "stress") else 1.0]
    return WeightedGauges(indices, weights)


def weight_of(channel: Channel, signal: SignalRecipe, gauge: int) -> float:
    """Return the MPa that one unit of a channel adds to a signal, as its gauge of that number."""
    return signal["gauges"][gauge][1] * signal["factor"] * _mpa_per_unit(channel, signal)


def _mpa_per_unit(channel: Channel, signal: SignalRecipe) -> float:
    if signal["unit"] == RAW:
        return 1.0
    try:
        unit = agreed_unit(signal["unit"], stated_unit(channel, "strain", "stress"), "strain", "stress")
    except InputError as error:
        is_unknown = channel.unit and not find_unit(channel.unit)
        cure = " To scale it yourself, use unit: raw with a factor." if is_unknown else ""
        raise InputError(f'channel "{channel.name}" ({signal["key"]}.unit): {error}{cure}') from error
    if signal["needs_strain"] and unit.quantity != "strain":
        raise InputError(f'channel "{channel.name}" ({signal["key"]}.rosette): a rosette needs strains, not stresses.')
    return stress_scale(unit, signal["modulus_mpa"])
