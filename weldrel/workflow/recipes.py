"""What the config asks of a set of records, as the plain data that a counting job gets."""

from dataclasses import asdict, dataclass
from math import pi
from typing import cast

from weldrel.base.files import data_hash
from weldrel.base.units import RAW
from weldrel.config.base import REPAIRS, Gauged, Reading, Recorded
from weldrel.config.routes import Load, Located, MotionFile
from weldrel.store import software
from weldrel.store.plan import ExclusionRecipe, MotionRecipe, ReadingRecipe, Recipe, SignalRecipe, TripRecipe


@dataclass(frozen=True)
class Recording:
    """A set of records that a stage asks for: its entry in the config, and how to count and to join it."""

    source: Recorded
    recipe: Recipe
    trip_recipe: TripRecipe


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


def motion_of(key: str, source: Recorded | MotionFile) -> MotionRecipe:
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


def recording_of(
    key: str, source: Recorded, step_km: float, signals: list[SignalRecipe], shortest_km: float = 0.0
) -> Recording:
    """The recipes by which one source's records are counted and joined into trips."""
    recipe = Recipe(
        **motion_of(key, source),
        step_km=step_km,
        speed_kmh=source.speed_kmh,
        repairs={key: value for key in REPAIRS if (value := getattr(source, key))},
        signals=signals,
    )
    load = source if isinstance(source, Load) else Load()
    motion = motion_of(f"{key}.motion", load.motion) if load.motion else None
    sheet = load.run_sheet
    trip_recipe = TripRecipe(
        motion=motion,
        offset_s=load.motion.offset_s if load.motion else 0.0,
        start=load.start.isoformat() if load.start else None,
        time_zone=load.time_zone,
        exclusions=[cast(ExclusionRecipe, dict(item)) for item in load.exclude_km],
        run_sheet=(sheet.file, asdict(sheet.table_options(f"{key}.run_sheet"))) if sheet else None,
        shortest_km=shortest_km,
        folder=data_hash([recipe, motion, load.time_zone, software.versions()])[:16],
    )
    return Recording(source, recipe, trip_recipe)
