"""What the config asks of a set of records, as the plain data that a counting job gets."""

from dataclasses import dataclass
from math import pi

from weldrel.config.base import REPAIRS, Gauged, Reading, Recorded
from weldrel.config.routes import Located, Motion
from weldrel.engine.plan import MotionRecipe, ReadingRecipe, Recipe, SignalRecipe
from weldrel.signals.units import RAW


@dataclass(frozen=True)
class Recording:
    source: Recorded
    recipe: Recipe


def signal_of(key: str, gauged: Gauged, gauges: list[tuple[str | int, float]], slope: float | None) -> SignalRecipe:
    return SignalRecipe(
        key=key,
        gauges=gauges,
        factor=gauged.factor,
        unit=gauged.unit,
        needs_strain=False,
        modulus_mpa=gauged.youngs_modulus_mpa,
        slope=slope,
        strength=None,
    )


def _reading(given: Reading | None) -> ReadingRecipe | None:
    return ReadingRecipe(channel=given.channel, unit=given.unit, factor=given.factor) if given else None


def motion_of(key: str, source: Recorded | Motion) -> MotionRecipe:
    located = source if isinstance(source, Located) else Located()
    wheel = located.pulses
    km = pi * wheel.wheel_diameter_mm / 1e6 / wheel.per_revolution if wheel else 0.0
    return MotionRecipe(
        key=key,
        format=dict(source.format),
        time=_reading(source.time),
        sample_rate_hz=source.sample_rate_hz,
        speed=_reading(source.speed),
        distance=_reading(source.distance),
        pulses=ReadingRecipe(channel=wheel.channel, unit=RAW, factor=km) if wheel else None,
        latitude=located.latitude,
        longitude=located.longitude,
    )


def recording_of(key: str, source: Recorded, step_km: float, signals: list[SignalRecipe]) -> Recording:
    recipe = Recipe(
        **motion_of(key, source),
        step_km=step_km,
        speed_kmh=source.speed_kmh,
        repairs={key: value for key in REPAIRS if (value := getattr(source, key))},
        signals=signals,
    )
    return Recording(source, recipe)
