"""Matching a recipe to a record's channels, units and time bases. It reads the head only."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import isclose
from typing import Any, Literal, cast

from weldrel.base.errors import InputError, Problems
from weldrel.base.units import RAW, Unit, agreed_unit, find_unit
from weldrel.io.record import (
    Channel,
    NoSuchChannel,
    Record,
    find_channel,
    matching_channels,
    stated_unit,
)
from weldrel.measurement.clocks import TimeBase, scale_of, time_base
from weldrel.measurement.coverage import TIME_KMH
from weldrel.store.plan import MotionRecipe, Recipe, SignalRecipe

_STEEL_MPA = 206_000.0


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

    name: str

    @property
    def channels(self) -> list[int]:
        return sorted({channel for channels, _ in self.signals.values() for channel in channels})


def recipe_for(record: Record, recipe: Recipe) -> tuple[Recipe, str | None]:
    """A logger that has only some of the gauges may lack channels of motion too, and take them from another logger.

    Returns the recipe without those channels, and what the first of them lacks.
    """
    gauges = (channel for signal in recipe["signals"] for channel, _ in signal["gauges"])
    wanted = {key: reading["channel"] for key in ("speed", "distance", "pulses") if (reading := cast(Any, recipe)[key])}
    wanted |= {key: cast(Any, recipe)[key] for key in ("latitude", "longitude") if recipe["latitude"] is not None}
    lacking = {key: why for key, name in wanted.items() if (why := _lack_of(record, name, f"{recipe['key']}.{key}"))}
    if not lacking or not any(_lack_of(record, channel, "") for channel in gauges):
        return recipe, None
    return cast(Recipe, {**recipe, **dict.fromkeys(lacking)}), next(iter(lacking.values()))


def _lack_of(record: Record, channel: str | int, key: str) -> str | None:
    try:
        find_channel(record.channels, channel, key)
    except NoSuchChannel as error:
        return str(error)
    except InputError:
        return None
    return None


def bind(record: Record, recipe: Recipe, numbers: Iterable[int], absent: dict[int, str]) -> list[Group]:
    """`absent` is told, by a signal's number, which gauge the record lacks."""
    problems = Problems()
    key = recipe["key"]
    signals = {}
    for number in numbers:
        with problems.about():
            try:
                signals[number] = _gauges(record, recipe["signals"][number], "despike_mpa" in recipe["repairs"])
            except NoSuchChannel as error:
                absent[number] = str(error)
    mover = None
    with problems.about():
        if recipe["speed"] or recipe["distance"]:
            mover = mover_of(record, recipe, "speed" if recipe["speed"] else "distance")
    with problems.about():
        if (timed := recipe["time"]) and not matching_channels(record.channels, str(timed["channel"])):
            find_channel(record.channels, timed["channel"], f"{key}.time")
    problems.raise_any()

    groups: dict[str, Group] = {}
    bases: dict[object, TimeBase] = {}
    for number, (channels, weights) in signals.items():
        gauge = record.channels[channels[0]]
        if (gauge.clock, gauge.group) not in bases:
            bases[gauge.clock, gauge.group] = time_base(record, gauge, recipe)
        time = bases[gauge.clock, gauge.group]
        rate = recipe["sample_rate_hz"]
        if (name := f"clock {gauge.clock} {time.channel}") not in groups:
            if rate and gauge.rate_hz and not isclose(rate, gauge.rate_hz, rel_tol=1e-3):
                raise InputError(
                    f"the file is sampled at {gauge.rate_hz:g} Hz, but {key}.sample_rate_hz says {rate:g}."
                )
            moving = mover or Mover(None, recipe["speed_kmh"] or TIME_KMH, False, time)
            in_step = moving.channel is None or (record.channels[moving.channel].clock, moving.time) == (
                gauge.clock,
                time,
            )
            if not (time.known and moving.time.known) and not (in_step and moving.by_position):
                raise unsampled(key, record.rival_rates_hz)
            groups[name] = Group(time, moving, in_step, {}, name)
        groups[name].signals[number] = channels, weights
    return list(groups.values())


def unsampled(key: str, stated_hz: Sequence[float] = ()) -> InputError:
    if stated_hz:
        rates = " and ".join(f"{hz:g}" for hz in stated_hz)
        return InputError(f"its head states several rates, {rates} Hz. Say which holds, with {key}.sample_rate_hz.")
    return InputError(f"it does not say how it was sampled. Set {key}.time or sample_rate_hz.")


def mover_of(record: Record, recipe: MotionRecipe, quantity: Literal["speed", "distance", "pulses"]) -> Mover:
    reading = recipe[quantity]
    assert reading is not None
    index = find_channel(record.channels, reading["channel"], f"{recipe['key']}.{quantity}")
    scale = scale_of(record.channels[index], reading, quantity, recipe["key"])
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
