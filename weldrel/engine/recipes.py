"""What the config asks of a set of records, as the plain data that a counting job gets."""

from dataclasses import dataclass

from weldrel.config.base import Gauged, Reading, Recorded
from weldrel.engine.plan import ReadingRecipe, Recipe, SignalRecipe


@dataclass(frozen=True)
class Recording:
    source: Recorded
    recipe: Recipe


def signal_of(key: str, gauged: Gauged, gauges: list[tuple[str | int, float]], slope: float | None) -> SignalRecipe:
    return SignalRecipe(
        key=key,
        gauges=[(channel, weight * gauged.factor) for channel, weight in gauges],
        unit=gauged.unit,
        needs_strain=False,
        modulus_mpa=gauged.youngs_modulus_mpa,
        slope=slope,
        strength=None,
    )


def _reading(given: Reading | None) -> ReadingRecipe | None:
    return ReadingRecipe(channel=given.channel, unit=given.unit, factor=given.factor) if given else None


def recording_of(key: str, source: Recorded, step_km: float, signals: list[SignalRecipe]) -> Recording:
    recipe = Recipe(
        key=key,
        step_km=step_km,
        format=dict(source.format),
        time=_reading(source.time),
        sample_rate_hz=source.sample_rate_hz,
        speed=_reading(source.speed),
        distance=_reading(source.distance),
        speed_kmh=source.speed_kmh,
        despike_mpa=source.despike_mpa,
        lowpass_hz=source.lowpass_hz,
        signals=signals,
    )
    return Recording(source, recipe)
